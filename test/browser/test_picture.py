"""The page shows what the run holds, all of it, and nothing else. Its tracks are made up here, so they are exact."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from input_messages import EPOCH
from test_replay import PHONE

from pmbm_tracker import Points, Settings, Tracker
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.pipeline import Step
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.view.page.writer import PageWriter


def page_of(path, places_by_time, site=None):
    """For each time in seconds, the place of each track by its id."""
    tracker = Tracker.at_site(Settings(), site)
    page = PageWriter(path / "run.html", "run", tracker)
    for time, places in places_by_time.items():
        result = tracker.step(Points(EPOCH + time, np.zeros((0, 2))))
        tracks = np.zeros(len(places), result.tracks.dtype).view(np.recarray)
        tracks.id, tracks.x, tracks.y = list(places), np.real([*places.values()]), np.imag([*places.values()])
        tracks.length, tracks.width, tracks.vx, tracks.existence = 0.5, 0.4, 0.5, 1.0
        result = replace(result, tracks=tracks)
        page.add_step(Step(result, 0.0, result.stamp, None, "room", Pose()), tracker)
        page.add_tracks(result)
    page.save()
    return path / "run.html"


def coloured(pixels):
    """Whether each is no shade of grey."""
    return np.ptp(pixels, axis=-1) > 60


def seconds_at(viewer, place):
    viewer.page.mouse.move(*viewer.pixel(place))
    return viewer.text("#warmth").removesuffix(" here ·")


def test_a_tracks_path_and_charts_break_where_it_has_no_rows_and_one_scan_is_a_dot(show, tmp_path):
    rows = {n / 10: ({} if 20 < n < 40 else {1: n / 10 + 0j}) | ({2: 3j} if n == 10 else {}) for n in range(61)}
    viewer = show(page_of(tmp_path, rows)).survey()
    viewer.page.uncheck("[name=shadows]")
    viewer.seek(4.5)
    viewer.page.select_option("#track", "1")
    assert [coloured(viewer.colours(x, 6)).any() for x in (1, 2.5, 3.5, 5.6)] == [True, False, False, True]
    columns = coloured(viewer.chart("#charts canvas")[:, 40:]).any(axis=0)
    assert [part.any() for part in np.array_split(columns, 10)] == [True] * 3 + [False] * 3 + [True] * 4
    viewer.page.select_option("#track", "2")
    assert viewer.text("#life") == "Only at 0:01.0."
    assert 3 <= coloured(viewer.chart("#charts canvas")[:, 40:]).any(axis=0).sum() <= 7


def test_gaps_are_marked_and_told_and_warm_no_spot_and_the_stamp_is_shown(show, tmp_path):
    times = [n / 10 + 8 * (n > 20) + 120 * (n > 40) for n in range(61)]
    viewer = show(page_of(tmp_path, {time: {1: n / 10 + 0j} for n, time in enumerate(times)})).survey()
    assert "No scans for 8.1 s from 0:02.0. At 0:12.0 the stamps jump ahead by 2 min" in viewer.text("#notes")
    pixels = viewer.chart("#people")[2]
    marked = np.flatnonzero(pixels[:, 0] - pixels[:, 2] > 100) / len(pixels) * 13.9
    assert [marked[0], *marked[:-1][np.diff(marked) > 0.5], marked[-1]] == pytest.approx([2, 10.1, 12], abs=0.15)
    viewer.seek(6)
    assert [viewer.text(each) for each in ("#clock", "#stamp")] == ["0:06.0 of 0:13.9", "no scan"]
    viewer.seek(11.95)
    for stamp in ("22:13:32 UTC · stamp 1700000012.000", "22:15:32 UTC · stamp 1700000132.100"):
        viewer.press(".")
        assert (viewer.text("#stamp"), "2 min" in viewer.text("#gap")) == (f"2023-11-14 {stamp}", True)
    viewer.press("h")
    assert [float(seconds_at(viewer, x).removesuffix(" s")) for x in (1, 2, 4)] == pytest.approx([0.5] * 3, abs=0.15)


def test_the_heat_map_shows_one_walker_beside_someone_who_stands_for_five_minutes(show, tmp_path):
    rows = {n / 2: {1: 2j} for n in range(580)} | {290 + n / 10: {1: 2j, 2: n / 10 - 5 + 0j} for n in range(101)}
    viewer = show(page_of(tmp_path, rows)).survey()
    viewer.page.uncheck("[name=shadows]")
    viewer.press("h")
    assert [coloured(viewer.colours(place, 1)).all() for place in (1.5, 1.5 + 1.5j)] == [True, False]
    assert [seconds_at(viewer, place) for place in (2j, 1.5, 1.5 + 1.5j)] == ["5 min", "0.5 s", ""]
    ticks = viewer.page.locator("#heat-ticks span").all()
    assert [tick.inner_text() for tick in ticks] == ["0.1 s", "1 s", "10 s", "5 min"]


@pytest.mark.parametrize("screen", [{}, PHONE], ids=["desktop", "phone"])
def test_fit_shows_everyone_and_no_label_covers_another(show, tmp_path, screen):
    lines = {f"door {n}": Segment(0.1 * n + 0j, 0.1 * n + 2j) for n in range(2)}
    zones = {f"desk {n}": Polygon([n + 4j, n + 1 + 4j, n + 5j]) for n in range(2)}
    rows = {n / 10: dict.fromkeys(range(1, 4), n * 0.01j) for n in range(200)}
    rows[20.0] = {1: 0j, 2: 0.1, 9: -12 - 9j}
    viewer = show(page_of(tmp_path, rows, Site(lines=lines, zones=zones)), **screen)
    viewer.press("End", "f")
    labels, width = viewer.labels(), viewer.page.locator("#room").bounding_box()["width"]
    assert (len(labels), {"1", "2", "9", "door 0", "door 1"} <= {text for text, *_ in labels}) == (11, True)
    assert all(left >= 0 and right <= width for _, left, right, _ in labels)
    assert [(a, b) for a, b in combinations(labels, 2) if a[1] < b[2] and b[1] < a[2] and abs(a[3] - b[3]) < 12] == []
