"""Closed forms for stacks of symmetric 2×2 matrices, of shape (n, 2, 2)."""

import numpy as np

from pmbm_tracker.arrays import Floats

IDENTITY = np.eye(2)
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def det(A: Floats) -> Floats:
    return A[..., 0, 0] * A[..., 1, 1] - A[..., 0, 1] * A[..., 1, 0]


def inv(A: Floats) -> Floats:
    return A[..., ::-1, ::-1] * _COFACTOR_SIGNS / det(A)[..., None, None]


def transpose(A: Floats) -> Floats:
    return A.swapaxes(-1, -2)


def symmetric(A: Floats) -> Floats:
    """Remove the asymmetry that rounding leaves."""
    return 0.5 * (A + transpose(A))


def quadratic(A: Floats, a: Floats) -> Floats:
    """aᵀ A a for vectors (n, k)."""
    return (a[:, None, :] @ A @ a[:, :, None])[:, 0, 0]


def rotation(angle: Floats) -> Floats:
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)
