# Compiled
"""The loops over all the beams of a scan. Positions are complex numbers, x + iy."""

from math import inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags, Places
from pmbm_tracker.geometry.plane import direction, norm


def ends(
    ranges: Any, directions: Complexes, x_axis: complex, y_axis: complex, least: float, reach: float
) -> tuple[Any, Any, Any]:
    """The `points`, `hit` and `depth` of a `Sweep`. The axes are those of the lidar, as seen from above."""
    count, tilted = len(ranges), min(norm(x_axis), norm(y_axis)) < 1 - 1e-9
    result = np.empty(count, complex), np.empty(count, bool), np.array(ranges, float)
    points: Complexes = result[0]
    hit: Flags = result[1]
    depth: Doubles = result[2]
    for i in range(count):
        hit[i] = least < depth[i] < reach
        length = depth[i] if hit[i] else 0.0 if depth[i] == -inf else reach
        points[i] = length * (directions[i].real * x_axis + directions[i].imag * y_axis)
        depth[i] = norm(points[i]) if tilted and hit[i] else length
    return result


def deskew(points: Complexes, phase: Doubles, way: complex, turn: float, shift: complex, yaw: float) -> Places:
    """Points that a sensor measured while it went some `way` and made a `turn`, each at a `phase` from -0.5 to 0.5.

    They are returned in the frame in which the sensor has this `shift` and `yaw` half way through.
    """
    result, heading = np.empty(len(points), complex), direction(yaw)
    moved: Complexes = result
    for i in range(len(points)):
        moved[i] = (points[i] * slight_turn(turn * phase[i]) + way * phase[i]) * heading + shift
    return result


def slight_turn(angle: float) -> complex:
    """`direction`, by Taylor's series where that is exact to 1e-12, which is several times as fast."""
    if not -0.1 < angle < 0.1:
        return direction(angle)
    s = angle * angle
    cosine = 1 - s * (1 / 2 - s * (1 / 24 - s * (1 / 720)))
    return cosine + 1j * (angle * (1 - s * (1 / 6 - s * (1 / 120 - s * (1 / 5040)))))
