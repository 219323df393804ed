"""What the launch files start. None of it may stop or change a launch file that includes them.

`launch` aborts the whole launch on an exception in any action, so each step here logs its own and goes on.
"""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, GroupAction, LogInfo, OpaqueFunction
from launch.events.process import ShutdownProcess
from launch.logging import get_logger
from launch_ros.actions import Node

from pmbm_tracker.ros.launch_arguments import ARGUMENTS, LIDAR_ARGUMENTS, LaunchArguments
from pmbm_tracker.ros.rviz import write_config

PACKAGE = "pmbm_tracker"


def tracker_description() -> LaunchDescription:
    return _description(ARGUMENTS, lambda given: [_Node(**given.node())])


def lidar_description() -> LaunchDescription:
    return _description(LIDAR_ARGUMENTS, _tracker_player_and_rviz)


def _description(arguments: Mapping[str, str], processes: Callable[[LaunchArguments], list[Any]]) -> LaunchDescription:
    """In a group, since our empty defaults would otherwise take the place of those of any file included after us."""

    def start(context: LaunchContext) -> list[Any]:
        with _logging_errors("The tracker"):
            given = LaunchArguments(context.launch_configurations)
            context.launch_configurations["global_params"] = given.global_parameters
            actions = processes(given)
            return [*(LogInfo(msg=note) for note in dict.fromkeys(given.notes)), *actions]
        return []

    declared = [DeclareLaunchArgument(name, default_value="", description=text) for name, text in arguments.items()]
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=start)])])


def _tracker_player_and_rviz(given: LaunchArguments) -> list[Any]:
    def stop_ours_if_failed(event: Any, context: LaunchContext) -> EmitEvent | None:
        """With a recording, none of these processes is of use without the others."""
        failed = event.returncode != 0 and not context.is_shutdown
        return EmitEvent(event=ShutdownProcess(process_matcher=lambda each: each in actions)) if failed else None

    source = ["--demo-robot" if given.demo == "robot" else "--demo", "--loop"] if given.demo else []
    source += [given.path("bag")] if given.path("bag") else []
    common = {"namespace": given.namespace or None, "output": "screen"}
    if source:
        player = {"package": PACKAGE, "executable": "pmbm-tracker", "arguments": ["play", *source], **common}
        actions = [_Node(**options, on_exit=stop_ours_if_failed) for options in (given.node(playing=True), player)]
    else:
        actions = [_Node(**given.node())]
    if given.flag("rviz", True):
        with _logging_errors("RViz"):
            actions += _rviz(given, parameters=given.clock(playing=bool(source)), **common)
    return actions


def _rviz(given: LaunchArguments, **options: Any) -> list[Any]:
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
    return [*notes, _Node(package="rviz2", executable="rviz2", arguments=["-d", str(config)], **options)]


class _Node(Node):
    """`Node` raises if its program is missing or its namespace is invalid."""

    def execute(self, context: LaunchContext) -> Any:
        with _logging_errors(self.node_executable):
            return super().execute(context)


@contextmanager
def _logging_errors(subject: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        get_logger(PACKAGE).error(f"{subject} is not started: {error}")
