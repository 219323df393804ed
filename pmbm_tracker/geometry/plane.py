"""Points and directions of the plane as complex numbers, and the 2×2 matrices that go with them."""

import numpy as np
from numpy.typing import NDArray

from pmbm_tracker.geometry.pose import Floats, as_xy

_TRACE = np.array([0.5, 0.0, 0.0, 0.5])
_SKEW = np.array([[0.5, 0.0, 0.0, -0.5], [0.0, 0.5, 0.5, 0.0]])
_CONJUGATE_SKEW = _SKEW[0] - 1j * _SKEW[1]
_SIGNS = np.array([[1.0], [-1.0]])


def unit(z: Floats) -> Floats:
    z = z + 1e-12  # Zero gets a direction too.
    return z / np.abs(z)


def covariance(trace: Floats, skew: Floats) -> Floats:
    """The 2×2 matrices with xx + yy = trace and xx - yy + 2i xy = skew."""
    return (trace[:, None] * _TRACE + as_xy(skew) @ _SKEW).reshape(-1, 2, 2)


def along(direction: Floats, variance: Floats) -> Floats:
    """The 2×2 matrices with this variance along a unit direction, and none across it."""
    xy = as_xy(direction)
    return variance[:, None, None] * (xy[:, :, None] * xy[:, None, :])


def deviations(A: Floats, direction: Floats) -> Floats:
    """The standard deviations along unit directions and across them, (2, n), for covariances A."""
    flat = A.reshape(-1, 4)
    lean = (flat @ _CONJUGATE_SKEW * direction * direction).real
    return np.sqrt(np.abs(flat @ _TRACE + lean * _SIGNS))


def inside(z: Floats, corners: Floats) -> NDArray[np.bool_]:
    """Whether points of any shape are inside a polygon, by the even-odd rule."""
    result = np.zeros(z.shape, bool)
    for a, b in zip(corners, np.roll(corners, 1), strict=True):
        if a.imag != b.imag:
            crossing = a.real + (z.imag - a.imag) * (b.real - a.real) / (b.imag - a.imag)
            result ^= ((a.imag > z.imag) != (b.imag > z.imag)) & (z.real < crossing)
    return result
