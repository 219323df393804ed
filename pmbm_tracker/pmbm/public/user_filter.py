"""The PMBM filter alone, with the user's own models. It knows nothing of lidars, ids or sites."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import checked
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.ggiw.density import single_points
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.ggiw.motion import ConstantVelocity, CoordinatedTurn
from pmbm_tracker.pmbm import density
from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.pmbm.model import Dynamics
from pmbm_tracker.pmbm.public.component import Component, from_inner, to_inner
from pmbm_tracker.pmbm.public.own_models import OwnEnvironment, OwnMotion, OwnSensor, PointSensor
from pmbm_tracker.scan import Points
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import MOST_TERMS, NO_TURN, Models
from pmbm_tracker.settings.parameters import as_settings

SAME_TIME = 1e-5
"""Seconds. Stamps that are this close may differ only by rounding."""


class Filter:
    """The GGIW-PMBM filter. Call `step` with each set of points, or call `predict` and `update` in turn.

    A state is an array x, y, vx, vy, and may have a fifth number of your choice. The models are:

    - `birth`: where objects appear, with weights in objects per second. `initial`: those that are there at the start.
    - `motion(state, dt)` returns the next state, its Jacobian and the process noise's covariance. A fourth item, if
      there is one, is the 2×2 matrix that turns the extent.
    - `detection(state)` returns the probability of detection. It may also be a number.
    - `clutter(xy)` returns the false points per m² and step, at one place. It may also be a number.
    - `survival(state, dt)` returns the probability that the object is still there after dt seconds.

    A model that is left out comes from the `settings`, and so do the limits on gates and hypotheses. If a model raises
    an error, the filter stays as it was.
    """

    def __init__(
        self,
        birth: Sequence[Component] = (),
        *,
        initial: Sequence[Component] = (),
        motion: Callable[[Floats, float], Sequence[ArrayLike]] | None = None,
        detection: Callable[[Floats], float] | float | None = None,
        clutter: Callable[[Floats], float] | float | None = None,
        survival: Callable[[Floats, float], float] | None = None,
        settings: Settings | str | None = None,
    ) -> None:
        s = as_settings(settings)
        for name, model in {"motion": motion, "survival": survival}.items():
            if not (model is None or callable(model)):
                raise InputError(f"{name} must be a function of a state and a time step, not {type(model).__name__}")
        given = [*_listed("birth", birth), *_listed("initial", initial)]
        if not given:
            raise InputError("the filter needs a Component in birth or initial, or else it can never find an object")
        self._size, self._point_objects = to_inner(given[0]).density.m.size(), given[0].extent is None
        limits = replace(Models.of(s).limits, max_undetected=MOST_TERMS + len(given))
        memories = s.extent_memory, s.rate_memory
        if self._point_objects:  # Each point is a cell of its own, even beside another in the same place.
            limits, memories = replace(limits, partitions=("distance",), radii=(-1.0,)), (math.inf, math.inf)
        moves = OwnMotion(motion) if motion else _usual_motion(s, self._size)
        self._dynamics = Dynamics(moves, *memories, self._mixture("birth", birth), self._mixture("initial", initial))
        self._pmbm, self._environment = PMBM(self._dynamics, limits), OwnEnvironment(survival, s.lifetime)
        self._sensor = (PointSensor if self._point_objects else OwnSensor)(
            s.detection_probability if detection is None else detection,
            s.clutter_density if clutter is None else clutter,
        )
        self._noise = s.sensor_noise
        self._stamp: float | None = None

    def step(self, points: Points) -> list[Component]:
        """Predict to the points' stamp, update with them, and return the `estimate`. The first step only updates."""
        if not isinstance(points, Points):
            raise InputError(f"the filter takes Points(stamp, xy), not {type(points).__name__}")
        data = checked(points)
        stamp = data.stamp
        if not math.isfinite(stamp):
            raise InputError(f"a stamp must be finite, not {stamp}")
        if self._stamp is not None and stamp < self._stamp - SAME_TIME:
            raise InputError(f"the stamp {stamp} is before the last one, {self._stamp}")
        with self._undone_on_error():
            self.predict(0.0 if self._stamp is None else max(stamp - self._stamp, 0.0))
            self._update(data)
        self._stamp = stamp
        return self.estimate()

    def predict(self, dt: float, birth: Sequence[Component] | None = None) -> None:
        """Predict `dt` seconds ahead. `birth` replaces the filter's own for this one prediction."""
        if not (isinstance(dt, Real) and 0 <= dt < math.inf):
            raise InputError(f"dt must be a finite number of seconds, 0 or more, not {dt!r}")
        own = self._dynamics
        self._pmbm.dynamics = own if birth is None else replace(own, birth=self._mixture("birth", birth))
        if dt:
            with self._undone_on_error():
                self._pmbm.predict(float(dt), self._environment)
            self._stamp = None if self._stamp is None else self._stamp + dt

    def update(self, xy: ArrayLike, covariance: ArrayLike | None = None) -> None:
        """Update with (n, 2) points and their `covariance`, as in `Points`. Then prune and merge the hypotheses."""
        with self._undone_on_error():
            self._update(checked(Points(self._stamp or 0.0, xy, covariance)))  # type: ignore[arg-type]

    def estimate(self) -> list[Component]:
        """The Bernoullis of the likeliest hypothesis that exist with a probability over 0.5."""
        return [from_inner(each, self._point_objects) for each in self._pmbm.estimate()]

    @property
    def bernoullis(self) -> list[Component]:
        """Every object that any hypothesis holds. A weight is the probability that it exists, in those hypotheses."""
        return [from_inner(each, self._point_objects) for each in self._pmbm.bernoullis]

    @property
    def hypotheses(self) -> list[dict[tuple[int, ...], float]]:
        """For each independent group of objects, its hypotheses with their probabilities, likeliest first.

        A hypothesis is a tuple of indices into `bernoullis`. To get one for the whole scene, join one from each group.
        """
        return [dict(group) for group in self._pmbm.groups]

    @property
    def undetected(self) -> list[Component]:
        """The Poisson intensity of the objects that have not been detected. A weight is an expected number."""
        return [replace(from_inner(each, self._point_objects), label=0) for each in self._pmbm.undetected]

    def _update(self, data: Points) -> None:
        points, sensor = single_points(as_complex(data.xy).tolist()), self._sensor
        sensor.prepare(data.xy, self._noise)
        if data.covariance is not None:
            sensor.set_errors(points, [Matrix(each) for each in data.covariance.tolist()])
        self._pmbm.update(points, sensor)
        self._pmbm.reduce()

    def _mixture(self, name: str, components: Sequence[Component]) -> tuple[density.Component, ...]:
        terms = tuple(map(to_inner, components := _listed(name, components)))
        if any(term.density.m.size() != self._size for term in terms):
            raise InputError(f"every mean in {name} must have {self._size} numbers, as the first component's has")
        if any((each.extent is None) != self._point_objects for each in components):
            raise InputError("either every component must have an extent, or none")
        return terms

    @contextmanager
    def _undone_on_error(self) -> Iterator[None]:
        pmbm = self._pmbm
        before = pmbm.undetected, pmbm.bernoullis, pmbm.groups, self._stamp
        try:
            yield
        except BaseException:
            pmbm.undetected, pmbm.bernoullis, pmbm.groups, self._stamp = before
            raise


def _listed(name: str, components: Any) -> list[Component]:
    if not (isinstance(components, Sequence) and all(isinstance(each, Component) for each in components)):
        raise InputError(f"{name} must be a list of Components")
    return list(components)


def _usual_motion(s: Settings, size: int) -> ConstantVelocity:
    """Constant velocity, or a coordinated turn if the state has a fifth number."""
    noise = s.acceleration, s.stepwise_noise
    return ConstantVelocity(*noise) if size == 4 else CoordinatedTurn(s.turn_acceleration or NO_TURN, *noise)
