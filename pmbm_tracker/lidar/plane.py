"""Points and directions of the plane as complex numbers, and the 2×2 matrices that go with them."""

import numpy as np

from pmbm_tracker.arrays import Floats, Mask


def unit(z: Floats) -> Floats:
    z = z + 1e-12  # Zero gets a direction too.
    return z / np.abs(z)


def covariance(trace: Floats, skew: Floats) -> Floats:
    """The 2×2 matrices with xx + yy = trace and xx - yy + 2i xy = skew."""
    return 0.5 * np.array([[trace + skew.real, skew.imag], [skew.imag, trace - skew.real]]).T


def along(direction: Floats, variance: Floats) -> Floats:
    """The 2×2 matrices with this variance along a unit direction, and none across it."""
    return covariance(variance, variance * direction**2)


def variance_along(A: Floats, direction: Floats) -> Floats:
    """uᵀ A u for unit directions u."""
    x, y = direction.real, direction.imag
    return np.maximum(A[:, 0, 0] * x * x + 2 * A[:, 0, 1] * x * y + A[:, 1, 1] * y * y, 0.0)


def inside(z: Floats, corners: Floats) -> Mask:
    """Whether points of any shape are inside a polygon, by the even-odd rule."""
    result = np.zeros(z.shape, bool)
    for a, b in zip(corners, np.roll(corners, 1), strict=True):
        if a.imag != b.imag:
            crossing = a.real + (z.imag - a.imag) * (b.real - a.real) / (b.imag - a.imag)
            result ^= ((a.imag > z.imag) != (b.imag > z.imag)) & (z.real < crossing)
    return result
