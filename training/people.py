"""Random people and other objects, who wander, pause and stand round a robot."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.evaluation.bodies import Body, Car, Disc, Person, Shape
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.geometry.pose import as_complex, as_xy

STEP = 0.1  # s
ELBOW_ROOM = 0.33  # m; the nearest that anyone comes to the lidar.
BRUSH = (0.22, 0.6)  # m between the middles of a post and of someone who brushes past it.
TRIES = 25


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class Stage:
    """Where people can go. Positions are complex."""

    robot: Places
    """Where the lidar is at each `STEP` of time."""
    is_free: Callable[[Places], Mask]
    reach: float
    """Metres from the lidar within which they mostly stay."""
    scale: float = 1.0
    """Their size, as a multiple of a person's."""

    def route(self, random: np.random.Generator, kind: str) -> Route | None:
        """The way of a `walker`, of a `loiterer` who keeps close, or of an `escort`, `stander` or `nudged` thing."""
        reach = min(self.reach, 1.5 * self.scale) if kind == "loiterer" else self.reach
        starts = (self._start(random, kind, reach) for _ in range(TRIES))
        if kind == "escort":
            drift = np.linspace(0, 1, len(self.robot)) * complex(*random.normal(0, self.scale * random.random(), 2))
            places = (self._near(random, 0, reach / 2 * random.random()) for _ in range(TRIES))
            paths = (self.robot + (place - self.robot[0]) + drift for place in places)
            starts = (path[: 2 + int(len(path) * 0.85**tries)] for tries, path in enumerate(paths))  # Then they part.
        path = next((each for each in starts if self._allows(each, 0)), None)
        if path is None:
            return None
        pausing = 0.3 if kind == "walker" else 0.8
        while len(path) < len(self.robot):
            legs = (self._leg(random, path[-1], len(path), reach, pausing, kind) for _ in range(TRIES))
            if (leg := next((each for each in legs if self._allows(each, len(path))), None)) is None:
                break
            path = np.append(path, leg)
        path = np.convolve(np.pad(path, 2, mode="edge"), np.full(5, 1 / 5), mode="valid")
        return Route(np.c_[path.real, path.imag], STEP, yaw=random.uniform(0, math.tau))

    def beside(self, random: np.random.Generator, passer: Body) -> Route | None:
        """A place that someone brushes past."""
        way = as_complex(passer.route.poses(STEP * np.arange(len(self.robot)))[:, :2])
        for _ in range(TRIES):
            place = random.choice(way) + cmath.rect(self.scale * random.uniform(*BRUSH), random.uniform(0, math.tau))
            clearance = np.abs(way - place) / self.scale
            if BRUSH[0] < clearance.min() and clearance.max() > 1.5 and self._allows(np.full(len(way), place), 0):
                return Route(as_xy(np.full(2, place)), STEP)
        return None

    def _start(self, random: np.random.Generator, kind: str, reach: float) -> Places:
        """The whole path of one who goes nowhere, or else the beginning."""
        steps = len(self.robot)
        if kind in ("stander", "nudged"):
            path = np.full(steps, self._near(random, int(random.integers(steps)), reach))
            return path + self._creep(random) if kind == "nudged" else path
        return np.full(2, self._near(random, 0, reach))

    def _creep(self, random: np.random.Generator) -> Places:
        times = np.cumsum(random.uniform(1.5, 9, 30))
        places = (random.normal(size=(30, 2)) @ (1, 1j)) * log_uniform(random, 0.02, 0.11) * self.scale
        return np.interp(STEP * np.arange(len(self.robot)), times, places[np.cumsum(random.random(30) < 0.7) - 1])

    def _near(self, random: np.random.Generator, step: int, reach: float) -> complex:
        distance = random.uniform(ELBOW_ROOM * self.scale, max(reach, self.scale))
        return self.robot[min(step, len(self.robot) - 1)] + cmath.rect(distance, random.uniform(0, math.tau))

    def _leg(
        self, random: np.random.Generator, start: complex, step: int, reach: float, pausing: float, kind: str
    ) -> Places:
        """A pause, perhaps, and then a straight walk."""
        pause = int(log_uniform(random, 0.5, 40) / STEP) * (random.random() < pausing)
        way = self._near(random, step + pause + 10, reach) - start
        way *= min(1, log_uniform(random, 0.3 if kind == "loiterer" else 1, 15) * self.scale / abs(way))
        brisk = kind == "walker" and random.random() < 0.75
        speed = self.scale * (random.uniform(0.7, 1.9) if brisk else random.uniform(0.15, 0.9))
        return start + way * np.r_[np.zeros(pause), np.linspace(0, 1, 2 + int(abs(way) / (speed * STEP)))[1:]]

    def _allows(self, path: Places, step: int) -> bool:
        robot = self.robot.take(step + np.arange(len(path)), mode="clip")
        return bool(np.abs(path - robot).min() > ELBOW_ROOM * self.scale and self.is_free(path).all())


