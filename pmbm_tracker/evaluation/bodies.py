"""The things in a simulated scene, as a horizontal cut at the lidar's height."""

import cmath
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
TOES_OUT = 0.2  # rad
STRIDE = 1.4  # m; the distance walked in one cycle of both legs.
SWING_TIME = 0.18  # s; the swing of a shin to either side of the hip, over the walking speed.
MAX_SWING = 0.3  # m; a runner takes quicker steps, as legs reach no farther.
SWAY_RATES = (1.7, 2.6)  # rad/s; of someone who stands, forwards and sideways.
SHUFFLE_TIME = (2.3, 0.4)  # s; between the steps of a foot that shuffles, and for one step.
WHEELCHAIR = ((-0.22, 0.47, 0.29, 0.02, True), (0.22, 0.38, 0.07, 0.02, True), (0.44, 0.15, 0.06, 0.06, False))
"""The parts of one side: how far ahead and aside, as shares of its size; half sizes in metres; and whether flat."""


@dataclass(frozen=True)
class Body:
    """Something that should be tracked. It exists from `appear` until `vanish`, in seconds."""

    route: Route
    _: KW_ONLY
    appear: float = -math.inf
    vanish: float = math.inf
    reflectance: float = 1.0
    """1 for white, and 0.1 for dark clothes. It matters to a lidar whose returns fade."""
    blackouts: Sequence[tuple[float, float]] = ()
    """Times, from and to, in which it gives no return at all."""
    kind: int = 0
    """Its `class`, as the scene's preset numbers them."""

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        """Its outline, given a state of its route."""
        raise NotImplementedError

    def spread(self) -> tuple[float, float]:
        """The variance of a point drawn evenly from its outline's area, along and across its heading."""
        raise NotImplementedError


@dataclass(frozen=True)
class Person(Body):
    """Two swinging legs, or with `legs=False` an elliptic torso. The true extent is the torso's either way."""

    legs: bool = True
    _: KW_ONLY
    leg_radius: float = LEG_RADIUS
    stance: tuple[float, float] = (0.0, HIP_OFFSET)
    """How far the left leg stands ahead of the middle of the body, and to its side. The right one is opposite."""
    shoe: float = 0.0
    """Metres by which a foot is longer than it is wide, for a lidar at ankle height."""
    torso: tuple[float, float] = TORSO
    sway: float = 0.0
    """Metres by which the whole body rocks."""
    shuffle: float = 0.0
    """Metres within which each foot is put down anew, now and then."""
    folds: float = 0.0
    """The share by which loose trousers make each leg wider or flatter, now this way and now that."""

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        x, y, yaw, vx, vy, travelled = state.tolist()
        phase = time + 10 * float(self.route.at(-math.inf)[:2].sum())  # So that no two people move in step.
        middle = swayed(complex(x, y), self.sway, phase)
        x, y = middle.real, middle.imag
        if not self.legs:
            return [(x, y, yaw, *self.torso, False)]
        swing = min(SWING_TIME * math.hypot(vx, vy), MAX_SWING) * math.sin(math.tau * travelled / STRIDE)
        shapes: list[Shape] = []
        for side in (1, -1):
            foot = side * complex(swing + self.stance[0], self.stance[1]) + self.shuffle * _footfall(
                phase + 99.4 * side
            )
            foot *= cmath.rect(1.0, yaw)
            fold = self.folds * _footfall(phase / 3 + 31.7 * side)
            size = self.leg_radius * (1 + fold.real) + self.shoe / 2, self.leg_radius * (1 + fold.imag)
            shapes.append((x + foot.real, y + foot.imag, yaw + side * TOES_OUT + 2 * fold.real, *size, False))
        return shapes

    def spread(self) -> tuple[float, float]:
        return self.torso[0] ** 2 / 4, self.torso[1] ** 2 / 4


@dataclass(frozen=True)
class Disc(Body):
    """A round object."""

    radius: float = 0.25

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        return [(state[0], state[1], 0.0, self.radius, self.radius, False)]

    def spread(self) -> tuple[float, float]:
        return self.radius**2 / 4, self.radius**2 / 4


@dataclass(frozen=True)
class Car(Body):
    """A rectangle that points the way it drives."""

    length: float = 4.5
    width: float = 1.8

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        return [(state[0], state[1], state[2], self.length / 2, self.width / 2, True)]

    def spread(self) -> tuple[float, float]:
        return self.length**2 / 12, self.width**2 / 12


@dataclass(frozen=True)
class Wheelchair(Car):
    """Hollow at the lidar's height: two large wheels, two casters, and the shins of whoever sits in it."""

    length: float = 1.05
    width: float = 0.66

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        x, y, yaw = state[:3].tolist()
        shapes: list[Shape] = []
        for side in (1, -1):
            for ahead, aside, *size, flat in WHEELCHAIR:
                part = complex(ahead * self.length, side * aside * self.width) * cmath.rect(1.0, yaw)
                shapes.append((x + part.real, y + part.imag, yaw, size[0], size[1], flat))
        return shapes


def swayed(place: complex, metres: float, time: float) -> complex:
    """Where someone is who stands at a place, and rocks by so much."""
    return place + metres * complex(math.sin(SWAY_RATES[0] * time), math.sin(SWAY_RATES[1] * time))


def _footfall(time: float) -> complex:
    """Where in the unit disc a shuffling foot is. Its places look random, and depend on the time alone."""
    step, since = divmod(time, SHUFFLE_TIME[0])
    before, after = (cmath.rect(math.sin(n * n), 2.4 * n) for n in (step - 1, step))
    return before + (after - before) * min(since / SHUFFLE_TIME[1], 1.0)


def wall(*corners: Sequence[float]) -> list[Segment]:
    """A wall through the corners (x, y). Join walls with `+`."""
    return [(x1, y1, x2, y2) for (x1, y1), (x2, y2) in pairwise(corners)]


def room(x_min: float, y_min: float, x_max: float, y_max: float) -> list[Segment]:
    """Four walls: a room from the inside, or a cabinet from the outside."""
    return wall((x_min, y_min), (x_max, y_min), (x_max, y_max), (x_min, y_max), (x_min, y_min))
