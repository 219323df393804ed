"""Data augmentation: draws simulated people and distractors into the scans of a real recording."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Ints, Mask, Places
from pmbm_tracker.evaluation.lidars import Lidar
from pmbm_tracker.evaluation.simulator import graft
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.learning.episodes import labelled
from pmbm_tracker.learning.labelled_bags import Recording
from pmbm_tracker.learning.random_objects import MakeSampler, ObjectSampler
from pmbm_tracker.learning.random_routes import STEP, RouteSampler
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

STILL = 0.02  # m; a lidar that keeps within this is at rest.


def with_people(
    random: np.random.Generator, recording: Recording, part: slice, make_sampler: MakeSampler = ObjectSampler
) -> Iterator[tuple[Scan, Ints]]:
    """Some scans of a recording, with people and distractors added, and their labels."""
    scans, corrections = recording.scans[part], recording.corrections[part]
    if scans[0].has_odometry and random.random() < 0.25:  # Placed by odometry, they lack the matcher's errors.
        corrections = corrections[:1] * len(scans)
    placed = [_moved(scan, correction) for scan, correction in zip(scans, corrections, strict=True)]
    stamps = np.array([scan.stamp for scan in scans]) - scans[0].stamp
    path = np.interp(np.arange(0, stamps[-1] + 1, STEP), stamps, [Pose.of(scan.pose).shift for scan in placed])
    tree = cKDTree(as_xy(recording.obstacles))

    def is_free(points: Places) -> Mask:
        clear = np.isinf(tree.query(as_xy(points), k=3, distance_upper_bound=0.22)[0][:, -1])
        return clear & (clear.all() and recording.has_seen(points[::4]))

    reach = min(scans[0].range_max, random.uniform(2.5, 8))
    height = random.choice(["ankle", "shin", "torso"], p=[0.3, 0.6, 0.1])
    sampler = make_sampler(random, RouteSampler(path, is_free, reach), height)
    objects = sampler.objects(int(random.integers(1, 7)))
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
    bodies = objects + sampler.distractors(int(random.integers(5)), objects)
    at_rest = np.abs(path - path[0]).max() < STILL
    grafted = labelled(graft(placed, bodies, lidar, int(random.integers(2**31))), objects, Settings(), at_rest=at_rest)
    for scan, labels, (changed, theirs, ids) in zip(scans, recording.labels[part], grafted, strict=True):
        is_new = (ids > 0) | ~np.isclose(changed.ranges, scan.ranges, equal_nan=True)
        yield replace(scan, ranges=changed.ranges), np.where(is_new, theirs, labels)


def _moved(scan: Scan, by: Pose) -> Scan:
    matrix = rigid.matrix(rigid.planar(by.shift.real, by.shift.imag, by.yaw))
    pose = matrix if scan.pose is None else matrix @ scan.pose
    return replace(scan, pose=pose, end_pose=None if scan.end_pose is None else matrix @ scan.end_pose)
