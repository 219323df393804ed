"""The frame of both launch files, which keeps them from touching a launch file that includes them."""

from collections.abc import Callable, Mapping
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction

from pmbm_tracker.ros.launch_arguments import ARGUMENTS, LaunchArguments


def description(
    processes: Callable[[LaunchArguments], list[Any]], more_arguments: Mapping[str, tuple[str, str]] | None = None
) -> LaunchDescription:
    """In a group, since our empty defaults would otherwise take the place of those of any file included after us."""

    def start(context: LaunchContext) -> list[Any]:
        given = LaunchArguments(context.launch_configurations)
        context.launch_configurations["global_params"] = given.global_parameters
        actions = processes(given)
        return [*(LogInfo(msg=note) for note in dict.fromkeys(given.notes)), *actions]

    arguments = {name: ("", text) for name, text in ARGUMENTS.items()} | dict(more_arguments or {})
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in arguments.items()
    ]
    return LaunchDescription([GroupAction([*declared, OpaqueFunction(function=start)])])
