"""What the launch files make of their configurations. This needs no ROS."""

import pytest

from pmbm_tracker.ros.launch_arguments import LaunchArguments


@pytest.mark.parametrize(
    ("pushed", "given", "added", "frame"),
    [
        ("", "", None, "pmbm_tracker"),
        ("", "/robot1", "robot1", "robot1/pmbm_tracker"),
        ("/robot1", "robot1", None, "robot1/pmbm_tracker"),
        ("/fleet/robot1/sensors", "/fleet/robot1", None, "fleet/robot1/sensors/pmbm_tracker"),
        ("/robot11", "robot1", "robot1", "robot11/robot1/pmbm_tracker"),
    ],
)
def test_a_namespace_that_a_parent_has_pushed_is_not_added_again(pushed, given, added, frame):
    arguments = LaunchArguments({"ros_namespace": pushed, "namespace": given})
    assert (arguments.node()["namespace"], arguments.frame) == (added, frame)


@pytest.mark.parametrize("name", ["scan_topic", "scan_topics"])
@pytest.mark.parametrize("typed", ["/a,b", "['/a', 'b']"])
def test_the_scan_topics_are_passed_on_however_they_are_typed_and_are_relative_beside_a_player(name, typed):
    arguments = LaunchArguments({name: typed})
    assert arguments.node()["ros_arguments"] == ["-p", "scan_topics:=/a,b"]
    assert arguments.node(playing=True)["ros_arguments"] == ["-p", "scan_topics:=a,b"]


def test_time_is_simulated_if_asked_for_or_beside_a_player():
    assert LaunchArguments({}).clock(playing=False) is None
    assert LaunchArguments({}).clock(playing=True) == [{"use_sim_time": True}]
    assert LaunchArguments({"use_sim_time": "False"}).clock(playing=True) == [{"use_sim_time": False}]


def test_of_a_parents_global_parameters_those_that_the_node_would_refuse_are_left_out():
    kept = [("use_sim_time", True), ("max_range", 8), "robot.yaml"]
    assert LaunchArguments({"global_params": [("autostart", True), ("region", "eu"), *kept]}).global_parameters == kept


def test_what_is_ignored_is_said():
    arguments = LaunchArguments({"max_range": "9", "rviz": "robot.rviz", "map": "office.yaml"})
    assert arguments.flag("rviz", True)
    first, second = arguments.notes
    assert first.startswith("max_range is no argument") and "rviz:=robot.rviz" in second


def test_the_site_file_is_passed_on():
    assert LaunchArguments({"site_file": "/a b/site.yaml"}).node()["ros_arguments"] == [
        "-p",
        "site_file:=/a b/site.yaml",
    ]


@pytest.mark.parametrize(
    ("given", "respawns"),
    [
        ({}, False),
        ({"respawn": "true"}, True),
        ({"use_respawn": "True"}, True),
        ({"use_respawn": "1", "respawn": "0"}, False),
    ],
)
def test_the_node_respawns_if_it_is_told_to_or_else_if_its_parent_s_nodes_do(given, respawns):
    assert LaunchArguments(given).node()["respawn"] is respawns


def test_the_demo_of_a_robot_gives_the_node_that_robot_s_figures():
    assert [LaunchArguments({"demo": text}).demo for text in ("", "true", "robot")] == ["", "lobby", "robot"]
    assert "max_speed:=1.8" in LaunchArguments({"demo": "robot"}).node(playing=True)["ros_arguments"]
