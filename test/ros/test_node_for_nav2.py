"""The outputs that Nav2 and SLAM take, over DDS."""

import array
import copy
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from ros_bench import (
    EPOCH,
    TF,
    WALLS,
    assert_follows_walker,
    messages,
    needs_tf,
    needs_typed_messages,
    records,
    transform,
    walker,
    without,
)

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, walk
from pmbm_tracker.ros.types import LATCHED, message_class


@needs_typed_messages
def test_the_speed_limit_goes_by_the_plan_and_is_a_crawl_before_the_scans_between_them_and_at_the_end(bench):
    publisher, plans = bench.publisher("/scan"), bench.publisher("/plan", "nav_msgs/msg/Path")
    shipped = Path(__file__).parents[2] / "nav2" / "params.yaml"
    tracker = bench.tracker("--params-file", shipped, "-p", "max_speed:=2.0", topics=("tracks", "speed_limit"))
    limits = tracker.received["speed_limit"]
    assert bench.wait(lambda: limits, "a limit before any scan")[0].speed_limit == 0.1
    person = Person(walk((1.5, 3), (1.5, 1.5)), legs=False)
    scans = messages(Scene(4.0, [person], WALLS, lidars=[Lidar()], epoch=EPOCH).run())

    def along(x, y, some):
        path = message_class("nav_msgs/msg/Path")()
        path.poses = [message_class("geometry_msgs/msg/PoseStamped")() for _ in range(2)]
        path.poses[1].pose.position.x, path.poses[1].pose.position.y = x, y
        tracker.connect(plans)
        plans.publish(path)
        tracker.track(publisher, some)
        return tracker.output("speed_limit", some[-1].header.stamp)

    past_them, at_them = along(-4.0, 0.0, scans[:25]), along(4.0, 4.0, scans[25:30])
    assert (past_them.percentage, past_them.speed_limit, 0.1 < at_them.speed_limit < 1.5) == (False, 2.0, True)
    tracker.status(lambda status: status["speed_limit"] == "0.1")
    bench.wait(lambda: limits[-1].speed_limit == 0.1, "a crawl while the lidar is silent")
    assert along(-4.0, 0.0, scans[30:]).speed_limit == 2.0
    assert tracker.process.interrupt() == 0
    bench.wait(lambda: limits[-1].speed_limit == 0.1, "a crawl at the end")


