"""`pmbm-tracker learn`: recordings of a site in; a foreground model that knows the site out."""

import argparse
import math
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tqdm import tqdm

from pmbm_tracker.collector import calm_collector
from pmbm_tracker.commands import input_options
from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.bags import storage_paths
from pmbm_tracker.io.recordings.output_files import Kind, check_outputs, whole_file
from pmbm_tracker.io.recordings.replay import capped
from pmbm_tracker.learning.adapting import BLOCK, EPISODES, EVERY, Adaptation, Report, Validation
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
from pmbm_tracker.settings import Settings
from pmbm_tracker.text import printable

NO_BETTER = 1
"""The exit status when the old model is kept."""
PIPED_LINES = 5
"""Lines of progress for each task, where there is no terminal for a bar."""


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
    input_options.add_arguments(parser, "every lidar")


def run(options: argparse.Namespace) -> int:
    """Adapt the model in use, and write it unless it does worse on the part that was held out."""
    if not (options.recordings or options.empty):
        raise InputError("name at least one recording, with or without --empty")
    if options.episodes < 4:
        raise InputError(f"--episodes must be at least 4, not {options.episodes}")
    settings = _settings(options)
    bags = [bag for path in options.recordings + options.empty for bag in find_bags(path)]
    files = [*options.recordings, *options.empty, *bags, *(file for bag in bags for file in storage_paths(bag))]
    files += [file.with_name("metadata.yaml") for file in files if file.name]
    check_outputs(
        [(options.out, Kind("foreground model", _is_model))], [*files, options.params, settings.foreground_model]
    )
    try:
        with whole_file(options.out) as staged, calm_collector():
            adaptation = Adaptation(_read(options, settings), _progress, options.episodes, settings)
            before, after = adaptation.write(staged)
            print(_table(before, after))
            if after.is_worse_than(before):
                raise _NoBetterError
    except _NoBetterError:
        print("The old model does better on the scans held out, so nothing was written.", file=sys.stderr)
        return NO_BETTER
    print(f"Wrote {options.out}. Use it with foreground_model={options.out.resolve()}")
    return 0


def _settings(options: argparse.Namespace) -> Settings:
    """Without what adds to the model's own findings, or hides some of them."""
    settings = input_options.settings(options)
    if settings.outline != "round" or settings.class_names or not settings.background:
        raise InputError(
            "learn adapts the model to people against a background: "
            "it needs outline=round, background=true and no class_names, as in the preset people"
        )
    return replace(settings, site_file="", map_topic="", detections_topic="", min_existence=0.0, min_travel=0.0)


def _is_model(path: Path) -> bool:
    try:
        Model.load(path)
    except InputError:
        return False
    return True


def _read(options: argparse.Namespace, settings: Settings) -> list[Recording]:
    recordings, topics, links = [], input_options.topics(options), input_options.links(options)
    log = capped(partial(print, file=sys.stderr))
    for bags, is_empty in [(bags_under(options.recordings), False), (bags_under(options.empty), True)]:
        for bag in bags:
            print(printable(f"Reading {bag}."), file=sys.stderr)
            by_lidar, truth = read_bag(bag, settings, topics, links, log)
            runs = (
                label_empty(each, settings) if is_empty else label_moving(each, truth, settings) for each in by_lidar
            )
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
    if sys.stderr.isatty():
        yield from tqdm(steps, task, leave=False)
        return
    for step in steps:
        if step % math.ceil(len(steps) / PIPED_LINES) == 0:
            print(f"{task}: {step + 1} of {len(steps)}", file=sys.stderr, flush=True)
        yield step


def _table(before: Report, after: Report) -> str:
    rows: list[tuple[str, ...]] = [
        (f"On {before.recorded.scans} scans held out", "Before", "After"),
        *_rows(before.recorded, after.recorded),
    ]
    if before.simulated.returns:
        rows.append(("With simulated people added", *(f"{each.simulated.recall:.1%}" for each in (before, after))))
    rows += [(f"On all {before.whole.scans} scans", "", ""), *_rows(before.whole, after.whole)]
    lines = [f"{name:<30}{old:>8}{new:>8}".rstrip() for name, old, new in rows]
    if not before.recorded.false_tracks and before.whole.false_tracks > after.whole.false_tracks:
        lines.append("No false track fell in the scans held out, so check the cure on another recording.")
    return "\n".join(lines)


def _rows(*both: Validation) -> Iterator[tuple[str, ...]]:
    yield "False tracks a scan", *(f"{each.false_per_scan:.3f}" for each in both)
    yield "False tracks, summed", *(str(each.false_tracks) for each in both)
    if both[0].returns:
        yield "People found", *(f"{each.recall:.1%}" for each in both)
