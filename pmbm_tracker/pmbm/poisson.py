"""The GGIW mixture in the undetected intensity: keeping it small (section V-B), and drawing it."""

from dataclasses import replace

import numpy as np

from pmbm_tracker.ggiw.matrices import IDENTITY, Array, det, inv, quadratic
from pmbm_tracker.ggiw.reduction import divergence, merge
from pmbm_tracker.pmbm.density import Components, indices
from pmbm_tracker.pmbm.model import Approximations


def reduce_mixture(terms: Components, limits: Approximations) -> Components:
    """Prune the light terms, and merge each into the heaviest one that it hardly diverges from."""
    if not len(terms):
        return terms
    order = np.argsort(-terms.weight, kind="stable")[: limits.max_undetected]
    terms = terms[order[terms.weight[order] > limits.prune_undetected]]
    if len(terms) <= limits.few_undetected:
        return terms
    density = terms.density
    light, heavy = np.nonzero(np.tri(len(terms), k=-1, dtype=bool))
    offset = density.position[light] - density.position[heavy]
    close = 0.5 * quadratic(inv(density.position_covariance)[heavy], offset) < limits.merge
    if not close.any():
        return terms
    light, heavy = light[close], heavy[close]
    similar = divergence(density[light], density[heavy]) < limits.merge
    leader = list(range(len(terms)))
    for a, b in zip(light[similar].tolist(), heavy[similar].tolist(), strict=True):
        if leader[a] == a and leader[b] == b:
            leader[a] = b
    order = np.argsort(leader, kind="stable")
    leaders, sizes = np.unique(indices(leader), return_counts=True)
    weight = np.bincount(leader, terms.weight)[leaders]
    return replace(terms[leaders], weight=weight, density=merge(terms.weight[order], density[order], sizes))


def draw_mixture(terms: Components, x: Array, y: Array, resolution: float) -> Array:
    """The intensity over position, in objects per m², on the cells centred at x and y: (len(y), len(x))."""
    image = np.zeros((len(y), len(x)))
    # Half a cell of blur keeps the mass of a Gaussian that is narrower than a cell.
    P = terms.density.position_covariance + (resolution / 2) ** 2 * IDENTITY
    heights = terms.weight / (2 * np.pi * np.sqrt(det(P)))
    reaches = 5 * np.sqrt(P.diagonal(axis1=1, axis2=2))
    for height, (mx, my), (rx, ry), A in zip(heights, terms.density.position, reaches, inv(P), strict=True):
        columns, rows = slice(*x.searchsorted([mx - rx, mx + rx])), slice(*y.searchsorted([my - ry, my + ry]))
        dx, dy = x[columns] - mx, y[rows, None] - my
        image[rows, columns] += height * np.exp(-0.5 * (A[0, 0] * dx**2 + 2 * A[0, 1] * dx * dy + A[1, 1] * dy**2))
    return image