def test_the_static_scan_is_the_scan_with_nan_on_the_person_and_the_swept_cloud_runs_ahead_of_them(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker(topics=("tracks", "static_scan", "swept"))
    scans = messages(walker())
    scan = scans[-1]
    scan.intensities = array.array("f", range(len(scan.ranges)))
    scan.header.stamp.nanosec += 7
    (track,) = tracker.track(publisher, scans)[-1]

    static, expected = tracker.output("static_scan", scan.header.stamp), np.array(scan.ranges)
    bearings = scan.angle_min + scan.angle_increment * np.arange(len(expected))
    expected[np.abs(expected * np.exp(1j * bearings) - complex(track.x, track.y)) < 0.6] = np.nan
    assert np.isnan(expected).sum() > 3
    np.testing.assert_array_equal(static.ranges, expected)
    static.ranges = scan.ranges
    assert (static.header, static.intensities) == (scan.header, scan.intensities)
    assert (static.angle_max, static.range_max) == pytest.approx((scan.angle_max, scan.range_max))

    assert tracker.output("swept", scans[0].header.stamp).width == 0
    swept = records(tracker.output("swept", scan.header.stamp))
    assert 0.05 < swept.z.min() <= swept.z.max() < 0.5
    assert (swept.y.min(), swept.y.max()) == pytest.approx((track.y - 0.2, track.y + 2 * 1.2 + 0.2), abs=0.4)


@needs_tf
def test_in_a_utm_frame_the_swept_cloud_comes_with_a_frame_near_the_lidar(bench):
    publisher, static = bench.publisher("/scan"), bench.publisher("/tf_static", TF, LATCHED)
    static.publish(transform(EPOCH, "utm", "laser", 500_000.0, 5_000_000.0))
    links, scans = bench.listen("/tf", TF), messages(walker())
    tracker = bench.tracker("-p", "fixed_frame:=utm", topics=("tracks", "swept"))
    tracker.connect(static)
    (track,) = tracker.track(publisher, scans)[-1]
    cloud = tracker.output("swept", scans[-1].header.stamp)

    def shift():
        found = (each for message in links for each in message.transforms)
        return next(
            (each.transform.translation for each in found if each.child_frame_id == cloud.header.frame_id), None
        )

    origin, points = bench.wait(shift, "the cloud's frame"), records(cloud)
    outline = points.y[points.time == 0].astype(float) + origin.y
    assert outline.mean() == pytest.approx(track.y_double, abs=2e-3)
    assert len(set(outline)) > 5


def test_every_scan_of_each_lidar_passes_through_in_order_even_if_the_tracker_drops_it(bench):
    from rclpy.serialization import serialize_message

    front, rear = bench.publisher("/front"), bench.publisher("/lidars/rear")
    topics = ("tracks", "static_scan/front", "static_scan/lidars/rear")
    tracker = bench.tracker("-p", "scan_topics:=[front, /lidars/rear]", "-p", "fixed_frame:=laser", topics=topics)
    person = Person(walk((3, -2), (3, 3), speed=0.6), legs=False, appear=0.5)
    scans = messages(Scene(3.0, [person], WALLS, lidars=[Lidar(rate=20.0)], epoch=EPOCH).run())
    tracker.track(front, scans[:30])
    for data in [serialize_message(scan) for scan in scans[30:]]:
        front.publish(data)
    tracker.output("static_scan/front", scans[-1].header.stamp)
    passed = tracker.received["static_scan/front"]
    assert [each.header for each in passed] == [each.header for each in scans]
    assert np.isnan(passed[31].ranges).any()

    tracker.connect(rear)
    unplaced = messages([(replace(walker()[-1][0], frame="rear"), None)])[0]
    malformed = copy.deepcopy(unplaced)
    malformed.angle_increment, malformed.header.stamp.sec = 0.0, 5
    for scan in (unplaced, malformed):
        rear.publish(scan)
        assert tracker.output("static_scan/lidars/rear", scan.header.stamp).ranges == scan.ranges
    status = tracker.status(lambda status: "dropped: bad message" in status)
    assert {"dropped: overload", "dropped: no transform"} <= set(status)


@needs_typed_messages
def test_the_typed_messages_hold_the_tracks(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker(topics=("tracks", "objects", "detections", "people"))
    scans = messages(walker())
    (track,) = tracker.track(publisher, scans)[-1]
    (thing,), (detection,), (person,) = (
        getattr(tracker.output(topic, scans[-1].header.stamp), topic) for topic in ("objects", "detections", "people")
    )
    assert str(thing.id) == detection.id == person.name == str(track.id)
    for place in (thing.pose.position, detection.bbox.center.position, person.position):
        assert (place.x, place.y) == pytest.approx((track.x, track.y), abs=1e-5)
    for velocity in (thing.twist.linear, person.velocity):
        assert (velocity.x, velocity.y) == pytest.approx((0.0, 1.2), abs=0.3)
    for size in (thing.shape.dimensions[:2], [detection.bbox.size.x, detection.bbox.size.y]):
        assert list(size) == pytest.approx([track.length, track.width])
    (result,) = detection.results
    assert (thing.classification, thing.shape.type, result.hypothesis.class_id) == (4, thing.shape.BOX, "person")
    assert result.pose.covariance[[0, 1, 7]] == pytest.approx([track.cov_xx, track.cov_xy, track.cov_yy])
    assert result.hypothesis.score == person.reliability == pytest.approx(track.existence)
    assert "not published" not in tracker.process.log.lower()


@needs_typed_messages
@pytest.mark.parametrize("change", ["fields | {'age': 'double'}", "dict(reversed(fields.items()))"])
def test_a_typed_message_that_is_installed_with_other_fields_is_left_out_with_one_log_line(bench, change):
    script = (
        "import sys; from people_msgs.msg import Person; from pmbm_tracker.cli import main; "
        f"fields = Person.get_fields_and_field_types(); Person.get_fields_and_field_types = lambda: {change}; "
        "sys.exit(main())"
    )
    tracker = bench.tracker(topics=("objects", "detections"), command=[sys.executable, "-c", script, "node"])
    assert bench.node.count_publishers(f"{tracker.name}/people") == 0
    assert tracker.process.log.count("~/people is not published: the installed people_msgs/msg/Person has other") == 1


def test_without_the_typed_messages_the_node_runs_and_says_so_once(bench):
    packages = ("derived_object_msgs", "vision_msgs", "people_msgs", "nav2_msgs")
    publisher = bench.publisher("/scan")
    tracker = bench.tracker(command=[*without(*packages), "node"])
    assert_follows_walker(tracker.track(publisher, messages(walker())))
    assert [tracker.process.log.count(package) for package in packages] == [1, 1, 1, 1]


@needs_tf
def test_follow_locks_on_to_the_nearest_ahead_of_the_robot_finds_them_again_and_lets_go(bench):
    bench.publisher("/tf_static", TF, LATCHED).publish(transform(0.0, "base_link", "laser", 0.0, 0.0, math.pi))
    publisher = bench.publisher("/scan")
    tracker = bench.tracker("-p", "fixed_frame:=base_link", "-p", "transform_timeout:=10", topics=("tracks", "target"))
    routes = [
        walk((2, -1), (2, 4), speed=0.5),
        walk((-1.2, -1), (-1.2, 4), speed=0.5),
        walk((5, 1), (5, -4), speed=0.5),
    ]
    people = [Person(route, legs=False, appear=0.5) for route in routes]
    people[:1] = replace(people[0], vanish=2.0), replace(people[0], appear=3.8)
    run = list(Scene(5.2, people, WALLS, lidars=[Lidar(mount=(0.0, 0.0, math.pi))], epoch=EPOCH).run())
    scans = messages(run)

    refusal = tracker.follow(True)
    assert not refusal.success and "Nobody" in refusal.message
    tracker.track(publisher, scans[:15])
    assert tracker.follow(True).success
    tracker.track(publisher, scans[15:50])
    for index in (16, 49):
        pose, truth = tracker.output("target", scans[index].header.stamp).pose, run[index][1][0]
        assert (pose.position.x, pose.position.y) == pytest.approx((truth.x, truth.y), abs=0.2)
        assert 2 * math.asin(pose.orientation.z) == pytest.approx(math.pi / 2, abs=0.5)
    assert "Found the person followed again" in tracker.process.log

    assert tracker.follow(False).success
    tracker.track(publisher, scans[50:])
    tracker.status(lambda status: status["following"] == "nobody")
    stamps = [each.header.stamp for each in tracker.received["target"]]
    assert (stamps[0], stamps[-1]) == (scans[15].header.stamp, scans[49].header.stamp)
