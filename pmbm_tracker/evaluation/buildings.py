"""Scenes in which people come out of hiding: a blind corner, and rooms with doors."""

import math

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.evaluation.bodies import Body, Person, Segment, room, wall
from pmbm_tracker.evaluation.furnishing import outline_points
from pmbm_tracker.evaluation.routes import Route, arc, walk
from pmbm_tracker.evaluation.simulator import Lidar, Robot, Scene
from pmbm_tracker.geometry.pose import as_xy

APPROACH = 7.0  # m; from where the robot starts to the middle of the crossing.
DOORS = np.array([-1.5 - 3j, 4 + 1j, 2 + 3j, -4 - 0.5j])  # The middles of those of `building`.
DOOR_WIDTH = 1.1  # m
STEP = 0.1  # s
CLEARANCE = 0.2  # m; from the middle of a person to a wall.
WHIM_TIME = 5.0  # s; the mean time until someone who wanders changes course.


def crossing(ours: float, theirs: float) -> list[Segment]:
    """Two corridors that cross at the origin, given half the width of the one along x, and of the other."""
    corners = ((x, y) for x in (-1, 1) for y in (-1, 1))
    return [side for x, y in corners for side in wall((12 * x, ours * y), (theirs * x, ours * y), (theirs * x, 12 * y))]


def corner(seed: int = 0, duration: float = 15.0) -> Scene:
    """A robot nears a blind corner. It waits for two people who come round it, and drives on."""
    random = np.random.default_rng(seed)
    people = []
    for side, arrival in ((1, 7.3), (-1, 9.3)):
        speed, x = random.uniform(1.1, 1.3), -0.4 * side
        route = walk((x, 9 * side), (x, -11 * side), speed=speed, start=arrival - 9 / speed)
        people.append(Person(route, appear=route.start, vanish=route.end))
    robot = Robot(walk((-APPROACH, 0), (-1.6, 0, 4.2), (6, 0), speed=0.8, smooth=1.5))
    return Scene(duration, people, crossing(1.0, 0.9), lidars=[Lidar(range_max=12.0)], robot=robot, seed=seed)


def building(seed: int = 0, duration: float = 60.0, density: float = 0.03) -> Scene:
    """A fixed lidar in a room with four doors, a screen and a pillar. People wander in and round it, so many a m²."""
    random = np.random.default_rng(seed)
    (south, east, north, west), half = DOORS.tolist(), DOOR_WIDTH / 2
    stretches = (
        (south + half, 4 - 3j, east - half * 1j),
        (east + half * 1j, 4 + 3j, north + half),
        (north - half, -4 + 3j, west + half * 1j),
        (west - half * 1j, -4 - 3j, south - half),
        (-2.8 + 1.2j, -0.8 + 1.2j),
    )
    walls, pillars = [side for each in stretches for side in wall(*as_xy(np.array(each)))], [(2.0, -1.2, 0.35)]
    obstacles = outline_points(walls + room(-11, -10, 11, 10), [*pillars, (0.0, 0.0, 0.2)], 0.05)
    paths = _wander(random, round(density * 22 * 20), 10.7 + 9.7j, obstacles, duration)
    people: list[Body] = [Person(Route(as_xy(path), STEP), legs=False) for path in paths]
    return Scene(duration, people, walls, pillars, [Lidar(range_max=8.0)], seed=seed)


def lobby(seed: int = 0, duration: float = 120.0) -> Scene:
    """The demo: a fixed lidar at waist height in a lobby with three doors, a screen and a pillar.

    One person waits, and another strolls round them, through their shadow. Every 30 s, a third steps behind the pillar
    and waits there for 12 s. Others come and go by the doors.
    """
    random = np.random.default_rng(seed)
    walls = (
        wall((-3.4, -4.5), (6, -4.5), (6, 0.9))
        + wall((6, 2.3), (6, 4.5), (-0.3, 4.5))
        + wall((-1.7, 4.5), (-6, 4.5), (-6, -4.5), (-4.8, -4.5))
        + wall((-4.4, 1.2), (-2.9, 2.5))
    )
    laps = arc((2.6, -1.5), 1.4, math.pi / 2, math.pi / 2 + math.tau * math.ceil(duration / 8))
    hiding = [(-1.9, -3.2, 12.0), (-2.6, -2.4), (-2.0, -1.0), (-0.5, -1.0), (0.4, -2.2, 5.0), (0.2, -3.5)]
    people: list[Body] = [
        Person(walk((4.0, 0.4), (2.6, -1.5), speed=0.8), legs=False, sway=0.01),
        Person(walk(*laps, speed=0.9), legs=False),
        Person(walk((0.6, -3.7), *hiding * math.ceil(duration / 30), speed=0.8), legs=False, sway=0.01),
    ]
    errands = (
        [(-5.2, -7.5), (-4.1, -4.5), (-3.2, -0.6), (-1.4, 1.4), (-1.0, 4.5), (1.5, 7.5)],
        [(9.5, 4.0), (6.0, 1.6), (1.0, 2.0), (-0.4, 3.2), (-4.2, 3.4), (-5.3, 1.2), (-4.3, -4.5), (-1.5, -7.5)],
    )
    for number, start in enumerate(np.arange(-2.0, duration, 6.0).tolist()):
        route = walk(*errands[number % 2], speed=random.uniform(1.1, 1.3), start=start)
        people.append(Person(route, legs=False, appear=route.start, vanish=route.end))
    return Scene(duration, people, walls, [(-1.3, -2.2, 0.3)], [Lidar(1080, range_max=12.0)], seed=seed)


def _wander(random: np.random.Generator, people: int, corner: complex, obstacles: Places, duration: float) -> Floats:
    """(people, steps) the places of people who walk straight on, and turn at a whim or before an obstacle."""
    tree, places = cKDTree(as_xy(obstacles)), random.uniform(-1, 1, (4 * people + 9, 2)) * (corner.real, corner.imag)
    path = [(places[tree.query(places)[0] > 2 * CLEARANCE] @ (1, 1j))[:people]]
    stride = STEP * random.uniform(0.9, 1.5, people) * np.exp(1j * random.uniform(0, math.tau, people))
    for _ in range(math.ceil(duration / STEP) + 1):
        stride *= np.exp(1j * random.normal(0, 1, people) * (random.random(people) < STEP / WHIM_TIME))
        stopped = tree.query(as_xy(path[-1] + stride))[0] < CLEARANCE
        path.append(path[-1] + stride * ~stopped)
        stride *= np.exp(1j * random.uniform(0, math.tau, people) * stopped)
    return np.transpose(path)
