"""`pmbm-tracker demo`: the paper's lidar experiment and a blind corner, simulated, tracked and drawn."""

import argparse
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from pmbm_tracker.errors import InputError
from pmbm_tracker.recordings.outputs import whole_file

if TYPE_CHECKING:
    from pmbm_tracker.evaluation.metrics import ClearMot

PICTURE, ANIMATION, CORNER = "demo.png", "demo.gif", "corner.gif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The demo has no options."""
    parser.epilog = f"It writes {PICTURE}, {ANIMATION} and {CORNER} into the current folder."


def run(options: argparse.Namespace) -> int:
    """Write the picture and the animations."""
    try:
        from pmbm_tracker.evaluation.experiment import draw_corner, draw_experiment
    except ModuleNotFoundError as error:
        raise InputError(f"the demo needs the Python package {error.name}") from None
    with whole_file(PICTURE) as picture, whole_file(ANIMATION) as animation, whole_file(CORNER) as corner:
        print("Tracking four simulated people: one stands, one walks round them, and two pass.", flush=True)
        _report(draw_experiment(picture, animation, _progress))
        print("Driving a robot up to a blind corner, where two people cross.", flush=True)
        _report(draw_corner(corner, _progress))
    print(f"Wrote {PICTURE}, {ANIMATION} and {CORNER}.")
    return 0


def _progress(items: Iterable[Any], count: int, task: str) -> Iterator[Any]:
    """A line that grows by tenths, which also reads well in a log."""
    print(f"  {task} ", end="", flush=True)
    for done, item in enumerate(items, 1):
        yield item
        if 10 * done // count > 10 * (done - 1) // count:
            print(".", end="", flush=True)
    print()


def _report(score: "ClearMot") -> None:
    print(f"MOTA {score.mota:.3f}, {score.switches} id switches, median error {100 * score.position_error:.1f} cm.")
