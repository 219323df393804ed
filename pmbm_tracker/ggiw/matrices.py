"""Closed forms for stacks of symmetric 2×2 matrices, of shape (n, 2, 2)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

IDENTITY = np.eye(2)
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def det(A: Array) -> Array:
    return A[..., 0, 0] * A[..., 1, 1] - A[..., 0, 1] * A[..., 1, 0]


def inv(A: Array) -> Array:
    return A[..., ::-1, ::-1] * _COFACTOR_SIGNS / det(A)[..., None, None]


def sqrt(A: Array) -> tuple[Array, Array]:
    """The symmetric square root, which unlike a Cholesky factor turns with the scene, and the determinant of A."""
    determinant = det(A)
    shifted = A + np.sqrt(determinant)[..., None, None] * IDENTITY
    return shifted / np.sqrt(shifted[..., 0, 0] + shifted[..., 1, 1])[..., None, None], determinant


def transpose(A: Array) -> Array:
    return A.swapaxes(-1, -2)


def symmetric(A: Array) -> Array:
    """Remove the asymmetry that rounding leaves."""
    return 0.5 * (A + transpose(A))


def outer(a: Array) -> Array:
    """a aᵀ for vectors (..., k)."""
    return a[..., :, None] * a[..., None, :]


def quadratic(A: Array, a: Array) -> Array:
    """aᵀ A a for vectors (n, k)."""
    return (a[:, None, :] @ A @ a[:, :, None])[:, 0, 0]


def rotation(angle: Array) -> Array:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)


def principal_axes(A: Array) -> tuple[Array, Array, Array]:
    """The larger eigenvalue, the smaller one, and the direction of the larger, in (-π/2, π/2]."""
    mean, half_difference = (A[:, 0, 0] + A[:, 1, 1]) / 2, (A[:, 0, 0] - A[:, 1, 1]) / 2
    radius = np.hypot(half_difference, A[:, 0, 1])
    return mean + radius, np.maximum(mean - radius, 0.0), np.arctan2(A[:, 0, 1], half_difference) / 2


def from_axes(variances: Array, angle: Array) -> Array:
    """The matrices with eigenvalues `variances` (n, 2), the first of them in the direction `angle`."""
    M = rotation(angle)
    return (M * variances[:, None, :]) @ transpose(M)
