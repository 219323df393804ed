"""GGIW densities for tests, and the way between the filter's arrays and the oracle's single densities."""

from dataclasses import astuple

import numpy as np
from oracle import Zeta

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.pmbm.density import Components


def random_zeta(random, at=(0.0, 0.0), dimension=4):
    A, B, v = random.normal(size=(dimension, dimension)), random.normal(size=(2, 2)), random.uniform(12, 25)
    m = 0.5 * random.normal(size=dimension) + np.pad(at, (0, dimension - 2))
    P, X = 0.15 * A @ A.T + 0.2 * np.eye(dimension), 0.2 * B @ B.T + 0.4 * np.eye(2)
    return Zeta(random.uniform(4, 12), random.uniform(2, 4), m, P, v, (v - 6) * X)


def batch(*zetas):
    return GGIW(*map(np.array, zip(*map(astuple, zetas), strict=True)))


def single(density, row=0):
    return Zeta(*(each[row] for each in density.parameters()))


def components(pairs):
    if not pairs:
        return Components.none(4)
    weights, zetas = zip(*pairs, strict=True)
    return Components(np.array(weights), batch(*zetas), -1 - np.arange(len(pairs)))
