"""The tracker and RViz, on a live lidar, a bag or the demo."""

import os
import sys
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

PACKAGE = "pmbm_tracker"
ARGUMENTS = {
    "scan_topic": ("", "Topic of the lidar, or several with commas between. Default: scan."),
    "fixed_frame": ("", "Frame of the tracks. Default: chosen automatically."),
    "preset": ("", "people, vehicles, following or paper-27-targets. Default: people."),
    "params_file": ("", "A parameter file, applied over the preset."),
    "namespace": ("", "Namespace of the tracker and its topics."),
    "bag": ("", "A ROS 1 or ROS 2 bag to replay."),
    "demo": ("false", "Play a simulated scene; needs no sensor."),
    "rviz": ("true", "Start RViz."),
    "use_sim_time": ("", "Follow /clock. Default: true with a bag or the demo."),
}


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=processes)])


def processes(context):
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}

    def is_true(name):
        return IfCondition(given[name]).evaluate(context)

    namespace = given["namespace"].strip("/")
    source = ["--demo", "--loop"] if is_true("demo") else []
    source += [str(Path(given["bag"]).expanduser())] if given["bag"] else []
    topics = [topic.strip() for topic in given["scan_topic"].split(",") if topic.strip()]
    if source:  # The player publishes inside the namespace.
        topics = [topic.lstrip("/") for topic in topics]

    # What was not asked for is not passed on, so that it cannot override the parameter file.
    clock = {}
    if source or given["use_sim_time"]:
        clock["use_sim_time"] = is_true("use_sim_time") if given["use_sim_time"] else True
    asked = {"scan_topics": topics, "fixed_frame": given["fixed_frame"], "preset": given["preset"]}
    parameters = {name: value for name, value in asked.items() if value} | clock
    file = ["--params-file", str(Path(given["params_file"]).expanduser())] if given["params_file"] else []

    common = {"namespace": namespace or None, "output": "screen"}
    actions = [
        Node(
            package=PACKAGE,
            executable="tracker_node",
            ros_arguments=file,
            parameters=[parameters] if parameters else None,
            on_exit=shut_down_if_failed,
            **common,
        )
    ]
    if source:
        arguments = ["play", *source]
        actions.append(
            Node(package=PACKAGE, executable="pmbm-tracker", arguments=arguments, on_exit=shut_down_if_failed, **common)
        )
    if is_true("rviz"):
        outer = context.launch_configurations.get("ros_namespace", "")  # Pushed by a launch file that includes this.
        frame = "/".join(part for part in f"{outer}/{namespace}/{PACKAGE}".split("/") if part)
        actions.append(rviz(frame, clock, common))
    return actions


def rviz(frame, clock, common):
    """RViz, or a line that says why not. The tracker ties `frame`, its own name, to whichever fixed frame it chose."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return LogInfo(msg="There is no display, so RViz is not started.")
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        return LogInfo(msg="RViz is not installed, so it is not started.")
    config = Path(get_package_share_directory(PACKAGE), "rviz", "lidar.rviz")
    arguments = ["-d", str(config), "-f", frame]
    return Node(
        package="rviz2", executable="rviz2", arguments=arguments, parameters=[clock] if clock else None, **common
    )


def shut_down_if_failed(event, context):
    if event.returncode != 0 and not context.is_shutdown:
        return Shutdown(reason=f"{event.process_name} failed")
    return None
