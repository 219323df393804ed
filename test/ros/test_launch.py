"""The launch files, by the real `ros2 launch`, alone and inside a robot's bringup."""

import os
import shutil
from pathlib import Path

import pytest
from ros_bench import CLOUD, PATIENCE, TF, messages, needs, needs_tf, transform, walker

from pmbm_tracker.compiled import PACKAGE, sources
from pmbm_tracker.ros.types import LATCHED

pytestmark = [needs("launch_ros"), pytest.mark.skipif(not shutil.which("ros2"), reason="ros2 is not installed")]
both_files = pytest.mark.parametrize("file", ["tracker.launch.py", "lidar.launch.py"])

BRINGUP = """
from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, IncludeLaunchDescription, LogInfo
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter


def generate_launch_description():
    tracker = IncludeLaunchDescription(get_package_share_directory("pmbm_tracker") + "/launch/{file}")
    pushed = GroupAction([PushRosNamespace(LaunchConfiguration("namespace")), tracker])
    return LaunchDescription([
        SetParameter("autostart", True),
        ExecuteProcess(cmd=["sleep", "600"], name="motors"),
        {include},
        DeclareLaunchArgument("use_sim_time", default_value="its own default"),
        LogInfo(msg=["The robot has ", LaunchConfiguration("use_sim_time")]),
    ])
"""
ROBOT = """
/**:
  ros__parameters: {robot_radius: 0.2}
amcl:
  ros__parameters: {max_range: 1.0}
"""


@pytest.fixture(autouse=True)
def no_display(monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)


def bringup(bench, file, include, parameters, *arguments):
    (bench.folder / "robot.launch.py").write_text(BRINGUP.format(file=file, include=include))
    (bench.folder / "robot.yaml").write_text(parameters)
    return bench.start("ros2", "launch", bench.folder / "robot.launch.py", "params_file:=robot.yaml", *arguments)


def keep_publishing(bench, topic):
    publisher, scans = bench.publisher(topic), iter(messages(walker()) * 100)
    bench.node.create_timer(0.1, lambda: publisher.publish(next(scans)))


def test_the_launch_file_runs_the_demo_without_a_display(bench):
    tracks = bench.listen("/robot/pmbm_tracker/tracks", CLOUD)
    launch = bench.start("ros2", "launch", "pmbm_tracker", "lidar.launch.py", "demo:=true", "namespace:=robot")
    bench.wait(lambda: any(each.width for each in tracks), "a track")
    assert launch.interrupt() == 0
    assert "There is no display" in launch.log
    assert "No scans" not in launch.log
    assert launch.log.count("finished cleanly") == 2


@both_files
def test_it_runs_in_a_bringup_that_has_its_own_parameters_and_pushes_its_namespace(bench, file):
    tracks = bench.listen("/robot1/pmbm_tracker/tracks", CLOUD)
    keep_publishing(bench, "/robot1/scan")
    launch = bringup(bench, file, "pushed", ROBOT, "namespace:=robot1", "rviz:=robot.rviz")
    bench.wait(lambda: any(each.width for each in tracks), "a track, farther than amcl's max_range")
    assert "Listening on /robot1/scan," in launch.log


@both_files
def test_a_tracker_that_fails_leaves_the_robot_running_and_its_arguments_alone(bench, file):
    launch = bringup(bench, file, "tracker", "pmbm_tracker: {ros__parameters: {max_rang: 3}}")
    bench.wait(lambda: "process has died" in launch.log, "the tracker to exit")
    assert not bench.spin(1.5, until=lambda: not launch.running or "process[motors" in launch.log)
    assert "the nearest is 'max_range'" in launch.log
    assert "The robot has its own default" in launch.log


def assert_only_the_tracker_fails(bench, launch, cause):
    bench.wait(lambda: "The robot has" in launch.log or not launch.running, "the rest of the bringup")
    bench.wait(lambda: cause in launch.log, "the cause")
    assert not bench.spin(1.5, until=lambda: not launch.running or "process[motors" in launch.log)
    assert launch.interrupt() == 0


@both_files
def test_a_stale_build_leaves_the_robot_running(bench, file, monkeypatch):
    """As after a `git pull` in a workspace that was built with --symlink-install."""
    copy = shutil.copytree(PACKAGE, bench.folder / "stale" / "pmbm_tracker")
    with (copy / sources()["pmbm_tracker.pmbm.murty"].relative_to(PACKAGE)).open("a") as source:
        source.write("# Changed.\n")
    monkeypatch.setenv("PYTHONPATH", str(copy.parent), prepend=os.pathsep)
    assert_only_the_tracker_fails(bench, bringup(bench, file, "tracker", ROBOT), "`colcon build`")


@both_files
def test_an_install_without_its_programs_leaves_the_robot_running(bench, file, monkeypatch):
    from ament_index_python.packages import get_package_prefix

    installed, prefix = Path(get_package_prefix("pmbm_tracker")), bench.folder / "install"
    for folder in ("share/pmbm_tracker", "share/ament_index/resource_index/packages"):
        shutil.copytree(installed / folder, prefix / folder)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix), prepend=os.pathsep)
    assert_only_the_tracker_fails(bench, bringup(bench, file, "tracker", ROBOT), "tracker_node is not started")


@pytest.mark.parametrize(
    ("file", "argument", "cause"),
    [
        ("tracker.launch.py", "namespace:=1st", "tracker_node is not started"),
        ("tracker.launch.py", "site_file:=~no-such-user/site.yaml", "The tracker is not started"),
        ("lidar.launch.py", "bag:=none.bag", "cannot read none.bag"),
    ],
)
def test_an_argument_that_we_cannot_use_leaves_the_robot_running(bench, file, argument, cause):
    assert_only_the_tracker_fails(bench, bringup(bench, file, "tracker", ROBOT, argument), cause)


@needs_tf
@both_files
def test_the_namespace_brings_its_tf_and_scan_topics_is_heeded(bench, file):
    bench.publisher("/robot1/tf_static", TF, LATCHED).publish(transform(0.0, "odom", "laser", 1.0, 0.0, 0.0))
    tracks = bench.listen("/robot1/pmbm_tracker/tracks", CLOUD)
    keep_publishing(bench, "/robot1/front")
    arguments = ("namespace:=robot1", "scan_topics:=[front]", "max_range:=9")
    launch = bench.start("ros2", "launch", "pmbm_tracker", file, *arguments)
    bench.wait(lambda: any(each.header.frame_id == "odom" for each in tracks), "tracks in odom")
    assert "max_range is no argument" in launch.log


def test_a_bag_that_cannot_be_played_ends_the_launch(bench):
    launch = bench.start("ros2", "launch", "pmbm_tracker", "lidar.launch.py", "bag:=none.bag")
    launch.popen.wait(PATIENCE)
    assert "cannot read none.bag" in launch.log
