"""The user's functions as the filter's models. What they return is checked before compiled code sees it."""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import covariances, finite
from pmbm_tracker.errors import InputError
from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.ggiw.motion import ConstantVelocity, Transition
from pmbm_tracker.pmbm.bernoulli import IMPOSSIBLE
from pmbm_tracker.pmbm.density import TINY
from pmbm_tracker.pmbm.filter import Environment
from pmbm_tracker.pmbm.public.component import column, state_of
from pmbm_tracker.pmbm.sensor import Observation, Sensor, View


class OwnMotion(ConstantVelocity):
    def __init__(self, motion: Callable[[Floats, float], Sequence[Any]]) -> None:
        super().__init__(0.0)
        self._motion = motion

    def transition(self, m: Matrix, T: float) -> Transition:
        step, size = self._motion(state_of(m), T), m.size()
        if not (isinstance(step, Sequence) and len(step) in (3, 4)):
            raise InputError("motion must return the next state, its Jacobian and the process noise's covariance")
        mean, noise = column("the state from motion", step[0], size), "the process noise from motion"
        G = finite("the Jacobian from motion", step[1], (size, size))
        Q = covariances(noise, finite(noise, step[2], (size, size)))
        if np.linalg.slogdet(G)[0] == 0 and np.linalg.matrix_rank(np.hstack([G, Q])) < size:
            raise InputError("motion leaves part of the state with no variance; give that part some process noise")
        M = finite("the extent's turn from motion", step[3], (2, 2)) if len(step) == 4 else None
        if M is not None and not np.linalg.det(M):
            raise InputError("the extent's turn from motion must be invertible")
        return Transition(mean, Matrix(G.tolist()), Matrix(Q.tolist()), None if M is None else Matrix(M.tolist()))


class OwnEnvironment(Environment):
    def __init__(self, survival: Callable[[Floats, float], float] | None, lifetime: float) -> None:
        super().__init__(lifetime)
        self._survival = survival

    def survival(self, density: GGIW, T: float) -> float:
        if self._survival is None:
            return math.exp(-T / self.lifetime)
        return _probability("survival", self._survival(state_of(density.m), T))


class OwnSensor(Sensor):
    """For extended objects, which give a Poisson number of points when they are detected."""

    def __init__(
        self, detection: Callable[[Floats], float] | float, clutter: Callable[[Floats], float] | float
    ) -> None:
        super().__init__(
            0.0 if callable(detection) else _probability("detection", detection),
            0.0 if callable(clutter) else _intensity(clutter),
        )
        self._detection, self._clutter = detection, clutter
        self._log_clutter: list[float] = []
        self._p_d: dict[GGIW, float] = {}

    def prepare(self, xy: Floats, noise: float) -> None:
        """For an update with these points."""
        clutter = self._clutter
        values = [_intensity(clutter(place)) for place in xy.copy()] if callable(clutter) else [clutter] * len(xy)
        self.clutter = sum(values) / max(len(values), 1)  # Only the proposing of partitions uses this mean.
        self._log_clutter, self._p_d = [math.log(value + TINY) for value in values], {}
        self.noise, self.errors = noise, []

    def view(self, density: GGIW) -> View:
        return View(density, self._p_d_of(density), 1.0)

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        seen = Sensor.observe(self, density, cell)
        seen.p_d = self._p_d_of(density)
        return seen

    def log_clutter(self, cell: Cell) -> float:
        return sum(self._log_clutter[index] for index in cell.members)

    def _p_d_of(self, density: GGIW) -> float:
        if not callable(self._detection):
            return self.p_d
        if density not in self._p_d:
            self._p_d[density] = _probability("detection", self._detection(state_of(density.m)))
        return self._p_d[density]


class PointSensor(OwnSensor):
    """For point objects, which give exactly one point when they are detected."""

    def view(self, density: GGIW) -> View:
        view = super().view(density)
        view.silence = 0.0
        return view

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        seen = super().observe(density, cell)
        # At a rate of 1, the Poisson probability of one point is 1/e. The factor e makes that certain.
        seen.log_factor += 1.0 if len(cell.members) == 1 else 2 * IMPOSSIBLE
        return seen

    def log_clutter(self, cell: Cell) -> float:
        return super().log_clutter(cell) if len(cell.members) == 1 else IMPOSSIBLE


def _probability(name: str, value: Any) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) <= 1):
        raise InputError(f"{name} must give a probability from 0 to 1, not {value!r}")
    return float(value)


def _intensity(value: Any) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise InputError(f"clutter must give a finite number of points per m², 0 or more, not {value!r}")
    return float(value)
