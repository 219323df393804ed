"""What drivers and robots really send, over DDS."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from input_messages import pipeline_with
from ros_bench import (
    CLOUD,
    EPOCH,
    TF,
    assert_follows_walker,
    cloud_of,
    make,
    messages,
    needs_tf,
    records,
    transform,
    walker,
)

from pmbm_tracker.io.messages import clouds, ros_objects
from pmbm_tracker.ros.types import LATCHED

MULTI_ECHO = "sensor_msgs/msg/MultiEchoLaserScan"


def as_cloud(scan):
    """With a ring on the floor, which is below the band."""
    ranges = np.array(scan.ranges)
    bearings = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    points = np.zeros((2, len(ranges)), clouds.XYZ)
    points["x"], points["y"] = [ranges, ranges / 2] * np.cos(bearings), [ranges, ranges / 2] * np.sin(bearings)
    points["z"][1] = -0.6
    return cloud_of(scan.header, points.ravel())


def as_multi_echo(scan):
    names = ("header", "angle_min", "angle_max", "angle_increment", "range_min", "range_max")
    beams = [make("sensor_msgs/msg/LaserEcho", echoes=[each, each + 1.0]) for each in scan.ranges]
    return make(MULTI_ECHO, ranges=beams, **{name: getattr(scan, name) for name in names})


def test_the_node_follows_the_type_of_its_scan_topic(bench):
    tracker = bench.tracker()
    for type_name, convert in ((CLOUD, as_cloud), (MULTI_ECHO, as_multi_echo)):
        publisher = bench.publisher("/scan", type_name)
        bench.wait(publisher.get_subscription_count, f"a subscription to {type_name}")
        tracker.wait_until_connected()
        assert_follows_walker(tracker.track(publisher, map(convert, messages(walker()))))
        bench.node.destroy_publisher(publisher)


@needs_tf
def test_no_scan_is_lost_to_tf_that_comes_after_it_or_came_once_before_the_node(bench):
    from rclpy.qos import QoSProfile

    bench.publisher("/robot/tf_static", TF, LATCHED).publish(transform(0.0, "/base_link", "/laser", 0.5, 0.0, 0.0))
    tf, publisher = bench.publisher("/robot/tf", TF), bench.publisher("/front")
    static = bench.listen("/robot/tf_static", TF, QoSProfile(depth=10, durability=LATCHED.durability))
    remaps = ("-r", "/tf:=tf", "-r", "/tf_static:=tf_static")
    tracker = bench.tracker(*remaps, "-p", "scan_topics:=/front", "-p", "transform_timeout:=10", namespace="/robot")
    tracker.connect(tf)
    tracker.connect(publisher)
    tracks = []
    for scan in messages((replace(scan, frame="/laser"), None) for scan, _ in walker()):
        publisher.publish(scan)
        bench.spin(0.035)
        tf.publish(transform(ros_objects.seconds(scan.header.stamp), "/odom", "/base_link", 10.0, 20.0, 0.0))
        tracks.append(records(cloud := tracker.output("tracks", scan.header.stamp)))
        assert cloud.header.frame_id == "odom"
    assert_follows_walker(tracks, offset=(10.5, 20.0))

    def links():
        return [each for message in static for each in message.transforms if each.child_frame_id.endswith("tracker")]

    (own,) = bench.wait(links, "the frame for RViz")
    assert (own.header.frame_id, own.child_frame_id) == ("odom", "robot/pmbm_tracker")
    assert (own.transform.translation.x, own.transform.rotation.w) == (0.0, 1.0)


def test_an_odometry_topic_stands_in_for_tf(bench):
    odometry, publisher = bench.publisher("/odom", "nav_msgs/msg/Odometry"), bench.publisher("/scan")
    tracker = bench.tracker("-p", "transform_timeout:=10", topics=("tracks", "returns"))
    tracker.connect(odometry)
    scans, tracks = messages(walker()), []
    for scan in scans:
        message = make("nav_msgs/msg/Odometry", header=ros_objects.header(make, scan.header.stamp, "odom"))
        message.child_frame_id, message.pose.pose.position.x, message.pose.pose.position.y = "laser", 10.0, 20.0
        odometry.publish(message)
        tracks += tracker.track(publisher, [scan])
    assert_follows_walker(tracks, offset=(10.0, 20.0))
    assert records(tracker.output("returns", scans[-1].header.stamp)).x.max() == pytest.approx(16.0, abs=0.1)


def test_a_loop_or_a_reset_starts_afresh_with_new_ids_and_zero_stamps_still_give_tracks(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker()
    ids = [assert_follows_walker(tracker.track(publisher, messages(walker()))) for _ in range(2)]
    assert tracker.process.log.count("restarting") == 1

    assert tracker.reset().success
    unstamped = messages((replace(scan, stamp=0.0), None) for scan, _ in walker())
    ids.append(assert_follows_walker(tracker.track(publisher, unstamped)))
    assert ids[0] < ids[1] < ids[2]
    assert tracker.process.log.count("restarting") == 1


def test_lidars_that_disagree_get_a_warning_in_the_log_and_the_diagnostics(bench, capfd):
    """The node's parts run on the bench's own node, since to start a process would take ten times as long."""
    from pmbm_tracker.ros.endpoints import Endpoints
    from pmbm_tracker.ros.health import Health, NodeClock
    from pmbm_tracker.ros.inputs import Inputs

    pipeline, endpoints = pipeline_with(), Endpoints(bench.node)
    health = Health(endpoints, pipeline, NodeClock(bench.node))
    inputs = Inputs(endpoints, pipeline.source, health.scan_came, lambda: None)
    reports = bench.listen("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
    pipeline.source.add_static("a", "b", 0.0, 0.0, 0.5)
    scans = [replace(walker()[0][0], frame=frame, stamp=EPOCH + step / 2) for step in range(8) for frame in "ab"]
    for scan in messages((scan, None) for scan in scans):
        pipeline.source.add_scan(scan, scan.header.frame_id, 0.0)
    assert len(list(pipeline.process(0.0, flush=True))) == len(scans)
    (status,) = bench.wait(lambda: reports or health.report(inputs, "", ""), "a report")[0].status
    assert status.level[0] == 1
    assert "The lidars a and b disagree" in status.message
    assert "The lidars a and b disagree" in capfd.readouterr().err


def test_bad_messages_are_counted_and_the_track_goes_on(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker()
    scans = messages(walker())
    tracks = tracker.track(publisher, scans[:12])
    faults = [{"ranges": []}, {"angle_increment": 0.0}, {"angle_min": math.nan}, {"angle_increment": math.inf}]
    for fault in faults:
        bad = copy.deepcopy(scans[12])
        for name, value in fault.items():
            setattr(bad, name, value)
        publisher.publish(bad)
    publisher.publish(scans[9])  # Late.
    publisher.publish(b"\x00\x01\x00\x00" + bytes(8))  # Cut short.
    status = tracker.status(lambda status: status["dropped"] == "6")
    assert [status[f"dropped: {reason}"] for reason in ("bad message", "late", "undecodable")] == ["4", "1", "1"]
    tracks += tracker.track(publisher, scans[12:])
    assert assert_follows_walker(tracks) == tracks[11].id[0]


def test_of_scans_that_come_too_fast_the_newest_is_handled_and_the_rest_are_counted(bench):
    from rclpy.serialization import serialize_message

    publisher = bench.publisher("/scan")
    tracker = bench.tracker()
    scans = messages((replace(walker()[0][0], stamp=EPOCH + index / 40), None) for index in range(51))
    tracker.track(publisher, scans[:1])
    for data in [serialize_message(scan) for scan in scans[1:]]:  # As bytes, they go far faster than any step.
        publisher.publish(data)
    status = tracker.status(lambda status: "Overloaded" in status["message"])
    assert status["level"] == 1
    tracker.output("tracks", scans[-1].header.stamp)
    status = tracker.status(lambda status: int(status["scans"]) + int(status["dropped"]) == len(scans))
    assert int(status["dropped: overload"]) == int(status["dropped"]) > 0
