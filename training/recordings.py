"""Episodes from real recordings: labelled with hindsight, with people cast into them, and varied."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker import InputError, Points, Result, Scan, Settings, Tracker
from pmbm_tracker.arrays import Ints, Mask, Places
from pmbm_tracker.evaluation.grafts import graft
from pmbm_tracker.evaluation.lidars import Lidar
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.lidar.measuring.visibility import Visibility
from pmbm_tracker.recordings.bags import is_bag, open_bag
from pmbm_tracker.recordings.replay import BagReplay
from pmbm_tracker.recordings.topics import LASER_TYPES
from pmbm_tracker.tracks.records import to_records
from training import hindsight
from training.episodes import STATIC, UNKNOWN, Episode, in_other_order, labelled
from training.people import STEP, Stage, log_uniform, populate, props

FEWEST_SCANS, MOST_SCANS = 20, 3000
"""Of one lidar in one recording. The rest of a longer one is left out."""
SHORTEST_PERIOD = 0.04
"""Seconds. A faster lidar's scans are thinned."""
LEAST_FIT = 0.4
"""If scan matching fits a smaller share of the points, the poses are too poor for hindsight."""
MIRROR = np.diag([1.0, -1.0, 1.0, 1.0])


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
    empty: bool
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


class _Idle(Tracker):
    """Lets the pipeline place the scans, without the model that is yet to be fitted."""

    def step(self, data: Scan | Points) -> Result:
        return Result(data.stamp, to_records(data.stamp, [], Pose()), np.empty((0, 2)), np.empty(0, int))


