"""Simulated people cast into real scans: a real room and a real lidar, with exact truth."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from pmbm_tracker.arrays import Ints
from pmbm_tracker.evaluation.bodies import Body
from pmbm_tracker.evaluation.lidars import Lidar
from pmbm_tracker.evaluation.simulator import Cast
from pmbm_tracker.scan import Scan


def graft(
    scans: Iterable[Scan], objects: Sequence[Body], lidar: Lidar | None = None, seed: int = 0
) -> Iterator[tuple[Scan, np.recarray, Ints]]:
    """Each scan with the objects in it, their truth, and the id of the object that each beam met, or 0.

    The routes are in the scans' fixed frame, and their time counts from the first scan. Of the `lidar`, only the
    noise and the lost returns are used.
    """
    random, epoch = np.random.default_rng(seed), None
    for scan in scans:
        epoch = scan.stamp if epoch is None else epoch
        beams = np.arange(len(scan.ranges))
        first = np.eye(4) if scan.pose is None else scan.pose
        last = first if scan.end_pose is None else scan.end_pose
        poses = first[:2] + (last - first)[:2] * (beams / max(len(beams) - 1, 1))[:, None, None]
        angles = scan.angle_min + scan.angle_increment * beams
        directions = poses[:, :, 0] * np.cos(angles)[:, None] + poses[:, :, 1] * np.sin(angles)[:, None]
        directions /= np.hypot(*directions.T)[:, None]

        cast = Cast(objects, scan.stamp - epoch)
        ranges, ids, reflectance = cast.ranges(poses[:, :, 3], directions, scan.time_increment * beams)
        real = np.where(scan.ranges > max(scan.range_min, 0.0), scan.ranges, np.inf)
        met = (ranges < np.fmin(real, scan.range_max)) & (scan.ranges != -np.inf)
        fov = abs(scan.angle_increment) * max(len(beams) - 1, 1)
        model = replace(lidar or Lidar(), beams=len(beams), fov=fov, range_min=scan.range_min)
        measured = model.measure(np.where(met, ranges, real), reflectance, random)
        ids = ids * (met & np.isfinite(measured))
        yield replace(scan, ranges=np.where(met, measured, scan.ranges)), cast.truth(scan.stamp, ids), ids
