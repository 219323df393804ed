"""Watching a run on the replay page."""

import numpy as np
import pytest
from input_sites import visitors
from playwright.sync_api import expect

from pmbm_tracker import Tracker
from pmbm_tracker.cli import main
from pmbm_tracker.view.page import writer

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}


def test_it_plays_and_seeks_by_buttons_slider_chart_and_keys(show, folder):
    viewer = show(folder / "site.html")
    page = viewer.page
    assert "80 scans · 3 tracks · frame laser" in viewer.text("#summary")
    assert viewer.table() == {"door": ["1", "2"], "desk": ["3", "3.0"]}
    viewer.seek(4.5)
    assert (viewer.text("#clock"), viewer.text("#present")) == ("0:04.5 of 0:07.9", "People over time: 3 now")
    for key, time in ((".", "4.6"), (",", "4.5"), ("PageDown", "7.9"), ("Home", "0.0"), ("End", "7.9")):
        viewer.press(key)
        assert viewer.text("#clock").startswith(f"0:0{time}")
    page.press("#time", "ArrowLeft")
    assert viewer.text("#clock").startswith("0:07.8")
    page.click("#people")
    assert viewer.text("#clock").startswith("0:03.9")

    page.focus("#speed")
    viewer.press("ArrowUp", "ArrowUp")
    assert page.input_value("#speed") == "0.25"
    page.click("#play")
    expect(page.locator("#clock")).to_contain_text("0:04.")
    page.press("#room", " ")
    assert (viewer.text("#play"), viewer.text("#clock") < "0:07") == ("Play", True)
    viewer.press(*[">"] * 6, " ")
    expect(page.locator("#clock")).to_have_text("0:07.9 of 0:07.9")
    assert (viewer.text("#play"), page.input_value("#speed")) == ("Play", "16")


def test_it_pans_and_zooms_by_mouse_and_keys(show, folder):
    viewer = show(folder / "bare.html").survey()
    centre, scale = viewer.centre, viewer.scale
    viewer.drag(1j, 2 + 2j)
    assert viewer.survey().centre == pytest.approx(centre - 2 - 1j, abs=0.04)
    viewer.page.mouse.move(*viewer.pixel(3 + 1j))
    viewer.page.mouse.wheel(0, -300)
    held = viewer.pixel(3 + 1j)
    assert (viewer.survey().scale > 1.5 * scale, viewer.pixel(3 + 1j)) == (True, pytest.approx(held, abs=3))
    viewer.press("f", "ArrowRight", "ArrowUp", "+")
    assert (viewer.survey().centre - centre) * scale == pytest.approx(40 + 40j, abs=2)
    assert viewer.scale == pytest.approx(1.4 * scale, rel=0.01)


def test_on_a_phone_it_fits_the_screen_and_fingers_pan_zoom_and_pick(show, folder):
    viewer = show(folder / "site.html", **PHONE).survey()
    assert viewer.page.evaluate("document.documentElement.scrollWidth") == 360
    centre, scale, (x, y) = viewer.centre, viewer.scale, viewer.pixel(viewer.centre)
    viewer.touch(((x - 30, y), (x - 60, y)), ((x + 30, y), (x + 60, y)))
    assert (viewer.survey().scale, viewer.centre) == (
        pytest.approx(2 * scale, rel=0.02),
        pytest.approx(centre, abs=0.1),
    )
    viewer.touch((viewer.pixel(-2j), viewer.pixel(-1 - 2j)))
    assert viewer.survey().centre == pytest.approx(centre + 1, abs=0.1)
    viewer.seek(3)
    viewer.page.touchscreen.tap(*viewer.pixel(3.5 - 0.8j))
    viewer.settle()
    assert viewer.page.input_value("#track") == "2"
    assert f"speed {viewer.text('#now-speed')}" in viewer.text("#picked")
    expect(viewer.page.locator("#picked")).to_be_in_viewport(ratio=1)


def test_on_a_phone_a_swipe_from_a_chart_scrolls_and_a_refusal_is_in_view(show, folder):
    viewer = show(folder / "site.html", **PHONE)
    page = viewer.page
    for control in ("#people", "#time"):
        top, y = page.evaluate("scrollY"), page.locator(control).bounding_box()["y"] + 12
        viewer.touch(((200, y), (204, y - 80)))
        assert (viewer.text("#clock")[:6], page.evaluate("scrollY") > top) == ("0:00.0", True)
    page.tap("#people")
    assert viewer.text("#clock")[:6] == "0:03.9"
    for control, x, time in (("#people", 355, "0:07.9"), ("#time", 5, "0:00.0")):
        y = page.locator(control).bounding_box()["y"] + 12
        viewer.touch(((180, y), (x, y)))
        assert viewer.text("#clock")[:6] == time
    viewer.press("l", "Enter", "ArrowUp", "Enter")
    page.evaluate("scrollTo(0, 600)")
    viewer.rename("#lines", "door")
    assert "of that name already" in viewer.text("#hint")
    expect(page.locator("#hint")).to_be_in_viewport(ratio=1)


