"""`pmbm-tracker play`: publish a ROS 1 or ROS 2 bag, or the demo scene."""

import argparse
import math
import sys

from pmbm_tracker.commands import node
from pmbm_tracker.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", nargs="?", help="a ROS 1 or ROS 2 bag")
    parser.add_argument("--demo", action="store_true", help="play a simulated lobby in place of a bag")
    parser.add_argument("--demo-robot", action="store_true", help="play a simulated robot at a blind corner")
    parser.add_argument("--rate", type=float, default=1.0, help="speed, as a multiple of real time")
    parser.add_argument("--loop", action="store_true", help="start again at the end")
    node.add_arguments(parser)


def run(options: argparse.Namespace) -> int:
    if options.demo + options.demo_robot + bool(options.recording) != 1:
        raise InputError("give either a bag or the demo to play")
    if not 0 < options.rate < math.inf:
        raise InputError(f"--rate must be above 0, not {options.rate:g}")
    with node.ros_process() as stopped:
        from pmbm_tracker.io.recordings.bags import open_bag
        from pmbm_tracker.ros.player import bag_source, demo_source, play

        if not options.recording:
            play(demo_source(options.demo_robot), options.rate, options.loop, options.ros_args, stopped)
            return 0
        with open_bag(options.recording) as bag:
            play(bag_source(bag), options.rate, options.loop, options.ros_args, stopped)
            for warning in bag.warnings:
                print(warning, file=sys.stderr)
    return 0
