"""Simulated episodes, with the room, the lidar, the robot and their faults all drawn at random."""

import cmath
import math
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.evaluation.bodies import Segment, room, wall
from pmbm_tracker.evaluation.fixtures import Door, Fixture, Furniture, Glare, Glass
from pmbm_tracker.evaluation.furnishing import furnish, outline_points
from pmbm_tracker.evaluation.routes import walk
from pmbm_tracker.evaluation.simulator import Lidar, Robot, Scene
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.learning.episodes import UNKNOWN, Episode, labelled
from pmbm_tracker.learning.random_objects import ROLES, MakeSampler, ObjectSampler, spells
from pmbm_tracker.learning.random_routes import STEP, RouteSampler, log_uniform
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import load_settings

LIDARS = (
    # Beams, degrees of view, scans a second, range; and how common such a lidar is.
    *((360, 360, 5, 3.5, 2), (360, 360, 5, 5, 2), (360, 360, 7, 12, 3), (450, 360, 10, 12, 3), (720, 360, 10, 12, 3)),
    *((1440, 360, 12, 25, 1), (512, 180, 10, 5.6, 2), (245, 86, 10, 5.6, 0.5), (361, 180, 10, 13, 1)),
    *((768, 270, 7.5, 11, 1.5), (1081, 270, 20, 30, 1), (1081, 360, 20, 30, 1)),
)


LONG_STAYS = {"visitor": 0.6, "walker": 0.3, "stander": 0.1}
CROWD = {"walker": 0.5, "loiterer": 0.25, "visitor": 0.15, "stander": 0.1}
"""The roles in an episode of a minute or more, and in a crowd."""


