"""The tracker alone. It is safe to include in a robot's bringup: it stops nothing, and changes no argument."""

from launch_ros.actions import Node

from pmbm_tracker.ros.launching import description


def generate_launch_description():
    return description(lambda given: [Node(**given.node())])
