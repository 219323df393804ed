"""Between tf and the fits: what a bag says of each lidar, and the links that put a fit into its tf tree."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmbm_tracker.alignment.guessing import Mount
from pmbm_tracker.alignment.observing import Observed, observe
from pmbm_tracker.arrays import Floats
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.transforms import TransformBuffer, pose_along
from pmbm_tracker.io.recordings.replay import BagReplay
from pmbm_tracker.scan import Scan

LEVEL = math.radians(0.5)
"""A smaller roll or pitch is taken for none. It shortens no range by as much as a millimetre."""


class Link(NamedTuple):
    """The pose of a child in a parent, with the angles of a URDF."""

    parent: str
    child: str
    x: float
    y: float
    yaw: float
    z: float
    roll: float
    pitch: float

    @classmethod
    def of(cls, parent: str, child: str, pose: Floats) -> "Link":
        forward = math.hypot(pose[0, 0], pose[1, 0])
        if forward > LEVEL:
            yaw, roll = math.atan2(pose[1, 0], pose[0, 0]), math.atan2(pose[2, 1], pose[2, 2])
        else:  # The x axis stands on end, so roll and yaw are one turn.
            yaw, roll = math.atan2(-pose[0, 1], pose[1, 1]), 0.0
        roll = math.pi if abs(roll) > math.pi - LEVEL else roll
        tilt = [0.0 if abs(angle) < LEVEL else angle for angle in (roll, math.atan2(-pose[2, 0], forward))]
        return cls(parent, child, float(pose[0, 3]), float(pose[1, 3]), yaw, float(pose[2, 3]), *tilt)


@dataclass(frozen=True)
class Mounted:
    """A lidar of a bag."""

    frame: str
    observed: Observed
    tilt: Floats
    """(4, 4) its frame in its own level frame, as tf has it."""
    tf: TransformBuffer
    """As at the end of the bag."""

    @classmethod
    def read(cls, replay: BagReplay, frame: str) -> "Mounted":
        """The `replay` is of this lidar's topic alone."""
        source, tilt = replay.source, np.eye(4)

        def scans() -> Iterator[Scan]:
            for scan in replay.scans():
                yield scan
            # The tilt is read from tf, since the scan that is cut from a cloud is level already.
            if (pose := source.transforms.lookup(source.fixed_frame, frame, scan.stamp)) is not None:
                level = rigid.matrix(rigid.planar(0.0, 0.0, -Pose.of(scan.pose).yaw))
                tilt[:3, :3] = (level @ pose)[:3, :3]

        return cls(frame, observe(scans(), source.settings), tilt, source.transforms)

    def ancestors(self) -> list[str]:
        """The frames above it, nearest first."""
        chain = self.tf.chain(self.tf.natural_frame(self.frame), self.frame) or []
        return [link.parent for link, forward in reversed(chain) if forward]


def reference(lidars: list[Mounted]) -> Mounted:
    """The lidar that stays where tf has it. The others get new parents, which must not cut it off or close a loop."""
    frames = {each.frame for each in lidars}

    def drawbacks(lidar: Mounted) -> tuple[bool, ...]:
        above = lidar.ancestors()
        return bool(frames.intersection(above)), not any(map(lidar.tf.is_odometry, above)), not above

    return min(lidars, key=drawbacks)


def link_between(parent: Mounted, child: Mounted, mount: Mount, height: float = 0.0) -> Floats:
    """(4, 4) the child's frame in the parent's, at that many metres above it."""
    (shift, yaw), roll = mount.pose, math.pi * mount.mirrored
    level = rigid.matrix(rigid.spatial(shift.real, shift.imag, yaw, height, roll))
    return np.linalg.solve(parent.tilt, level @ child.tilt)


def told_by_tf(parent: Mounted, child: Mounted) -> tuple[Mount, float] | None:
    """The mount and the height that tf gives, or None if it does not connect the two."""
    if (pose := child.tf.lookup(parent.frame, child.frame)) is None:
        return None
    level = parent.tilt @ pose @ child.tilt.T
    return Mount(Pose.of(level), bool(level[2, 2] < 0)), float(level[2, 3])


def link_for_robot(parent: Mounted, child: Mounted, mount: Mount, moved: set[str]) -> Link:
    """The link to publish. It starts from the child's present parent, as in a URDF, unless that has `moved` too."""
    told, above = told_by_tf(parent, child), child.ancestors()
    pose = link_between(parent, child, mount, told[1] if told else 0.0)
    chain = child.tf.chain(above[0], parent.frame) if above else None
    if chain is None or any(link.moving or link.child in moved for link, _ in chain):
        return Link.of(parent.frame, child.frame, pose)
    return Link.of(above[0], child.frame, pose_along(chain, None) @ pose)
