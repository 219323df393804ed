"""Reads bags, and labels the scans of each lidar with hindsight."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from logging import WARNING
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
from pmbm_tracker.io.recordings.topics import StaticTransform, select_topics
from pmbm_tracker.learning import labelling
from pmbm_tracker.learning.episodes import ANNOTATED, PRESUMED_STATIC, STATIC, Episode, in_other_order
from pmbm_tracker.lidar.drivers import Driver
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
WALK = 2.0
"""Metres. No door, curtain or nudged chair travels so far."""
TRACKED_SHARE = 0.25
"""A walker has a track on more than this share of their returns. Stray returns leave traces too, but get few tracks."""
USUAL = Settings()


@dataclass(frozen=True)
class Run:
    """One lidar's scans as the tracker places them, with the labels in the order of the sweeps."""

    scans: list[Scan]
    sweeps: list[Sweep]
    egos: list[Egomotion]
    to_fixed: list[Pose]
    labels: list[Ints]
    is_placed: bool

    @staticmethod
    def of(scans: list[Scan], labels: list[Ints], settings: Settings) -> "Run":
        """`labels` are in the order of the scans. What they say moves is left out of the scan matching."""
        sweeps, egos, to_fixed, by_sweep = map(list, zip(*Episode(scans, labels, settings).located(), strict=True))
        fit = np.mean([ego.fit if ego.driving else 1 for ego in egos])
        return Run(scans, sweeps, egos, to_fixed, by_sweep, settings.background and bool(fit >= LEAST_FIT))

    def labels_by_scan(self) -> list[Ints]:
        return [in_other_order(scan, each) for scan, each in zip(self.scans, self.labels, strict=True)]

    def add_truth(self, truth: Table, label: int = ANNOTATED) -> None:
        labelling.add_truth(self.sweeps, self.egos, self.labels, _trajectories(truth, self), label)

    def recording(self) -> "Recording":
        some = np.unique(np.linspace(0, len(self.scans) - 1, 60).astype(int))
        static = [
            self.sweeps[i].points[self.sweeps[i].hit & np.isin(self.labels[i], (STATIC, PRESUMED_STATIC))] for i in some
        ]
        views = [Visibility(self.sweeps[i], self.sweeps[i].depth, 0.0) for i in some[::3]]
        corrections = [each.inverse() for each in self.to_fixed]
        return Recording(self.scans, self.labels_by_scan(), corrections, np.concatenate(static), views, self.is_placed)


@dataclass(frozen=True)
class Recording:
    """What is kept of a `Run` to cut episodes from. The labels are in the order of the scans."""

    scans: list[Scan]
    labels: list[Ints]
    corrections: list[Pose]
    """From the fixed frame at each scan to one that does not drift."""
    obstacles: Places
    """Complex, in that frame."""
    views: list[Visibility]
    is_placed: bool
    """Whether its poses are known. If not, it serves only for `background: false`."""

    def has_seen(self, places: Places) -> bool:
        """Whether each of the places is in one of the `views`."""
        return all(not all(view.hides(place) for view in self.views) for place in np.unique(places).tolist())