def simulated(
    random: np.random.Generator, most_scans: int, make_sampler: MakeSampler = ObjectSampler, maps: float = 0.35
) -> Episode:
    """`maps` is the chance of a map, where the poses are exact enough for one."""
    height = random.choice(["ankle", "shin", "torso", "cart", "car"], p=[0.22, 0.47, 0.19, 0.04, 0.08])
    settings = _settings(random, height)
    scale = 4.5 if height == "car" else settings.object_width / Settings.object_width
    lidar = _lidar(random, scale)
    kind = random.choice(["long", "crowded", "stream", "lifted", "plain"], p=[0.12, 0.09, 0.05, 0.04, 0.7])
    kind = kind if kind == "long" or scale == 1 else "plain"
    long, crowded, lifted = kind == "long", kind in ("crowded", "stream"), kind == "lifted"
    lidar = replace(lidar, rate=min(lidar.rate, 4.0), sweep_time=min(lidar.sweep_time, 0.1)) if long else lidar
    duration = random.uniform(0.4, 1.0) * most_scans / lidar.rate * (2.5 if long else 0.7 if crowded else 1)
    outdoors = random.random() < {"stream": 1, "lifted": 0}.get(kind, 0.6 if height == "car" or crowded else 0.22)
    half_size = scale * np.array([log_uniform(random, 3, 11), log_uniform(random, 1.3, 8)])
    if outdoors:
        half_size = np.minimum(lidar.range_max * random.uniform(0.7, 1.6, 2), 18 * scale)
        fade = lidar.range_max * random.uniform(0.3, 1) if random.random() < 0.3 else math.inf
        lidar = replace(lidar, fade=fade, tilt=(0.0, 0.0), wobble=lidar.wobble / 3)
    robot = (
        _robot(random, half_size, duration, scale, lidar.mount[0])
        if lifted or random.random() < (0.25 if crowded or long else 0.45 if outdoors else 0.6)
        else None
    )
    lifted_at = random.uniform(0.1, 0.6) * duration if lifted else math.inf
    robot = _lifted(random, robot, lifted_at) if robot and lifted else robot
    if robot is None:
        x, y = random.uniform(-0.7, 0.7, 2) * half_size
        lidar = replace(lidar, mount=(x, y, random.uniform(0, math.tau)), wobble=0)
    past = random.uniform(10, 90) * (robot is None and kind != "stream" and random.random() < 0.3)
    duration += past
    times = np.arange(0, duration + 1, STEP)
    path = as_complex(robot.poses(times)[:, :2]) if robot else np.full(len(times), complex(*lidar.mount[:2]))

    walls, fixtures = _building(random, half_size, duration, scale, outdoors)
    is_bare = outdoors and crowded and random.random() < 0.5
    walls, fixtures = ([], []) if is_bare else (walls, fixtures)
    if robot and scale == 1 and random.random() < 0.3:
        fixtures.append(_partition(random, path))
    if random.random() < 0.1:
        fixtures.append(_glare(random, duration))
    count = int(
        min(half_size.prod() / scale**2 * log_uniform(random, 0.1, 4), 70)
        * (random.random() ** 3 if outdoors or crowded else 1)
        * (not is_bare)
    )
    furniture = furnish(random, count, half_size, path, scale)
    if lifted:  # At another height, the room is another room.
        layers = [(0.0, 0.3), (0.3, 0.55), (0.55, 0.8)]
        furniture = [replace(each, heights=z) for z in layers for each in furnish(random, count, half_size, path)]
    tree, margin = cKDTree(as_xy(_outline(half_size, furniture, scale))), scale * (0.5 if height == "car" else 0.25)

    def is_free(points: Places) -> Mask:
        return (tree.query(as_xy(points))[0] > margin) & (np.abs(as_xy(points)) < half_size).all(axis=1)

    reach = 1.3 * lidar.range_max if outdoors else min(1.15 * lidar.range_max, scale * random.uniform(3, 12))
    routes = RouteSampler(
        path, is_free, min(reach, lidar.fade, random.uniform(4, 11) if crowded else 18 * scale), scale
    )
    sampler = make_sampler(random, routes, height)
    count = int(random.integers(10, 36) if crowded else random.choice([0, 2, 4, 7], p=[0.05, 0.3, 0.4, 0.25]))
    roles = CROWD if crowded else LONG_STAYS if long else ROLES
    objects = sampler.stream(count) if kind == "stream" else sampler.objects(count, roles)
    mapped = random.random() < maps and settings.background and (robot is None or robot.odometry == "exact")
    is_map_stale = mapped and scale == 1 and random.random() < 0.6
    has_distractors = is_map_stale or not (mapped or is_bare)
    bodies = objects + (sampler.distractors(int(random.integers(6)), objects) if has_distractors else [])
    scene = Scene(duration, bodies, walls, (), [], robot, int(random.integers(2**31)), fixtures=fixtures + furniture)
    lapse = replace(scene, duration=past, lidars=[replace(lidar, rate=0.7)])  # A long past, at little cost.
    run = chain(lapse.run_labelled(), replace(scene, lidars=[replace(lidar, delay=past)]).run_labelled())
    scans, labels, _ = zip(*labelled(run, objects, settings, mapped, robot is None), strict=True)
    labels = tuple(
        np.full_like(each, UNKNOWN) if scan.stamp < past else each for scan, each in zip(scans, labels, strict=True)
    )
    shown = [each for each in furniture if not is_map_stale or random.random() < 0.4]
    grid = _map(_outline(half_size, shown, scale), half_size, 0.05 * scale) if mapped else None
    return Episode(_stalled(list(scans), lifted_at), list(labels), settings, grid)


def _outline(half_size: Floats, furniture: list[Furniture], scale: float) -> Places:
    sides, posts = [s for each in furniture for s in each.walls], [p for each in furniture for p in each.posts]
    return outline_points(room(*-half_size, *half_size) + sides, posts, 0.1 * scale)


