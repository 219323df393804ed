"""The node beside the rest of a robot: its parameter file, its publishers' QoS, its tf and its clock."""

import copy
import signal
from dataclasses import replace

import numpy as np
import pytest
from ros_bench import CLOUD, EPOCH, TF, assert_follows_walker, cloud_of, make, messages, needs_tf, transform, walker

from pmbm_tracker.io.messages import clouds, ros_objects
from pmbm_tracker.ros.types import LATCHED

CLOCK = "rosgraph_msgs/msg/Clock"


def reliability(endpoints):
    return [each.qos_profile.reliability.name for each in endpoints if each.node_name == "pmbm_tracker"]


def test_a_parameter_file_that_is_all_for_other_nodes_gets_warnings_and_has_no_effect(bench, tmp_path):
    shared, other = tmp_path / "shared.yaml", tmp_path / "other.yaml"
    shared.write_text("/**:\n  ros__parameters: {robot_radius: 0.2}\nlidar:\n  ros__parameters: {max_range: 1.0}\n")
    other.write_text("planner:\n  ros__parameters: {tolerance: 0.5}\n")
    publisher = bench.publisher("/scan")
    tracker = bench.tracker("--params-file", shared, "--params-file", other, "-p", "lidar:max_range:=1.0")
    assert_follows_walker(tracker.track(publisher, messages(walker())))
    for warning in ("under /**: robot_radius", "are for /lidar", "are for /planner", "for the node 'lidar'"):
        assert warning in tracker.process.log


def test_large_clouds_are_taken_reliably_until_a_best_effort_publisher_joins(bench):
    from rclpy.qos import qos_profile_sensor_data

    bearings = np.linspace(-np.pi, np.pi, 1200, endpoint=False)
    points = np.zeros((64, len(bearings)), clouds.XYZ)
    points["x"], points["y"], points["z"] = 5 * np.cos(bearings), 5 * np.sin(bearings), np.c_[-1:1:64j]
    assert points.nbytes > 0.9e6
    headers = [ros_objects.header(make, ros_objects.time(make, EPOCH + index / 10), "laser") for index in range(30)]
    publisher = bench.publisher("/scan", CLOUD)
    tracker = bench.tracker(topics=("tracks", "static_scan"))

    def becomes(kind):
        bench.wait(lambda: kind in reliability(bench.node.get_subscriptions_info_by_topic("/scan")), kind)

    becomes("RELIABLE")
    tracker.track(publisher, (cloud_of(header, points.ravel()) for header in headers[:20]))
    assert "/pmbm_tracker/static_scan is silent" in tracker.process.log

    second = bench.publisher("/scan", CLOUD, qos_profile_sensor_data)
    becomes("BEST_EFFORT")
    tracker.track(second, (cloud_of(header, points[32]) for header in headers[20:]))
    status = tracker.status(lambda status: int(status["scans"]) >= 30)
    assert (status["scans"], status["dropped"]) == ("30", "0")


def test_no_scan_is_lost_or_doubled_while_the_subscription_becomes_reliable(bench):
    tracker = bench.tracker()
    publisher = bench.publisher("/scan")
    assert_follows_walker(tracker.track(publisher, messages(walker())))
    bench.wait(lambda: "RELIABLE" in reliability(bench.node.get_subscriptions_info_by_topic("/scan")), "the change")
    tracker.track(publisher, messages((replace(scan, stamp=scan.stamp + 2.5), None) for scan, _ in walker()))
    status = tracker.status(lambda status: int(status["scans"]) >= 50)
    assert (status["scans"], status["dropped"]) == ("50", "0")


def test_qos_overrides_win_over_the_publishers_and_one_that_fits_nothing_is_named(bench, tmp_path):
    (tmp_path / "qos.yaml").write_text(
        "/**/pmbm_tracker:\n  ros__parameters:\n    qos_overrides:\n"
        "      /robot/scan: {subscription: {reliability: best_effort, depth: 5}}\n"
        "      /robot/pmbm_tracker/poses: {publisher: {reliability: best_effort}}\n"
        "      /scan: {subscription: {depth: 1}}\n"
    )
    publisher = bench.publisher("/robot/scan")
    tracker = bench.tracker("--params-file", tmp_path / "qos.yaml", namespace="/robot")
    assert_follows_walker(tracker.track(publisher, messages(walker())))
    assert reliability(bench.node.get_subscriptions_info_by_topic("/robot/scan")) == ["BEST_EFFORT"]
    assert reliability(bench.node.get_publishers_info_by_topic("/robot/pmbm_tracker/poses")) == ["BEST_EFFORT"]
    assert reliability(bench.node.get_publishers_info_by_topic("/robot/pmbm_tracker/tracks")) == ["RELIABLE"]
    assert "no topic or policy of the node: qos_overrides./scan.subscription.depth." in tracker.process.log


