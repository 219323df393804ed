"""The lidar scenes. Each draws its layout and paths from a seed; change anything else with `dataclasses.replace`."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any, Literal

import numpy as np

from pmbm_tracker.evaluation.bodies import Body, Car, Person, Wheelchair, room, wall
from pmbm_tracker.evaluation.buildings import building, corner, lobby
from pmbm_tracker.evaluation.crowd import ABREAST, companions, crowd_routes
from pmbm_tracker.evaluation.fixtures import Glass
from pmbm_tracker.evaluation.furnishing import furnish
from pmbm_tracker.evaluation.routes import Route, arc, walk
from pmbm_tracker.evaluation.simulator import Lidar, Robot, Scene

Odometry = Literal["exact", "drifting", "none"]

AREA_PER_PERSON = 11.0  # m²; a busy concourse.
ROBOT_RADIUS = 0.4  # m; people keep this far from the middle of a robot or a tripod.
PASSING_DISTANCE = 0.8  # m; between the middles of strangers who have room to pass.
ROBOT_LIDAR = Lidar(range_max=12.0, noise=0.015, dropout=0.01, mixed_pixels=0.2, mount=(0.15, 0.0, 0.0), sweep_time=0.1)
"""A cheap spinning lidar at leg height."""
CHEAP_LIDAR = Lidar(
    360, rate=5.0, range_max=5.0, dropout=0.02, sweep_time=0.2, fade=6.0, wobble=0.005, stamp_offset=0.2
)
"""That of a robot vacuum cleaner."""
CART, VEHICLE = 1, 2
"""Their classes in the preset `mixed`."""


def occlusion(seed: int = 0, duration: float = 45.0, legs: bool = False) -> Scene:
    """The paper's experiment, at waist height.

    Person 1 walks in, stands for 24 s from about t = 8 s, and leaves. Person 2 goes twice round them, through their
    shadow. Persons 3 and 4 pass, behind and in front.
    """
    random = np.random.default_rng(seed)
    routes = _experiment_routes(random)
    while _closest_approach(routes) < PASSING_DISTANCE:
        routes = _experiment_routes(random)
    back = random.uniform(10.8, 11.5)
    return Scene(
        duration,
        [_passing(Person, route, legs=legs) for route in routes],
        walls=wall((back + 2, -5.5), (back, -5.5), (back, 5.5), (back + 2, 5.5)),
        lidars=[Lidar(beams=361, fov=math.pi, range_max=13.0)],
        seed=seed,
    )


def crowd(seed: int = 0, duration: float = 30.0, people: int = 15, legs: bool = True, beams: int = 0) -> Scene:
    """People mill round a lidar in a hall with three pillars. The hall grows with them, and so do `beams` if 0."""
    random = np.random.default_rng(seed)
    half_size, pillars = _hall(random, people)
    obstacles = [(walk((x, y)), radius) for x, y, radius in [*pillars, (0.0, 0.0, ROBOT_RADIUS)]]
    routes = crowd_routes(random, people, half_size, duration, obstacles)
    beams = beams or max(1081, round(400 * math.sqrt(people)))  # As many returns from a leg in the farthest corner.
    lidar = Lidar(beams=beams, rate=20.0, range_max=max(30.0, 1.1 * math.hypot(*half_size)), dropout=0.005)
    walls = room(-half_size[0], -half_size[1], *half_size)
    return Scene(duration, [Person(route, legs) for route in routes], walls, pillars, [lidar], seed=seed)


def groups(seed: int = 0, duration: float = 30.0, people: int = 24, legs: bool = True) -> Scene:
    """People cross a hall in pairs and threes, and stop together. They hide one another from a lidar in its middle."""
    random, sizes = np.random.default_rng(seed), list[int]()
    while sum(sizes) < people:
        sizes.append(min(int(random.choice([2, 2, 3])), people - sum(sizes)))
    (half_x, half_y), _ = _hall(random, 2 * len(sizes))
    floor, tripod = (half_x - ABREAST, half_y - ABREAST), [(walk((0.0, 0.0)), ROBOT_RADIUS + ABREAST / 2)]
    routes = crowd_routes(random, len(sizes), floor, duration, tripod, ABREAST)
    walkers = [
        Person(each, legs) for route, n in zip(routes, sizes, strict=True) for each in companions(random, route, n)
    ]
    return Scene(duration, walkers, room(-half_x, -half_y, half_x, half_y), lidars=[Lidar(beams=1080)], seed=seed)


def robot(
    seed: int = 0, duration: float = 40.0, people: int = 6, legs: bool = True, odometry: Odometry = "drifting"
) -> Scene:
    """A robot drives laps of a furnished hall among people, and sometimes stops."""
    random = np.random.default_rng(seed)
    (half_x, half_y), pillars = _hall(random, max(people, 18))
    x, y, speed = 0.68 * half_x, 0.68 * half_y, random.uniform(0.6, 0.9)
    laps = math.ceil(duration * speed / (4 * (x + y)))
    corners = [(x, -y), (x, y, random.uniform(1, 3)), (-x, y), (-x, -y)] * laps
    route = walk((-x, -y), *corners, speed=speed, smooth=1.5)
    obstacles = [(route, ROBOT_RADIUS), *((walk((x, y)), radius) for x, y, radius in pillars)]
    routes = crowd_routes(random, people, (half_x - 0.5, half_y - 0.5), duration, obstacles)
    walls = room(-half_x, -half_y, half_x, half_y)
    for left, edge in zip(random.uniform(-half_x, half_x - 1.5, 4), (-half_y, half_y - 0.5) * 2, strict=True):
        walls += room(left, edge, left + 1.5, edge + 0.5)  # Cabinets.
    people_there = [Person(each, legs) for each in routes]
    return Scene(duration, people_there, walls, pillars, [ROBOT_LIDAR], Robot(route, odometry), seed)


def traffic(seed: int = 0, duration: float = 36.0) -> Scene:
    """A roadside lidar behind a pole. Cars in the near lane hide those in the far one, where every third turns off."""
    random = np.random.default_rng(seed)
    near, junction, radius = random.uniform(5.0, 6.5), random.uniform(-14.0, -8.0), 7.0
    far, kerb = near + 3.5, near + 9.5
    turn = [*arc((junction + radius, far + radius), radius, -math.pi / 2, -math.pi), (junction, 50.0)]
    cars = []
    for lane, (low, high) in ((near, (8.0, 11.0)), (far, (6.0, 7.5))):
        speed, start, count = random.uniform(low, high), random.uniform(0.0, 2.0), 0
        while start < duration:
            path = [(-45.0, near), (45.0, near)] if lane == near else [(45.0, far), (-45.0, far)]
            if lane == far and count % 3 == 1:
                path = [path[0], *turn]
            size = {"length": random.uniform(3.9, 5.0), "width": random.uniform(1.7, 1.95)}
            cars.append(_passing(Car, walk(*path, speed=speed, start=start), **size))
            start, count = start + random.uniform(4.0, 7.0), count + 1
    return Scene(
        duration,
        cars,
        walls=room(junction - 25, kerb, junction - 7, kerb + 10) + room(junction + 9, kerb, junction + 35, kerb + 10),
        pillars=[(random.uniform(-1.5, 1.5), random.uniform(2.0, 3.0), 0.15)],
        lidars=[Lidar(1081, math.radians(270), 20.0, range_max=40.0, noise=0.02, mount=(0.0, 0.0, math.pi / 2))],
        seed=seed,
        preset="vehicles",
        match=3.0,
    )


def corridor(seed: int = 0, duration: float = 30.0, legs: bool = True, odometry: Odometry = "drifting") -> Scene:
    """A robot drives between two bare walls with no end in sight. People come towards it, and others overtake it."""
    random = np.random.default_rng(seed)
    half_width, speed = random.uniform(1.2, 1.6), random.uniform(0.5, 0.8)
    length, sight = speed * (duration + 1), ROBOT_LIDAR.range_max + 1
    people = []
    for direction, interval in ((-1, 8.0), (1, 20.0)):
        pace, y = random.uniform(1.3, 1.6), -direction * (half_width - 0.45)
        for start in np.arange(random.uniform(0, 2), duration, interval):
            x = speed * start - direction * sight
            way = direction * pace * 2 * sight / (pace - direction * speed)
            people.append(_passing(Person, walk((x, y), (x + way, y), speed=pace, start=start), legs=legs))
    walls = [(-2 * sight, y, length + 2 * sight, y) for y in (-half_width, half_width)]
    driver = Robot(walk((0, 0), (length, 0), speed=speed), odometry)
    return Scene(duration, people, walls, lidars=[ROBOT_LIDAR], robot=driver, seed=seed)


def furnished(seed: int = 0, duration: float = 30.0, people: int = 3, odometry: Odometry = "drifting") -> Scene:
    """A cheap robot laps the open middle of a room full of furniture. People in dark clothes cross it, and pause."""
    random = np.random.default_rng(seed)
    route = walk(
        *[(-1.2, -0.8), (1.2, -0.8), (1.2, 0.8, 2.0), (-1.2, 0.8)] * math.ceil(duration / 20), speed=0.3, smooth=2
    )
    routes = crowd_routes(random, people, (3.0, 2.5), duration, [(route, ROBOT_RADIUS)])
    open_floor = (np.linspace(-2.4, 2.4, 13) + 1j * np.linspace(-1.9, 1.9, 11)[:, None]).ravel()
    return Scene(
        duration,
        [Person(each, reflectance=random.uniform(0.3, 1.0), sway=0.01, shuffle=0.03) for each in routes],
        walls=wall((5, -4.5), (5, 4.5), (-5, 4.5), (-5, -4.5)),
        lidars=[CHEAP_LIDAR],
        robot=Robot(route, odometry, body=[(-0.15, 0.1, 0.015), (-0.15, -0.1, 0.015)]),
        seed=seed,
        fixtures=[Glass((-5, -4.5, 5, -4.5)), *furnish(random, 70, (5.0, 4.5), open_floor)],
    )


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
    obstacles = [
        (walk((0, 0)), ROBOT_RADIUS),
        *((each.route, math.hypot(each.length, each.width) / 2) for each in machines),
    ]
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


SCENES: dict[str, Callable[..., Scene]] = {
    "occlusion": occlusion,
    "crowd": crowd,
    "robot": robot,
    "traffic": traffic,
    "corridor": corridor,
    "furnished": furnished,
    "corner": corner,
    "building": building,
    "warehouse": warehouse,
    "street": street,
    "lobby": lobby,
    "groups": groups,
}


def _experiment_routes(random: np.random.Generator) -> list[Route]:
    x, y = random.uniform(3.8, 4.8), random.uniform(-0.7, 0.7)
    radius, side, far = random.uniform(1.5, 1.9), random.choice([-1, 1]), random.uniform(8.2, 9.2)
    laps = arc((x, y), radius, -side * math.pi, side * 3 * math.pi)
    return [
        walk((-1.0, side * 6.5), (x, y, 24.0), (x + 1.0, side * 13.5), speed=1.2, start=1.0),
        walk((x - radius, side * 13.5), *laps, (x - radius, -side * 13.5), speed=random.uniform(1.0, 1.2), start=2.0),
        walk(
            (far, -side * 11.0), (far + 0.5, side * 11.0), speed=random.uniform(1.2, 1.5), start=random.uniform(9, 12)
        ),
        walk((1.0, -side * 13.5), (1.1, side * 13.5), speed=random.uniform(1.2, 1.5), start=random.uniform(18, 21)),
    ]


def _closest_approach(routes: list[Route]) -> float:
    times = np.arange(0.0, max(route.end for route in routes), 0.1)
    paths = [route.poses(times)[:, :2] for route in routes]
    return min(np.hypot(*(first - second).T).min() for first, second in combinations(paths, 2))


def _passing(kind: type[Body], route: Route, **more: Any) -> Body:
    """A body that exists only while it is on its route."""
    return kind(route, appear=route.start, vanish=route.end, **more)


def _hall(random: np.random.Generator, people: int) -> tuple[tuple[float, float], list[tuple[float, float, float]]]:
    """Half the sides of a hall for so many people, and three pillars in a ring about its middle."""
    half, aspect = math.sqrt(AREA_PER_PERSON * max(people, 10)) / 2, random.uniform(1.05, 1.2)
    bearings = random.uniform(0, math.tau) + math.tau * (np.arange(3) + random.uniform(-0.2, 0.2, 3)) / 3
    rings = half * random.uniform(0.33, 0.43, 3)
    pillars = zip(rings * np.cos(bearings), rings * np.sin(bearings), random.uniform(0.15, 0.35, 3), strict=True)
    return (half * aspect, half / aspect), list(pillars)