def _lifted(random: np.random.Generator, robot: Robot, time: float) -> Robot:
    """Someone picks it up at this time, and carries it unsteadily."""
    times = time + np.cumsum(np.r_[0, random.uniform(0.3, 1.5, 30)])
    pitches, heights = random.normal(0, random.uniform(0.03, 0.2), 30), random.uniform(0.1, 0.6, 30)
    pitch, lift = (list(zip(times, np.r_[0, each], strict=True)) for each in (pitches, heights))
    return replace(robot, pitch=pitch, lift=lift)


def _stalled(scans: list[Scan], time: float) -> list[Scan]:
    """The wheels report no motion after this time."""
    before = [scan for scan in scans if scan.stamp < time] or scans[:1]
    return before + [replace(scan, pose=before[-1].pose, end_pose=None) for scan in scans[len(before) :]]


def _settings(random: np.random.Generator, height: str) -> Settings:
    settings = load_settings("vehicles" if height == "car" else "people")
    if height == "cart":
        width = log_uniform(random, 0.2, 1.2)
        length = width * random.uniform(1, 2)
        settings = replace(settings, object_length=length, object_width=width, object_speed=3 * width)
    return replace(settings, background=random.random() > 0.11, scan_matching=random.random() > 0.04)


def _lidar(random: np.random.Generator, scale: float) -> Lidar:
    choices = np.array([row for row in LIDARS if row[3] > 2.5 * scale])
    beams, degrees, rate, reach, _ = random.choice(choices, p=choices[:, 4] / choices[:, 4].sum()).tolist()
    reach *= max(scale / 2.5, 1)

    def sometimes(chance: float, low: float, high: float) -> float:
        return random.uniform(low, high) * (random.random() < chance)

    dead = random.uniform(-math.pi, math.pi, random.integers(5) * (random.random() < 0.2))
    tilt = cmath.rect(sometimes(0.13, 0.01, 0.07), random.uniform(0, math.tau))
    return Lidar(
        int(beams),
        math.radians(degrees),
        rate,
        range_max=reach,
        noise=random.uniform(0.003, 0.022),
        dropout=sometimes(0.6, 0, 0.3) ** 2,
        mixed_pixels=sometimes(0.5, 0, 0.6),
        mount=(sometimes(0.5, -0.2, 0.3), 0.0, sometimes(0.3, 0, math.tau)),
        sweep_time=degrees / 360 / rate * (random.random() < 0.8),
        range_error=sometimes(0.4, 0, 0.008),
        range_bias=sometimes(0.4, -0.05, 0.05),
        fade=reach * random.uniform(0.6, 2.5) if random.random() < 0.5 else math.inf,
        dead=tuple((first, first + log_uniform(random, 0.02, 0.3)) for first in dead),
        glints=sometimes(0.12, 0, 0.15) ** 2,
        height=0.2 * scale,
        tilt=(tilt.real, tilt.imag),
        wobble=sometimes(0.3, 0, 0.025),
        yaw_error=sometimes(0.03, 0, math.tau),
        stamp_offset=sometimes(0.25, -0.05, 0.35),
    )


def _robot(random: np.random.Generator, half_size: Floats, duration: float, scale: float, mount: float) -> Robot:
    places = random.uniform(-1, 1, (20, 2)) * (half_size - 0.6 * scale)
    if random.random() < 0.35:  # Along a wall.
        places[:, 1] = places[0, 1]
    stops = [(x, y, random.uniform(0.5, 6) * (random.random() < 0.4)) for x, y in places]
    route = walk(*stops, speed=scale * log_uniform(random, 0.14, 1.8), smooth=random.uniform(0.8, 3))
    reaches = random.uniform(0.08, 0.6, random.integers(1, 7) * (random.random() < 0.35))
    parts = mount + reaches * np.exp(1j * random.uniform(0, math.tau, len(reaches)))
    radii = reaches * np.exp(random.uniform(-3.2, -0.6, len(reaches)))
    ramp = np.sort(random.uniform(0, duration, 2)).repeat(3) + [0, 0.6, 1.5, 1.6, 2.2, 3]
    slope = random.uniform(-0.12, 0.12) * (random.random() < 0.12)
    return Robot(
        route,
        random.choice(["exact", "drifting", "none"], p=[0.25, 0.45, 0.3]),
        spin=random.uniform(-1.5, 1.5) * (random.random() < 0.1),
        drift=random.uniform(0.01, 0.08),
        body=[(z.real, z.imag, radius) for z, radius in zip(parts, radii, strict=True)],
        pitch=list(zip(np.sort(ramp), slope * np.array([0, 1, random.random(), 0, -1, 0]), strict=True)),
    )


