"""Random people, the things that they move, and distractors: static things that resemble both."""

import cmath
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.bodies import Body, Car, Disc, Person, Shape
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.learning.random_routes import STEP, RouteSampler, log_uniform

ROLES = {"walker": 0.42, "loiterer": 0.1, "visitor": 0.1, "stander": 0.22, "sitter": 0.04, "escort": 0.12}
"""The share of the objects in each role."""
THINGS = {"escort": 0.55, "visitor": 0.4, "stander": 0.0, "sitter": 0.0}
"""The share of those in a role that are no people, where that is not rare. A visitor may be a case that is left."""
LADEN = 0.25
"""The share of the walkers who push or pull something, outside crowds."""
SHOVING = 0.25
"""The share of those without luggage who move a chair on their way."""
COMPANY = (0.72, 0.2, 0.08)
"""The shares of the others who have no companion, one, and two."""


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
class ObjectSampler:
    random: np.random.Generator
    routes: RouteSampler
    height: str
    """Where the lidar cuts the objects: at the `ankle`, `shin` or `torso`; or they are each a `cart` or a `car`."""

    def objects(self, count: int, roles: dict[str, float] = ROLES) -> list[Body]:
        """About so many, and what they push or pull."""
        random, bodies = self.random, list[Body]()
        for role in random.choice(list(roles), count, p=list(roles.values())).tolist():
            thing = self.height in ("cart", "car") or random.random() < THINGS.get(role, 0.13)
            if role in ("stander", "sitter") and thing:
                role = "walker"
            if (route := self.routes.route(random, "stroller" if role == "loiterer" and count > 8 else role)) is None:
                continue
            looks = {"vanish": route.end, "reflectance": min(log_uniform(random, 0.05, 2.5), 1.0)}
            bodies += [self._thing(route, looks, 0.0)] if thing else self._party(role, route, looks, count)
        return bodies

    def stream(self, count: int) -> list[Body]:
        """So many people who all go one way."""
        random = self.random
        velocity = cmath.rect(random.uniform(0.6, 1.6), random.uniform(0, math.tau))
        routes = filter(None, [self.routes.in_stream(random, velocity) for _ in range(count)])
        return [self._person(route, {}) for route in routes]

    def distractors(self, count: int, passers: list[Body]) -> list[Body]:
        """Things that stand where a person might, so that neither standing free nor being simulated tells a person.

        Some creep a little, as a chair does that is nudged, or a sloping side as the lidar rocks. Some answer only in
        spells. Posts stand by the way of the `passers`, so that being next to a leg does not make another.
        """
        random, routes, things = self.random, self.routes, list[Body]()
        for role in random.choice(["stander", "nudged"], count, p=[0.8, 0.2]).tolist():
            if route := routes.route(random, role):
                looks: dict = {"reflectance": log_uniform(random, 0.1, 1)}
                if random.random() < 0.1:
                    looks["blackouts"] = spells(random, STEP * len(routes.robot))
                things.append(self._furniture(route, looks))
        places = filter(None, (routes.beside(random, passer) for passer in passers[:count]))
        things += [Disc(place, routes.scale * log_uniform(random, 0.02, 0.12)) for place in places]
        if routes.scale == 1 and random.random() < 0.45:
            things += [door for passer in passers[:3] for door in self._doorway(passer)][:2]
        return things

    def _party(self, role: str, route: Route, looks: dict, count: int) -> list[Body]:
        """One of `count` people, with their luggage or their companions."""
        random = self.random
        if role == "walker" and random.random() < LADEN / max(count / 7, 1):
            return [self._person(route, looks), *self._luggage(route)]
        if role in ("walker", "loiterer") and random.random() < SHOVING / max(count / 7, 1):
            return [self._person(route, looks), *self._shoved(route)]
        company = (self.routes.alongside(random, route) for _ in range(random.choice(3, p=COMPANY)))
        return [self._person(each, dict(looks)) for each in (route, *company) if each]

    def _furniture(self, route: Route, looks: dict) -> Body:
        return self._thing(route, looks, 0.3)

    def _person(self, route: Route, looks: dict) -> Person:
        random, ankle, legs = self.random, self.height == "ankle", self.height != "torso"
        if random.random() < 0.15:
            looks["blackouts"] = [(t, t + log_uniform(random, 0.1, 1)) for t in random.uniform(0, route.end, 8)]
        sway = log_uniform(random, 0.001, 0.018) * (1 if legs else 2) * (random.random() < 0.9)
        if random.random() < 0.25:  # The simplest of bodies, as other simulators draw them.
            radius, apart = random.uniform(0.045, 0.075), random.uniform(0.08, 0.14)
            return Person(route, legs, leg_radius=radius, stance=(0.0, apart), sway=sway, **looks)
        radius = random.uniform(0.028, 0.07) if ankle else log_uniform(random, 0.035, 0.11)
        return Person(
            route,
            legs,
            leg_radius=radius,
            stance=(random.normal(0, random.uniform(0.02, 0.08)), random.uniform(0.8 * radius, 0.19)),
            shoe=random.uniform(0, 0.18) * (ankle and random.random() < 0.6),
            torso=(random.uniform(0.1, 0.2), random.uniform(0.17, 0.3)),
            sway=sway,
            shuffle=random.uniform(0.02, 0.12) * (random.random() < 0.3),
            folds=random.uniform(0, 0.5),
            **looks,
        )

    def _thing(self, route: Route, looks: dict, legged: float) -> Body:
        random, scale = self.random, self.routes.scale
        if self.height == "car" and not legged:
            return Car(route, length=random.uniform(3.3, 7.0), width=random.uniform(1.5, 2.3), **looks)
        if random.random() < legged:
            half_size = scale * complex(*random.uniform(0.13, 0.35, 2))
            return Frame(route, half_size, scale * random.uniform(0.008, 0.035), **looks)
        if random.random() < 0.4:
            return Disc(route, scale * log_uniform(random, 0.04 if legged else 0.09, 0.5), **looks)
        length = scale * random.uniform(0.15 if legged else 0.25, 0.75)
        return Car(route, length=length, width=length * random.uniform(0.35, 1.0), **looks)

    def _luggage(self, owner: Route) -> list[Body]:
        """A case that someone pulls and may leave standing, or a trolley or a bed that they push."""
        random = self.random
        x, y, yaw = owner.poses(np.arange(0, owner.end + STEP, STEP)).T
        if random.random() < 0.5:
            half_size = complex(random.uniform(0.2, 1.0), random.uniform(0.2, 0.48))
            path = x + 1j * y + (half_size.real + random.uniform(0.4, 0.8)) * np.exp(1j * yaw)
            looks: dict = {"vanish": owner.end, "half_size": half_size, "radius": random.uniform(0.015, 0.055)}
            return [Frame(Route(as_xy(path), STEP, turn_time=1.0), **looks)]
        path = x + 1j * y + complex(-random.uniform(0.45, 0.85), random.normal(0, 0.2)) * np.exp(1j * yaw)
        path = path[: 2 + int(len(path) * random.uniform(0.05, 0.6))]
        length, width = random.uniform(0.2, 0.55, 2)
        left_clear = self.routes.allows(np.full(len(self.routes.robot), path[-1]), len(path))
        return [Car(Route(as_xy(path), STEP), length=length, width=width)] if left_clear else []

    def _shoved(self, owner: Route) -> list[Body]:
        """A chair on four legs or on one post, which someone moves a little and leaves."""
        random, way = self.random, as_complex(owner.poses(STEP * np.arange(len(self.routes.robot)))[:, :2])
        (walking,) = (np.abs(np.diff(way[: len(way) // 2])) > 0.01).nonzero()
        first = random.choice(walking) if len(walking) else 0
        path = way[np.arange(len(way)).clip(first, first + random.integers(4, 15))]
        path += cmath.rect(random.uniform(0.3, 0.6), random.uniform(0, math.tau))
        half_size = complex(*random.uniform(0.15, 0.25, 2)) * (random.random() < 0.5)
        radius = random.uniform(0.008, 0.025) if half_size else random.uniform(0.02, 0.05)
        return [Frame(Route(as_xy(path), STEP, yaw=first), half_size, radius)] if self.routes.allows(path, 0) else []

    def _doorway(self, passer: Body) -> list[Doorway]:
        """A door across someone's way, which opens for them and is mostly closed again, and later used by nobody."""
        random, times = self.random, self.random.uniform(0, passer.route.end, self.random.choice([1, 6]))
        x, y, yaw = passer.route.poses(times).T
        sights = x + 1j * y - self.routes.robot.take((times / STEP).astype(int), mode="clip")
        time = times[np.abs((sights * np.exp(-1j * yaw)).imag).argmin()]  # A leaf that opens edge on is the hardest.
        x, y, yaw, *velocity, _ = passer.route.at(time).tolist()
        width, closed = random.uniform(0.7, 1.1), yaw + random.choice([-1, 1]) * math.pi / 2 + random.normal(0, 0.2)
        hinge, walls = complex(x, y) - cmath.rect(width / 2, closed), tuple(random.uniform(0.3, 3.0, 2))
        wall = hinge + cmath.rect(1.0, closed) * np.linspace(-walls[0], width + walls[1], 20)
        if math.hypot(*velocity) < 0.3 or np.abs(wall[:, None] - self.routes.robot[::5]).min() < 0.6:
            return []
        swing, wide = [], random.choice([-1, 1]) * random.uniform(1.0, 1.8)
        for _ in range(random.integers(1, 5)):
            opening, held, closing, shut = random.uniform([0.6, 0.5, 0.8, 1.0], [2.0, 3.0, 3.0, 4.0])
            swing += [
                (time - 0.4 - opening, 0.0),
                (time - 0.4, wide),
                (time + held, wide),
                (time + held + closing, 0.0),
            ]
            time += held + closing + shut + 2.4
        route = Route(as_xy(np.full(2, hinge)), STEP, yaw=closed)
        return [Doorway(route, width, walls, random.uniform(0.005, 0.06), swing[: len(swing) - random.integers(2)])]


def spells(random: np.random.Generator, duration: float) -> list[tuple[float, float]]:
    """Times, from and to, of a few seconds each, with as long between them."""
    edges = np.cumsum(random.uniform(0.5, 1.5, 60)) * random.uniform(1, 6) - random.uniform(0, 4)
    return [(start, end) for start, end in edges.reshape(-1, 2).tolist() if start < duration]


MakeSampler = Callable[[np.random.Generator, RouteSampler, str], ObjectSampler]
