"""Real recordings, read and labelled with hindsight."""

from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from itertools import islice
from pathlib import Path

import numpy as np

from pmbm_tracker.arrays import Ints, Places, Table
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.decoding import LASER_TYPES
from pmbm_tracker.io.recordings.bags import is_bag, open_bag
from pmbm_tracker.io.recordings.library import smooth
from pmbm_tracker.io.recordings.replay import BagReplay, NoScansError
from pmbm_tracker.io.recordings.tables import read_table
from pmbm_tracker.learning import cutouts, hindsight
from pmbm_tracker.learning.episodes import ATTESTED, PRESUMED_STATIC, STANDING, STATIC, Episode, in_other_order
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.sweep import Egomotion, Sweep
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

FEWEST_SCANS, MOST_SCANS = 20, 4000
"""Of one lidar in one recording. The rest of a longer one is left out."""
SHORTEST_PERIOD = 0.04
"""Seconds. A faster lidar's scans are thinned."""
LEAST_FIT = 0.4
"""If scan matching fits a smaller share of the points, the poses are too poor for hindsight."""
TRUTH_GAP = 1.0
"""Seconds between two rows of a truth file, up to which their object is taken to have gone straight."""
STOP_TIME, STOP_RADIUS = 2.5, 0.08
"""Someone stands whose returns stay within so many metres for so many seconds."""
WALK = 2.0
"""Metres. No door, curtain or nudged chair travels so far."""


class Holds(Enum):
    """What the user knows of a recording."""

    PEOPLE = "people may move in it"
    NOBODY = "nobody is in it"
    CLEARED = "it is meant to be empty, but someone may have walked through"
    THINGS = "what moves in it is not people"
    SHAPES = "its poses are of no use, so that it shows only shapes"


@dataclass(frozen=True)
class Recording:
    """One lidar's run, with what hindsight tells of it."""

    scans: list[Scan]
    labels: list[Ints]
    corrections: list[Pose]
    """From the fixed frame at each scan to one that does not drift."""
    obstacles: Places
    """Complex, in that frame."""
    views: list[Visibility]
    holds: Holds
    is_placed: bool
    """Whether its poses are known. If not, it serves only for `background: false`."""
    stops: list[int]
    """The scans in which someone stands."""
    films: cutouts.Films
    has_truth: bool
    scale: float = 1.0

    def scaled(self, factor: float) -> "Recording":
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


def find_bags(path: Path) -> list[Path]:
    """The path itself if it is one recording, or else the recordings under it."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file() or (path / "metadata.yaml").exists():
        return [path] if is_bag(path) else []
    return [bag for child in sorted(path.iterdir()) for bag in find_bags(child)]


def read_all(
    paths: Sequence[Path], holds: Holds, unwanted: Container[Path] = ()
) -> Iterator[tuple[Path, list[Recording]]]:
    """Each bag under these paths, with its usable lidars. Every path is checked before the first is read."""
    bags = {path: find_bags(path) for path in paths}
    for path, found in bags.items():
        if not found:
            raise InputError(f"there is no bag in {path}" if path.is_dir() else f"{path} is not a bag")
    return ((bag, read(bag, holds)) for found in bags.values() for bag in found if bag.resolve() not in unwanted)


def read(path: Path, holds: Holds) -> list[Recording]:
    """Each usable lidar of a bag.

    A file NAME.truth.csv beside the bag, with the columns stamp, id, x and y, adds the people whom hindsight misses.
    """
    beside = path.with_suffix(".truth.csv")
    truth = None
    if beside.exists():
        columns = read_table(beside, ("stamp", "id", "x", "y"))
        truth = np.rec.fromarrays(list(columns.values()), [(name, float) for name in columns])
    with open_bag(path) as bag:
        topics = [name for name, topic in bag.topics.items() if topic.type_name in LASER_TYPES and topic.count]
        replays = (BagReplay(bag, Settings(), [topic]) for topic in topics[::-1])
        runs = {scans[0].frame: scans for scans in map(_scans, replays) if scans}
    return [found for scans in runs.values() if len(scans) >= FEWEST_SCANS and (found := study(scans, holds, truth))]


def _scans(replay: BagReplay) -> list[Scan]:
    """The scans as the tracker gets them, in the last fixed frame that it chose, and in order of time."""
    scans: list[Scan] = []
    frame = None
    with suppress(NoScansError):  # Another lidar of the bag may still be of use.
        for scan in islice(replay.scans(), MOST_SCANS):
            if replay.source.fixed_frame != frame:
                scans, frame = [], replay.source.fixed_frame
            if not scans or _follows(scan, scans[-1]):
                scans.append(scan)
    return scans


def _follows(scan: Scan, last: Scan) -> bool:
    return scan.stamp > last.stamp + SHORTEST_PERIOD and len(scan.ranges) == len(last.ranges)


def study(scans: list[Scan], holds: Holds, truth: Table | None = None) -> Recording | None:
    """Label one lidar's scans. None if they cannot be matched to one another, and hindsight would need that."""
    if holds is Holds.CLEARED:
        return _cleared(scans)
    empty = holds is Holds.NOBODY
    labels: list[Ints] = [np.full(len(scan.ranges), STATIC if empty else PRESUMED_STATIC, np.int8) for scan in scans]
    sweeps, moments, to_fixed = _located(scans, labels, Settings())
    is_placed = holds is not Holds.SHAPES and np.mean([m.fit if m.driving else 1 for m in moments]) >= LEAST_FIT
    if not is_placed and holds in (Holds.PEOPLE, Holds.THINGS):
        return None
    if not is_placed:
        sweeps, moments, to_fixed = _located(scans, labels, Settings(background=False))
    elif not empty:
        tracks = np.concatenate([result.tracks for result in smooth(scans)])
        for is_second in (False, True):  # The second time, the poses are found without the objects.
            if is_second:
                sweeps, moments, to_fixed = _located(scans, _reordered(scans, labels), Settings())
            labels = hindsight.label(sweeps, moments, _trajectories(tracks, scans, to_fixed))
    if truth is not None:
        known = _trajectories(truth, scans, to_fixed)
        hindsight.add_truth(sweeps, moments, labels, known, ATTESTED if is_placed else STANDING)
    some = np.unique(np.linspace(0, len(scans) - 1, 60).astype(int))
    static = [sweeps[i].points[sweeps[i].hit & np.isin(labels[i], (STATIC, PRESUMED_STATIC))] for i in some]
    stops = _stops(sweeps, moments, labels) if is_placed and holds is Holds.PEOPLE else []
    people = cutouts.of_people(sweeps, moments, labels, stops) if is_placed and holds is Holds.PEOPLE else []
    furniture = cutouts.of_furniture(sweeps, moments, labels) if empty or (not is_placed and truth is None) else []
    return Recording(
        scans,
        _reordered(scans, labels),
        [each.inverse() for each in to_fixed],
        np.concatenate(static),
        [Visibility(sweeps[i], shadows=True) for i in some[::3]],
        holds,
        bool(is_placed),
        stops,
        cutouts.Films(people, furniture),
        truth is not None,
    )


