"""The message builders, as rosbags reads them."""

import math
import struct

import numpy as np
import pytest

from pmbm_tracker import Scan
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages import grids, ros_objects, typed
from pmbm_tracker.io.messages.clouds import swept
from pmbm_tracker.io.messages.laser_scans import NUMBERS, deserialise_laser_scan, laser_scan
from pmbm_tracker.io.messages.outputs import Outputs
from pmbm_tracker.io.pipeline.decoding import unpack_transforms
from pmbm_tracker.io.pipeline.governor import Governor
from pmbm_tracker.io.pipeline.pipeline import Step
from pmbm_tracker.result import Grid, Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import load_settings
from pmbm_tracker.tracker import Tracker

pytest.importorskip("rosbags")

from output_samples import HEADER, one_track, read

from pmbm_tracker.io.recordings.bag_writer import EVERY_OUTPUT, TYPES, make

MIXED = load_settings("mixed")
STAMPED = ros_objects.header(make, ros_objects.time(make, 1.5), "odom")


def test_the_intensity_rule_is_the_documented_one():
    assert grids.intensity_to_cells(np.array([0, 1e-6, 1e-3, 1, 50])).tolist() == [0, 0, 49, 98, 98]


def test_the_shadows_span_open_to_unknown_space_and_the_forecast_is_never_lethal_and_both_lie_under_the_scan():
    shadows = read("shadows", grids.shadows(STAMPED, Grid(np.array([[0, 1e-5, 3e-3, 0.03, 1.0]]), 1.0, (0, 0)), 0.03))
    forecast = read("forecast", grids.forecast(STAMPED, Grid(np.array([[0, 0.014, 0.5, 1.0]]), 1.0, (0, 0))))
    assert (shadows.data.tolist(), forecast.data.tolist()) == ([0, 0, 60, 100, 100], [0, 1, 50, 99])
    assert shadows.info.origin.position.z < forecast.info.origin.position.z < 0


def test_a_grid_runs_along_x_first_from_its_turned_origin():
    grid = Grid(np.array([[0.0, 0.1, 0.2], [0.3, 0.4, 1.0]]), 0.5, (1.0, 2.0), math.pi)
    message = read("detection_probability", grids.detection_probability(STAMPED, grid))
    assert (message.info.width, message.info.height, message.data.tolist()) == (3, 2, [0, 10, 20, 30, 40, 100])
    assert (message.info.origin.position.y, message.info.origin.orientation.z) == (2.0, 1.0)


def test_grids_keep_to_their_rate_and_nothing_unwanted_is_built():
    outputs, tracker = Outputs(Settings(grid_rate=5.0)), Tracker()
    tracker.forecast = lambda: pytest.fail("nobody asked for the forecast")
    result = Result(1.0, one_track(), np.zeros((0, 2)), np.zeros(0, int))
    times = np.arange(100) / 10 + np.random.default_rng(0).uniform(-0.01, 0.01, 100)
    wanted = ("tracks", "undetected")
    topics = [topic for now in times for topic, _ in outputs.build(result, tracker, "odom", now, None, wanted)]
    assert set(topics) == set(wanted)
    assert topics.count("tracks") == 100
    assert 49 <= topics.count("undetected") <= 51


def test_a_node_that_is_behind_leaves_the_markers_and_the_grids_to_the_newer_scan():
    outputs, result = Outputs(Settings()), Result(1.0, one_track(), np.zeros((0, 2)), np.zeros(0, int))
    wanted = ["tracks", "swept", "markers", "undetected"]
    for behind, expected in ((True, wanted[:2]), (False, wanted)):
        assert list(dict(outputs.build(result, Tracker(), "odom", 0.0, None, wanted, behind=behind))) == expected


@pytest.mark.parametrize("outline", ["round", "box"])
def test_the_swept_cloud_is_the_outline_moved_along_the_velocity_without_a_gap(outline):
    tracks = one_track(x=1.0, y=2.0, vy=1.5, yaw=math.pi / 2)
    data = read("swept", swept(HEADER, tracks, Settings(outline=outline, forecast_time=2.0))).data
    x, y, _, _, time = data.view("<f4").reshape(-1, 5).T
    across, along = np.abs(x - 1.0) / 0.2, np.abs(y - 2.0 - 1.5 * time) / 0.3
    assert (np.hypot if outline == "round" else np.maximum)(across, along) == pytest.approx(1.0, abs=1e-4)
    assert (y.min(), y.max()) == pytest.approx((1.7, 5.3))
    assert np.diff(np.unique(time)).max() * 1.5 <= 0.4 / 2 + 1e-6
    assert set(data.view("<u4")[3::5]) == {7}


def test_the_swept_cloud_of_a_track_at_rest_is_one_outline_and_that_of_a_fast_one_is_bounded():
    assert read("swept", swept(HEADER, one_track(), Settings())).width == 16
    assert read("swept", swept(HEADER, one_track(vx=1e4), Settings())).width <= 640


def test_the_typed_messages_give_each_track_its_own_class():
    tracks = np.concatenate(
        [one_track(id=n, existence=0.5, **{"class": n, "class_probability": 0.8}) for n in range(3)]
    )
    kinds = typed.kinds_of(MIXED)
    found = [
        each.results[0].hypothesis for each in read("detections", typed.detections(HEADER, tracks, kinds)).detections
    ]
    assert [(each.class_id, each.score) for each in found] == [("person", 0.4), ("cart", 0.4), ("vehicle", 0.4)]
    assert [each.classification for each in read("objects", typed.objects(HEADER, tracks, kinds)).objects] == [4, 0, 6]
    assert [each.name for each in read("people", typed.people(HEADER, tracks, kinds)).people] == ["0"]


