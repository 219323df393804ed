"""The message builders, with rosbags' types."""

import math

import numpy as np
import pytest

from pmbm_tracker.lidar.scan import Scan
from pmbm_tracker.messages import common, grids, typed
from pmbm_tracker.messages.markers import Markers
from pmbm_tracker.messages.outputs import Outputs
from pmbm_tracker.messages.scans import Returns
from pmbm_tracker.messages.swept import swept
from pmbm_tracker.parameters import load_settings
from pmbm_tracker.result import TRACK_DTYPE, Grid, Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

pytest.importorskip("rosbags")

from pmbm_tracker.recordings.bag_out import make

MIXED = load_settings("mixed")
HEADER = common.header(make, common.time(make, 1.0), "odom")


def one_track(**fields):
    tracks = np.zeros(1, TRACK_DTYPE).view(np.recarray)
    for name, value in {"id": 7, "length": 0.6, "width": 0.4, "class_probability": 1.0, **fields}.items():
        tracks[name] = value
    return tracks


def drawn(tracks, markers=None, now=0.0):
    return {each.ns: each for each in (markers or Markers(make)).build(HEADER, tracks, now, 3.0).markers}


def test_the_intensity_rule_is_the_documented_one_and_inverts_to_seven_per_cent():
    assert grids.intensity_to_cells(np.array([0, 1e-6, 1e-3, 1, 50])).tolist() == [0, 0, 49, 98, 98]
    intensity = np.logspace(-6, 0, 1000)
    assert grids.cells_to_intensity(grids.intensity_to_cells(intensity)) == pytest.approx(intensity, rel=0.074)


def test_the_shadows_span_open_to_unknown_space_and_the_forecast_is_never_lethal_and_both_lie_under_the_scan():
    shadows = grids.shadows(make, HEADER, Grid(np.array([[0, 1e-5, 3e-3, 0.03, 1.0]]), 1.0, (0, 0)), 0.03)
    forecast = grids.forecast(make, HEADER, Grid(np.array([[0, 0.014, 0.5, 1.0]]), 1.0, (0, 0)))
    assert (shadows.data.tolist(), forecast.data.tolist()) == ([0, 0, 60, 100, 100], [0, 1, 50, 99])
    assert shadows.info.origin.position.z < forecast.info.origin.position.z < 0


def test_only_the_markers_that_have_gone_are_deleted():
    markers = Markers(make)

    def deleted(tracks, now):
        return {
            (each.ns, each.id, each.action) for each in markers.build(HEADER, tracks, now, 3.0).markers if each.action
        }

    assert deleted(one_track(vx=1.0), 0.0) == set()
    assert deleted(one_track(vx=0.0), 1.0) == {("velocity", 7, 2)}
    assert deleted(one_track(id=8), 2.0) == {(name, 7, 2) for name in ("ellipse", "id", "trail")}


def test_a_grid_runs_along_x_first_from_its_turned_origin():
    grid = Grid(np.array([[0.0, 0.1, 0.2], [0.3, 0.4, 1.0]]), 0.5, (1.0, 2.0), math.pi)
    message = grids.detection_probability(make, HEADER, grid)
    assert (message.info.width, message.info.height, message.data.tolist()) == (3, 2, [0, 10, 20, 30, 40, 100])
    assert (message.info.origin.position.y, message.info.origin.orientation.z) == (2.0, 1.0)


def test_the_ellipse_lies_along_the_yaw_and_the_arrow_along_the_velocity():
    markers = drawn(one_track(yaw=math.pi / 3, vx=0.0, vy=-2.0))
    assert markers["ellipse"].pose.orientation.z == pytest.approx(0.5)
    assert markers["velocity"].pose.orientation.z == pytest.approx(-math.sqrt(0.5))
    assert markers["velocity"].scale.x == 2.0


def test_a_hidden_track_looks_different():
    seen, hidden = drawn(one_track()), drawn(one_track(hidden=1))
    assert hidden["ellipse"].color.a < seen["ellipse"].color.a
    assert (seen["id"].text, hidden["id"].text) == ("7", "(7)")


def test_a_still_track_of_no_size_has_no_zero_scale():
    markers = drawn(one_track(length=0.0, width=0.0))
    assert "velocity" not in markers
    assert min(markers["ellipse"].scale.x, markers["ellipse"].scale.y) > 0


def test_a_trail_spans_its_time_in_few_points_at_any_rate():
    markers = Markers(make)
    for now in np.arange(0, 5, 0.01):
        trail = drawn(one_track(x=now), markers, now).get("trail")
    assert trail.points[-1].x - trail.points[0].x == pytest.approx(3.0, abs=0.15)
    assert len(trail.points) <= 32


