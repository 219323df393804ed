"""The tracker alone. It is safe to include in a robot's bringup: it stops nothing, and changes no argument."""

from launch import LaunchDescription
from launch.actions import OpaqueFunction
from launch.logging import get_logger


def generate_launch_description():
    try:  # An exception here, as from a stale build, would abort a launch file that includes this one.
        from pmbm_tracker.ros.launching import tracker_description

        return tracker_description()
    except Exception as error:
        message = f"The tracker is not started: {error}"
        return LaunchDescription([OpaqueFunction(function=lambda _: get_logger("pmbm_tracker").error(message))])
