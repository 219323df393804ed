"""Uses the replay page as a person does: by what it shows. Places are complex numbers, in the site's frame."""

import io
import re

import numpy as np
from PIL import Image

from pmbm_tracker.products.site.site_file import read_site


class Viewer:
    def __init__(self, page):
        self.page = page

    def settle(self):
        self.page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def text(self, selector):
        self.settle()
        return self.page.locator(selector).inner_text()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.settle()

    def seek(self, seconds):
        """By the slider."""
        self.page.locator("#time").fill(f"{seconds:g}")
        self.page.focus("#room")
        self.settle()

    def rename(self, selector, name, key="Enter"):
        """Types over the last name of a table, and ends with a key."""
        self.page.locator(f"{selector} input").last.click()
        self.press("Control+a")
        self.page.keyboard.type(name)
        self.press(key)

    def focused(self):
        return self.page.evaluate("document.activeElement.value ?? document.activeElement.id")

    def pointer(self):
        return complex(*map(float, re.findall(r"-?[\d.]+", self.text("#pointer"))))

    def survey(self):
        """Finds out from the coordinates under the mouse where the site lies on the screen."""
        box = self.page.locator("#room").bounding_box()
        self.middle = complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        ends = []
        for pixel in (self.middle - 150, self.middle + 150):
            self.page.mouse.move(pixel.real, pixel.imag)
            ends.append(self.pointer())
        self.centre, self.scale = np.mean(ends), 300 / (ends[1] - ends[0]).real
        return self

    def pixel(self, place):
        pixel = self.middle + np.conj(place - self.centre) * self.scale
        return float(pixel.real), float(pixel.imag)

    def click(self, *places):
        for place in places:
            self.page.mouse.click(*self.pixel(place))
        self.settle()

    def drag(self, start, end, key=None):
        """The key is pressed halfway."""
        self.page.mouse.move(*self.pixel(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.pixel((start + end) / 2))
        if key:
            self.press(key)
        self.page.mouse.move(*self.pixel(end))
        self.page.mouse.up()
        self.settle()

    def touch(self, *strokes):
        """Each stroke is one finger's, from one pixel to another."""
        session = self.page.context.new_cdp_session(self.page)
        for kind, share in (("touchStart", 0), ("touchMove", 0.5), ("touchMove", 1), ("touchEnd", None)):
            pixels = [] if share is None else [np.add(a, share * np.subtract(b, a)).tolist() for a, b in strokes]
            points = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(pixels)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            self.settle()

    def colours(self, place, reach=0):
        """(n, 3) of the picture's pixels at and round a place."""
        self.settle()
        script = """([x, y, reach]) => {
            const room = document.getElementById("room"), box = room.getBoundingClientRect(), side = 2 * reach + 1;
            return [...room.getContext("2d").getImageData(x - box.x - reach, y - box.y - reach, side, side).data];
        }"""
        return np.reshape(self.page.evaluate(script, [*self.pixel(place), reach]), (-1, 4))[:, :3]

    def chart(self, selector):
        """(rows, columns, 3) of a chart's pixels."""
        self.settle()
        return np.asarray(Image.open(io.BytesIO(self.page.locator(selector).first.screenshot())).convert("RGB"), int)

    def labels(self):
        """Each text in the picture, with the left, right and middle y of its pixels."""
        script = """async () => {
            const context = document.getElementById("room").getContext("2d"), found = [];
            context.fillText = (text, x, y) => found.push([text, x, x + context.measureText(text).width, y]);
            (await import("replay/scene.js")).drawScene();
            delete context.fillText;
            return found;
        }"""
        return self.page.evaluate(script)

    def asks_before_leaving(self):
        return not self.page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))")

    def table(self):
        """The numbers of each line and zone, by its name."""
        self.settle()
        rows = self.page.locator("#lines tbody tr, #zones tbody tr").all()
        return {row.locator("input").input_value(): row.locator("td").all_inner_texts()[1:] for row in rows}

    def download(self, folder):
        with self.page.expect_download() as download:
            self.page.click("#download")
        download.value.save_as(folder / download.value.suggested_filename)
        return read_site(folder / "site.yaml")
