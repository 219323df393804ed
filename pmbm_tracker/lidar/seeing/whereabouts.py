# Compiled
"""A Bernoulli whose density is a set of particles, for someone who was tracked and is now unseen.

A Gaussian cannot keep to a shadow. As it spreads, each miss takes from its existence, and within seconds it is gone.
Particles take the shadow's shape. Those that step into view are removed, and the rest gain their weight, as in Table X:
whoever has not come out is still in there. Positions are complex numbers, x + iy.
"""

from math import ceil, exp, expm1, sqrt, tau
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import direction, norm, squared, unit
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import block, covariance, root, times
from pmbm_tracker.lidar.seeing.coverage import LidarCoverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.seeing.walls import is_open
from pmbm_tracker.settings import Settings

PARTICLES = 128
WALK_TIME = 4.0
"""Mean seconds for which someone walks before they stop."""
PAUSE_TIME = 3.0
"""Seconds. A pause outlasts t with the probability 1 / √(1 + t / this): who has stood for long will stand longer."""
WANDER = 0.4
"""Radians by which a walker's heading changes in a second."""
WALKING = 0.25
"""The share of the typical speed from which someone was walking."""
SETTING_OFF = 0.3
"""How likely someone who stood is to get a track that walks, or the other way round, as against keeping on."""
WAITER = 2.0
"""The same for someone who has waited for long in a shadow, by when the strangers there have mostly come out."""
NOTICED = 0.85
"""The probability that one look finds someone in view. Whatever made the tracker miss them may well last."""
UNNOTICED, MISTAKEN, COMPANY = 0.003, 0.05, 2.5
"""The probability that someone who comes into view is never recognised, and so is gone for all that is known: alone,
and within so many object widths of someone else, for whom they may be taken."""
DOORS = 16
"""One presumed wall in so many has a way through."""
DEEPEST_SHADOW = 12.0
"""Object widths behind someone within which a presumed wall closes their shadow."""
LEAVING_TIME = 2.0
"""Mean seconds for which someone walks through space where nobody looks, before they are one of its strangers."""
COASTING_TIME = 4.0
"""Seconds for which the filter's own Gaussian may live on. As one of the strangers too, they would be its rival."""
MOST_STEPS, LONGEST_STEP = 40, 0.55
"""A long pause in the scans is crossed in steps of up to so many seconds, unless that takes more than so many."""

_NO_WALLS: list[tuple[complex, complex]] = []
_DRAWS = 8191
_RANDOM = np.random.default_rng(0)
_UNIFORM: Doubles = _RANDOM.random(_DRAWS)
_NORMAL: Doubles = _RANDOM.standard_normal(_DRAWS)
"""Drawn once, so that results repeat, and a draw costs next to nothing."""