def _building(
    random: np.random.Generator, half_size: Floats, duration: float, scale: float, outdoors: bool
) -> tuple[list[Segment], list[Fixture]]:
    """The sides of a room, each plain, open, dark, of glass or with a door; and what lies beyond them."""
    walls = room(*-half_size - scale * random.uniform(1, 5, 2), *half_size + scale * random.uniform(1, 5, 2))
    walls *= random.random() < 0.7 and not outdoors
    fixtures: list[Fixture] = []
    for side in room(*-half_size, *half_size):
        kind = random.choice(["plain", "open", "dark", "glass", "door"], p=[0.42, 0.15, 0.1, 0.13, 0.2])
        if outdoors and random.random() < 0.6:
            continue
        start, end = complex(*side[:2]), complex(*side[2:])
        along = (end - start) / abs(end - start)
        if kind == "plain" or (kind == "door" and scale != 1):
            walls.append(side)
        elif kind == "dark":
            fixtures.append(Furniture([side], reflectance=random.uniform(0.05, 0.5), flicker=random.uniform(0, 0.9)))
        elif kind == "glass":
            frames = as_xy(np.linspace(start, end, random.integers(0, 8)))
            fixtures += [
                Glass(side, log_uniform(random, 0.015, 0.25)),
                Furniture(posts=[(x, y, 0.03) for x, y in frames]),
            ]
        elif kind == "door":
            width = random.uniform(0.7, 1.1)
            hinge = start + along * random.uniform(0, abs(end - start) - width)
            walls += wall(*as_xy(np.array([start, hinge]))) + wall(*as_xy(np.array([hinge + width * along, end])))
            times = random.uniform(0, duration / 2) + np.cumsum([0, random.uniform(0.8, 3), *random.uniform(1, 5, 2)])
            angles = cmath.phase(along) + random.choice([-1, 1]) * random.uniform(0.8, 1.7) * np.array([0, 1, 1, 0])
            fixtures.append(Door((hinge.real, hinge.imag), list(zip(times, angles, strict=True)), width))
    return walls, fixtures


def _partition(random: np.random.Generator, path: Places) -> Glass:
    """A glass wall that the robot drives along."""
    start = int(random.integers(len(path) // 2))
    along = cmath.exp(1j * (cmath.phase(path[min(start + 20, len(path) - 1)] - path[start]) + random.normal(0, 0.03)))
    ends = path[start] + along * (1j * random.choice([-1, 1]) * log_uniform(random, 0.35, 2.5) + np.array([-8, 12]))
    a, b = ends.tolist()
    return Glass((a.real, a.imag, b.real, b.imag), log_uniform(random, 0.02, 0.7))


def _glare(random: np.random.Generator, duration: float) -> Glare:
    distance, spread = log_uniform(random, 0.12, 1.5), log_uniform(random, 0.025, 0.2)
    bearing, width, share = random.uniform([0, 0.1, 0.4], [math.tau, 2.0, 1.3])
    return Glare(bearing, width, distance, spread, share, spells(random, duration))


def _map(obstacles: Places, half_size: Floats, resolution: float) -> Grid:
    values = np.zeros((2 * half_size[::-1] / resolution).astype(int) + 1)
    columns, rows = ((as_xy(obstacles) + half_size) / resolution).astype(int).T
    values[rows.clip(0, len(values) - 1), columns.clip(0, values.shape[1] - 1)] = 1.0
    return Grid(values, resolution, (-half_size[0], -half_size[1]))