def find_bags(path: Path) -> list[Path]:
    """The path itself if it is one recording, or else the recordings under it."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file() or (path / "metadata.yaml").exists():
        return [path] if is_bag(path) else []
    return [bag for child in sorted(path.iterdir()) for bag in find_bags(child)]


def bags_under(paths: Sequence[Path]) -> list[Path]:
    """All the bags under these paths, each of which must hold one."""
    bags = {path: find_bags(path) for path in paths}
    for path, found in bags.items():
        if not found:
            raise InputError(f"there is no bag in {path}" if path.is_dir() else f"{path} is not a bag")
    return [bag for found in bags.values() for bag in found]


def read_bag(
    path: Path,
    settings: Settings = USUAL,
    topics: Sequence[str] = (),
    static: Sequence[StaticTransform] = (),
    log: Callable[[str], None] = lambda line: None,
) -> tuple[list[list[Scan]], Table | None]:
    """The scans of each lidar that has enough, and the truth if there is any. `log` hears what is wrong with the bag.

    A file NAME.truth.csv beside the bag, with the columns stamp, id, x and y, adds the people whom hindsight misses.
    """
    runs = {}
    with open_bag(path) as bag:
        lasers = [name for name, topic in bag.topics.items() if topic.type_name in LASER_TYPES and topic.count]
        if topics or settings.scan_topics != Settings.scan_topics or not lasers:
            lasers = select_topics(bag, settings, topics, static).scans
        for topic in lasers[::-1]:  # Of two topics in one frame, the first is kept.
            replay = BagReplay(bag, settings, [topic], static)
            if scans := _scans(replay):
                runs[scans[0].frame] = scans
            for note in replay.take_notes():
                if note.level >= WARNING:
                    log(note)
    lidars = [scans for scans in runs.values() if len(scans) >= FEWEST_SCANS]
    beside = path.with_suffix(".truth.csv")
    return lidars, _read_truth(beside, lidars) if lidars and beside.exists() else None


def _read_truth(path: Path, lidars: list[list[Scan]]) -> Table:
    columns = read_table(path, ("stamp", "id", "x", "y"))
    stamps = columns["stamp"]
    first, last = min(each[0].stamp for each in lidars), max(each[-1].stamp for each in lidars)
    if len(stamps) and (stamps.max() < first or stamps.min() > last):
        raise InputError(
            f"{path} is on another clock than the scans: its stamps run from {stamps.min():.1f} to {stamps.max():.1f}, "
            f"and those of the scans that were read from {first:.1f} to {last:.1f}"
        )
    return np.rec.fromarrays(list(columns.values()), [(name, float) for name in columns])


def _scans(replay: BagReplay) -> list[Scan]:
    """The scans as the tracker gets them, in the last fixed frame that it chose, and in order of time."""
    scans: list[Scan] = []
    frame, driver = None, Driver()
    with suppress(NoScansError):  # Another lidar of the bag may still be of use.
        for scan in islice(replay.scans(), MOST_SCANS):
            if replay.source.fixed_frame != frame:
                scans, frame = [], replay.source.fixed_frame
            if not scans or scan.stamp > scans[-1].stamp + SHORTEST_PERIOD:
                scans.append(driver.take(scan)[0])
    return scans


def label_moving(
    scans: list[Scan], truth: Table | None = None, settings: Settings = USUAL, tracks: Table | None = None
) -> Run | None:
    """Of a place in which people may move. None if the scans cannot be matched to one another.

    `tracks` are the smoothed ones, if the caller has them already.
    """
    run = all_labelled(scans, PRESUMED_STATIC, settings)
    if not run.is_placed:
        return None
    tracks = _smoothed(scans, settings) if tracks is None else tracks
    for is_second in (False, True):  # The second time, the poses are found without the objects.
        if is_second:
            run = replace(Run.of(scans, run.labels_by_scan(), settings), is_placed=True)
        run = replace(run, labels=labelling.label(run.sweeps, run.egos, _trajectories(tracks, run)))
    if truth is not None:
        run.add_truth(truth)
    return run


def label_static(scans: list[Scan], settings: Settings = USUAL) -> Run:
    """Of a place with nobody in it. These labels need no poses."""
    run = all_labelled(scans, STATIC, settings)
    return run if run.is_placed else all_labelled(scans, STATIC, replace(settings, background=False))


def label_empty(scans: list[Scan], settings: Settings = USUAL) -> Run:
    """All is static, a door or a curtain too, unless something crosses the room. Then that is a person."""
    tracks = _smoothed(scans, settings)
    run = label_moving(scans, None, settings, tracks) if tracks["travel"].max(initial=0) > WALK else None
    if run is None or not _is_tracked(run, tracks):
        return label_static(scans, settings)
    return replace(run, labels=[np.where(each == PRESUMED_STATIC, np.int8(STATIC), each) for each in run.labels])


def _is_tracked(run: Run, tracks: Table) -> bool:
    """Whether the `tracks` are on what the labels say moves."""
    moving, found = [labels > STATIC for labels in run.labels], 0
    for scan, place in (item for trajectory in _trajectories(tracks, run) for item in trajectory.items()):
        found += int((np.abs(run.sweeps[scan].points[moving[scan]] - place) < labelling.BESIDE).sum())
    return found > TRACKED_SHARE * sum(int(each.sum()) for each in moving)


def all_labelled(scans: list[Scan], label: int, settings: Settings) -> Run:
    return Run.of(scans, [np.full(len(scan.ranges), label, np.int8) for scan in scans], settings)


def _smoothed(scans: list[Scan], settings: Settings) -> Table:
    return np.concatenate([result.tracks for result in smooth(scans, settings)])


def _trajectories(rows: Table, run: Run) -> list[labelling.Trajectory]:
    """Of the ids in a table of tracks, at each scan within `TRUTH_GAP` of their rows on both sides."""
    stamps, found = np.array([scan.stamp for scan in run.scans]), []
    for id in np.unique(rows["id"]):
        own = np.sort(rows[rows["id"] == id], order="stamp")
        before, after = own["stamp"].searchsorted(stamps + 0.005) - 1, own["stamp"].searchsorted(stamps - 0.005)
        gaps = own["stamp"].take(after, mode="clip") - own["stamp"][before]
        places = np.interp(stamps, own["stamp"], own["x"] + 1j * own["y"])
        known = np.flatnonzero((before >= 0) & (after < len(own)) & (gaps < TRUTH_GAP)).tolist()
        found.append({scan: run.to_fixed[scan].inverse().apply(places[scan]) for scan in known})
    return [each for each in found if each]
