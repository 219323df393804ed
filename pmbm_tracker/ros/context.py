"""Starting and stopping rclpy."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import rclpy
from rclpy.logging import LoggingSeverity, set_logger_level
from rclpy.signals import SignalHandlerOptions

from pmbm_tracker.errors import InputError


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """ROS without its signal handlers, which would shut it down in the middle of a callback."""
    if cause := refusal(arguments):
        raise InputError(f"ROS refuses its arguments: {cause}")
    rclpy.init(args=["pmbm-tracker", "--ros-args", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.shutdown()


def refusal(arguments: Sequence[str]) -> str:
    """Why ROS would not start with these arguments, in one line, or nothing."""
    context = rclpy.Context()
    set_logger_level("rcl", LoggingSeverity.FATAL)
    try:
        context.init(["pmbm-tracker", "--ros-args", *arguments], initialize_logging=False)
    except Exception as error:  # Which class it is depends on the distribution.
        return re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
    finally:
        set_logger_level("rcl", LoggingSeverity.UNSET)
    context.shutdown()
    return ""
