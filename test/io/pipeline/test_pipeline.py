"""Which scans reach the tracker, when, and with what pose."""

import math
from dataclasses import replace

import numpy as np
import pytest
from input_messages import EPOCH, cloud, laser, occupancy, odometry, pipeline_with, points_of, scans, tf

from pmbm_tracker import InputError, Scan, Settings
from pmbm_tracker.io.pipeline.source import ScanSource
from pmbm_tracker.people.map_prior import MapPrior

RING = Scan(EPOCH, np.full(36, 3.0), -math.pi, math.tau / 36, 0.1, 10.0)


def send(pipeline, time, topic="scan", **changes):
    """Send a scan `time` seconds into the run, and return the scans that the tracker then got."""
    pipeline.source.add_scan(laser(RING, stamp=EPOCH + time, **changes), topic, time)
    return [step.scan for step in pipeline.process(time)]


def prompt(live=False, **settings):
    return pipeline_with(live, **{"transform_timeout": 0.0, **settings})


def test_a_fixed_frame_that_does_not_exist_is_named_with_those_that_do():
    pipeline = prompt(fixed_frame="map")
    pipeline.source.add_static("base", "laser", 0, 0, 0)
    assert send(pipeline, 0) == []
    assert pipeline.source.problem == "the fixed frame 'map' does not exist; the frames are base, laser"
    assert pipeline.source.problem in pipeline.source.take_notes()[0]
    pipeline.source.add_static("map", "base", 0, 0, 0)
    assert len(send(pipeline, 0.1)) == 1
    assert (pipeline.source.problem, pipeline.source.drop_reasons) == ("", {"no transform": 1})


def test_a_scan_waits_for_the_transform_of_its_last_beam():
    pipeline = pipeline_with()
    for time in (-0.1, 0.05):
        pipeline.source.add_transforms(tf(EPOCH + time, "odom", "laser", x=time), static=False)
    assert send(pipeline, 0, time_increment=0.002) == []
    pipeline.source.add_transforms(tf(EPOCH + 0.1, "odom", "laser", x=0.1), static=False)
    assert len(list(pipeline.process(0.1))) == 1
    assert (pipeline.latest.scan.pose[0, 3], pipeline.latest.scan.end_pose[0, 3]) == pytest.approx((0, 0.07), abs=1e-5)


def test_a_mount_repeated_slowly_on_tf_holds_up_no_scan_and_is_not_odometry():
    pipeline, got = pipeline_with(), []
    for i in range(30):
        if i % 5 == 2:
            pipeline.source.add_transforms(tf(EPOCH + i / 10 + 0.5, "/world", "/laser", x=1.0), static=False)
        got += send(pipeline, i / 10)
        assert len(got) == i + 1 or i < 4
    assert {(scan.has_odometry, scan.pose[0, 3]) for scan in got} == {(False, 1.0)}
    pipeline.source.add_transforms(tf(EPOCH + 3.5, "/world", "/laser", x=1.1), static=False)
    assert send(pipeline, 3.0)[0].has_odometry


def test_scans_before_late_odometry_are_tracked_in_their_own_frame_until_a_restart():
    pipeline, got = pipeline_with(), []
    for i in range(20):
        if i >= 10:
            pipeline.source.add_odometry(odometry(EPOCH + i / 10, "odom", "laser", x=5.0))
        got += send(pipeline, i / 10)
    assert [scan.has_odometry for scan in got] == [False] * 10 + [True] * 10
    first, second = (note for note in pipeline.source.take_notes() if note.startswith("Tracking in"))
    assert "in laser" in first and "in odom" in second and "Restarting" in second


def test_when_tf_stops_scans_go_on_without_odometry_and_without_waiting():
    pipeline = pipeline_with()
    for i in range(30):
        if i < 10:
            pipeline.source.add_transforms(tf(EPOCH + i / 10, "odom", "laser", x=i / 10), static=False)
        got = send(pipeline, i / 10)
    assert (pipeline.scans, got[0].has_odometry, got[0].pose[0, 3]) == (30, False, pytest.approx(0.9))
    assert "from odom to laser is 2.00 s behind" in pipeline.source.warning
    pipeline.source.add_transforms(tf(EPOCH + 3, "odom", "laser", x=3.0), static=False)
    assert send(pipeline, 3.0)[0].has_odometry and not pipeline.source.warning


@pytest.mark.parametrize("offset", [-100, 100])
def test_tf_on_another_clock_gives_its_newest_pose_and_a_warning(offset):
    pipeline = pipeline_with()
    for i in range(20):
        pipeline.source.add_transforms(tf(EPOCH + offset + i / 10, "odom", "laser", x=i / 10), static=False)
        got = send(pipeline, i / 10)
    assert (pipeline.scans, got[0].has_odometry, got[0].pose[0, 3]) == (20, True, pytest.approx(1.9))
    assert "their clocks differ" in pipeline.source.warning


