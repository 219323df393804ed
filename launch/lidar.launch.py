"""The tracker and RViz, on a live lidar, a bag or the demo."""

import os
import sys
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch.actions import LogInfo, Shutdown
from launch_ros.actions import Node

from pmbm_tracker.ros.launching import description
from pmbm_tracker.ros.rviz import write_config

PACKAGE = "pmbm_tracker"
ARGUMENTS = {
    "bag": ("", "A ROS 1 or ROS 2 bag to replay."),
    "demo": ("false", "Play a simulated scene; needs no sensor."),
    "rviz": ("true", "Start RViz."),
}


def generate_launch_description():
    return description(processes, ARGUMENTS)


def processes(given):
    source = ["--demo", "--loop"] if given.flag("demo", False) else []
    source += [given.path("bag")] if given.path("bag") else []
    common = {"namespace": given.namespace or None, "output": "screen"}
    if source:  # No robot runs beside a recording, and neither process is of use without the other.
        player = {"package": PACKAGE, "executable": "pmbm-tracker", "arguments": ["play", *source], **common}
        actions = [Node(**options, on_exit=shut_down_if_failed) for options in (given.node(playing=True), player)]
    else:
        actions = [Node(**given.node())]
    if given.flag("rviz", True):
        actions += rviz(given, given.clock(playing=bool(source)), common)
    return actions


def rviz(given, clock, common):
    """RViz, or a line that says why not."""
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return [LogInfo(msg="There is no display, so RViz is not started.")]
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        return [LogInfo(msg="RViz is not installed, so it is not started.")]
    template = Path(get_package_share_directory(PACKAGE), "rviz", "lidar.rviz")
    config, saved = write_config(template, given.frame, given.settings)
    notes = [LogInfo(msg=f"RViz opens your saved {config}. Delete it to get the default picture back.")] * saved
    return [
        *notes,
        Node(package="rviz2", executable="rviz2", arguments=["-d", str(config)], parameters=clock, **common),
    ]


def shut_down_if_failed(event, context):
    if event.returncode != 0 and not context.is_shutdown:
        return Shutdown(reason=f"{event.process_name} failed")
    return None