def test_scans_that_never_came_are_counted_by_the_gaps_in_the_stamps(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker()
    tracker.track(publisher, [scan for index, scan in enumerate(messages(walker())) if index not in (12, 17, 18, 19)])
    status = tracker.status(lambda status: status["scans"] == "21")
    assert (status["dropped"], status["dropped: gap in stamps"]) == ("4", "4")
    assert "Gaps in the stamps" in tracker.process.log


def test_large_clouds_that_a_best_effort_publisher_loses_are_counted_before_their_period_is_known(bench):
    from rclpy.qos import qos_profile_sensor_data

    def cloud(index, points):
        header = ros_objects.header(make, ros_objects.time(make, EPOCH + index / 10), "laser")
        return cloud_of(header, np.ones(points, clouds.XYZ))

    publisher = bench.publisher("/scan", CLOUD, qos_profile_sensor_data)
    tracker = bench.tracker()
    tracker.track(publisher, [cloud(0, 10)])
    tracker.process.popen.send_signal(signal.SIGSTOP)  # No buffer on the way holds all that follows.
    for index in range(1, 7):
        publisher.publish(cloud(index, 300_000))
    tracker.process.popen.send_signal(signal.SIGCONT)
    tracker.status(lambda _: True)
    tracker.track(publisher, [cloud(7, 10)])
    status = tracker.status(lambda status: int(status["scans"]) + int(status["dropped"]) == 8)
    assert int(status["dropped: gap in stamps"]) > 0


@needs_tf
@pytest.mark.parametrize("odom", ["odom_combined", "robot1_odom"])
def test_a_namespaces_own_tf_wins_over_another_robots_and_its_odometry_frame_over_map(bench, odom):
    from rclpy.qos import QoSProfile

    bench.publisher("/tf_static", TF, LATCHED).publish(transform(0.0, "base_link", "laser", 0.5, 0.0, 0.0))
    own, others, publisher = (bench.publisher(*each) for each in (("/r1/tf", TF), ("/tf", TF), ("/r1/scan",)))
    static = bench.listen("/r1/tf_static", TF, QoSProfile(depth=10, durability=LATCHED.durability))
    tracker = bench.tracker("-p", "transform_timeout:=10", namespace="/r1")
    tracker.connect(own)
    tracker.connect(others)
    tracks = []
    for scan in messages(walker()):
        stamp = ros_objects.seconds(scan.header.stamp)
        own.publish(transform(stamp, "map", odom, 100.0, 0.0, 0.0))
        own.publish(transform(stamp, odom, "base_link", 10.0, 20.0, 0.0))
        tracks += tracker.track(publisher, [scan])
        others.publish(transform(stamp + 0.1, odom, "base_link", -7.0, -7.0, 1.0))
    assert_follows_walker(tracks, offset=(10.5, 20.0))
    assert {each.header.frame_id for each in tracker.received["tracks"]} == {odom}
    (tie,) = bench.wait(lambda: static, "the frame for the robot's RViz")[0].transforms
    assert (tie.header.frame_id, tie.child_frame_id) == (odom, "r1/pmbm_tracker")


@needs_tf
def test_tracking_in_the_lidars_frame_is_a_warning_if_there_is_tf_elsewhere_or_odometry_unlinked(bench):
    bench.publisher("/robot1/tf", TF)
    tf, publisher = bench.publisher("/tf", TF), bench.publisher("/scan")
    tracker = bench.tracker()
    tracker.track(publisher, messages(walker())[:2])
    status = tracker.status(lambda status: "Tracking in laser, without odometry" in status["message"])
    assert "There is tf on /robot1/tf: start the node in the namespace /robot1" in status["message"]
    assert "There is tf on /robot1/tf" in tracker.process.log
    tf.publish(transform(EPOCH, "odom", "base_footprint"))
    tracker.status(lambda status: "tf does not link it to base_footprint" in status["message"])


def test_under_simulated_time_the_latency_includes_the_step_and_a_silent_lidar_is_still_reported(bench):
    clock, publisher = bench.publisher("/clock", CLOCK), bench.publisher("/scan")
    tracker = bench.tracker("-p", "use_sim_time:=true")
    scan, now = copy.deepcopy(messages(walker())[0]), EPOCH

    def tick():
        nonlocal now
        now += 0.1
        scan.header.stamp = ros_objects.time(make, now)
        clock.publish(make(CLOCK, clock=scan.header.stamp))
        if publisher:
            publisher.publish(scan)

    bench.node.create_timer(0.1, tick)
    for _ in range(2):
        status = tracker.status(lambda status: float(status["rate_hz"]) > 0)
        assert 0 < float(status["step_ms"]) <= float(status["latency_ms"])
    publisher = None
    tracker.status(lambda status: "No scans on /scan" in status["message"])


def test_the_clock_is_read_when_asked_for_and_never_wakes_the_executor(bench):
    from rclpy.callback_groups import ReentrantCallbackGroup
    from rclpy.parameter import Parameter

    from pmbm_tracker.ros.health import NodeClock

    class Counting(ReentrantCallbackGroup):
        rounds = 0

        def can_execute(self, entity):
            self.rounds += 1
            return True

    bench.node.create_guard_condition(lambda: None, group := Counting())
    bench.node.set_parameters([Parameter("use_sim_time", value=True)])
    clock, publisher = NodeClock(bench.node), bench.publisher("/clock", CLOCK)
    bench.wait(publisher.get_subscription_count, "the subscription to /clock")
    group.rounds = 0
    for second in range(1, 201):
        publisher.publish(make(CLOCK, clock=ros_objects.time(make, second)))
    bench.spin(0.25)
    assert group.rounds < 30
    assert bench.node.get_clock().now().nanoseconds == 0
    bench.wait(lambda: clock.now() == 200, "the newest tick")
