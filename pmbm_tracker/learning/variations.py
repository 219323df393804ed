"""Episodes from a real recording: a stretch of it, with people cast in, as a somewhat different robot would give it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Ints, Mask, Places
from pmbm_tracker.evaluation.lidars import Lidar
from pmbm_tracker.evaluation.simulator import graft
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.learning.casting import Casting
from pmbm_tracker.learning.cutouts import Films
from pmbm_tracker.learning.episodes import UNKNOWN, Episode, labelled
from pmbm_tracker.learning.recordings import Recording
from pmbm_tracker.learning.stage import STEP, Stage, log_uniform
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

MIRROR = np.diag([1.0, -1.0, 1.0, 1.0])
CLIP = 5.0
"""Seconds of an episode that begins as someone stands, so that no past scan has seen their place free."""


def real(random: np.random.Generator, recording: Recording, most_scans: int, films: Sequence[Films] = ()) -> Episode:
    """`films` are the real people and furniture that may be pasted in."""
    recording = recording.scaled(log_uniform(random, 0.8, 1.3)) if random.random() < 0.65 else recording
    period = np.median(np.diff([scan.stamp for scan in recording.scans]))
    stride = max(1, round(random.choice([0.1, 0.2]) / period)) if random.random() < 0.5 else 1
    first = random.integers(max(len(recording.scans) - stride * most_scans // 3, 1)) * (random.random() < 0.8)
    count = max(int(most_scans * random.uniform(0.25, 1)), 2)
    is_clip = bool(recording.stops) and random.random() < 0.45
    if is_clip:
        first, count = random.choice(recording.stops), 2 + int(CLIP / (period * stride))
    part = slice(first, first + stride * count, stride)
    scans, labels = recording.scans[part], recording.labels[part]
    if recording.is_placed and not is_clip and random.random() < 0.7:
        scans, labels = map(list, zip(*with_people(random, recording, part, films), strict=True))

    thinning = max(1, round(math.radians(random.uniform(0.5, 1.1)) / abs(scans[0].angle_increment)))
    beams = slice(None, None, thinning if random.random() < 0.4 else 1)
    mirrored, without_odometry = random.random(2) < (0.5, 0.15)
    reach = log_uniform(random, 3.5, 12) if random.random() < 0.25 else Settings.max_range
    scans = [_varied(scan, beams, mirrored, without_odometry) for scan in scans]
    background = recording.is_placed and random.random() > 0.12
    settings = Settings(max_range=reach, background=background, scan_matching=background and random.random() > 0.03)
    return Episode(scans, [each[beams] for each in labels], settings)


def with_people(
    random: np.random.Generator, recording: Recording, part: slice, films: Sequence[Films] = ()
) -> Iterator[tuple[Scan, Ints]]:
    """Some scans of a recording, with people and props cast into them, and their labels."""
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
        some = np.unique(points[::4] / recording.scale).tolist()
        return clear & all(not all(view.hides(place) for view in recording.views) for place in some)

    reach = min(scans[0].range_max, random.uniform(2.5, 8))
    height = random.choice(["ankle", "shin", "torso"], p=[0.3, 0.6, 0.1])
    casting = Casting(random, Stage(path, is_free, reach), height, films)
    objects = casting.objects(int(random.integers(1, 7)))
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
    bodies = objects + casting.props(int(random.integers(5)), objects)
    grafted = labelled(graft(placed, bodies, lidar, int(random.integers(2**31))), objects, Settings())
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
