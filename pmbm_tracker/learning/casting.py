"""Fills a stage with random people, with the things that they move, and with props that resemble both."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.evaluation.bodies import Body, Car, Disc, Person
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.learning.cutouts import Film, Films
from pmbm_tracker.learning.props import Cutout, Doorway, Frame
from pmbm_tracker.learning.stage import STEP, Stage, log_uniform

ROLES = {"walker": 0.42, "loiterer": 0.1, "visitor": 0.1, "stander": 0.26, "escort": 0.12}
"""The share of the objects in each role."""
THINGS = {"escort": 0.55, "visitor": 0.4, "stander": 0.0}
"""The share of those in a role that are no people, where that is not rare. A visitor may be a case that is left."""
REAL_STANDERS = 0.6
"""The share of those who stand that are cut out of recordings, if there are any."""
LADEN = 0.25
"""The share of the walkers who push or pull something, outside crowds."""
COMPANY = (0.72, 0.2, 0.08)
"""The shares of the others who have no companion, one, and two."""


@dataclass(frozen=True)
class Casting:
    random: np.random.Generator
    stage: Stage
    height: str
    """Where the lidar cuts the objects: at the `ankle`, `shin` or `torso`; or they are each a `cart` or a `car`."""
    films: Sequence[Films] = ()

    def objects(self, count: int, roles: dict[str, float] = ROLES) -> list[Body]:
        """About so many, and what they push or pull."""
        random, bodies = self.random, list[Body]()
        for role in random.choice(list(roles), count, p=list(roles.values())).tolist():
            thing = self.height in ("cart", "car") or random.random() < THINGS.get(role, 0.13)
            if role == "stander" and thing:
                role = "walker"
            if (route := self.stage.route(random, "stroller" if role == "loiterer" and count > 8 else role)) is None:
                continue
            looks = {"vanish": route.end, "reflectance": min(log_uniform(random, 0.05, 2.5), 1.0)}
            films = [each.people for each in self.films if each.people]
            if thing:
                bodies.append(self._thing(route, looks, 0.0))
            elif role == "stander" and films and random.random() < REAL_STANDERS:
                bodies.append(self._pasted(films, route, True, looks))
            elif role == "walker" and random.random() < LADEN / max(count / 7, 1):
                bodies += [self._person(route, looks), *self._luggage(route)]
            else:
                company = (self.stage.alongside(random, route) for _ in range(random.choice(3, p=COMPANY)))
                bodies += [self._person(each, dict(looks)) for each in (route, *company) if each]
        return bodies

    def props(self, count: int, passers: list[Body]) -> list[Body]:
        """Things that stand where a person might, so that neither standing free nor being simulated tells a person.

        Some creep a little, as a chair does that is nudged, or a sloping side as the lidar rocks. Some answer only in
        spells. Posts stand by the way of the `passers`, so that being next to a leg does not make another.
        """
        random, stage, things = self.random, self.stage, list[Body]()
        films = [each.furniture for each in self.films if each.furniture and stage.scale == 1]
        for role in random.choice(["stander", "nudged"], count, p=[0.8, 0.2]).tolist():
            if route := stage.route(random, role):
                looks: dict = {"reflectance": log_uniform(random, 0.1, 1)}
                if random.random() < 0.1:
                    looks["blackouts"] = spells(random, STEP * len(stage.robot))
                real = films and random.random() < 0.5
                things.append(self._pasted(films, route, False, looks) if real else self._thing(route, looks, 0.3))
        places = filter(None, (stage.beside(random, passer) for passer in passers[:count]))
        things += [Disc(place, stage.scale * log_uniform(random, 0.02, 0.12)) for place in places]
        if stage.scale == 1 and random.random() < 0.3:
            things += [door for passer in passers[:3] for door in self._doorway(passer)][:2]
        return things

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

    def _pasted(self, films: list[list[Film]], route: Route, alive: bool, looks: dict) -> Cutout:
        """A real body, a little larger or smaller and perhaps mirrored, with the side that was seen to the lidar."""
        random, of_one = self.random, films[self.random.integers(len(films))]
        stays = [film for film in of_one if len(film.frames) > 1]
        choices = stays if stays and random.random() < 0.5 else of_one
        film = choices[random.integers(len(choices))]
        stretch = log_uniform(random, 0.85, 1.18) * np.array([1, random.choice([-1, 1]), 1])
        frames = [frame * stretch for frame in film.frames[:: 1 if random.random() < 0.75 else len(film.frames)]]
        places = route.poses(STEP * np.arange(len(self.stage.robot)))[:, :2]
        sights = as_complex(places) - self.stage.robot
        facing = cmath.phase(sights[np.abs(sights).argmin()]) + random.normal(0, 0.25)
        sway = log_uniform(random, 0.001, 0.012) * (alive and len(frames) == 1)
        return Cutout(Route(places, STEP, yaw=facing), frames, film.period, sway, **looks)

    def _thing(self, route: Route, looks: dict, legged: float) -> Body:
        random, scale = self.random, self.stage.scale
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
        left_clear = self.stage.allows(np.full(len(self.stage.robot), path[-1]), len(path))
        return [Car(Route(as_xy(path), STEP), length=length, width=width)] if left_clear else []

    def _doorway(self, passer: Body) -> list[Doorway]:
        """A door across someone's way, which opens for them and is mostly closed again, and later used by nobody."""
        random, time = self.random, self.random.uniform(0, passer.route.end)
        x, y, yaw, *velocity, _ = passer.route.at(time).tolist()
        width, closed = random.uniform(0.7, 1.1), yaw + random.choice([-1, 1]) * math.pi / 2 + random.normal(0, 0.2)
        hinge, walls = complex(x, y) - cmath.rect(width / 2, closed), tuple(random.uniform(0.3, 3.0, 2))
        wall = hinge + cmath.rect(1.0, closed) * np.linspace(-walls[0], width + walls[1], 20)
        if math.hypot(*velocity) < 0.3 or np.abs(wall[:, None] - self.stage.robot[::5]).min() < 0.6:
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
