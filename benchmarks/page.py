"""The size of the replay page, and how long it takes to open: `python benchmarks/page.py`.

It simulates an hour of 10 people at 10 Hz, which takes some minutes. It needs what `make browser` needs.
"""

import argparse
import shutil
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from common import print_machine, print_table

# isort: split
from playwright.sync_api import sync_playwright

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.scenes import crowd
from pmbm_tracker.evaluation.simulator import Lidar
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.view.page.writer import write_page

SITE = Site(lines={"door": Segment(1 + 1j, 5 + 1j)}, zones={"desk": Polygon([-4 - 3j, -1 - 3j, -1 - 1j, -4 - 1j])})
OPENINGS = 5


def seconds_to_open(path: Path) -> list[float]:
    """From asking for the file until its first picture is drawn, each time in a new window."""
    found = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
        for _ in range(OPENINGS):
            page, began = browser.new_page(), time.perf_counter()
            page.goto(path.resolve().as_uri())
            page.wait_for_selector("body[aria-busy=false]")
            found.append(time.perf_counter() - began)
            page.close()
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    parser.add_argument("--people", type=int, default=10)
    parser.add_argument("--page", type=Path, default=Path("results/page.html"), help="is made unless it exists")
    options = parser.parse_args()
    if not options.page.exists():
        options.page.parent.mkdir(parents=True, exist_ok=True)
        scene = replace(
            crowd(duration=60 * options.minutes, people=options.people), lidars=[Lidar(beams=720, rate=10.0)]
        )
        write_page(options.page, "crowd", (scan for scan, _ in scene.run()), Tracker.at_site(Settings(), SITE))
    times = seconds_to_open(options.page)
    print_machine()
    row = [options.page.stat().st_size / 1e6, median(times), max(times)]
    print_table("The replay page", ["MB", "Seconds to open, median", "Slowest"], [row])


if __name__ == "__main__":
    main()