def test_a_second_lidar_with_no_transform_is_dropped_and_holds_up_nothing():
    pipeline = pipeline_with()
    for i in range(20):
        send(pipeline, i / 10, "front", frame="front")
        send(pipeline, i / 10 + 0.05, "rear", frame="rear")
    assert (pipeline.source.fixed_frame, pipeline.scans, pipeline.source.drop_reasons) == (
        "front",
        20,
        {"no transform": 20},
    )
    assert "no transform connects 'rear' to the fixed frame 'front'" in pipeline.source.problem


def test_each_lidar_whose_scans_are_dropped_is_named_and_one_that_works_is_not():
    pipeline = prompt()
    for name in ("front", "rear", "side"):
        send(pipeline, 0, f"/{name}_scan", frame=name)
    assert list(pipeline.source.problems) == ["/rear_scan", "/side_scan"]
    assert sum(note.startswith("Dropping scans") for note in pipeline.source.take_notes()) == 2


def test_a_lidar_that_changes_its_frame_is_followed():
    pipeline = prompt()
    for i in range(40):
        send(pipeline, i / 10, frame="old" if i < 5 else "new")
    assert (pipeline.source.fixed_frame, pipeline.source.problem) == ("new", "")


def test_two_topics_in_one_frame_are_two_lidars():
    pipeline = prompt()
    assert send(pipeline, 0, "a")[0].frame != send(pipeline, 0, "b")[0].frame


@pytest.mark.parametrize(("sweep", "believed"), [(0.12, True), (0.3, False), (1.39, False)])
def test_a_sweep_longer_than_the_scan_period_is_not_believed(sweep, believed):
    pipeline = prompt()
    got = [send(pipeline, i * 0.13, time_increment=sweep / 36, scan_time=sweep) for i in range(3)]
    assert got[-1][0].time_increment == (sweep / 36 if believed else 0)


@pytest.mark.parametrize(("live", "kept"), [(True, [8, 9]), (False, list(range(10)))])
def test_a_live_backlog_keeps_the_newest_scan_of_each_lidar(live, kept):
    pipeline = prompt(live)
    for i in range(10):
        pipeline.source.add_scan(laser(RING, stamp=i), "ab"[i % 2], 0.0)
    assert [step.result.stamp for step in pipeline.process(0.0)] == kept
    assert pipeline.source.drop_reasons.total() == pipeline.source.drop_reasons["overload"] == 10 - len(kept)


def test_scans_released_together_by_tf_are_no_backlog():
    pipeline = pipeline_with(live=True)
    pipeline.source.add_transforms(tf(EPOCH - 0.01, "odom", "laser"), static=False)
    assert send(pipeline, 0) + send(pipeline, 0.025) == []
    pipeline.source.add_transforms(tf(EPOCH + 0.04, "odom", "laser"), static=False)
    assert len(list(pipeline.process(0.04))) == 2

    pipeline.source.add_transforms(tf(EPOCH + 0.1, "odom", "laser"), static=False)
    for stamp in (0.05, 0.075):  # These came while the first two were being handled.
        pipeline.source.add_scan(laser(RING, stamp=EPOCH + stamp), "scan", 0.1)
    assert len(list(pipeline.process(0.1))) == 2


def test_the_queue_is_bounded():
    pipeline = pipeline_with()
    for i in range(250):
        pipeline.source.add_scan(laser(RING, stamp=i / 10), "scan", 0.0)
    assert pipeline.source.drop_reasons == {"queue full": 50}


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (laser(RING, ranges=np.ones(50_001), angle_increment=1e-4), "50001 beams"),
        (laser(RING, angle_increment=10.0), "angle_increment 10"),
        (cloud(0, "laser", np.ones((4, 3))), "only 64 bytes"),
    ],
)
def test_a_bad_message_is_a_counted_drop_with_its_cause(message, cause):
    pipeline, message.width = prompt(), 5
    pipeline.source.add_scan(message, "scan", 0.0)
    assert pipeline.source.drop_reasons == {"bad message": 1}
    assert cause in pipeline.source.problem


@pytest.mark.parametrize("layout", [{}, {"dtype": ">f8"}, {"height": 4, "row_padding": 8}])
def test_a_cloud_of_one_ring_becomes_the_scan_that_it_was(layout):
    scan = replace(scans()[0], ranges=2 + np.arange(540) / 500, angle_min=-2.35, angle_increment=math.radians(0.5))
    pipeline, xyz = prompt(), points_of(scan)
    pipeline.source.add_scan(cloud(0, "laser", xyz, **layout), "cloud", 0.0)
    list(pipeline.process(0.0))
    assert points_of(pipeline.latest.scan) == pytest.approx(xyz, abs=1e-4)
    assert len(pipeline.latest.scan.ranges) == 540


def test_returns_from_the_robots_body_are_blocked():
    pipeline = prompt(body_masks=(0.9, 2.9, 1.1, 3.1))
    pipeline.source.add_static("base_link", "laser", 1.0, 0.0, math.pi / 2)
    assert np.flatnonzero(send(pipeline, 0)[0].ranges == -np.inf).tolist() == [18]  # The beam straight ahead.


