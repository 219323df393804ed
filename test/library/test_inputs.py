"""What people naturally pass is taken, and what cannot be taken is refused with its cause."""

from array import array
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from pmbm_tracker import Grid, InputError, Points, Scan, Settings, Tracker, load_settings, read_scans, track
from pmbm_tracker.evaluation.scenes import SCENES

CORNERS = [(0, 0), (4, 0), (4, 3)]
FREE = np.zeros((4, 4))
XY = np.array([[1.0, 2.0], [1.1, 2.0], [1.0, 2.1]])


def test_a_presets_name_stands_for_its_settings():
    assert Tracker("vehicles").settings == load_settings("vehicles") != Settings()
    steps = [Points(k / 10, XY) for k in range(5)]
    named, loaded = (
        [each.tracks.tolist() for each in track(steps, s)] for s in ("vehicles", load_settings("vehicles"))
    )
    assert named == loaded != [each.tracks.tolist() for each in track(steps)]


@pytest.mark.parametrize("make", [Settings, load_settings])
@pytest.mark.parametrize("region", [CORNERS, np.array(CORNERS), list(np.array(CORNERS, "f4")), [0, 0, 4, 0, 4, 3]])
def test_a_region_may_be_corners_or_an_array(make, region):
    assert make(region=region).region == (0, 0, 4, 0, 4, 3)


@pytest.mark.parametrize("make", [Settings, load_settings])
def test_a_setting_may_be_a_path_or_one_of_numpys_numbers(make):
    given = make(site_file=Path("a/site.yaml"), occlusion=np.False_, max_hypotheses=np.int64(3))
    assert given == Settings(site_file="a/site.yaml", occlusion=False, max_hypotheses=3)


@pytest.mark.parametrize(
    ("stamp", "seconds"),
    [
        (datetime(1970, 1, 2, 0, 0, 0, 500_000, timezone.utc), 86400.5),
        (datetime.fromtimestamp(1.7e9), 1.7e9),
        (np.datetime64("1970-01-02T00:00:00.500000000"), 86400.5),
        (timedelta(minutes=2), 120),
        (np.timedelta64(1500, "ms"), 1.5),
        (SimpleNamespace(sec=3, nanosec=250_000_000), 3.25),
        (np.float32(2.5), 2.5),
    ],
)
def test_a_stamp_becomes_seconds(stamp, seconds):
    assert Tracker().step(Points(stamp, XY.tolist())).stamp == seconds
    assert Tracker().step(Scan(stamp, [2.0] * 10, 0.0, 0.1)).stamp == seconds


def test_the_present_time_may_be_any_stamp():
    tracker, noon = Tracker(), datetime(2026, 1, 1, 12, tzinfo=timezone.utc)
    tracker.step(Points(noon, []))
    assert tracker.clear_probability(CORNERS, now=noon) == tracker.clear_probability(CORNERS) > 0
    assert tracker.clear_probability(CORNERS, now=noon + timedelta(seconds=5)) == 0


@pytest.mark.parametrize("convert", [list, lambda ranges: array("d", ranges), np.ma.masked_invalid])
def test_a_scan_of_lists_gives_the_tracks_of_a_scan_of_arrays(convert):
    scans = [replace(scan, pose=np.eye(4)) for scan, _ in SCENES["crowd"](duration=1.5, people=3, beams=360).run()]
    listed = [replace(scan, ranges=convert(scan.ranges), pose=scan.pose.tolist()) for scan in scans]
    assert list(track(listed))[-1].tracks.tolist() == list(track(scans))[-1].tracks.tolist() != []


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Tracker("cars"), "the presets are"),
        (lambda: Tracker({"gate": 3}), "Settings or a preset's name, not dict"),
        (lambda: Settings(region=[(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]), "region must hold rows of 2"),
        (lambda: Settings(region=[(0, 0), 1, 0, (1, 1)]), "region must hold rows of 2"),
        (lambda: Settings(gate=np.ones(2)), "gate must be a single value"),
        (lambda: list(track(Points(0.0, XY))), "several Scans or Points"),
        (lambda: load_settings({"gate": 3}), "preset must be a str, not dict"),
        (lambda: load_settings(params={"gate": 3}), "params must be the path of a file"),
        (lambda: read_scans([Points(0.0, XY)]), "a recording must be the path of a file"),
        (lambda: list(track("a\0.bag")), "a recording must be the path of a file"),
        (lambda: list(track("a.bag", static_tf=("map", "laser", 1, 2, 0))), "static_tf must be a list of"),
        (lambda: list(read_scans("a.bag", static_tf=[("map", "laser", 1, 2)])), "static_tf must be a list of"),
        (lambda: list(track("a.bag", static_tf=[(1, 2, 0, "map", "laser")])), "static_tf must be a list of"),
        (lambda: Tracker().configure({"gate": 3}), "must be a Settings, not dict"),
        (lambda: Tracker().detection_probability(2.5), "split must be a whole number"),
        (lambda: Tracker().clear_probability(CORNERS, now="noon"), "stamp must be seconds"),
        (lambda: Tracker().clear_probability(CORNERS, now=np.nan), "stamp must be finite"),
        (lambda: Tracker().set_map(FREE), "must be a Grid, not ndarray"),
        (lambda: Tracker().set_map(Grid(FREE, 0, (0, 0))), "resolution must be above 0"),
        (lambda: Tracker().set_map(Grid(FREE, np.nan, (0, 0))), "resolution must be finite"),
        (lambda: Tracker().set_map(Grid(FREE, 0.1, (0, 0, 0))), "origin must have the shape"),
        (lambda: Tracker().set_map(Grid(FREE, 0.1, (0, 0), None)), "yaw must be"),
        (lambda: Tracker().set_map(Grid(FREE.ravel(), 0.1, (0, 0))), r"\(rows, columns\)"),
        (lambda: Tracker().set_map(Grid([[-1, 0, 100]], 0.1, (0, 0))), "from 0 to 1"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (XY, r"Points\(stamp, xy\)"),
        (Points("noon", XY), "stamp must be seconds"),
        (Points(XY, 0.0), "stamp must be seconds"),
        (Points(np.datetime64("NaT"), XY), "stamp must be finite"),
        (Points(0.0, None), "real numbers"),
        (Points(0.0, [[1, 2], [3]]), "real numbers"),
        (Points(0.0, [1 + 2j]), "real numbers"),
        (Points(0.0, XY, np.ones((2, 2, 2))), r"\(3, 2, 2\)"),
        (Points(0.0, XY, [[1, 2], [2, 1]]), "negative eigenvalue"),
        (Points(0.0, XY, [[1, 0.5], [0, 1]]), "symmetric"),
        (Points(0.0, XY, [[1, 0], [0, np.nan]]), "not finite"),
        (Scan(0.0, ["near", "far"], 0.0, 0.1), "ranges must be an array"),
        (Scan(0.0, np.ones(9), 0.0, 0.1, frame=["laser"]), "frame must be a str"),
        (Scan(0.0, np.ones(9), 0.0, 0.1, has_odometry=np.eye(4)), "has_odometry must be True or False"),
        (Scan(0.0, np.ones(9), None, 0.1), "angle_min must be a number"),
        (Scan(0.0, np.ones(9), 0.0, 0.1, pose=(1, 2, 0.5)), r"\(4, 4\)"),
    ],
)
def test_bad_data_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        Tracker().step(data)
