"""`pmbm-tracker node`, which is also `ros2 run pmbm_tracker tracker_node`."""

import argparse
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pmbm_tracker import cli
from pmbm_tracker.commands.stopping import stop_signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="for ROS: -p name:=value, -r from:=to, --params-file F"
    )


def run(options: argparse.Namespace) -> int:
    with ros_process() as stopped:
        from pmbm_tracker.ros.tracker_node import spin

        spin(options.ros_args, stopped)
    return 0


def main() -> int:
    return cli.main(["node", *sys.argv[1:]])


@contextmanager
def ros_process() -> Iterator[Callable[[], bool]]:
    """Yields a function that tells whether the process was asked to stop."""
    stops = stop_signals()
    received: list[int] = []
    for stop in stops:
        signal.signal(stop, lambda number, _: received.append(number))
    try:
        yield lambda: bool(received)
    finally:
        for stop in stops:  # Under `ros2 launch`, Ctrl-C comes twice: from the terminal, and again from launch.
            signal.signal(stop, signal.SIG_IGN if received else signal.SIG_DFL)
