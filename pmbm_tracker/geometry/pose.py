"""Rigid motions of the plane. A point is a complex number, x + iy, which makes a rotation one product."""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Places

LEVER = 3.0
"""Metres. The typical range, at which a turn is compared with a shift."""


class Pose(NamedTuple):
    """A rotation by `yaw` about the origin, followed by a shift."""

    shift: complex = 0j
    yaw: float = 0.0

    @classmethod
    def of(cls, matrix: Floats | None) -> "Pose":
        """The part of a (4, 4) transform that lies in the plane."""
        if matrix is None:
            return cls()
        (a, b, _, x), (c, d, _, y), *_ = matrix.tolist()
        mirror = 1.0 if a * d >= b * c else -1.0
        return cls(complex(x, y), math.atan2(c - mirror * b, a + mirror * d))

    def apply(self, points: Any) -> Any:
        return points * cmath.rect(1.0, self.yaw) + self.shift

    def __matmul__(self, first: "Pose") -> "Pose":
        return Pose(self.apply(first.shift), wrap(self.yaw + first.yaw))

    def inverse(self) -> "Pose":
        return Pose(-self.shift * cmath.rect(1.0, -self.yaw), -self.yaw)

    def to(self, other: "Pose") -> "Pose":
        """The motion from this pose to the other, in this one's frame."""
        return Pose((other.shift - self.shift) * cmath.rect(1.0, -self.yaw), wrap(other.yaw - self.yaw))

    @property
    def size(self) -> float:
        """How far this motion carries a typical point, in metres."""
        return abs(self.shift) + LEVER * abs(self.yaw)

    def scaled(self, factor: float) -> "Pose":
        """A small motion, kept up for `factor` times as long."""
        return Pose(self.shift * factor, self.yaw * factor)


def wrap(angle: Any) -> Any:
    """The same angle, from -pi to pi."""
    return (angle + math.pi) % math.tau - math.pi


def as_complex(xy: Floats) -> Places:
    """(n, 2) coordinates as (n,) points."""
    return np.ascontiguousarray(xy, float).view(complex)[:, 0]


def as_xy(points: Places) -> Floats:
    """(n,) points as (n, 2) coordinates."""
    return np.ascontiguousarray(points, complex).view(float).reshape(-1, 2)
