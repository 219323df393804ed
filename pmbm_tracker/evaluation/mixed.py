"""Scenes with people, carts and vehicles at once, for the preset `mixed`."""

import math

import numpy as np

from pmbm_tracker.evaluation.bodies import Body, Car, Person, Wheelchair, room, wall
from pmbm_tracker.evaluation.crowd import crowd_routes
from pmbm_tracker.evaluation.routes import Route, arc, walk
from pmbm_tracker.evaluation.simulator import Lidar, Scene

CART, VEHICLE = 1, 2
"""Their classes in that preset."""
TRIPOD = 0.4  # m; people keep this far from the lidar.


def warehouse(seed: int = 0, duration: float = 30.0, people: int = 4, legs: bool = True) -> Scene:
    """A forklift laps a hall, and a cart and a wheelchair lap its middle the other way. People give way to them."""
    random = np.random.default_rng(seed)
    laps = [((8.5, 5.5), 2.5, (1.5, 2.5), 1), ((5.5, 3.4), 1.2, (0.7, 1.3), -1), ((3.2, 1.8), 1.0, (0.6, 1.0), -1)]
    outer, middle, inner = (_laps(random, *each, duration) for each in laps)
    machines = [
        Car(outer, random.uniform(2.2, 3.2), random.uniform(1.0, 1.4), kind=VEHICLE),
        Car(middle, random.uniform(0.75, 1.25), random.uniform(0.5, 0.8), kind=CART),
        Wheelchair(inner, kind=CART),
    ]
    obstacles = [(walk((0, 0)), TRIPOD), *((each.route, math.hypot(each.length, each.width) / 2) for each in machines)]
    routes = crowd_routes(random, people, (10.5, 7.5), duration, obstacles)
    walls = room(-11.5, -8.5, 11.5, 8.5)
    for left, edge in zip(random.uniform(-11.0, 8.0, 4), (-8.5, 7.5) * 2, strict=True):
        walls += room(left, edge, left + 2.7, edge + 1.0)  # Racks.
    objects = [*(Person(route, legs) for route in routes), *machines]
    lidar = Lidar(beams=1081, rate=15.0, range_max=25.0, dropout=0.005)
    return Scene(duration, objects, walls, lidars=[lidar], seed=seed, preset="mixed", match=0.7)


def street(seed: int = 0, duration: float = 30.0, legs: bool = False) -> Scene:
    """A lidar on a house front. People and a delivery robot pass on the pavements, and cars between them."""
    random = np.random.default_rng(seed)
    objects: list[Body] = []

    def stream(y: float, end: float, speeds: tuple[float, float], gaps: tuple[float, float]) -> list[Route]:
        speed, starts = random.uniform(*speeds), random.uniform(*gaps, math.ceil(duration / gaps[0])).cumsum() - gaps[0]
        return [walk((-end, y), (end, y), speed=speed, start=start) for start in starts[starts < duration].tolist()]

    for y, end in ((6.0, 35.0), (9.3, -35.0)):
        for route in stream(y, end, (5.0, 10.0), (4.0, 8.0)):
            size = random.uniform(3.7, 5.0), random.uniform(1.65, 1.95)
            objects.append(Car(route, *size, appear=route.start, vanish=route.end, kind=VEHICLE))
    for y, end in ((1.5, 14.0), (2.4, -14.0), (4.3, 14.0), (11.5, -14.0)):
        for route in stream(y, end, (1.0, 1.6), (7.0, 16.0)):
            objects.append(Person(route, legs, appear=route.start, vanish=route.end))
    for route in stream(3.3, -14.0, (1.0, 1.8), (12.0, 20.0)):
        objects.append(Car(route, 0.8, 0.55, appear=route.start, vanish=route.end, kind=CART))
    lidar = Lidar(1081, math.pi, 15.0, range_max=25.0, noise=0.02, mount=(0.0, 0.0, math.pi / 2))
    return Scene(duration, objects, wall((-40, 13), (40, 13)), lidars=[lidar], seed=seed, preset="mixed", match=1.5)


def _laps(
    random: np.random.Generator,
    half_size: tuple[float, float],
    radius: float,
    speeds: tuple[float, float],
    direction: int,
    duration: float,
) -> Route:
    """Round a rectangle with rounded corners, from a corner drawn at random. `direction` is 1 for anticlockwise."""
    x, y, speed, first = half_size[0] - radius, half_size[1] - radius, random.uniform(*speeds), random.integers(4)
    corners = [(x, y), (-x, y), (-x, -y), (x, -y)]
    count = math.ceil(duration * speed / sum(half_size)) + 4
    arcs = [arc(corners[i % 4], radius, i * math.pi / 2, (i + 1) * math.pi / 2) for i in range(first, first + count)]
    return walk(*[point for each in arcs for point in each][::direction], speed=speed)
