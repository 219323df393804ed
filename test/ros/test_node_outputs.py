"""What the installed node publishes, over DDS."""

import csv
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ros_bench import (
    EPOCH,
    LASER,
    TF,
    WALLS,
    assert_follows_walker,
    make,
    messages,
    needs,
    needs_tf,
    program,
    records,
    walker,
)

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.simulator import Car, Disc, Lidar, Person, Robot, Scene, walk
from pmbm_tracker.io.messages import ros_objects
from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.messages.outputs import TOPICS
from pmbm_tracker.result import TRACK_FIELDS
from pmbm_tracker.ros.types import LATCHED
from pmbm_tracker.settings import Settings


def cell(grid, x, y):
    origin, info = grid.info.origin.position, grid.info
    column, row = int((x - origin.x) / info.resolution), int((y - origin.y) / info.resolution)
    return grid.data[row * info.width + column]


def test_a_best_effort_scan_topic_alone_gives_tracks_ellipses_and_grids_and_ctrl_c_ends_cleanly(bench):
    from rclpy.qos import qos_profile_sensor_data

    from pmbm_tracker.ros.types import LATCHED

    publisher = bench.publisher("/scan", qos=qos_profile_sensor_data)
    tracker = bench.tracker("-p", "grid_rate:=100", topics=TOPICS)
    pillar = [(-2.0, 0.0, 0.5)]
    scene = Scene(2.5, [Person(walk((3, -2), (3, 3)), legs=False, appear=0.5)], WALLS, pillar, epoch=EPOCH)
    scans = messages(scene.run())
    for scan in scans:
        scan.header.stamp.nanosec += 7  # Finer than a float holds.
    tracks = tracker.track(publisher, scans)
    number, (track,), stamp = assert_follows_walker(tracks), tracks[-1], scans[-1].header.stamp
    assert set(tracks[-1].dtype.names) == {*TRACK_FIELDS, "z", "x_double", "y_double"}
    assert (track.vx, track.vy) == pytest.approx((0.0, 1.2), abs=0.3)
    assert tracker.output("tracks", stamp).header.frame_id == "laser"

    markers = {marker.ns: marker for marker in tracker.output("markers", stamp).markers}
    ellipse = markers["ellipse"]
    assert (ellipse.id, markers["id"].text) == (number, str(number))
    assert (ellipse.pose.position.x, ellipse.pose.position.y) == pytest.approx((track.x, track.y), abs=1e-5)
    assert (ellipse.scale.x, ellipse.scale.y) == pytest.approx((track.length, track.width))
    assert 0.2 < ellipse.scale.y <= ellipse.scale.x < 0.8
    assert tracker.output("poses", stamp).poses[0].position.y == pytest.approx(track.y, abs=1e-5)
    foreground = records(tracker.output("foreground", stamp))
    assert len(foreground) > 3
    assert np.hypot(foreground.x - track.x, foreground.y - track.y).max() < 0.5
    returns = records(tracker.output("returns", stamp))
    assert (returns.x.min(), returns.x.max()) == pytest.approx((-5, 6), abs=0.1)

    undetected, p_d = tracker.received["undetected"][-1], tracker.received["detection_probability"][-1]
    assert len(undetected.data) == undetected.info.width * undetected.info.height
    assert 0 <= min(undetected.data) <= max(undetected.data) <= 98
    assert cell(undetected, -4, 0) > cell(undetected, -2.8, 2.8) + 98 / 6  # Ten times as much in the pillar's shadow.
    assert cell(p_d, -4, 0) < 20 < 80 < cell(p_d, -2.8, 2.8)

    assert cell(tracker.received["shadows"][-1], -4, 0) > 30 + cell(tracker.received["shadows"][-1], -2.8, 2.8)
    latecomer = bench.listen("/pmbm_tracker/forecast", TOPICS["forecast"], LATCHED)
    forecast = bench.wait(lambda: latecomer, "the forecast, which is transient local")[0]
    assert forecast.info.origin.orientation.w == 1 and 0 == min(forecast.data) < max(forecast.data) <= 99
    assert cell(forecast, track.x, track.y + 0.5) > 50 > 5 > cell(forecast, track.x, track.y - 1)

    tracker.process.popen.send_signal(signal.SIGINT)
    assert tracker.process.interrupt() == 0  # Twice, as under `ros2 launch`.
    assert "Traceback" not in tracker.process.log


@needs_tf
def test_the_viewing_frames_go_out_only_for_a_viewer_and_one_who_comes_after_the_last_scan_gets_the_grids(bench):
    publisher, tf = bench.publisher("/robot1/scan"), bench.listen("/tf", TF)
    tracker, scans = bench.tracker(namespace="/robot1"), messages(walker())
    tracker.track(publisher, scans)
    assert (tf, bench.node.count_publishers("/tf")) == ([], 0)

    topics = ("undetected_picture", "forecast_picture", "undetected")
    late = [bench.listen(f"/robot1/pmbm_tracker/{topic}", TOPICS[topic]) for topic in topics]
    bench.wait(lambda: all(late) and tf, "the grids of the last scan, and its frames")
    assert all(each[0].header.stamp == scans[-1].header.stamp for each in late)
    links = {(each.header.frame_id, each.child_frame_id) for each in tf[-1].transforms}
    assert links == {("laser", "robot1/pmbm_tracker/room"), ("laser", "robot1/pmbm_tracker/lidar")}


