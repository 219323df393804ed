"""A step of the stamps is told from time that really passed."""

from dataclasses import replace
from functools import cache

import pytest

from pmbm_tracker import Settings, Tracker, track
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk

EPOCH = 1.7e9


@cache
def scans(stands=0.0):
    """Someone is in the zone from 1.5 s, and crosses the line at 2 s, or later by the time that they stand."""
    person = Person(walk((2.5, -1.8), (2.5, -0.36, stands), (2.5, 3), start=0.5), appear=0.5)
    scene = Scene(3.2 + stands, [person], room(-2, -5, 6, 5), lidars=[Lidar(beams=360, range_max=9.0)], epoch=EPOCH)
    return [scan for scan, _ in scene.run()]


def stepped(run, at, seconds, lasts):
    return [replace(scan, stamp=scan.stamp + seconds * (at <= i < at + lasts)) for i, scan in enumerate(run)]


@pytest.mark.parametrize("stands", [0.0, 1.0])
@pytest.mark.parametrize(("seconds", "lasts"), [(3, 99), (-0.8, 99), (-3600, 99), (1e6, 1), (5, 1)])
def test_a_step_of_the_stamps_leaves_one_track_one_crossing_and_one_visit(tmp_path, seconds, lasts, stands):
    site = tmp_path / "site.yaml"
    site.write_text("lines: {door: [[4, 0], [1, 0]]}\nzones: {mat: [[1, -0.6], [4, -0.6], [4, 0.6], [1, 0.6]]}")
    results = list(track(stepped(scans(stands), 23, seconds, lasts), Settings(site_file=str(site))))
    counts, events = results[-1].counts, [event for each in results for event in each.events]
    assert (counts.lines["door"], counts.zones["mat"].visits, {each.id for each in events}) == ((1, 0), 1, {1})
    if not stands:
        assert counts.zones["mat"].seconds == pytest.approx(1.0, abs=0.1)
    if lasts == 1 and not stands:
        assert [each.stamp - EPOCH for each in events] == pytest.approx([1.5, 2.0, 2.5], abs=0.1)


def test_a_real_gap_and_a_really_late_scan_are_still_believed():
    tracker, run = Tracker(), scans()
    results = [tracker.step(scan) for scan in [*run[:16], run[7], run[16], run[29]]]
    assert [each.skipped for each in results[-3:]] == [True, False, False]
    assert results[-1].time == pytest.approx(2.9)


def test_a_lidar_that_sees_nobody_follows_the_step_that_another_has_seen():
    blind = [replace(scan, frame="rear", stamp=scan.stamp + 0.05, ranges=scans()[0].ranges) for scan in scans()]
    tracker, run = Tracker(), [scan for pair in zip(scans(), blind, strict=True) for scan in pair]
    results = [tracker.step(scan) for scan in stepped(run[:50], 40, -3600, 99)]
    assert [note for each in results for note in each.notes if "restart" in note] == []
    assert results[-1].time == pytest.approx(2.45, abs=1e-3)
