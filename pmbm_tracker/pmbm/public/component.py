"""A weighted GGIW density in NumPy's arrays: what the user gives to a `Filter`, and reads from it."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import covariances, finite, numbers
from pmbm_tracker.errors import InputError
from pmbm_tracker.ggiw.density import DOF_OFFSET, GGIW
from pmbm_tracker.ggiw.matrices import Matrix, identity
from pmbm_tracker.pmbm import density

POINT_EXTENT, CERTAIN = 1e-10, 1e7
"""A point object is one of this extent in m², with a rate of 1. Both have this confidence, so no update moves them."""


@dataclass(frozen=True, eq=False)
class Component:
    """A weighted Gaussian over an object's state, with the object's size. `Filter` takes and returns these.

    As a Bernoulli, it is one object that may exist. As a term of `birth`, `initial` or `undetected`, it says where
    objects that have not been detected are expected.
    """

    weight: float
    """A Bernoulli's probability of existence, or a term's expected number of objects."""
    mean: Floats
    """(4,) or (5,) the state, which starts x, y, vx, vy."""
    covariance: Floats
    """(4, 4) or (5, 5) the covariance of the state."""
    extent: Floats | None = None
    """(2, 2) the expected covariance of its points about its centre. None: it gives at most one point in a step."""
    rate: float = 1.0
    """The expected number of its points in a step. This and the two confidences are used only with an extent."""
    extent_confidence: float = 20.0
    """How many points' worth of evidence the extent rests on: the paper's v - 6."""
    rate_confidence: float = 10.0
    """How many points' worth of evidence the rate rests on: the paper's α."""
    label: int = 0
    """Bernoullis that were first detected by the same point share a label. It is not a stable id."""
    points: tuple[int, ...] = ()
    """The indices of the points that a Bernoulli took in the latest update."""


def to_inner(each: Component) -> density.Component:
    """As the filter holds it. Raises `InputError` if it is no density."""
    for name in ("weight", "rate", "extent_confidence", "rate_confidence"):
        if not (isinstance(value := getattr(each, name), Real) and 0 < float(value) < math.inf):
            raise InputError(f"a component's {name} must be a finite number above 0, not {value!r}")
    if (size := numbers("a component's mean", each.mean).size) not in (4, 5):
        raise InputError(f"a component's mean must be x, y, vx, vy and at most one more number, but has {size}")
    m, P = column("a component's mean", each.mean, size), _definite("a component's covariance", each.covariance, size)
    if each.extent is None:
        point = GGIW(CERTAIN, CERTAIN, m, P, DOF_OFFSET + CERTAIN, identity(2, CERTAIN * POINT_EXTENT))
        return density.Component(each.weight, point)
    alpha, evidence, X = each.rate_confidence, each.extent_confidence, _definite("a component's extent", each.extent, 2)
    return density.Component(each.weight, GGIW(alpha, alpha / each.rate, m, P, DOF_OFFSET + evidence, X * evidence))


def from_inner(each: density.Component, is_point: bool) -> Component:
    f = each.density
    shape: tuple[Any, ...] = () if is_point else (np.array(f.extent()), f.rate(), f.v - DOF_OFFSET, f.alpha)
    return Component(each.weight, state_of(f.m), np.array(f.P), *shape, label=each.track, points=each.members())  # type: ignore[misc]


def state_of(m: Matrix) -> Floats:
    return np.array(m)[:, 0]


def column(name: str, values: Any, size: int) -> Matrix:
    """A state, from a row or a column of numbers."""
    return Matrix(finite(name, numbers(name, values).squeeze(), (size,))[:, None].tolist())


def _definite(name: str, values: Any, size: int) -> Matrix:
    matrix = covariances(name, finite(name, values, (size, size)))
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        raise InputError(f"{name} must be positive definite: no variance may be 0")
    return Matrix(matrix.tolist())