def test_grids_keep_to_their_rate_and_nothing_unwanted_is_built():
    outputs, tracker = Outputs(make, Settings(grid_rate=5.0)), Tracker()
    tracker.forecast = lambda: pytest.fail("nobody asked for the forecast")
    result = Result(1.0, one_track(), np.zeros((0, 2)), np.zeros(0, int))
    times = np.arange(100) / 10 + np.random.default_rng(0).uniform(-0.01, 0.01, 100)
    wanted = ("tracks", "undetected")
    topics = [topic for now in times for topic, _ in outputs.build(result, tracker, "odom", now, None, wanted)]
    assert set(topics) == set(wanted)
    assert topics.count("tracks") == 100
    assert 49 <= topics.count("undetected") <= 51


def test_returns_show_every_lidar_in_the_fixed_frame_until_it_falls_silent():
    upside_down = np.array([[1.0, 0, 0, 10], [0, -1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]])
    ranges = np.array([np.inf, 2.0, np.nan, 0.0])
    front, rear = Scan(0, ranges, 0, math.pi / 2), Scan(0, ranges, 0, math.pi / 2, frame="rear", pose=upside_down)
    returns = Returns(make)
    returns.build(HEADER, front, 0.0)
    assert returns.build(HEADER, rear, 0.1).data.view("<f4") == pytest.approx([0, 2, 0, 10, -2, 0], abs=1e-6)
    assert returns.build(HEADER, rear, 5.0).width == 1


def test_a_node_that_is_behind_leaves_the_markers_and_the_grids_to_the_newer_scan():
    outputs, result = Outputs(make, Settings()), Result(1.0, one_track(), np.zeros((0, 2)), np.zeros(0, int))
    wanted = ["tracks", "swept", "markers", "undetected"]
    for behind, expected in ((True, wanted[:2]), (False, wanted)):
        assert list(dict(outputs.build(result, Tracker(), "odom", 0.0, None, wanted, behind=behind))) == expected


@pytest.mark.parametrize("outline", ["round", "box"])
def test_the_swept_cloud_is_the_outline_moved_along_the_velocity_without_a_gap(outline):
    tracks = one_track(x=1.0, y=2.0, vy=1.5, yaw=math.pi / 2)
    data = swept(make, HEADER, tracks, Settings(outline=outline, forecast_time=2.0)).data
    x, y, _, _, time = data.view("<f4").reshape(-1, 5).T
    across, along = np.abs(x - 1.0) / 0.2, np.abs(y - 2.0 - 1.5 * time) / 0.3
    assert (np.hypot if outline == "round" else np.maximum)(across, along) == pytest.approx(1.0, abs=1e-4)
    assert (y.min(), y.max()) == pytest.approx((1.7, 5.3))
    assert np.diff(np.unique(time)).max() * 1.5 <= 0.4 / 2 + 1e-6
    assert set(data.view("<u4")[3::5]) == {7}


def test_the_swept_cloud_of_a_track_at_rest_is_one_outline_and_that_of_a_fast_one_is_bounded():
    assert swept(make, HEADER, one_track(), Settings()).width == 16
    assert swept(make, HEADER, one_track(vx=1e4), Settings()).width <= 640


def test_a_box_is_drawn_as_a_box_with_its_ellipse_and_named_by_its_class():
    cart = one_track(**{"class": 1, "class_probability": 0.8})
    markers = drawn(cart, Markers(make, MIXED))
    assert {(each.x, each.y) for each in markers["box"].points} == {(x, y) for x in (-0.3, 0.3) for y in (-0.2, 0.2)}
    assert (markers["id"].text, markers["ellipse"].scale.x) == ("7 cart 80%", 0.6)
    assert "box" not in drawn(one_track(), Markers(make, MIXED))


def test_the_typed_messages_give_each_track_its_own_class():
    tracks = np.concatenate(
        [one_track(id=n, existence=0.5, **{"class": n, "class_probability": 0.8}) for n in range(3)]
    )
    kinds = typed.kinds_of(MIXED)
    found = [each.results[0].hypothesis for each in typed.detections(make, HEADER, tracks, kinds).detections]
    assert [(each.class_id, each.score) for each in found] == [("person", 0.4), ("cart", 0.4), ("vehicle", 0.4)]
    assert [each.classification for each in typed.objects(make, HEADER, tracks, kinds).objects] == [4, 0, 6]
    assert [each.name for each in typed.people(make, HEADER, tracks, kinds).people] == ["0"]


def test_the_typed_messages_say_what_the_settings_describe():
    assert typed.kinds_of(Settings(object_length=3.0))[0].name == "unknown"
    car = typed.kinds_of(load_settings("vehicles"))
    assert typed.objects(make, HEADER, one_track(), car).objects[0].classification == 6
    assert typed.detections(make, HEADER, one_track(), car).detections[0].results[0].hypothesis.class_id == "car"
    assert typed.people(make, HEADER, one_track(), car).people == []
