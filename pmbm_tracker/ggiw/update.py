"""Table II: GGIW update and predicted likelihood, with sensor noise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY, Array, det, inv, outer, sqrt, symmetric, transpose


@dataclass(slots=True, eq=False)
class Cells:
    """The sufficient statistics of n sets of points W."""

    count: Array  # |W|, (n,); it need not be whole
    mean: Array  # z̄, (n, 2)
    scatter: Array  # Z = Σ (z - z̄)(z - z̄)ᵀ, (n, 2, 2)

    def __len__(self) -> int:
        return len(self.count)

    def __getitem__(self, index: Array) -> Cells:
        return Cells(self.count[index], self.mean.take(index, 0), self.scatter.take(index, 0))

    @staticmethod
    def of_points(xy: Array) -> Cells:
        """A cell for each of the points (n, 2)."""
        return Cells(np.ones(len(xy)), xy, np.zeros((len(xy), 2, 2)))

    def pool(self, sizes: Array) -> Cells:
        """Join each run of `sizes[i]` consecutive cells into one."""
        starts = sizes.cumsum() - sizes
        count = np.add.reduceat(self.count, starts)
        mean = np.add.reduceat(self.count[:, None] * self.mean, starts) / count[:, None]
        between = self.count[:, None, None] * outer(self.mean - mean.repeat(sizes, axis=0))
        return Cells(count, mean, np.add.reduceat(self.scatter + between, starts))


def update(
    prior: GGIW, cells: Cells, noise: float = 0.0, exposure: Array | float = 1.0, blur: Array | float = 0.0
) -> tuple[GGIW, Array]:
    """Update each of n densities with its own cell. Returns the posteriors and ln ℓ, (n,).

        α = α₊ + |W|    m = m₊ + K ε        v = v₊ + |W|
        β = β₊ + e      P = P₊ - K H P₊     V = V₊ + N + X̂^½ R^-½ Z R^-½ X̂^½

    with R = X̂ + noise² I and S = H P₊ Hᵀ + R / |W| + blur. The `exposure` e, (n,), scales the Poisson rate, and `blur`,
    (n, 2, 2), is the covariance of an error that all of a cell's points share. The defaults give the paper's table.
    """
    n, X = cells.count, prior.extent
    R = X + noise**2 * IDENTITY
    S = prior.position_covariance + R / n[:, None, None] + blur
    roots, (det_X, det_R, det_S) = sqrt(np.array([X, R, S]))
    R_inverse_root, S_inverse_root = inv(roots[1:])
    innovation = (cells.mean - prior.position)[:, :, None]
    K = prior.P[:, :, :2] @ (S_inverse_root @ S_inverse_root)
    N = outer((roots[0] @ (S_inverse_root @ innovation))[:, :, 0])
    denoise = roots[0] @ R_inverse_root
    posterior = GGIW(
        alpha=prior.alpha + n,
        beta=prior.beta + exposure,
        m=prior.m + (K @ innovation)[:, :, 0],
        P=symmetric(prior.P - K @ prior.P[:, :2]),
        v=prior.v + n,
        V=symmetric(prior.V + N + denoise @ cells.scatter @ transpose(denoise)),
    )
    determinants = 0.5 * (n * np.log(det_X / det_R) + np.log(det_R / det_S))
    constants = n * np.log(exposure / math.pi) - np.log(n)
    return posterior, _log_normaliser(posterior) - _log_normaliser(prior) + determinants + constants


def _log_normaliser(density: GGIW) -> Array:
    """ln of Γ(α) β^-α Γ₂((v-3)/2) |V|^-(v-3)/2, less a constant, by Γ₂(n/2) = π 2^(2-n) Γ(n-1)."""
    n = density.v - 3
    gamma = gammaln(density.alpha) - density.alpha * np.log(density.beta)
    return gamma + gammaln(n - 1) - 0.5 * n * np.log(4 * det(density.V))


def silence(density: GGIW, exposure: Array | float = 1.0) -> Array:
    """The probability (β / (β + e))^α that a detected object gives no points, (n,)."""
    return (density.beta / (density.beta + exposure)) ** density.alpha