def test_the_typed_messages_say_what_the_settings_describe():
    assert typed.kinds_of(Settings(object_length=3.0))[0].name == "unknown"
    car = typed.kinds_of(load_settings("vehicles"))
    assert read("objects", typed.objects(HEADER, one_track(), car)).objects[0].classification == 6
    assert (
        read("detections", typed.detections(HEADER, one_track(), car)).detections[0].results[0].hypothesis.class_id
        == "car"
    )
    assert read("people", typed.people(HEADER, one_track(), car)).people == []


@pytest.mark.parametrize("frame", ["odom" + "é" * (n % 2) + "_" * n for n in range(8)])
@pytest.mark.parametrize("count", [0, 3])
def test_every_output_fits_its_definition_wherever_the_frame_name_leaves_the_alignment(frame, count):
    tracks = np.concatenate([one_track(id=10**n, x=2.0, vx=1.0, **{"class": n}) for n in range(3)])[:count]
    result = Result(1.5, tracks.view(np.recarray), np.tile([2.0, 0.0], (count, 1)), np.zeros(count, int))
    outputs, step = Outputs(MIXED), (result, Tracker(MIXED), frame, 0.0, Scan(1.5, np.ones(count), 0.0, 0.1))
    list(outputs.build(*step, ()))
    outputs.follower.lock()
    messages = {topic: read(topic, data) for topic, data in outputs.build(*step[:3], 1.0, step[4], EVERY_OUTPUT)}
    governor = Governor(step[1])
    governor.update(result, Pose(), plan=np.array([0, 1 + 1j]))
    made = Step(result, 0.0, 1.0, step[4], frame, Pose(), governor=governor)
    messages |= {topic: read(topic, data) for topic, data in outputs.speed(made, EVERY_OUTPUT)}
    assert (messages["speed_limit"].speed_limit, messages["speed_markers"].markers[2].text) == (0.1, "0.1 m/s")
    assert EVERY_OUTPUT.keys() - messages.keys() == {"static_scan", "site"} | (set() if count else {"target"})
    headers = [each.header for each in messages.values() if hasattr(each, "header")]
    assert {(each.frame_id, ros_objects.seconds(each.stamp)) for each in headers} == {(frame, 1.5)}


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("frame", ["", "a", "ab", "abc", "laser"])
def test_a_laser_scan_is_read_as_rosbags_wrote_it_and_one_cut_short_is_refused(frame, little_endian):
    sent = laser_scan(make, Scan(12.25, np.array([1.5, np.inf, 3.0]), -1.0, 0.5, 0.125, 8.0, 0.25, 2.0, frame))
    sent.intensities = np.array([7, 8, 9], np.float32)
    data = bytes(TYPES.serialize_cdr(sent, sent.__msgtype__, little_endian=little_endian))
    got = deserialise_laser_scan(data)
    assert (got.header.frame_id, ros_objects.seconds(got.header.stamp)) == (frame, 12.25)
    assert (got.ranges.tolist(), got.intensities.tolist()) == ([1.5, np.inf, 3.0], [7, 8, 9])
    assert [getattr(got, name) for name in NUMBERS] == [getattr(sent, name) for name in NUMBERS]
    for size in range(len(data)):
        with pytest.raises((struct.error, ValueError)):
            deserialise_laser_scan(data[:size])


@pytest.mark.parametrize("encoding", ["ros1", "little", "big"])
@pytest.mark.parametrize("frame", ["é" * (n % 2) + "a" * n for n in range(8)])
def test_transforms_are_unpacked_as_rosbags_wrote_them_and_a_message_cut_short_is_refused(frame, encoding):
    links = [(frame, "base", 12.25, 1.0), ("base", frame, 13.5, 2.0)]
    sent = [
        ros_objects.transform(make, ros_objects.header(make, ros_objects.time(make, t), a), b, x, -3.0)
        for a, b, t, x in links
    ]
    message, ros1 = make(ros_objects.TF_MESSAGE, transforms=sent), encoding == "ros1"
    if ros1:  # ROS 1 has a sequence number before each stamp.
        each = (TYPES.serialize_ros1(link, link.__msgtype__) for link in sent)
        data = struct.pack("<I", 2) + b"".join(b"seq!" + link for link in each)
    else:
        data = bytes(TYPES.serialize_cdr(message, ros_objects.TF_MESSAGE, little_endian=encoding == "little"))
    assert unpack_transforms(data, ros1) == [(a, b, t, (x, -3, 0, 0, 0, 0, 1)) for a, b, t, x in links]
    for size in range(len(data)):
        with pytest.raises((struct.error, ValueError)):
            unpack_transforms(data[:size], ros1)


def test_the_forecast_s_raster_moves_seldom_and_holds_the_same_values():
    held, origins = grids.HeldRaster(), []
    for step in range(300):  # A minute at 0.5 m/s.
        values, origin = np.zeros((240, 240)), (0.1 * step - 12, -12.0)
        values[120, 150] = 1.0
        grid = held.of(Grid(values, 0.1, origin), 0.04)
        (row,), (column,) = np.nonzero(grid.values == 1)
        assert np.add(grid.origin, (0.1 * column, 0.1 * row)) == pytest.approx((0.1 * step + 3, 0))
        origins.append(grid.origin)
    assert len(set(origins)) <= 5
