"""Random routes round a robot, on which people and other objects wander, pause and stand."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.evaluation.bodies import Body
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.geometry.pose import as_complex, as_xy

STEP = 0.1  # s
ELBOW_ROOM = 0.33  # m; the nearest that anyone comes to the lidar.
BRUSH = (0.22, 0.6)  # m between the middles of a post and of someone who brushes past it.
TRIES = 25


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


@dataclass(frozen=True)
class RouteSampler:
    """Where people can go. Positions are complex."""

    robot: Places
    """Where the lidar is at each `STEP` of time."""
    is_free: Callable[[Places], Mask]
    reach: float
    """Metres from the lidar within which they mostly stay."""
    scale: float = 1.0
    """Their size, as a multiple of a person's."""

    def route(self, random: np.random.Generator, kind: str) -> Route | None:
        """The way of a `walker`, of a slow `stroller`, of a `loiterer` who keeps close, of a `visitor` who comes and
        stays, of an `escort` who keeps pace with the robot, of a `sitter` who fidgets close by, or of a `stander` or
        `nudged` thing."""
        reach = min(self.reach, 1.5 * self.scale) if kind in ("loiterer", "sitter") else self.reach
        starts = (self._start(random, kind, reach) for _ in range(TRIES))
        if kind == "escort":
            drift = np.linspace(0, 1, len(self.robot)) * complex(*random.normal(0, self.scale * random.random(), 2))
            places = (self._near(random, 0, reach / 2 * random.random()) for _ in range(TRIES))
            drift += self._stray(random, len(drift), random.uniform(0.05, 0.3))  # Only the robot's own parts are rigid.
            paths = (self.robot + (place - self.robot[0]) + drift for place in places)
            starts = (path[: 2 + int(len(path) * 0.85**tries)] for tries, path in enumerate(paths))  # Then they part.
        path = next((each for each in starts if self.allows(each, 0)), None)
        if path is None:
            return None
        pausing = {"walker": 0.3, "visitor": 0.0}.get(kind, 0.8)
        walks_for = random.uniform(0.05, 0.3) * len(self.robot) if kind == "visitor" else len(self.robot)
        while len(path) < walks_for:
            legs = (self._leg(random, path[-1], len(path), reach, pausing, kind) for _ in range(TRIES))
            if (leg := next((each for each in legs if self.allows(each, len(path))), None)) is None:
                break
            path = np.append(path, leg)
        if kind == "visitor":
            stay = np.full(max(len(self.robot) - len(path), 1), path[-1])
            path = np.append(path, stay) if self.allows(stay, len(path)) else path
        path = np.convolve(np.pad(path, 2, mode="edge"), np.full(5, 1 / 5), mode="valid")
        return Route(np.c_[path.real, path.imag], STEP, yaw=random.uniform(0, math.tau))

    def in_stream(self, random: np.random.Generator, velocity: complex) -> Route | None:
        """The straight way of one of many who pass the lidar at about this velocity."""
        steps = np.arange(len(self.robot))
        for _ in range(TRIES):
            passing, own = int(random.integers(len(steps))), velocity * complex(*random.normal((1, 0), (0.06, 0.02)))
            path = self._near(random, passing, self.reach) + own * STEP * (steps - passing)
            near = np.abs(path - self.robot)
            if near.min() > ELBOW_ROOM and self.is_free(path[near < self.reach]).all():
                return Route(as_xy(path), STEP)
        return None

    def beside(self, random: np.random.Generator, passer: Body) -> Route | None:
        """A place that someone brushes past."""
        way = as_complex(passer.route.poses(STEP * np.arange(len(self.robot)))[:, :2])
        for _ in range(TRIES):
            place = random.choice(way) + cmath.rect(self.scale * random.uniform(*BRUSH), random.uniform(0, math.tau))
            clearance = np.abs(way - place) / self.scale
            if BRUSH[0] < clearance.min() and clearance.max() > 1.5 and self.allows(np.full(len(way), place), 0):
                return Route(as_xy(np.full(2, place)), STEP)
        return None

    def alongside(self, random: np.random.Generator, leader: Route) -> Route | None:
        """The way of someone who keeps the leader company."""
        way = as_complex(leader.poses(np.arange(0, leader.end + STEP / 2, STEP))[:, :2])
        stray = self._stray(random, len(way), random.uniform(0, 0.12)) * (np.abs(way - way[0]).max() > 0.1)
        paths = (way + stray + cmath.rect(*random.uniform([0.5, 0], [1.1, math.tau])) for _ in range(TRIES))
        path = next((each for each in paths if self.allows(each, 0)), None)
        return None if path is None else Route(as_xy(path), STEP, yaw=random.uniform(0, math.tau))

    def _stray(self, random: np.random.Generator, steps: int, metres: float) -> Places:
        """A smooth wander of about this size."""
        phases = random.uniform(0.3, 1.5, (2, 1)) * STEP * np.arange(steps) + random.uniform(0, math.tau, (2, 1))
        return self.scale * metres * (np.sin(phases[0]) + 1j * np.sin(phases[1]))

    def _start(self, random: np.random.Generator, kind: str, reach: float) -> Places:
        """The whole path of one who goes nowhere, or else the beginning."""
        steps = len(self.robot)
        if kind in ("stander", "sitter", "nudged"):
            path = np.full(steps, self._near(random, int(random.integers(steps)), reach))
            return path if kind == "stander" else path + self._creep(random)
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
        brisk = kind not in ("loiterer", "stroller") and random.random() < 0.75
        speed = self.scale * (random.uniform(0.7, 1.9) if brisk else random.uniform(0.15, 0.9))
        return start + way * np.r_[np.zeros(pause), np.linspace(0, 1, 2 + int(abs(way) / (speed * STEP)))[1:]]

    def allows(self, path: Places, step: int) -> bool:
        """Whether a path that begins at this step keeps clear of the robot and of the furniture."""
        robot = self.robot.take(step + np.arange(len(path)), mode="clip")
        return bool(np.abs(path - robot).min() > ELBOW_ROOM * self.scale and self.is_free(path).all())