def test_a_height_band_that_holds_nothing_is_refused():
    with pytest.raises(InputError, match="min_height"):
        prompt(min_height=1.0, max_height=0.5)


def test_a_localiser_that_has_gone_quiet_does_not_end_the_wait_for_odometry():
    pipeline = pipeline_with(fixed_frame="map")
    for time in (-9, -8):
        pipeline.source.add_transforms(tf(EPOCH + time, "map", "odom", x=time), static=False)
    for i in range(10):
        pipeline.source.add_transforms(tf(EPOCH + i / 10, "odom", "laser"), static=False)
        got = send(pipeline, i / 10)
    assert (pipeline.scans, got[0].has_odometry, got[0].pose[0, 3], pipeline.source.warning) == (10, True, -8, "")
    assert send(pipeline, 1.0) == []


def test_a_map_follows_the_localiser_and_is_built_only_once(monkeypatch):
    built = []
    monkeypatch.setattr("pmbm_tracker.tracker.MapPrior", lambda grid: built.append(grid) or MapPrior(grid))
    pipeline, walls = prompt(), []
    pipeline.source.add_static("odom", "laser", 0, 0, 0)
    pipeline.source.add_map(occupancy("map", [[0, 100, -1]], 0.5, x=1.0))
    for i, x in enumerate([3.0, 3.06, 4.0]):
        pipeline.source.add_transforms(tf(EPOCH + i, "map", "odom", x=x, yaw=math.pi / 2), static=False)
        send(pipeline, i)
        walls += pipeline.tracker._map.occupied_near(0j, 5.0).tolist()
        assert pipeline.tracker._map.at(np.array([walls[-1], walls[-1] + 0.5j]))[:, 0].tolist() == [True, False]
        pipeline.reset()
    assert (walls, len(built)) == (pytest.approx([0.25 + 1.25j, 0.25 + 1.31j, 0.25 + 2.25j]), 1)


def test_a_live_pipeline_outlives_a_failure_of_the_tracker():
    pipeline = prompt(live=True)
    pipeline.tracker.step = lambda scan, detections: 1 / 0
    assert send(pipeline, 0) == []
    assert "ZeroDivisionError" in pipeline.source.problem
    del pipeline.tracker.step
    assert len(send(pipeline, 0.1)) == 1


@pytest.mark.parametrize("on_tf", [False, True], ids=["topic", "tf"])
def test_odometry_that_tf_does_not_link_to_the_lidar_is_named_once_with_the_link_that_mends_it(on_tf):
    def run(pipeline):
        for i in range(60):
            if on_tf:
                pipeline.source.add_transforms(tf(EPOCH + i / 10, "odom", "base_footprint", x=i / 100), static=False)
            else:
                pipeline.source.add_odometry(odometry(EPOCH + i / 10, "odom", "base_footprint", x=i / 100))
            send(pipeline, i / 10)
        return [note for note in pipeline.source.take_notes() if "--static-tf" in note]

    [line] = run(prompt())
    parent, child, *numbers = line.split("--static-tf ")[1].split(",")[0].split()
    mended = prompt()
    mended.source.add_static(parent, child, *map(float, numbers))
    assert run(mended) == []
    assert mended.source.fixed_frame == "odom" and mended.latest.scan.has_odometry


def test_a_stamp_offset_that_is_set_places_a_scan_where_the_robot_was_then():
    pipeline = prompt(stamp_offset=-0.3)
    for i in range(11):
        pipeline.source.add_transforms(tf(EPOCH + i / 10, "odom", "laser", x=i / 10), static=False)
    [scan] = send(pipeline, 1.0)
    assert (scan.stamp - EPOCH, scan.pose[0, 3]) == pytest.approx((0.7, 0.7), abs=1e-5)


def test_scans_are_read_with_their_poses_without_a_tracker():
    source = ScanSource(Settings(fixed_frame="odom"))
    source.add_static("odom", "laser", 1.0, 2.0, 0.0)
    source.add_scan(laser(RING), "scan", 0.0)
    [ready] = source.take(0.0, flush=True)
    assert (source.fixed_frame, ready.scan.pose[:2, 3].tolist()) == ("odom", [1, 2])


@pytest.mark.parametrize("offset", [1e10, -1e10])
def test_a_live_stamp_offset_that_no_ros_stamp_can_take_is_refused(offset):
    with pytest.raises(InputError, match="stamp_offset"):
        prompt(live=True, stamp_offset=offset)
    pipeline = prompt(live=True)
    with pytest.raises(InputError, match="stamp_offset"):
        pipeline.configure(replace(pipeline.tracker.settings, stamp_offset=offset))
    assert [scan.stamp for scan in send(pipeline, 0)] == [EPOCH]


def test_a_live_scan_that_the_stamp_offset_takes_past_the_last_ros_stamp_is_dropped_with_the_cause():
    pipeline = prompt(live=True, stamp_offset=1e9)
    assert send(pipeline, 0) == []
    assert "stamp_offset" in pipeline.source.problem