@dataclass(frozen=True)
class Frame(Body):
    """A chair or a trolley: four legs."""

    half_size: complex = 0.2 + 0.2j
    radius: float = 0.015

    def shapes(self, state: Floats, time: float = 0.0) -> list[Shape]:
        corners = np.array([1, -1]) * np.array([[self.half_size], [self.half_size.conjugate()]])
        legs = complex(*state[:2]) + cmath.rect(1.0, state[2]) * corners.ravel()
        return [(leg.real, leg.imag, 0.0, self.radius, self.radius, False) for leg in legs]

    def spread(self) -> tuple[float, float]:
        return self.half_size.real**2, self.half_size.imag**2


def props(random: np.random.Generator, stage: Stage, count: int, passers: list[Body]) -> list[Body]:
    """Things that stand where a person might, so that neither standing free nor being simulated tells a person.

    Some creep a little, as a chair does that is nudged, or a sloping side as the lidar rocks. Posts stand by the way of
    the `passers`, so that being next to a leg does not make another.
    """
    kinds = random.choice(["stander", "nudged"], count, p=[0.65, 0.35]).tolist()
    routes = filter(None, (stage.route(random, kind) for kind in kinds))
    things = [
        _thing(random, each, "", stage.scale, {"reflectance": log_uniform(random, 0.1, 1)}, 0.3) for each in routes
    ]
    places = filter(None, (stage.beside(random, passer) for passer in passers[:count]))
    return things + [Disc(place, stage.scale * log_uniform(random, 0.02, 0.12)) for place in places]


def populate(random: np.random.Generator, stage: Stage, count: int, height: str) -> list[Body]:
    """About `count` objects, seen at the height of the `ankle`, `shin` or `torso`; or of a `cart` or `car`."""
    bodies: list[Body] = []
    for kind in random.choice(["walker", "loiterer", "stander", "escort"], count, p=[0.5, 0.15, 0.2, 0.15]).tolist():
        thing = height in ("cart", "car") or random.random() < {"escort": 0.5, "stander": 0}.get(kind, 0.15)
        if (kind == "stander" and thing) or (kind == "loiterer" and count > 8):
            kind = "walker"
        if (route := stage.route(random, kind)) is None:
            continue
        looks = {"vanish": route.end, "reflectance": min(log_uniform(random, 0.07, 2.0), 1.0)}
        bodies.append(
            _thing(random, route, height, stage.scale, looks) if thing else _person(random, route, height, looks)
        )
    return bodies


def _person(random: np.random.Generator, route: Route, height: str, looks: dict) -> Person:
    ankle = height == "ankle"
    radius = random.uniform(0.028, 0.065) if ankle else random.uniform(0.035, 0.085)
    return Person(
        route,
        legs=height != "torso",
        leg_radius=radius,
        stance=(random.normal(0, random.uniform(0.02, 0.07)), random.uniform(radius + 0.01, 0.19)),
        shoe=random.uniform(0, 0.16) * (ankle and random.random() < 0.5),
        torso=(random.uniform(0.1, 0.2), random.uniform(0.17, 0.3)),
        sway=random.uniform(0.002, 0.015) * (2 if height == "torso" else 1),
        shuffle=random.uniform(0.02, 0.12) * (random.random() < 0.3),
        folds=random.uniform(0, 0.5),
        **looks,
    )


def _thing(
    random: np.random.Generator, route: Route, height: str, scale: float, looks: dict, legged: float = 0.1
) -> Body:
    if height == "car":
        return Car(route, length=random.uniform(3.3, 7.0), width=random.uniform(1.5, 2.3), **looks)
    if random.random() < legged:
        return Frame(
            route, scale * complex(*random.uniform(0.13, 0.35, 2)), scale * random.uniform(0.008, 0.035), **looks
        )
    if random.random() < 0.4:
        return Disc(route, scale * log_uniform(random, 0.04, 0.5), **looks)
    length = scale * random.uniform(0.15, 0.8)
    return Car(route, length=length, width=length * random.uniform(0.35, 1.0), **looks)
