# Compiled
"""Points that each have their own error covariance Rᵢ, so that zᵢ ~ N(H ξ, X + Rᵢ). The paper's have none."""

from math import log, sqrt

from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.ggiw.matrices import Matrix, det, from_axes, inv, mahalanobis, plus, root, times, widened, zeros
from pmbm_tracker.pmbm.gating import ByX, link, roots

DEVIATIONS = 3.0
"""Two points may be of one object if their errors explain their distance within this many standard deviations."""


def without_noise(
    X: Matrix, members: tuple[int, ...], points: list[Cell], errors: list[Matrix]
) -> tuple[Cell, Matrix, float]:
    """A cell with no noise that says as much about an object of extent X as these `members` of the points do.

        C = (Σ Wᵢ)⁻¹    z̄ = C Σ Wᵢ zᵢ    Z = Σ uᵢ uᵢᵀ    with Wᵢ = (X + Rᵢ)⁻¹ and uᵢ = X^½ Wᵢ^½ (zᵢ - z̄)

    Returns the cell, the covariance C of its mean, and ln of the factor that its likelihood needs.
    """
    index: int
    count, first, X_root = 1.0 * len(members), points[members[0]].mean, root(X)
    information, scatter, pull, log_dets = zeros(2, 2), zeros(2, 2), 0j, 0.0
    for index in members:
        W = inv(plus(X, errors[index], 1.0))
        information.gain(W, 1.0)
        pull, log_dets = pull + times(W, points[index].mean - first), log_dets + log(det(X) * det(W))
    C = inv(information)
    mean = first + times(C, pull)
    for index in members:
        whitened = times(root(inv(plus(X, errors[index], 1.0))), points[index].mean - mean)
        scatter.gain(from_axes(times(X_root, whitened), 1.0, 0.0), 1.0)
    return Cell(count, mean, scatter, members), C, 0.5 * (log_dets + log(count * count * det(C) / det(X)))


def noisy_clusters(points: list[Cell], errors: list[Matrix], radius: float) -> list[int]:
    """For each point, the lowest point of its cluster. With no errors, points within the `radius` would be linked."""
    order, parent, widest = ByX(points).order, list(range(len(points))), 0.0
    for error in errors:
        widest = max(widest, error.at(0, 0))
    for i in range(len(order)):
        own = widened(errors[order[i]], (radius / DEVIATIONS) ** 2)
        reach = DEVIATIONS * sqrt(own.at(0, 0) + widest)
        for j in range(i + 1, len(order)):
            gap = points[order[j]].mean - points[order[i]].mean
            if gap.real > reach:
                break
            if mahalanobis(plus(own, errors[order[j]], 1.0), gap) <= DEVIATIONS**2:
                link(parent, order[i], order[j])
    return roots(parent)