def test_keys_scroll_the_help_and_space_plays_whatever_was_clicked(show, folder):
    viewer = show(folder / "site.html").survey()
    page, centre, scale = viewer.page, viewer.centre, viewer.scale
    for control in ("#zoom-in", "[name=heat]", "summary"):
        page.click(control)
        viewer.press(" ")
        assert viewer.text("#play") == "Pause"
        viewer.press(" ")
    assert (page.is_checked("[name=heat]"), page.is_visible("details dl")) == (True, True)
    time = viewer.text("#clock")
    viewer.press("ArrowDown", "PageDown", "End")
    expect(page.locator("details dd").last).to_be_in_viewport()
    assert (viewer.text("#clock"), viewer.survey().centre) == (time, pytest.approx(centre, abs=0.02))
    assert viewer.scale == pytest.approx(1.4 * scale, rel=0.01)
    viewer.press("Shift+Tab", "Tab", " ")  # The keyboard has led to it now.
    assert (page.is_visible("details dl"), viewer.text("#play")) == (False, "Play")


def test_the_walls_returns_tracks_trails_shadows_and_heat_are_drawn_where_they_are(show, folder):
    viewer = show(folder / "bare.html").survey()
    viewer.seek(3)  # The first walker is at (2, 1), and casts a shadow over (4, 2).
    layers = {"room": 6 - 3j, "returns": 6 - 3j, "tracks": 2 + 1j, "trails": 2 - 0.5j, "shadows": 4.4 + 2.2j}
    layers["heat"] = 2.7 + 2.5j
    for name in layers:
        viewer.page.uncheck(f"[name={name}]")
    for name, place in layers.items():
        before = viewer.colours(place, 6), viewer.colours(4.5 - 3.5j, 6)
        viewer.page.check(f"[name={name}]")
        viewer.page.wait_for_timeout(200 * (name == "shadows"))
        changed = [(viewer.colours(at, 6) != old).any() for at, old in zip((place, 4.5 - 3.5j), before, strict=True)]
        assert (name, changed) == (name, [True, False])
        viewer.page.uncheck(f"[name={name}]")


def test_a_click_on_a_track_shows_its_life(show, folder):
    tracker, viewer = Tracker(), show(folder / "bare.html").survey()
    life = [each for scan in visitors()[:31] for each in tracker.step(scan).tracks if each.id == 1]
    track, born = life[-1], f"From 0:00.{life[0].scan}"
    viewer.seek(3)
    viewer.click(2 + 1j)
    shown = [float(viewer.text(f"#now-{key}").split()[0]) for key in ("speed", "existence", "score", "travel")]
    assert shown == pytest.approx([np.hypot(track.vx, track.vy), track.existence, track.score, track.travel], abs=0.015)
    assert (viewer.page.locator("#charts canvas").count(), viewer.text("#life")[:11]) == (4, born)
    for key, chosen in (("t", "2"), ("t", ""), ("t", "1"), ("Shift+T", ""), ("Shift+T", "2")):
        viewer.press(key)
        assert (viewer.text("#clock")[:6], viewer.page.input_value("#track")) == ("0:03.0", chosen)
    viewer.page.select_option("#track", "3")
    assert viewer.text("#clock")[:6] > "0:03.4"
    viewer.press("Escape")
    assert viewer.text("#life") == "Click a track to see its life."


@pytest.mark.parametrize("text", ["stamp,x,y\n0,,\n", "stamp,x,y\n0,,\n0.1,5,5\n0.2,,\n"])
def test_a_run_with_nobody_and_no_lidar_opens_and_every_key_works(show, tmp_path, text):
    (tmp_path / "in.csv").write_text(text)
    assert main(["track", str(tmp_path / "in.csv"), "--plot", str(tmp_path / "run.html")]) == 0
    viewer = show(tmp_path / "run.html")
    viewer.press(*" .,thrf+-", "End", "Delete", "Control+z", "l", "Enter", "ArrowUp", "Enter")
    assert (viewer.text("#life"), viewer.text("#heat-range")) == ("Nobody was tracked.", "Nobody was there.")
    assert viewer.table() == {"line_1": ["≈ 0", "≈ 0"]}


def test_a_thinned_page_says_so(show, tmp_path, monkeypatch):
    monkeypatch.setitem(writer.BUDGETS, "shadows", 20_000)
    writer.write_page(tmp_path / "run.html", "run", visitors(), Tracker())
    viewer = show(tmp_path / "run.html")
    viewer.press("End")
    assert ("was thinned" in viewer.text("#notes"), "s ago" in viewer.text("#stale")) == (True, True)
