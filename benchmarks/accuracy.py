"""CLEAR MOT on the lidar scenes: the defaults, with parts left out, with hindsight, and Stone Soup."""

import argparse
from dataclasses import replace
from pathlib import Path

from common import in_parallel, print_machine, print_table, require_stone_soup

# isort: split
import numpy as np

from pmbm_tracker import InputError, Result, Settings, Tracker, load_settings, smooth
from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.metrics import ClearMot, clear_mot
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Scene
from pmbm_tracker.evaluation.truth import read_objects
from pmbm_tracker.io.recordings.bags import open_bag
from pmbm_tracker.io.recordings.replay import BagReplay
from pmbm_tracker.settings.parameters import parse_assignments

VARIANTS = {
    "Defaults": ({}, False),
    "`occlusion=false`": ({"occlusion": False}, False),
    "`max_hypotheses=1`": ({"max_hypotheses": 1}, False),
    "`--smooth`": ({}, True),
    "Both": ({"max_hypotheses": 1}, True),
}
"""The changes of each column, and whether it is smoothed."""
FIGURES = {
    "mota": "MOTA",
    "switches": "Id switches a run",
    "position_error": "Median error of the centre (m)",
    "velocity_error": "Median error of the velocity (m/s)",
}

Source = Scene | tuple[Path, Path]
"""A simulated scene, or a bag with its file of truth."""


def track(source: Source, settings: Settings, smoothed: bool) -> tuple[list[Result], Floats]:
    """Every step's result, and the truth."""
    if isinstance(source, Scene):
        scans, truth = zip(*source.run(), strict=True)
        return list(smooth(scans, settings) if smoothed else map(Tracker(settings).step, scans)), stack(truth)
    if smoothed:
        return list(smooth(source[0], settings)), read_objects(source[1])
    with open_bag(source[0]) as bag:
        return [step.result for step in BagReplay(bag, settings).steps(Tracker(settings))], read_objects(source[1])


def score(source: Source, preset: str, match: float, changes: dict, baseline: bool) -> list[ClearMot]:
    """A score for each column. The baseline gets the foreground of the first."""
    settings = load_settings(preset, **changes)
    runs = [track(source, replace(settings, **variant), smoothed) for variant, smoothed in VARIANTS.values()]
    tracks = [stack(result.tracks for result in results) for results, _ in runs]
    if baseline:
        from baseline import TUNINGS, run_baseline

        tracks.append(run_baseline(runs[0][0], TUNINGS.get(preset, TUNINGS["people"]))[0])
    return [clear_mot(each, runs[0][1], match) for each in tracks]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--scenes", nargs="*", choices=SCENES, default=list(SCENES), help="none, for bags alone")
    add("--seeds", type=int, default=5, help="runs of each scene")
    add("--first-seed", type=int, default=1000)
    add("--duration", type=float, help="seconds of each scene (default: its own)")
    add("--bag", nargs=4, action="append", default=[], metavar=("BAG", "TRUTH", "PRESET", "MATCH"), help="repeatable")
    add("--set", nargs="+", action="extend", default=[], metavar="NAME=VALUE", help="change parameters in all columns")
    add("--no-baseline", dest="baseline", action="store_false", help="leave out Stone Soup")
    add("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    if options.baseline:
        require_stone_soup()

    cases, length = [], {"duration": options.duration} if options.duration else {}
    for name in options.scenes:
        scenes = (SCENES[name](options.first_seed + run, **length) for run in range(options.seeds))
        cases += [(f"`{name}`", scene, scene.preset, scene.match) for scene in scenes]
    for bag, truth, preset, match in options.bag:
        cases.append((f"Bag {Path(bag).name}", (Path(bag), Path(truth)), preset, float(match)))
    print_machine()
    try:
        changes = parse_assignments(options.set)
        scores = in_parallel(score, [(*case[1:], changes, options.baseline) for case in cases], options.jobs)
    except InputError as error:
        parser.error(str(error))

    by_name: dict[str, list[list[ClearMot]]] = {}
    for (name, *_), columns in zip(cases, scores, strict=True):
        by_name.setdefault(name, []).append(columns)
    header = ["Scene", "Runs", *VARIANTS, *["Stone Soup"] * options.baseline]
    for figure, title in FIGURES.items():
        rows = [
            [name, len(runs), *np.mean([[getattr(each, figure) for each in run] for run in runs], axis=0)]
            for name, runs in by_name.items()
        ]
        print_table(title, header, rows)


if __name__ == "__main__":
    main()