class Whereabouts:
    places: Complexes
    velocities: Complexes
    weights: Doubles
    """They sum to the `existence`."""
    existence: float
    _stood: Doubles
    _walled: Flags
    """Whether the presumed walls are real, as this particle has it."""
    _start: complex
    _speed: float
    _width: float
    _draw: int
    _age: float

    def __init__(
        self, density: GGIW, existence: float, stood: float, scene: LidarCoverage, own: Settings, seed: int
    ) -> None:
        """From the density when they were last seen, by when they had stood for `stood` seconds."""
        speed: float = own.object_speed
        self.places, self.velocities = np.empty(PARTICLES, complex), np.empty(PARTICLES, complex)
        self.weights, self._stood = np.full(PARTICLES, existence / PARTICLES), np.full(PARTICLES, stood)
        self.existence, self._start, self._speed, self._width = existence, density.position(), speed, own.object_width
        self._walled = np.arange(PARTICLES) % DOORS != 0
        self._draw, self._age, P = 1009 * seed % _DRAWS, 0.0, density.P
        of_place, of_velocity = root(block(P, 2, 2)), root(covariance(P.at(2, 2), P.at(2, 3), P.at(3, 3)))
        for i in range(PARTICLES):
            self.places[i] = self._start + times(of_place, self._normal() + 1j * self._normal())
            velocity = density.velocity() + times(of_velocity, self._normal() + 1j * self._normal())
            self.velocities[i] = velocity if norm(velocity) > WALKING * speed and stood < 1 else 0j
        if scene.grid is not None:
            self._leave_walls(scene.grid, scene.viewpoint)

    def _leave_walls(self, grid: IntensityGrid, viewpoint: complex) -> None:
        """Cells are coarse, so a walker who brushed a wall is in one of its cells. They are on the lidar's side."""
        for i in range(PARTICLES):
            for _ in range(4 if self.velocities[i] != 0 else 0):
                if grid.is_wall(self.places[i]):
                    self.places[i] = self.places[i] + unit(viewpoint - self.places[i]) * (grid.resolution / 2)

    def predict(self, T: float, scene: LidarCoverage) -> None:
        """Let them walk, stop and set off for T seconds.

        People leave only by the exits: from space where nobody looks, their weight passes to the grid. For those who
        stand there, that takes the `lifetime`.
        """
        grid: IntensityGrid | None = scene.grid
        assert grid
        steps: int = int(min(ceil(T / LONGEST_STEP), 1.0 * MOST_STEPS))
        for _ in range(steps):
            stops, self._age = -expm1(-T / steps / WALK_TIME), self._age + T / steps
            walk_off, linger_off = -expm1(-T / steps / LEAVING_TIME), -expm1(-T / steps / scene.lifetime)
            for i in range(PARTICLES):
                if self.weights[i] > 0:
                    self._move(i, T / steps, stops, grid, scene.presumed if self._walled[i] else _NO_WALLS)
                    if self._age > COASTING_TIME and grid.is_unknown(self.places[i]) and not self._is_shut_in(i, scene):
                        leaving = self.weights[i] * (linger_off if self.velocities[i] == 0 else walk_off)
                        grid.add(self.places[i], leaving)
                        self.existence, self.weights[i] = self.existence - leaving, self.weights[i] - leaving

    def _is_shut_in(self, i: int, scene: LidarCoverage) -> bool:
        """Whether a particle's shadow ends at a presumed wall. The grid knows nothing of those."""
        behind = unit(self.places[i] - scene.viewpoint) * (DEEPEST_SHADOW * self._width)
        return self._walled[i] and _crosses(self.places[i], behind, scene.presumed)

    def _move(self, i: int, T: float, stops: float, grid: IntensityGrid, walls: list[tuple[complex, complex]]) -> None:
        if self.velocities[i] == 0:
            self._stood[i] += T
            if self._uniform() ** 2 > 1 - T / (PAUSE_TIME + self._stood[i]):
                self.velocities[i] = self._speed * direction(tau * self._uniform())
            return
        if self._uniform() < stops:
            self.velocities[i], self._stood[i] = 0j, 0.0
            return
        velocity, aside = self.velocities[i] * unit(1 + 1j * (WANDER * sqrt(T) * self._normal())), self._normal()
        for turn in range(8):  # At a wall they turn aside, by as little as will do.
            if is_open(grid, self.places[i], velocity * T) and not _crosses(self.places[i], velocity * T, walls):
                self.places[i] = self.places[i] + velocity * T
                break
            velocity = velocity * direction((turn + 1) * (tau / 8) * (1 if (turn % 2 == 0) == (aside > 0) else -1))
        self.velocities[i] = velocity

    def miss(self, views: list[Visibility], tracked: Neighbours, rigid: Neighbours, unnamed: Neighbours) -> float:
        """Table X, for a look that did not find them. Returns the weight that it could have found.

        Nor can they be where someone `tracked` or a `rigid` thing is. But they may be one of the new `unnamed` tracks.
        """
        view: Visibility
        seen, recognised, width = 0.0, 0.0, self._width
        for i in range(PARTICLES):
            place = self.places[i]
            if self.weights[i] > 0 and unnamed.nearest(place, 1.5 * width) < 0:
                shown = 0.0
                for view in views:
                    shown = max(shown, view.shows(place, width / 3))
                if shown < 1 and max(tracked.nearest(place, 0.75 * width), rigid.nearest(place, 0.75 * width)) >= 0:
                    shown = 1.0
                found = self.weights[i] * NOTICED * shown
                in_company = found > 0 and tracked.nearest(place, COMPANY * width) >= 0
                seen, recognised = seen + found, recognised + found * (1 - (MISTAKEN if in_company else UNNOTICED))
                self.weights[i] -= found
        likelihood, squares = 1 - recognised, 0.0
        self.existence = (self.existence - seen) / likelihood
        for i in range(PARTICLES):
            self.weights[i] /= likelihood
            squares += self.weights[i] ** 2
        if 0 < self.existence**2 < squares * (0.6 * PARTICLES):
            self._resample()
        return seen

    def scale(self, factor: float) -> None:
        self.existence *= factor
        for i in range(PARTICLES):
            self.weights[i] *= factor

    def likelihood(
        self, birthplace: complex, position: complex, velocity: complex, spread: float, scene: LidarCoverage
    ) -> float:
        """Of a new track, per m² and as against a stranger's, who may head any way.

        Few strangers come through a presumed wall, so a shadow that ends at one speaks for this person.
        """
        grid: IntensityGrid | None = scene.grid
        assert grid
        total, walks = 0.0, norm(velocity) > WALKING * self._speed
        for i in range(PARTICLES):
            place = birthplace if self.velocities[i] == 0 else position
            if norm(self.places[i] - place) > 4 * spread or not is_open(grid, self.places[i], place - self.places[i]):
                continue
            if self.velocities[i] == 0:
                has_waited: bool = self._stood[i] > 2 * PAUSE_TIME and not grid.is_unknown(self.places[i])
                fit = WAITER if has_waited else SETTING_OFF if walks else 1.0
            else:
                fit = 4 * max((unit(self.velocities[i]) / unit(velocity)).real, 0.0) ** 2 if walks else SETTING_OFF
            fit *= DOORS if self._is_shut_in(i, scene) else 1
            total += fit * self.weights[i] * exp(-squared(self.places[i] - place) / (2 * spread * spread))
        return total / (tau * spread * spread)

    def likeliest(self, radius: float) -> tuple[complex, float]:
        """The middle of the disc that most likely holds them, and that probability."""
        best, most = self._start, 0.0
        for k in range(0, PARTICLES, PARTICLES // 8):
            middle, held = self.places[k], 0.0
            for _ in range(2):
                total, held = 0j, 1e-300
                for i in range(PARTICLES):
                    if squared(self.places[i] - middle) < radius * radius:
                        total, held = total + self.weights[i] * self.places[i], held + self.weights[i]
                middle = total * (1 / held)
            if held > most:
                best, most = middle, held
        return best, most

    def add_to(self, grid: IntensityGrid) -> None:
        for i in range(PARTICLES):
            grid.add(self.places[i], self.weights[i])

    def arrays(self) -> tuple[Any, Any, Any]:
        return np.asarray(self.places), np.asarray(self.velocities), np.asarray(self.weights)

    def _resample(self) -> None:
        """Systematic resampling."""
        places: Complexes = np.array(self.places)
        velocities: Complexes = np.array(self.velocities)
        stood: Doubles = np.array(self._stood)
        walled: Flags = np.array(self._walled, bool)
        source: int = 0
        each, reached, offset = self.existence / PARTICLES, self.weights[0], self._uniform()
        for i in range(PARTICLES):
            while reached < (i + offset) * each and source < PARTICLES - 1:
                source += 1
                reached += self.weights[source]
            self.places[i], self.velocities[i], self._stood[i] = places[source], velocities[source], stood[source]
            self._walled[i] = walled[source]
        self.weights[:] = each

    def _uniform(self) -> float:
        self._draw = (self._draw + 1) % _DRAWS
        return _UNIFORM[self._draw]

    def _normal(self) -> float:
        self._draw = (self._draw + 1) % _DRAWS
        return _NORMAL[self._draw]


def _crosses(start: complex, way: complex, walls: list[tuple[complex, complex]]) -> bool:
    a: complex
    b: complex
    for a, b in walls:
        before, after = (start - a) * (b - a).conjugate(), (start + way - a) * (b - a).conjugate()
        if (before.imag > 0) != (after.imag > 0):
            along = (before.real + (after.real - before.real) * before.imag / (before.imag - after.imag)) / squared(
                b - a
            )
            if -0.1 < along < 1.1:
                return True
    return False
