# Compiled
"""The GGIW mixture in the undetected intensity: keeping it small (section V-B), and drawing it."""

from math import pi, sqrt
from operator import attrgetter
from typing import Any

import numpy as np

from pmbm_tracker.ggiw.matrices import block, det, identity, inv, mahalanobis
from pmbm_tracker.ggiw.reduction import divergence, merge
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.model import Approximations

_WEIGHT = attrgetter("weight")


def reduce_mixture(terms: list[Component], limits: Approximations) -> list[Component]:
    """Prune the light terms, and merge each into the heaviest one that it hardly diverges from."""
    terms = sorted(terms, key=_WEIGHT, reverse=True)[: limits.max_undetected]
    terms = [term for term in terms if term.weight > limits.prune_undetected]
    if len(terms) <= limits.few_undetected:
        return terms
    clusters: list[list[Component]] = []
    for term in terms:
        for cluster in clusters:
            if _alike(term, cluster[0], limits.merge):
                cluster.append(term)
                break
        else:
            clusters.append([term])
    reduced = []
    for cluster in clusters:
        weights = [term.weight for term in cluster]
        reduced.append(cluster[0].child(sum(weights), merge(weights, [term.density for term in cluster])))
    return reduced


def _alike(light: Component, heavy: Component, threshold: float) -> bool:
    """The positions alone bound the divergence from below, and rule out most pairs cheaply."""
    p, q = light.density, heavy.density
    return 0.5 * mahalanobis(q.P, p.position() - q.position()) < threshold and divergence(p, q) < threshold


def draw_mixture(terms: list[Component], x: Any, y: Any, resolution: float) -> Any:
    """The intensity over position, in objects per m², on the cells centred at x and y: (len(y), len(x))."""
    image = np.zeros((len(y), len(x)))
    for term in terms:
        # Half a cell of blur keeps the mass of a Gaussian that is narrower than a cell.
        P, mean = block(term.density.P, 2, 2) + identity(2, (resolution / 2) ** 2), term.density.position()
        A, wide, high = inv(P), 5 * sqrt(P.at(0, 0)), 5 * sqrt(P.at(1, 1))
        columns = slice(*x.searchsorted([mean.real - wide, mean.real + wide]))
        rows = slice(*y.searchsorted([mean.imag - high, mean.imag + high]))
        dx, dy = x[columns] - mean.real, y[rows, None] - mean.imag
        squared = A.at(0, 0) * dx**2 + 2 * A.at(0, 1) * dx * dy + A.at(1, 1) * dy**2
        image[rows, columns] += term.weight / (2 * pi * sqrt(det(P))) * np.exp(-0.5 * squared)
    return image
