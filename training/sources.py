"""Reads and labels the recordings that the training is given."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pmbm_tracker.arrays import Places, Table
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.learning.episodes import ANNOTATED, PRESUMED_STATIC, STANDING, STATIC
from pmbm_tracker.learning.labelled_bags import (
    Recording,
    Run,
    all_labelled,
    bags_under,
    find_bags,
    label_moving,
    label_static,
    read_bag,
)
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from training import cutouts

KINDS = ("people", "nobody", "things", "shapes")
"""The subfolders of a half. docs/foreground.md says what the recordings of each hold."""
STOP_TIME, STOP_RADIUS = 2.5, 0.08
"""Someone stands whose returns stay within so many metres for so many seconds."""


@dataclass(frozen=True)
class Source(Recording):
    """A recording, with what only the training takes from it."""

    kind: str
    stops: list[int]
    """The scans in which someone stands."""
    films: cutouts.Films
    has_truth: bool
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


def read_halves(
    folders: list[Path] | None, with_people: list[Path], empty: list[Path], left_out: list[Path]
) -> tuple[list[Source], list[Source]]:
    """Those of each of the two `folders`, and in both the recordings `with_people` and the `empty` ones."""
    unwanted = {bag.resolve() for path in left_out for bag in find_bags(path)}

    def read(paths: list[Path], kind: str) -> list[Source]:
        sources = []
        for bag in bags_under(paths):
            if bag.resolve() not in unwanted:
                lidars, truth = read_bag(bag)
                found = [source for scans in lidars if (source := source_of(scans, kind, truth))]
                print(f"Read {bag}." if found else f"Left out {bag}: its scans cannot be matched.", file=sys.stderr)
                sources += found
        return sources

    for folder in folders or []:
        if not any((folder / name).is_dir() for name in KINDS):
            raise InputError(f"{folder} has none of the subfolders {', '.join(KINDS)}")
    both = read(with_people, "people") + read(empty, "nobody")
    own = [
        [each for name in KINDS if (folder / name).is_dir() for each in read([folder / name], name)]
        for folder in folders or []
    ]
    return (both + own[0], both + own[1]) if own else (both, both)


def source_of(scans: list[Scan], kind: str, truth: Table | None = None) -> Source | None:
    """None if the scans cannot be matched to one another, and their `kind` needs that."""
    run: Run | None
    if kind == "shapes":
        run = all_labelled(scans, PRESUMED_STATIC, Settings(background=False))
    else:
        run = label_static(scans) if kind == "nobody" else label_moving(scans)
    if run is None:
        return None
    if truth is not None:
        run.add_truth(truth, ANNOTATED if run.is_placed else STANDING)
    stops = _stops(run) if kind == "people" else []
    people = cutouts.of_people(run, stops) if kind == "people" else []
    furniture = cutouts.of_furniture(run) if kind == "nobody" or (kind == "shapes" and truth is None) else []
    films = cutouts.Films(people, furniture)
    return Source(**vars(run.recording()), kind=kind, stops=stops, films=films, has_truth=truth is not None)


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
