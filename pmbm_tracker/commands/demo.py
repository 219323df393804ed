"""`pmbm-tracker demo`: the paper's lidar experiment, simulated, tracked and drawn."""

import argparse

from pmbm_tracker.errors import InputError
from pmbm_tracker.recordings.outputs import whole_file

PICTURE, ANIMATION = "demo.png", "demo.gif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The demo has no options."""
    parser.epilog = f"It writes {PICTURE} and {ANIMATION} into the current folder."


def run(options: argparse.Namespace) -> int:
    """Write the picture and the animation."""
    try:
        from pmbm_tracker.evaluation.experiment import draw_experiment
    except ModuleNotFoundError as error:
        raise InputError(f"the demo needs the Python package {error.name}") from None
    with whole_file(PICTURE) as picture, whole_file(ANIMATION) as animation:
        print("Tracking four simulated people: one stands, one walks round them, and two pass.", flush=True)
        score = draw_experiment(picture, animation)
    print(f"MOTA {score.mota:.3f}, {score.switches} id switches, median error {100 * score.position_error:.1f} cm.")
    print(f"Wrote {PICTURE} and {ANIMATION}.")
    return 0
