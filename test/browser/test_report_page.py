"""The page of `report`, for a viewer in another time zone than the site."""

from pmbm_tracker.cli import main

MONDAY, DAY = 1780272000, 86400
"""1 June 2026, at midnight UTC."""
NAME = "</script><b>door</b>"


def test_a_phone_shows_the_totals_steps_through_the_days_and_tells_no_record_from_nobody(show, tmp_path):
    files = {"a.csv": (0.25, 0.26, 0.5), "b.csv": (2.5,)}
    for name, days in files.items():
        rows = "".join(f"{MONDAY + day * DAY},1,{NAME},forward\n" for day in days)
        (tmp_path / name).write_text(f"stamp,id,place,event\n{rows}")
    inputs, path = [str(tmp_path / name) for name in files], tmp_path / "counts.html"
    assert main(["report", *inputs, "--timezone", "UTC", "--plot", str(path)]) == 0
    page = show(path, viewport={"width": 360, "height": 700}, timezone_id="Pacific/Honolulu").page

    def figures():
        return page.locator(".figures b").all_inner_texts()

    assert (page.inner_text("h2"), figures()) == (NAME, ["4", "0", "unknown"])
    page.select_option("#span", "day")
    assert figures()[0] == "1"
    assert "from Wed, 3 Jun 2026, 00:00 UTC to Wed, 3 Jun 2026, 13:00 UTC." in page.inner_text("#about")
    page.click("#earlier")
    assert figures()[0] == "–"
    assert "from Tue, 2 Jun 2026, 00:00 UTC to Wed, 3 Jun 2026, 00:00 UTC." in page.inner_text("#about")
    page.click("#earlier")
    readings = []
    for _ in range(8):
        page.press(".plot", "ArrowRight")
        readings.append(page.inner_text(".reading").partition("2026, ")[2])
    assert readings[0] == "06:00 UTC: forward 2, backward 0, watched unknown."
    assert (readings[1][:20], readings[7]) == ("07:00 UTC: forward 0", "13:00 UTC: no record.")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