def find_bags(path: Path) -> list[Path]:
    """The path itself if it is one recording, or else the recordings under it."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_file() or (path / "metadata.yaml").exists():
        return [path] if is_bag(path) else []
    return [bag for child in sorted(path.iterdir()) for bag in find_bags(child)]


def read(path: Path, empty: bool) -> list[Recording]:
    """Each usable lidar of a bag. In one that is `empty`, every return is static."""
    with open_bag(path) as bag:
        topics = [name for name, topic in bag.topics.items() if topic.type_name in LASER_TYPES and topic.count]
        replays = (BagReplay(bag, Settings(), [topic], (), _Idle()) for topic in topics[::-1])
        runs = {scans[0].frame: scans for scans in map(_scans, replays) if scans}
    return [found for scans in runs.values() if len(scans) >= FEWEST_SCANS and (found := _study(scans, empty))]


def _scans(replay: BagReplay) -> list[Scan]:
    """The scans as the tracker gets them, in the last fixed frame that it chose, and in order of time."""
    scans: list[Scan] = []
    frame = None
    for step in islice(replay.steps(lambda: False), MOST_SCANS):
        if replay.fixed_frame != frame:
            scans, frame = [], replay.fixed_frame
        if step.scan and (not scans or _follows(step.scan, scans[-1])):
            scans.append(step.scan)
    return scans


def _follows(scan: Scan, last: Scan) -> bool:
    return scan.stamp > last.stamp + SHORTEST_PERIOD and len(scan.ranges) == len(last.ranges)


def _study(scans: list[Scan], empty: bool) -> Recording | None:
    labels: list[Ints] = [np.full(len(scan.ranges), STATIC, np.int8) for scan in scans]
    for _ in range(1 if empty else 2):  # The second time, the poses are found without the objects.
        sweeps, moments, to_fixed, _ = map(list, zip(*Episode(scans, labels, Settings()).located(), strict=True))
        if not empty:
            if np.mean([each.fit if each.driving else 1 for each in moments]) < LEAST_FIT:
                return None
            labels = [in_other_order(*pair) for pair in zip(scans, hindsight.label(sweeps, moments), strict=True)]
    some = np.unique(np.linspace(0, len(scans) - 1, 60).astype(int))
    static = [sweeps[i].points[sweeps[i].hit & (in_other_order(scans[i], labels[i]) == STATIC)] for i in some]
    views = [Visibility(sweeps[i], shadows=True) for i in some[::3]]
    return Recording(scans, labels, [each.inverse() for each in to_fixed], np.concatenate(static), views, empty)


def real(random: np.random.Generator, recording: Recording, most_scans: int) -> Episode:
    """A stretch of the recording, mostly with people cast into it, as a somewhat different robot would give it."""
    recording = recording.scaled(log_uniform(random, 0.75, 1.4)) if random.random() < 0.7 else recording
    period = np.median(np.diff([scan.stamp for scan in recording.scans]))
    stride = max(1, round(random.choice([0.1, 0.2]) / period)) if random.random() < 0.5 else 1
    first = random.integers(max(len(recording.scans) - stride * most_scans // 2, 1)) * (random.random() < 0.7)
    part = slice(first, first + stride * most_scans, stride)
    scans, labels = recording.scans[part], recording.labels[part]
    if random.random() < 0.75:
        scans, labels = map(list, zip(*_with_people(random, recording, part), strict=True))

    thinning = max(1, round(math.radians(random.uniform(0.5, 1.1)) / abs(scans[0].angle_increment)))
    beams = slice(None, None, thinning if random.random() < 0.4 else 1)
    mirrored, without_odometry = random.random(2) < (0.5, 0.15)
    reach = log_uniform(random, 3.5, 12) if random.random() < 0.25 else Settings.max_range
    scans = [_varied(scan, beams, mirrored, without_odometry) for scan in scans]
    settings = Settings(max_range=reach, background=random.random() > 0.1, scan_matching=random.random() > 0.03)
    return Episode(scans, [each[beams] for each in labels], settings)


def _with_people(random: np.random.Generator, recording: Recording, part: slice) -> Iterator[tuple[Scan, Ints]]:
    scans, corrections = recording.scans[part], recording.corrections[part]
    if scans[0].has_odometry and random.random() < 0.25:  # Cast by odometry, they share none of the matcher's errors.
        corrections = corrections[:1] * len(scans)
    placed = [_moved(scan, correction) for scan, correction in zip(scans, corrections, strict=True)]
    stamps = np.array([scan.stamp for scan in scans]) - scans[0].stamp
    path = np.interp(np.arange(0, stamps[-1] + 1, STEP), stamps, [Pose.of(scan.pose).shift for scan in placed])
    tree = cKDTree(as_xy(recording.obstacles))

    def is_free(points: Places) -> Mask:
        clear = np.isinf(tree.query(as_xy(points), k=3, distance_upper_bound=0.22)[0][:, -1])
        if not clear.all():
            return clear
        return np.vectorize(lambda place: not all(view.hides(place) for view in recording.views), [bool])(
            points / recording.scale
        )

    reach = min(scans[0].range_max, random.uniform(2.5, 8))
    height = random.choice(["ankle", "shin", "torso"], p=[0.3, 0.6, 0.1])
    stage = Stage(path, is_free, reach)
    objects = populate(random, stage, int(random.integers(1, 6)), height)
    fade = min(scans[0].range_max, 30) * random.uniform(0.8, 3) if random.random() < 0.6 else math.inf
    faults = random.uniform(0, [0.015, 0.005, 0.08, 0.15])
    lidar = Lidar(
        noise=0.002 + faults[0],
        range_error=faults[1],
        dropout=faults[2],
        mixed_pixels=faults[3],
        fade=fade,
        range_max=100.0,
    )
    bodies = objects + props(random, stage, int(random.integers(6)), objects)
    grafted = labelled(graft(placed, bodies, lidar, int(random.integers(2**31))), objects)
    for scan, labels, (changed, theirs, ids) in zip(scans, recording.labels[part], grafted, strict=True):
        hidden = (ids == 0) & np.isfinite(scan.ranges) & (changed.ranges != scan.ranges)
        yield replace(scan, ranges=changed.ranges), np.where(ids > 0, theirs, np.where(hidden, UNKNOWN, labels))


def _moved(scan: Scan, by: Pose) -> Scan:
    matrix = rigid.matrix(rigid.planar(by.shift.real, by.shift.imag, by.yaw))
    pose = matrix if scan.pose is None else matrix @ scan.pose
    return replace(scan, pose=pose, end_pose=None if scan.end_pose is None else matrix @ scan.end_pose)


def _varied(scan: Scan, beams: slice, mirrored: bool, without_odometry: bool) -> Scan:
    steps = {"angle_increment": scan.angle_increment * beams.step, "time_increment": scan.time_increment * beams.step}
    scan = replace(scan, ranges=scan.ranges[beams], **steps)
    if without_odometry:
        scan = replace(scan, pose=None, end_pose=None, has_odometry=False)
    if mirrored:
        pose, end_pose = (None if each is None else MIRROR @ each @ MIRROR for each in (scan.pose, scan.end_pose))
        scan = replace(
            scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment, pose=pose, end_pose=end_pose
        )
    return scan
