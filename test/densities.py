"""GGIW densities for tests, and the way between the filter's objects and the oracle's arrays."""

from dataclasses import replace

import numpy as np
from oracle import Zeta

from pmbm_tracker.ggiw.density import GGIW, pool, single_points
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.pmbm.density import Component


def random_zeta(random, at=(0.0, 0.0), dimension=4):
    A, B, v = random.normal(size=(dimension, dimension)), random.normal(size=(2, 2)), random.uniform(12, 25)
    m = 0.5 * random.normal(size=dimension) + np.pad(at, (0, dimension - 2))
    P, X = 0.15 * A @ A.T + 0.2 * np.eye(dimension), 0.2 * B @ B.T + 0.4 * np.eye(2)
    return Zeta(random.uniform(4, 12), random.uniform(2, 4), m, P, v, (v - 6) * X)


def ggiw(z):
    return GGIW(z.alpha, z.beta, Matrix(z.m[:, None]), Matrix(z.P), z.v, Matrix(z.V))


def zeta(density):
    return Zeta(
        density.alpha, density.beta, np.array(density.m)[:, 0], np.array(density.P), density.v, np.array(density.V)
    )


def components(pairs):
    return [Component(weight, ggiw(z), -1 - row) for row, (weight, z) in enumerate(pairs)]


def at(*places, weight=1.0):
    """Bernoullis along the x axis. Two that are d apart diverge by d² / 2."""
    base, weights = replace(random_zeta(np.random.default_rng(0)), P=np.eye(4)), np.broadcast_to(weight, len(places))
    return components([(w, replace(base, m=np.array([x, 0, 0, 0.0]))) for w, x in zip(weights, places, strict=True)])


def points_at(xy):
    return single_points((np.reshape(xy, (-1, 2)) @ [1, 1j]).tolist())


def cell_of(xy):
    return pool(points_at(xy), tuple(range(len(xy))))
