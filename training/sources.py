"""The list of recordings that the model is fitted on: reads them, labels them, and deals their owners into folds."""

import argparse
import csv
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmbm_tracker.arrays import Places, Table
from pmbm_tracker.commands import input_options
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.recordings.tables import read_table
from pmbm_tracker.learning.episodes import ANNOTATED, PRESUMED_STATIC, STANDING, STATIC, UNKNOWN
from pmbm_tracker.learning.labelled_bags import (
    USUAL,
    Recording,
    Run,
    all_labelled,
    label_moving,
    label_static,
    read_bag,
)
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from training import cutouts

LIST = Path(__file__).with_name("sources.csv")
KINDS = ("people", "doubtful", "nobody", "things", "shapes")
"""training/README.md says what the recordings of each hold."""
FOLDS = 3
STOP_TIME, STOP_RADIUS = 2.5, 0.08
"""Someone stands whose returns stay within so many metres for so many seconds."""


class Entry(NamedTuple):
    """One bag of the list."""

    path: Path
    owner: str
    kind: str
    options: str
    """Those of `track` that it needs to be read."""
    stays: list[tuple[float, ...]]
    """Where someone keeps still whom hindsight cannot find: x, y, and from and to how many seconds."""


@dataclass(frozen=True)
class Source(Recording):
    """A recording, with what only the training takes from it."""

    kind: str
    stops: list[int]
    """The scans in which someone stands."""
    films: cutouts.Films
    has_truth: bool
    owner: str = ""
    scale: float = 1.0

    def has_seen(self, places: Places) -> bool:
        return super().has_seen(places / self.scale)  # The views are not scaled.

    def scaled(self, factor: float) -> "Source":
        """The same in a world that is larger by this factor, so that no real thing can be learned by its size."""
        stretch = np.ones((4, 4))
        stretch[:3, 3] = factor
        scans = [
            replace(
                scan,
                ranges=scan.ranges * factor,
                range_min=scan.range_min * factor,
                range_max=scan.range_max * factor,
                pose=None if scan.pose is None else scan.pose * stretch,
                end_pose=None if scan.end_pose is None else scan.end_pose * stretch,
            )
            for scan in self.scans
        ]
        corrections = [Pose(each.shift * factor, each.yaw) for each in self.corrections]
        return replace(self, scans=scans, corrections=corrections, obstacles=self.obstacles * factor, scale=factor)


def read_list(path: Path, folder: Path) -> list[Entry]:
    """The bags under `folder` that the list at `path` names. A people.csv beside the list adds their `stays`."""
    stays, entries = _rows(path.with_name("people.csv")) if path.with_name("people.csv").exists() else [], []
    for row in _rows(path):
        if not {"repository", "kind", "files", "options"} <= set(row) or row["kind"] not in KINDS:
            raise InputError(f"each row of {path} needs a repository, a kind ({', '.join(KINDS)}), files and options")
        for pattern in row["files"].split():
            if not (bags := sorted(folder.glob(pattern))):
                raise InputError(f"{path} names {pattern}, which is not in {folder}")
            for bag in bags:
                own = [each for each in stays if folder / each["file"] == bag]
                places = [tuple(float(each[name]) for name in ("x", "y", "start", "end")) for each in own]
                entries.append(Entry(bag, row["repository"].partition("/")[0], row["kind"], row["options"], places))
    return entries


def _rows(path: Path) -> list[dict[str, str]]:
    try:
        return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), restval=""))
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from None


def folds_of(entries: list[Entry]) -> dict[str, int]:
    """The fold of each owner. They are dealt out in turn, first those with empty rooms, which are the scarcest."""
    empty = {each.owner for each in entries if each.kind == "nobody"}
    bags = [each.owner for each in entries]
    owners = sorted(set(bags), key=lambda owner: (owner not in empty, -bags.count(owner), owner))
    return {owner: place % FOLDS for place, owner in enumerate(owners)}


def read_entry(entry: Entry, labeller: Path) -> list[Source]:
    """One for each lidar. The model in the file `labeller` follows walkers through their stops."""
    parser = argparse.ArgumentParser(prog=str(LIST))
    input_options.add_arguments(parser, "")
    options = parser.parse_args(shlex.split(entry.options))
    settings = replace(input_options.settings(options), foreground_model=str(labeller))
    lidars, truth = read_bag(entry.path, settings, input_options.topics(options), input_options.links(options))
    if (legs := entry.path.with_suffix(".legs.csv")).exists():
        stamp, x, y = read_table(legs, ("stamp", "x", "y")).values()
        truth = _table(stamp, np.arange(len(stamp)), x, y)
    found = [source_of(scans, entry.kind, truth, entry.stays, settings) for scans in lidars]
    if not any(found):
        print(f"Left out {entry.path}: its scans cannot be matched.", file=sys.stderr)
    return [replace(each, owner=entry.owner) for each in found if each]


def source_of(
    scans: list[Scan],
    kind: str,
    truth: Table | None = None,
    stays: Sequence[tuple[float, ...]] = (),
    settings: Settings = USUAL,
) -> Source | None:
    """None if the scans cannot be matched to one another, and their `kind` needs that."""
    run: Run | None
    if kind == "shapes":
        run = all_labelled(scans, PRESUMED_STATIC, Settings(background=False))
    else:
        run = label_static(scans) if kind == "nobody" else label_moving(scans, None, settings)
    if run is None:
        return None
    for labels in run.labels if kind == "doubtful" else []:
        labels[labels > STATIC] = UNKNOWN
    if truth is not None:
        run.add_truth(truth, ANNOTATED if run.is_placed else STANDING)
    stops = _stops(run) if kind == "people" else []
    people = cutouts.of_people(run, stops) if kind == "people" else []
    furniture = cutouts.of_furniture(run) if kind == "nobody" or (kind == "shapes" and truth is None) else []
    for x, y, start, end in stays:
        run.add_truth(_table(scans[0].stamp + np.arange(start, end, 0.5), 0, x, y), STANDING)
    films = cutouts.Films(people, furniture)
    return Source(**vars(run.recording()), kind=kind, stops=stops, films=films, has_truth=truth is not None)


def _table(*columns: ArrayLike) -> Table:
    return np.rec.fromarrays(np.broadcast_arrays(*columns), [(name, float) for name in ("stamp", "id", "x", "y")])


def _stops(run: Run) -> list[int]:
    """The scans with someone in them who is in the same place `STOP_TIME` later, and half way there."""
    bodies = [sweep.points[each > STATIC] for sweep, each in zip(run.sweeps, run.labels, strict=True)]
    times = np.array([ego.time for ego in run.egos])
    stops = []
    for first, last in enumerate(times.searchsorted(times + STOP_TIME).tolist()):
        if last < len(times):
            later = bodies[(first + last) // 2], bodies[last]
            stayed = [(np.abs(bodies[first][:, None] - each) < STOP_RADIUS).any(axis=1) for each in later]
            stops += [first] * int(np.count_nonzero(stayed[0] & stayed[1]) >= 4)
    return stops
