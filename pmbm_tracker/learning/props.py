"""Bodies that only the training needs: castors, doors, and real things that were cut out of a recording."""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.bodies import Body, Shape, swayed


@dataclass(frozen=True)
class Frame(Body):
    """A chair, a trolley or a bed: four legs."""

    half_size: complex = 0.2 + 0.2j
    radius: float = 0.015

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        middle, turn, half = complex(*state[:2]), cmath.rect(1.0, state[2]), self.half_size
        legs = [middle + turn * corner for corner in (half, -half, half.conjugate(), -half.conjugate())]
        return [(leg.real, leg.imag, 0.0, self.radius, self.radius, False) for leg in legs]

    def spread(self) -> tuple[float, float]:
        return self.half_size.real**2, self.half_size.imag**2


@dataclass(frozen=True)
class Doorway(Body):
    """A door in a piece of wall. Its route is the place of the hinge, and heads along the closed leaf."""

    width: float = 0.9
    walls: tuple[float, float] = (1.0, 1.0)
    """Metres of wall on the side of the hinge, and on the other."""
    thickness: float = 0.04
    swing: Sequence[tuple[float, float]] = ((0.0, 0.0),)
    """Times, each with the radians by which it is open then."""

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        hinge, closed = complex(*state[:2]), state[2]
        times, angles = zip(*self.swing, strict=True)
        parts = [
            (closed + np.interp(time, times, angles), self.width / 2, self.width),
            (closed, -self.walls[0] / 2, self.walls[0]),
            (closed, self.width + self.walls[1] / 2, self.walls[1]),
        ]
        middles = [(hinge + cmath.rect(along, yaw), yaw, length) for yaw, along, length in parts]
        return [(z.real, z.imag, yaw, length / 2, self.thickness / 2, True) for z, yaw, length in middles]

    def spread(self) -> tuple[float, float]:
        return self.width**2 / 12, self.thickness**2 / 12


@dataclass(frozen=True)
class Cutout(Body):
    """A real person or thing that stays in one place, as a film that is played forwards and backwards."""

    frames: Sequence[Floats] = ()
    """Each is (n, 3): the x, y and radius of the discs that fill it, about its middle. The lidar looked along +x."""
    period: float = 0.1
    """Seconds between the frames."""
    sway: float = 0.0

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        last = max(len(self.frames) - 1, 1)
        discs = self.frames[abs((round(time / self.period) + last) % (2 * last) - last) % len(self.frames)]
        middle, turn = swayed(complex(*state[:2]), self.sway, time + 10 * state[0]), cmath.rect(1.0, state[2])
        places = [(middle + turn * complex(x, y), radius) for x, y, radius in discs.tolist()]
        return [(z.real, z.imag, 0.0, radius, radius, False) for z, radius in places]

    def spread(self) -> tuple[float, float]:
        return 0.01, 0.01