def test_three_tracks_then_one_then_none_leave_no_stale_marker(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker(topics=("tracks", "markers"))
    starts = [(3, -2, 2.0), (-3, -2, 2.0), (0, 2, 3.5)]
    discs = [Disc(walk((x, y), (x + 2, y + 2), speed=0.7), appear=0.5, vanish=end) for x, y, end in starts]
    steps, library = list(Scene(5.0, discs, WALLS, epoch=EPOCH).run()), Tracker()
    scans, hidden = messages(steps), [{each.id for each in library.step(scan).hidden} for scan, _ in steps]
    tracks = tracker.track(publisher, scans)
    assert [len(tracks[index]) for index in (18, 33, 49)] == [3, 1, 0]

    shown = set()
    for scan, alive, unseen in zip(scans, tracks, hidden, strict=True):
        markers = tracker.output("markers", scan.header.stamp).markers
        assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
        for marker in markers:
            assert marker.action in (marker.ADD, marker.DELETE)
            shown = (shown.union if marker.action == marker.ADD else shown.difference)({(marker.ns, marker.id)})
        assert {number for _, number in shown} == set(alive.id) | unseen
        assert {number for name, number in shown if not name.startswith("id")} == set(alive.id)
    assert not shown


@needs_tf
@needs("rosbags")
def test_the_node_and_track_give_the_same_tracks_on_a_moving_robot(bench, tmp_path):
    from pmbm_tracker.io.recordings import bag_writer
    from pmbm_tracker.ros.types import LATCHED

    people = [Person(walk((3, -3), (3, 3)), appear=0.5), Person(walk((-3, 3), (2, 2)), appear=0.5)]
    lidar, robot = Lidar(mount=(0.2, 0.0, 0.5)), Robot(walk((0, 0), (2, 0), speed=0.5))
    scene = Scene(3.0, people, WALLS, lidars=[lidar], robot=robot, epoch=EPOCH)
    scans = [scan for scan, _ in scene.run()]

    def link(make, stamp, parent, child, pose):
        header = ros_objects.header(make, ros_objects.time(make, stamp), parent)
        return make(TF, transforms=[ros_objects.transform(make, header, child, *pose)])

    def odometry(make, scan):
        return link(make, scan.stamp, "odom", "base_link", scene.odometry(np.array([scan.stamp - EPOCH]))[0])

    with bag_writer.BagWriter(tmp_path / "bag", Settings()) as bag:
        bag.add_static("base_link", "laser", *lidar.mount)
        for scan in scans:
            bag.copy("/tf", TF, scan.stamp, odometry(bag_writer.make, scan))
            bag.copy("/scan", LASER, scan.stamp + 0.001, laser_scan(bag_writer.make, scan))
    subprocess.run([program("pmbm-tracker"), "track", "bag", "--out", "tracks.csv"], cwd=tmp_path, check=True)
    offline = list(csv.DictReader((tmp_path / "tracks.csv").read_text().splitlines()))

    bench.publisher("/tf_static", TF, LATCHED).publish(link(make, 0.0, "base_link", "laser", lidar.mount))
    tf, publisher = bench.publisher("/tf", TF), bench.publisher("/scan")
    tracker = bench.tracker("-p", "transform_timeout:=10")
    tracker.connect(tf)
    live = []
    for scan in scans:
        tf.publish(odometry(make, scan))
        live += list(*tracker.track(publisher, [laser_scan(make, scan)]))
    assert len(live) == len(offline) > 20
    for track, row in zip(live, offline, strict=True):
        assert track.stamp == pytest.approx(float(row["stamp"]), abs=2e-6)
        assert [track[name] for name in TRACK_FIELDS[1:]] == pytest.approx(
            [float(row[name]) for name in TRACK_FIELDS[1:]], abs=1e-3
        )


@needs("sensor_msgs_py")
def test_the_example_subscriber_prints_the_tracks(bench):
    publisher = bench.publisher("/scan")
    bench.tracker()
    example = bench.start(sys.executable, Path(__file__).parents[2] / "examples" / "print_tracks.py")
    scans = iter(messages(walker()) * 100)
    bench.node.create_timer(0.1, lambda: publisher.publish(next(scans)))
    (printed,) = bench.wait(lambda: re.findall(r"track \d+ at \((.+?),.*\n", example.log)[:1], "a printed track")
    assert float(printed) == pytest.approx(3.0, abs=0.3)


def test_with_the_mixed_preset_a_cart_has_its_class_and_its_box(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker("-p", "preset:=mixed", topics=TOPICS)
    scans = messages(Scene(2.5, [Car(walk((3, -2), (3, 3)), 1.0, 0.6, appear=0.5)], WALLS, epoch=EPOCH).run())
    (track,) = tracker.track(publisher, scans)[-1]
    markers = {marker.ns: marker for marker in tracker.output("markers", scans[-1].header.stamp).markers}
    assert (track["class"], len(markers["box"].points)) == (1, 5)
    assert "cart" in markers["class"].text


def test_a_subscriber_whose_qos_does_not_fit_is_named_in_the_log(bench):
    tracker = bench.tracker()
    bench.listen(f"{tracker.name}/poses", "geometry_msgs/msg/PoseArray", LATCHED)
    bench.wait(lambda: "requesting incompatible QoS" in tracker.process.log, "rclpy's warning")
