# Compiled
"""Points and directions of the plane as complex numbers, x + iy."""

from math import atan2, cos, floor, sin, sqrt, tau
from typing import Any

import numpy as np


def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


def norm(z: complex) -> float:
    """|z|, several times as fast as `abs`, which guards against overflow."""
    return sqrt(squared(z))


def unit(z: complex) -> complex:
    z = z + 1e-12  # Zero gets a direction too.
    return z * (1 / norm(z))


def angle(z: complex) -> float:
    return atan2(z.imag, z.real)


def direction(radians: float) -> complex:
    return cos(radians) + 1j * sin(radians)


def turned_to(radians: float) -> float:
    """The same angle, from 0 to 2π."""
    return radians - tau * floor(radians / tau)


def clamp(value: float, low: float, high: float) -> float:
    """NaN gives `low`, so the result is always fit for an index."""
    return min(value, high) if value > low else low


def inside(z: Any, corners: list[complex]) -> Any:
    """Whether a point, or each of an array, is inside a polygon, by the even-odd rule."""
    result = np.zeros(z.shape, bool) if isinstance(z, np.ndarray) else False
    for a, b in zip(corners, corners[-1:] + corners[:-1], strict=True):
        if a.imag != b.imag:
            crossing = a.real + (z.imag - a.imag) * (b.real - a.real) / (b.imag - a.imag)
            result = result ^ (((a.imag > z.imag) != (b.imag > z.imag)) & (z.real < crossing))
    return result
