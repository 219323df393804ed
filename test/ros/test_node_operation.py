"""Running the node: what it says is wrong, its parameters, and its namespaces."""

import subprocess

import pytest
from ros_bench import assert_follows_walker, messages, walker, without

from pmbm_tracker.ros.types import message_class
from pmbm_tracker.settings import SPECS


def values(tracker, *names):
    from rclpy.parameter import parameter_value_to_python

    reply = tracker.call("get_parameters", message_class("rcl_interfaces/srv/GetParameters"), names=names)
    return [parameter_value_to_python(value) for value in reply.values]


def test_the_node_says_why_nothing_comes_out(bench):
    bench.publisher("/base_scan")
    tracker = bench.tracker("-p", "fixed_frame:=nowhere", "-p", "use_sim_time:=true")
    status = tracker.status(lambda status: "No scans on /scan" in status["message"])
    assert status["level"] == 2
    assert "The scan topics are /base_scan:" in status["message"]
    assert "/base_scan" in tracker.process.log

    publisher, scans = bench.publisher("/scan"), iter(messages(walker()) * 100)
    bench.node.create_timer(0.1, lambda: publisher.publish(next(scans)))
    status = tracker.status(lambda status: "nowhere" in status["message"] and "Clock" in status["message"])
    assert status["level"] == 2
    assert "the frames are laser" in status["message"]
    assert "Scans on /scan are dropped: the fixed frame" in status["message"]
    assert "nothing publishes /clock" in status["message"]

    assert tracker.set("use_sim_time", False).successful
    tracker.status(lambda status: "s behind this node" in status["message"])
    assert tracker.process.log.count("Clock mismatch") == 1
    assert "WARN" in next(line for line in tracker.process.log.splitlines() if "Dropping scans" in line)


def test_a_healthy_node_reports_its_rate_latency_and_hypotheses(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker()
    scan = messages(walker())[0]

    def publish():
        scan.header.stamp = bench.node.get_clock().now().to_msg()
        publisher.publish(scan)

    bench.node.create_timer(0.1, publish)
    status = tracker.status(lambda status: status["level"] == 0 and 8 < float(status["rate_hz"]) < 12)
    assert 0 < float(status["step_ms"]) <= float(status["latency_ms"]) <= float(status["latency_max_ms"])
    assert (status["fixed_frame"], status["tracks"], status["truncated_weight"]) == ("laser", "0", "0")
    assert "hypotheses" in status


def test_parameters_change_at_run_time_or_are_refused_with_a_reason(bench):
    publisher = bench.publisher("/scan")
    tracker = bench.tracker()
    names = list(SPECS)
    reply = tracker.call("describe_parameters", message_class("rcl_interfaces/srv/DescribeParameters"), names=names)
    described = dict(zip(names, reply.descriptors, strict=True))
    assert all(each.description for each in described.values())
    assert described["max_range"].floating_point_range[0].to_value == SPECS["max_range"].high

    refused = [("fixed_frame", "map", "when the node starts"), ("preset", "vehicles", "when the node starts")]
    refused += [("max_range", -1, "from 0.1"), ("max_range", -1.0, "range"), ("object_speed", "fast", "a number")]
    refused += [("stamp_offset", 1e10, "the span of ROS's stamps")]
    for name, value, reason in refused:
        result = tracker.set(name, value)
        assert not result.successful
        assert reason in result.reason

    assert tracker.set("object_speed", 1).successful
    assert tracker.set("region", [-9, -9, 0, -9, 0, 9, -9, 9]).successful  # The walker is outside.
    assert not any(map(len, tracker.track(publisher, messages(walker()))))
    assert tracker.set("region", []).successful
    assert tracker.set("object_speed", 1.0).successful  # This changes nothing.
    log = tracker.process.log
    assert log.count("object_speed changed") == log.count("object_speed changed from 1.2 to 1.0.") == 1
    assert "region changed from [] to [-9.0, -9.0, 0.0," in log
    assert "refused: fixed_frame can be set only when the node starts." in log
    assert_follows_walker(tracker.track(publisher, messages(walker())))


def test_two_trackers_run_side_by_side_from_one_file_saved_on_windows(bench, tmp_path):
    file = tmp_path / "both.yaml"
    left = "/left/pmbm_tracker:\n  ros__parameters:\n    object_speed: 2\n    max_range: 9\n"
    right = "/right/pmbm_tracker:\n  ros__parameters:\n    preset: vehicles\n    body_masks: [0, 0, 0.1, 0.1]\n"
    file.write_text((left + right).replace("\n", "\r\n"), encoding="utf-16")
    publisher = bench.publisher("/left/scan")
    left = bench.tracker("--params-file", file, "-p", "max_range:=20", namespace="/left")
    right = bench.tracker("--params-file", file, namespace="/right")
    assert values(left, "object_speed", "max_range", "object_length") == [2.0, 20.0, 0.5]
    assert values(right, "preset", "body_masks", "object_length") == ["vehicles", [0, 0, 0.1, 0.1], 4.5]

    assert_follows_walker(left.track(publisher, messages(walker())))
    status = right.status(lambda status: "No scans on /right/scan" in status["message"])
    assert "/left/scan" in status["message"]
    assert "/left/pmbm_tracker" not in status["message"]
    assert not right.received["tracks"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-p", "objet_speed:=1"], "the nearest is 'object_speed'"),
        (["--params-file", "own.yaml"], "the nearest is 'object_speed'"),
        (["-p", "scan_topics:=1st"], "not a valid topic name"),
        (["-p", "qos_overrides./scan.subscription.reliability:=sure"], "qos_overrides of /scan"),
        (["-p", "qos_overrides./scan.subscription.depth:=deep"], "qos_overrides of /scan"),
        (["-p", "detections_topic:=pmbm_tracker/detections"], "the tracker itself publishes"),
        (["-r", "__ns:=no_slash"], "no_slash"),
    ],
)
def test_bad_arguments_get_one_line_and_status_2(ros, tmp_path, arguments, cause):
    (tmp_path / "own.yaml").write_text("pmbm_tracker:\n  ros__parameters:\n    objet_speed: 2.0\n")
    optional = ("derived_object_msgs", "vision_msgs", "people_msgs", "tf2_msgs")  # The node has a line on these.
    command = [*without(*optional), "node", "--ros-args", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert cause in line


def test_scipys_filters_and_without_lap_its_solver_are_loaded_before_the_first_scan_can_come(bench, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")  # Python then logs each import.
    tracker = bench.tracker(command=[*without("lap"), "node"])
    bench.wait(lambda: "Listening on" in tracker.process.log, "the node to listen")
    before = tracker.process.log.partition("Listening on")[0]
    assert "scipy.optimize" in before and "scipy.ndimage" in before
