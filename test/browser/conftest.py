"""Chromium, and the pages that the tests open in it. `make browser` runs these tests."""

import shutil

import pytest
from input_bags import LASER, write_bag
from input_messages import laser
from input_sites import SITE, visitors
from playwright.sync_api import sync_playwright
from viewer import Viewer

from pmbm_tracker.cli import main


@pytest.fixture(scope="session")
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.fail("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """It has in.bag of `visitors`, and that bag's pages: bare.html, and site.html with `SITE`."""
    folder = tmp_path_factory.mktemp("pages")
    bag = write_bag(folder / "in.bag", [("/scan", LASER, scan.stamp, laser(scan)) for scan in visitors()])
    (folder / "site.yaml").write_text(SITE)
    assert main(["track", str(bag), "--plot", str(folder / "bare.html")]) == 0
    assert main(["track", str(bag), "--plot", str(folder / "site.html"), "--site", str(folder / "site.yaml")]) == 0
    return folder


@pytest.fixture
def show(chromium):
    """Opens a file offline. The test fails if the page has an error, or asks for anything but itself."""
    contexts, faults = [], []

    def open_page(path, **options):
        contexts.append(chromium.new_context(offline=True, **{"viewport": {"width": 1200, "height": 800}} | options))
        page = contexts[-1].new_page()
        page.set_default_timeout(20_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request", lambda asked: asked.url.startswith((path.as_uri(), "data:", "blob:")) or faults.append(asked)
        )
        page.goto(path.as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        return Viewer(page)

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
