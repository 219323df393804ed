"""The `pmbm-tracker` command: picks a subcommand, and turns bad input into one line and exit status 2."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

from pmbm_tracker import __version__
from pmbm_tracker.commands.stopping import INTERRUPTED, stop_at_once, stop_request
from pmbm_tracker.errors import InputError, missing_package
from pmbm_tracker.text import printable

COMMANDS = {
    "demo": "simulate the paper's lidar experiment, track it, and write a picture",
    "track": "track a bag or a CSV of points",
    "report": "count crossings and visits by the hour or the day, as a table or a page",
    "learn": "adapt the foreground model to the furniture and the people of one site",
    "align": "find the transforms between lidars, from a bag in which someone walks",
    "evaluate": "score tracks against the truth: GOSPA and CLEAR MOT",
    "simulate": "write a simulated bag or CSV, with its truth",
    "node": "run the ROS 2 node",
    "play": "publish a bag's scans, tf and clock",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit status."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # The matrices are tiny: more threads only spin.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")  # The locale may lack a letter of a zone's name.
    with stop_at_once():
        try:
            with stop_request() as stop:  # A library that is interrupted while it loads may raise any error, or none.
                command, options = _parse(list(sys.argv[1:] if arguments is None else arguments))
            if stop.is_set():
                raise KeyboardInterrupt
            return command.run(options)
        except InputError as error:
            print(printable(f"pmbm-tracker: {error}"), file=sys.stderr)
            return 2
        except ModuleNotFoundError as error:
            if (error.name or __name__).startswith("pmbm_tracker"):  # A bug, which no install would mend.
                raise
            print(f"pmbm-tracker: {missing_package(error.name or '')}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print("Interrupted: nothing was written.", file=sys.stderr)
            return INTERRUPTED


def _parse(arguments: list[str]) -> tuple[ModuleType, argparse.Namespace]:
    parser = argparse.ArgumentParser(prog="pmbm-tracker", description="Track people and vehicles in 2D lidar scans.")
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary)
        if arguments[:1] == [name]:  # Only the chosen command pays for its imports.
            command = import_module(f"pmbm_tracker.commands.{name}")
            command.add_arguments(subparser)
    options = parser.parse_args(arguments)
    return command, options
