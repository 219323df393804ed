# Compiled
"""Point-to-line ICP, with a Geman-McClure kernel that narrows as it goes. Positions are complex numbers, x + iy."""

from math import inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Doubles2, Flags, Indices
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import direction, norm, squared
from pmbm_tracker.ggiw.matrices import Matrix, identity, pair, solve, zeros
from pmbm_tracker.lidar.rays import slight_turn

SURFACE_NOISE = 0.04
"""Metres. How far a point lies from its surface after a good match, errors shared with its neighbours included."""
ON_SURFACE = 1.5 * SURFACE_NOISE
CAPTURE = 0.5
"""Metres. A point with no surface this near is of something new."""
POST_WEIGHT = 0.3
"""A post or a corner looks different from each side, so it is a poorer landmark than a wall."""
CONVERGED = 0.004
"""Metres that a point moves in the last iteration."""
MOST_ITERATIONS = 12


class Targets:
    """Points on surfaces, each with the rotation to its axes along and across its surface, and whether it is a post."""

    _points: Complexes
    _along: Complexes
    _post: Flags
    _neighbours: Neighbours
    _slack: float
    """Metres by which a point may move and keep its surface."""
    _sums: Doubles2
    """The normal equations of the iteration: Σ w J Jᵀ, and in a last column Σ w J e."""

    def __init__(self, points: Complexes, along: Complexes, post: Flags, slack: float) -> None:
        self._points, self._along, self._post, self._slack = points, along, post, slack
        self._neighbours, self._sums = Neighbours(np.asarray(points).tolist()), np.zeros((4, 5))

    def misfits(self, places: Complexes) -> Any:
        """Each place's squared distance from its surface: inf beyond `CAPTURE`."""
        result = np.empty(len(places))
        misfits: Doubles = result
        for i in range(len(places)):
            misfits[i] = self._misfit(places[i], self._neighbours.nearest(places[i], CAPTURE))
        return result

    def _misfit(self, place: complex, target: int) -> float:
        if target < 0:
            return inf
        error = (place - self._points[target]) * self._along[target]
        return inf if squared(error) >= CAPTURE**2 else squared(error) if self._post[target] else error.imag**2

    def fit(
        self,
        points: Complexes,
        phase: Doubles,
        shift: complex,
        yaw: float,
        shift_error: float,
        turn_error: float,
        skew_error: float,
    ) -> tuple[complex, float, float, Any]:
        """The shift, yaw and skew that lay points in the sensor's frame on the surfaces, and the points' `misfits`.

        The last five arguments are the prior. The skew is a further turn during the sweep, in which each point has its
        `phase` from -0.5 to 0.5: the rate of a turn is seldom known well enough to deskew by.
        """
        lever = 0.0
        for i in range(len(points)):
            lever += norm(points[i]) / len(points)
        result, targets_found = np.empty(len(points)), np.empty(len(points), np.intp)
        misfits: Doubles = result
        targets: Indices = targets_found
        prior = identity(4, 1 / shift_error**2)
        prior.put(2, 2, 1 / turn_error**2)
        prior.put(3, 3, 1 / (skew_error + 1e-4) ** 2)
        offset: Matrix = zeros(4, 1)
        scale, moved = min(CAPTURE / 2, SURFACE_NOISE + shift_error + turn_error * lever), CAPTURE
        for _ in range(MOST_ITERATIONS):
            self._sums[:, :] = 0
            place, heading, skew = shift + pair(offset, 0), direction(yaw + offset.at(2, 0)), offset.at(3, 0)
            for i in range(len(points)):
                arm = points[i] * heading * slight_turn(skew * phase[i])
                if moved > self._slack:
                    targets[i] = self._neighbours.nearest(place + arm, CAPTURE)
                misfits[i] = self._misfit(place + arm, targets[i])
                if misfits[i] < inf:
                    weight = 1 / (SURFACE_NOISE * (1 + misfits[i] / scale**2)) ** 2
                    self._add(place + arm, arm, phase[i], targets[i], weight)
            step = self._step(prior, offset)
            offset = offset + step
            moved = norm(pair(step, 0)) + (abs(step.at(2, 0)) + abs(step.at(3, 0)) / 4) * lever
            if moved < CONVERGED and scale < 1.5 * ON_SURFACE:
                break
            scale = max(ON_SURFACE, min(scale, 4 * moved), scale / 3)
        return shift + pair(offset, 0), yaw + offset.at(2, 0), offset.at(3, 0), result

    def _add(self, place: complex, arm: complex, phase: float, target: int, weight: float) -> None:
        """A surface holds a point across itself. Only a post holds it lengthwise too."""
        across, offset = -1j * self._along[target], place - self._points[target]
        if self._post[target]:
            weight *= POST_WEIGHT
            self._hold(1j * across, offset, arm, phase, weight)
        self._hold(across, offset, arm, phase, weight)

    def _hold(self, axis: complex, offset: complex, arm: complex, phase: float, weight: float) -> None:
        """Add the error e = Re(axis × offset), whose derivatives by x, y, yaw and skew are J."""
        turning, error = (1j * arm * axis).real, (axis * offset).real
        for i in range(4):
            J = weight * (axis.real if i == 0 else -axis.imag if i == 1 else turning if i == 2 else turning * phase)
            self._sums[i, 0] += J * axis.real
            self._sums[i, 1] -= J * axis.imag
            self._sums[i, 2] += J * turning
            self._sums[i, 3] += J * turning * phase
            self._sums[i, 4] += J * error

    def _step(self, prior: Matrix, offset: Matrix) -> Matrix:
        """Gauss and Newton's."""
        information, gradient = zeros(4, 4), zeros(4, 1)
        for i in range(4):
            gradient.put(i, 0, self._sums[i, 4])
            for j in range(4):
                information.put(i, j, self._sums[i, j])
        return solve(information + prior, (gradient + prior @ offset) * -1.0)
