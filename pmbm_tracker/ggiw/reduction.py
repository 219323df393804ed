"""Kullback-Leibler divergences between GGIW densities, and the merges that minimise them.

With n = v - 3, the duplication formula gives ψ₂(n/2) = 2 ψ(n-1) - 2 ln 2 and Γ₂(n/2) = π 2^(2-n) Γ(n-1).
"""

from functools import cache

import numpy as np
from scipy.special import digamma, gammaln, zeta

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Array, det, inv, outer, quadratic

LEAST_MERGED_DOF = 7.0
"""Merging unlike extents drives v down, and E[X] = V / (v - 6) would blow up."""


def divergence(p: GGIW, q: GGIW) -> Array:
    """KL(p‖q) for n pairs, (n,)."""
    return gamma_divergence(p, q) + gaussian_divergence(p, q) + wishart_divergence(p, q)


def gamma_divergence(p: GGIW, q: GGIW) -> Array:
    shape = (p.alpha - q.alpha) * digamma(p.alpha) - gammaln(p.alpha) + gammaln(q.alpha)
    return shape + q.alpha * np.log(p.beta / q.beta) + p.alpha * (q.beta / p.beta - 1)


def gaussian_divergence(p: GGIW, q: GGIW) -> Array:
    information = np.linalg.inv(q.P)
    ratio = information @ p.P
    trace = ratio.trace(0, 1, 2)
    return 0.5 * (trace + quadratic(information, p.m - q.m) - p.m.shape[1] - np.log(np.linalg.det(ratio)))


def wishart_divergence(p: GGIW, q: GGIW) -> Array:
    n_p, n_q = p.v - 3, q.v - 3
    shape = gammaln(n_q - 1) - gammaln(n_p - 1) + (n_p - n_q) * digamma(n_p - 1)
    return shape + n_q / 2 * np.log(det(p.V) / det(q.V)) + n_p / 2 * ((inv(p.V) * q.V).sum(axis=(1, 2)) - 2)


class _Runs:
    """Weighted means over runs of consecutive components."""

    def __init__(self, weights: Array, sizes: Array) -> None:
        self._starts = sizes.cumsum() - sizes
        self._weights = weights / np.add.reduceat(weights, self._starts).repeat(sizes)

    def mean(self, values: Array) -> Array:
        return np.add.reduceat((values.T * self._weights).T, self._starts)


def merge(weights: Array, parts: GGIW, sizes: Array) -> GGIW:
    """Reduce each run of `sizes[i]` consecutive components to the one GGIW nearest to their mixture."""
    if len(sizes) == len(parts):
        return parts
    runs = _Runs(weights, sizes)
    alpha, beta = merge_gammas(weights, parts.alpha, parts.beta, sizes)
    m = runs.mean(parts.m)
    P = runs.mean(parts.P + outer(parts.m - m.repeat(sizes, axis=0)))

    n = parts.v - 3
    precision = runs.mean(n[:, None, None] * inv(parts.V))  # E[X⁻¹]
    gap = 0.5 * np.log(det(precision)) + runs.mean(0.5 * np.log(det(parts.V)) - digamma(n - 1))
    v = np.maximum(_solve_shape(gap, offset=1.0) + 4, np.minimum(runs.mean(parts.v), LEAST_MERGED_DOF))
    return GGIW(alpha, beta, m, P, v, (v - 3)[:, None, None] * inv(precision))


def merge_gammas(weights: Array, alpha: Array, beta: Array, sizes: Array) -> tuple[Array, Array]:
    """The α and β that keep E[γ] and E[ln γ] of each run of components."""
    runs = _Runs(weights, sizes)
    rate = runs.mean(alpha / beta)
    merged = _solve_shape(np.log(rate) - runs.mean(digamma(alpha) - np.log(beta)), offset=0.0)
    return merged, merged / rate


def _solve_shape(gap: Array, offset: float) -> Array:
    """The a with ln(a + offset) - ψ(a) = gap, by a table and one step of Newton's method on 1/a."""
    gap = np.maximum(gap, 1e-12)
    a = np.interp(gap, *_shape_table(offset)) / gap
    shifted = a + offset
    return a / (1 + (gap - np.log(shifted) + digamma(a)) / (a * (zeta(2, a) - 1 / shifted)))


@cache
def _shape_table(offset: float) -> tuple[Array, Array]:
    """Rising gaps, and gap × a, which hardly changes."""
    a = np.geomspace(1e6, 1e-4, 4000)
    gap = np.log(a + offset) - digamma(a)
    return gap, gap * a