def _cleared(scans: list[Scan]) -> Recording | None:
    """All is static, a door or a curtain too, unless something crosses the room. Then that is a person."""
    tracks = np.concatenate([result.tracks for result in smooth(scans)])
    found = study(scans, Holds.PEOPLE) if tracks["travel"].max(initial=0) > WALK else None
    if found is None or max(each.max() for each in found.labels) <= STATIC:
        return study(scans, Holds.NOBODY)
    return replace(found, labels=[np.where(each == PRESUMED_STATIC, np.int8(STATIC), each) for each in found.labels])


def _located(
    scans: list[Scan], labels: list[Ints], settings: Settings
) -> tuple[list[Sweep], list[Egomotion], list[Pose]]:
    sweeps, moments, to_fixed, _ = map(list, zip(*Episode(scans, labels, settings).located(), strict=True))
    return sweeps, moments, to_fixed


def _reordered(scans: list[Scan], labels: list[Ints]) -> list[Ints]:
    return [in_other_order(scan, each) for scan, each in zip(scans, labels, strict=True)]


def _trajectories(rows: Table, scans: list[Scan], to_fixed: list[Pose]) -> list[hindsight.Trajectory]:
    """Of the ids in a table of tracks, at each scan within `TRUTH_GAP` of their rows on both sides."""
    stamps, found = np.array([scan.stamp for scan in scans]), []
    for id in np.unique(rows["id"]):
        own = np.sort(rows[rows["id"] == id], order="stamp")
        before, after = own["stamp"].searchsorted(stamps + 0.005) - 1, own["stamp"].searchsorted(stamps - 0.005)
        gaps = own["stamp"].take(after, mode="clip") - own["stamp"][before]
        places = np.interp(stamps, own["stamp"], own["x"] + 1j * own["y"])
        known = np.flatnonzero((before >= 0) & (after < len(own)) & (gaps < TRUTH_GAP)).tolist()
        found.append({scan: to_fixed[scan].inverse().apply(places[scan]) for scan in known})
    return [each for each in found if each]


def _stops(sweeps: list[Sweep], moments: list[Egomotion], labels: list[Ints]) -> list[int]:
    """The scans with someone in them who is in the same place `STOP_TIME` later, and half way there."""
    bodies = [sweep.points[each > STATIC] for sweep, each in zip(sweeps, labels, strict=True)]
    times = np.array([moment.time for moment in moments])
    stops = []
    for first, last in enumerate(times.searchsorted(times + STOP_TIME).tolist()):
        if last < len(times):
            later = bodies[(first + last) // 2], bodies[last]
            stayed = [(np.abs(bodies[first][:, None] - each) < STOP_RADIUS).any(axis=1) for each in later]
            stops += [first] * int(np.count_nonzero(stayed[0] & stayed[1]) >= 4)
    return stops
