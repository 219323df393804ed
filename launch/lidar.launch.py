"""The tracker and RViz, on a live lidar, a bag or the demo."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from launch.logging import get_logger


def generate_launch_description():
    try:  # An exception here, as from a stale build, would abort a launch file that includes this one.
        from pmbm_tracker.ros.launching import lidar_description

        return lidar_description()
    except Exception as error:
        message = f"The tracker is not started: {error}"
        return LaunchDescription([OpaqueFunction(function=lambda _: get_logger("pmbm_tracker").error(message))])
