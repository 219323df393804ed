"""The things in a simulated scene, as a horizontal cut at the lidar's height."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.routes import Route

Segment = tuple[float, float, float, float]
"""x1, y1, x2, y2."""
Shape = tuple[float, float, float, float, float, bool]
"""x, y, yaw, half length, half width, and whether it is a rectangle and not an ellipse."""

TORSO = (0.14, 0.24)  # m; half the depth and half the breadth of an adult's chest with the arms.
LEG_RADIUS = 0.06  # m; a trouser leg below the knee.
HIP_OFFSET = 0.1  # m; from the middle of the body to each leg.
STRIDE = 1.4  # m; the distance walked in one cycle of both legs.
SWING_TIME = 0.18  # s; the swing of a shin to either side of the hip, over the walking speed.
MAX_SWING = 0.3  # m; a runner takes quicker steps, as legs reach no farther.


@dataclass(frozen=True)
class Body:
    """Something that should be tracked. It exists from `appear` until `vanish`, in seconds."""

    route: Route
    _: KW_ONLY
    appear: float = -math.inf
    vanish: float = math.inf

    def shapes(self, state: Floats) -> list[Shape]:
        """Its outline, given a state of its route."""
        raise NotImplementedError

    def spread(self) -> tuple[float, float]:
        """The variance of a point drawn evenly from its outline's area, along and across its heading."""
        raise NotImplementedError


@dataclass(frozen=True)
class Person(Body):
    """Two swinging legs, or with `legs=False` an elliptic torso. The true extent is the torso's either way."""

    legs: bool = True

    def shapes(self, state: Floats) -> list[Shape]:
        x, y, yaw, vx, vy, travelled = state.tolist()
        if not self.legs:
            return [(x, y, yaw, *TORSO, False)]
        swing = min(SWING_TIME * math.hypot(vx, vy), MAX_SWING) * math.sin(math.tau * travelled / STRIDE)
        dx = swing * math.cos(yaw) - HIP_OFFSET * math.sin(yaw)
        dy = swing * math.sin(yaw) + HIP_OFFSET * math.cos(yaw)
        return [(x + side * dx, y + side * dy, 0.0, LEG_RADIUS, LEG_RADIUS, False) for side in (1, -1)]

    def spread(self) -> tuple[float, float]:
        return TORSO[0] ** 2 / 4, TORSO[1] ** 2 / 4


@dataclass(frozen=True)
class Disc(Body):
    """A round object."""

    radius: float = 0.25

    def shapes(self, state: Floats) -> list[Shape]:
        return [(state[0], state[1], 0.0, self.radius, self.radius, False)]

    def spread(self) -> tuple[float, float]:
        return self.radius**2 / 4, self.radius**2 / 4


@dataclass(frozen=True)
class Car(Body):
    """A rectangle that points the way it drives."""

    length: float = 4.5
    width: float = 1.8

    def shapes(self, state: Floats) -> list[Shape]:
        return [(state[0], state[1], state[2], self.length / 2, self.width / 2, True)]

    def spread(self) -> tuple[float, float]:
        return self.length**2 / 12, self.width**2 / 12


def wall(*corners: Sequence[float]) -> list[Segment]:
    """A wall through the corners (x, y). Join walls with `+`."""
    return [(x1, y1, x2, y2) for (x1, y1), (x2, y2) in pairwise(corners)]


def room(x_min: float, y_min: float, x_max: float, y_max: float) -> list[Segment]:
    """Four walls: a room from the inside, or a cabinet from the outside."""
    return wall((x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max), (x_min, y_min))
