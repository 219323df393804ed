"""Smoothing of the factorised random matrix model, after Granström and Bramstång: state and extent each run backwards.

The arrays hold k steps of n trajectories. A step with no measurement has an `error` of `UNMEASURED`.
"""

import numpy as np

from pmbm_tracker.arrays import Floats

IDENTITY = np.eye(2)
UNMEASURED = 1e12 * IDENTITY
_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def smooth_states(m: Floats, P: Floats, G: Floats, Q: Floats, centres: Floats, error: Floats) -> tuple[Floats, Floats]:
    """Rauch, Tung and Striebel's smoother, from the priors m (n, 4) and P (n, 4, 4). G and Q lead into each step.

    C = P Gᵀ P₊⁻¹      mˢ = m + C (mˢ₊ - m₊)      Pˢ = P + C (Pˢ₊ - P₊) Cᵀ
    """
    predicted_m, predicted_P = np.empty((*centres.shape[:2], 4, 1)), np.empty(G.shape)
    means, covariances, m = np.empty_like(predicted_m), np.empty_like(predicted_P), m[..., None]
    for k in range(len(centres)):
        predicted_m[k], predicted_P[k] = m, P = G[k] @ m, G[k] @ P @ transpose(G[k]) + Q[k]
        K = P[:, :, :2] @ inv(P[:, :2, :2] + error[k])
        means[k], covariances[k] = m, P = m + K @ (centres[k, ..., None] - m[:, :2]), symmetric(P - K @ P[:, :2])
    gains = transpose(np.linalg.solve(predicted_P[1:], G[1:] @ covariances[:-1]))
    for k in reversed(range(len(gains))):
        means[k] += gains[k] @ (means[k + 1] - predicted_m[k + 1])
        covariances[k] += gains[k] @ (covariances[k + 1] - predicted_P[k + 1]) @ transpose(gains[k])
    return means[..., 0], covariances


def smooth_extents(evidence: Floats, V: Floats, kept: Floats, turn: Floats) -> Floats:
    """E[X] from the filter's V and `evidence`, which is v - 6, or 0 at a step with no detection.

    Into each step the extent makes a `turn`, and the share `kept` = e^{-T/τ} is remembered. What later steps added
    comes back by the same share:

        Vˢ = V + e^{-T/τ} Mᵀ (Vˢ₊ - V₊) M, and likewise for v
    """
    back = rotation(-turn.cumsum(axis=0).ravel()).reshape(V.shape)  # In the object's own frame, M is the identity.
    both = np.concatenate([(back @ V @ transpose(back)).reshape(*evidence.shape, 4), evidence[..., None]], axis=2)
    kept = np.maximum(kept, 1e-3)[..., None]
    unseen = (evidence == 0)[..., None] * kept
    for k in range(1, len(both)):
        both[k] += unseen[k] * both[k - 1]
    both[:-1] *= 1 - kept[1:] ** 2
    for k in reversed(range(len(both) - 1)):
        both[k] += kept[k + 1] * both[k + 1]
    return transpose(back) @ (both[..., :4] / (both[..., 4:] + 1e-300)).reshape(V.shape) @ back


def inv(A: Floats) -> Floats:
    """Of a stack of symmetric 2×2 matrices, in closed form."""
    det = A[..., 0, 0] * A[..., 1, 1] - A[..., 0, 1] * A[..., 1, 0]
    return A[..., ::-1, ::-1] * _COFACTOR_SIGNS / det[..., None, None]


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
