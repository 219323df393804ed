# Compiled
"""Table II: GGIW update and predicted likelihood, with sensor noise."""

from math import lgamma, log, pi

from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import (
    Matrix,
    block,
    column,
    det,
    from_axes,
    inv,
    plus,
    root,
    times,
    transformed,
    widened,
)


def update(
    prior: GGIW, cell: Cell, noise: float = 0.0, exposure: float = 1.0, blur: Matrix | None = None
) -> tuple[GGIW, float]:
    """The posterior given a cell of points, and ln ℓ.

        α = α₊ + |W|    m = m₊ + K ε        v = v₊ + |W|
        β = β₊ + e      P = P₊ - K H P₊     V = V₊ + N + X̂^½ R^-½ Z R^-½ X̂^½

    with R = X̂ + noise² I and S = H P₊ Hᵀ + R / |W| + blur. The `exposure` e scales the Poisson rate, and `blur` is the
    covariance of an error that all of the cell's points share. The defaults give the paper's table.
    """
    n, X = cell.count, prior.extent()
    R = widened(X, noise**2)
    S = plus(prior.P, R, 1 / n) if blur is None else plus(plus(prior.P, R, 1 / n), blur, 1.0)
    innovation, S_inverse, X_root = cell.mean - prior.position(), inv(S), root(X)
    cross = block(prior.P, prior.P.size(), 2)  # P₊ Hᵀ, so that K = P₊ Hᵀ S⁻¹.
    N = from_axes(times(X_root, times(root(S_inverse), innovation)), 1.0, 0.0)  # X̂^½ S^-½ ε εᵀ S^-½ X̂^½.
    posterior = GGIW(
        prior.alpha + n,
        prior.beta + exposure,
        prior.m + cross @ column(times(S_inverse, innovation)),
        prior.P - transformed(S_inverse, cross),
        prior.v + n,
        prior.V + N + transformed(cell.scatter, X_root @ inv(root(R))),
    )
    determinants = 0.5 * (n * log(det(X) / det(R)) + log(det(R) / det(S)))
    constants = n * log(exposure / pi) - log(n)
    return posterior, _log_normaliser(posterior) - _log_normaliser(prior) + determinants + constants


def _log_normaliser(density: GGIW) -> float:
    """ln of Γ(α) β^-α Γ₂((v-3)/2) |V|^-(v-3)/2, less a constant, by Γ₂(n/2) = π 2^(2-n) Γ(n-1)."""
    n = density.v - 3
    gamma = lgamma(density.alpha) - density.alpha * log(density.beta)
    return gamma + lgamma(n - 1) - 0.5 * n * log(4 * det(density.V))


def silence(density: GGIW, exposure: float = 1.0) -> float:
    """The probability (β / (β + e))^α that a detected object gives no points."""
    return (density.beta / (density.beta + exposure)) ** density.alpha
