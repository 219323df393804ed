"""What `~/static_scan` removes and keeps, by the simulator's label for each beam, from the first scan on."""

import argparse

import common
import numpy as np

from pmbm_tracker import Tracker, load_settings
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.products.masking import predicted_beams, tracked_beams

CASES = {
    "`crowd`, legs": ("crowd", {}),
    "`crowd`, torsos": ("crowd", {"legs": False}),
    "`robot`": ("robot", {}),
    "`furnished`": ("furnished", {}),
}


def counts(name: str, changes: dict, seed: int, duration: float) -> np.ndarray:
    """(tracked or dropped, on people or on structure, removed or all) returns."""
    scene = SCENES[name](seed=seed, duration=duration, **changes)
    settings = load_settings(scene.preset)
    tracker, before, total = Tracker(settings), None, np.zeros((2, 2, 2))
    for scan, _, ids in scene.run_labelled():
        result, hit = tracker.step(scan), (scan.ranges > scan.range_min) & (scan.ranges < scan.range_max)
        dropped = predicted_beams(scan, before, settings) if before else np.zeros_like(hit)
        for row, removed in zip(total, (tracked_beams(scan, result, settings), dropped), strict=True):
            row += [[(removed & kind).sum(), kind.sum()] for kind in (hit & (ids > 0), hit & (ids == 0))]
        before = result
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=20.0)
    options = parser.parse_args()
    rows = []
    for title, case in CASES.items():
        total = sum(counts(*case, seed, options.seconds) for seed in range(options.seeds))
        shares = 100 * total[..., 0] / total[..., 1]
        rows.append([title, *(f"{each:.2f}" for people, structure in shares for each in (people, 100 - structure))])
    header = ["", "People removed, %", "WallMap kept, %", "The same in a dropped scan", ""]
    common.print_table("The static scan", header, rows)


if __name__ == "__main__":
    main()
