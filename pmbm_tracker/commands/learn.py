"""`pmbm-tracker learn`: recordings of a site in; a foreground model that knows the site out."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.bags import storage_paths
from pmbm_tracker.io.recordings.output_files import Kind, check_outputs, whole_file
from pmbm_tracker.learning.adapting import BLOCK, EPISODES, EVERY, Adaptation, Report
from pmbm_tracker.learning.episodes import STATIC
from pmbm_tracker.learning.labelled_bags import (
    FEWEST_SCANS,
    Recording,
    bags_under,
    find_bags,
    label_empty,
    label_moving,
    read_bag,
)
from pmbm_tracker.people.person_model import Model

NO_BETTER = 1
"""The exit status when the shipped model is kept."""


class _NoBetterError(Exception):
    pass


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    paths: dict[str, Any] = {"type": Path, "action": "extend", "default": [], "metavar": "RECORDING"}
    add("recordings", nargs="*", **paths, help="bags, or folders of them, in which people walk about")
    add("--empty", nargs="+", **paths, help="bags of the same site with nobody in it")
    add("--out", type=Path, required=True, metavar="FILE.npz", help="the model, for the parameter foreground_model")
    add(
        "--episodes", type=int, default=EPISODES, help="stretches to learn from; time goes by it (default: %(default)s)"
    )


def run(options: argparse.Namespace) -> int:
    """Adapt the shipped model, and write it unless it does worse on the part that was held out."""
    if not (options.recordings or options.empty):
        raise InputError("name at least one recording, with or without --empty")
    if options.episodes < 4:
        raise InputError(f"--episodes must be at least 4, not {options.episodes}")
    bags = [bag for path in options.recordings + options.empty for bag in find_bags(path)]
    files = [*options.recordings, *options.empty, *bags, *(file for bag in bags for file in storage_paths(bag))]
    files += [file.with_name("metadata.yaml") for file in files if file.name]
    check_outputs([(options.out, Kind("foreground model", _is_model))], files)
    try:
        with whole_file(options.out) as staged:
            adaptation = Adaptation(_read(options.recordings, options.empty), _progress, options.episodes)
            before, after = adaptation.write(staged)
            print(_table(before, after))
            if after.is_worse_than(before):
                raise _NoBetterError
    except _NoBetterError:
        print("The shipped model does better here, so nothing was written.", file=sys.stderr)
        return NO_BETTER
    print(f"Wrote {options.out}. Use it with foreground_model={options.out.resolve()}")
    return 0


def _is_model(path: Path) -> bool:
    try:
        Model.load(path)
    except InputError:
        return False
    return True


def _read(with_people: list[Path], empty: list[Path]) -> list[Recording]:
    recordings = []
    for bags, is_empty in [(bags_under(with_people), False), (bags_under(empty), True)]:
        for bag in bags:
            scans_by_lidar, truth = read_bag(bag)
            runs = (label_empty(scans) if is_empty else label_moving(scans, truth) for scans in scans_by_lidar)
            lidars = [each.recording() for each in runs if each]
            seconds = max((each.scans[-1].stamp - each.scans[0].stamp for each in lidars), default=0.0)
            if not lidars:
                raise InputError(f"{bag} has no {FEWEST_SCANS} laser scans that can be matched to one another")
            if seconds < BLOCK * EVERY:
                raise InputError(f"{bag} lasts {seconds:.1f} s; at least {BLOCK * EVERY:g} s are needed")
            print(f"Read {seconds:.0f} s of {bag}.", file=sys.stderr)
            if is_empty and any(labels.max() > STATIC for each in lidars for labels in each.labels):
                print("Something crosses the room in it, and is learned as a person.", file=sys.stderr)
            recordings += lidars
    return recordings


def _progress(steps: range, task: str) -> Iterator[int]:
    return iter(tqdm(steps, task, leave=False, disable=None))


def _table(before: Report, after: Report) -> str:
    rows = [("False tracks a scan", *(f"{each.recorded.false_per_scan:.3f}" for each in (before, after)))]
    if before.recorded.returns:
        rows.append(("People found", *(f"{each.recorded.recall:.1%}" for each in (before, after))))
    rows.append(("With simulated people added", *(f"{each.simulated.recall:.1%}" for each in (before, after))))
    rows.insert(0, (f"On {before.recorded.scans} scans held out", "Before", "After"))
    return "\n".join(f"{name:<30}{old:>8}{new:>8}" for name, old, new in rows)
