"""Routes for people who cross a hall between random goals and keep clear of one another."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.geometry.pose import as_xy

STEP = 0.1  # s
BODY_RADIUS = 0.3  # m; holds a torso or a stride. No one comes closer than this to another's circle.
COMFORT = 0.8  # m; people start to give way when the gap between them is this wide.
AVOIDANCE = 1.3  # m/s; how hard they give way when the gap has closed.
SIDESTEP = 0.6  # The share of that which goes to the right, so that two who meet head-on pass.
REACTION_TIME = 0.4  # s; to take up a new velocity.
SPEEDS = (0.8, 1.5)  # m/s
PAUSE_CHANCE, PAUSES = 0.3, (1.0, 5.0)  # Of stopping at a goal, and for how many seconds.
ARRIVAL = 1.0  # m; near enough to a goal, even if someone else stands on it.
WALL_MARGIN = 0.6  # m
ABREAST = 0.6  # m; between the middles of companions.
STRAY, STRAY_TIME = 0.1, 1.5  # The metres by which a companion is out of line, and the seconds in which that changes.
WHEEL_TIME = 1.0  # s; for a row of companions to face a new way.


def crowd_routes(
    random: np.random.Generator,
    people: int,
    half_size: tuple[float, float],
    duration: float,
    obstacles: Sequence[tuple[Route, float]] = (),
    radius: float = BODY_RADIUS,
) -> list[Route]:
    """Routes inside a hall centred on the origin, round obstacles that are each a route and a radius."""
    limit = np.subtract(half_size, WALL_MARGIN)
    times = np.arange(math.ceil(duration / STEP) + 2) * STEP
    radii = np.array([radius] * people + [size for _, size in obstacles])
    places = np.zeros((len(times), len(radii), 2))
    for index, (route, _) in enumerate(obstacles, start=people):
        places[:, index] = route.poses(times)[:, :2]
    for index in reversed(range(people)):
        places[0, index] = _free_place(random, limit, places[0, index + 1 :], radii[index + 1 :])

    goals, speeds = random.uniform(-limit, limit, (people, 2)), random.uniform(*SPEEDS, people)
    resume, velocity = np.zeros(people), np.zeros((people, 2))
    for time, now, then in zip(times, places, places[1:], strict=False):
        for index in np.flatnonzero(np.hypot(*(goals - now[:people]).T) < ARRIVAL).tolist():
            goals[index] = random.uniform(-limit, limit)
            resume[index] = time + random.uniform(*PAUSES) * (random.random() < PAUSE_CHANCE)
        ahead = goals - now[:people]
        wish = ahead * (speeds * (time >= resume) / np.hypot(*ahead.T))[:, None]
        away = _pushes(now, radii, COMFORT)[:people] * (AVOIDANCE / COMFORT)
        wish += away + SIDESTEP * away[:, ::-1] * (-1, 1)
        wish *= (speeds / np.maximum(np.hypot(*wish.T), speeds))[:, None]
        then[:people] = now[:people] + STEP * (velocity + (wish - velocity) * (STEP / REACTION_TIME))
        _separate(then, radii, people, limit)
        velocity = (then[:people] - now[:people]) / STEP
    return [Route(places[:, index], STEP) for index in range(people)]


def companions(random: np.random.Generator, route: Route, people: int) -> list[Route]:
    """Routes for so many people who walk abreast along one route, and stop together."""
    poses = route.poses(np.arange(route.start, route.end, STEP))
    across = 1j * np.exp(1j * gaussian_filter1d(poses[:, 2], WHEEL_TIME / STEP, mode="nearest"))
    stray = gaussian_filter1d(random.normal(size=(people, len(poses), 2)), STRAY_TIME / STEP, axis=1)
    places = poses[:, :2] + STRAY / stray.std() * stray
    return [Route(places[i] + as_xy(across * ABREAST * (i - (people - 1) / 2)), STEP) for i in range(people)]


def _free_place(random: np.random.Generator, limit: Floats, taken: Floats, radii: Floats) -> Floats:
    """Of some random places, the first with room round it, or else the one with the most."""
    candidates = random.uniform(-limit, limit, (50, 2))
    gaps = np.linalg.norm(candidates[:, None] - taken, axis=2) - radii - BODY_RADIUS
    return candidates[gaps.min(axis=1, initial=COMFORT).argmax()]


def _pushes(places: Floats, radii: Floats, gap: float) -> Floats:
    """(n, 2) for each circle, the sum over its neighbours of how far it must move away to leave `gap` between them."""
    first, second = cKDTree(places).query_pairs(2 * radii.max() + gap, output_type="ndarray").T
    apart = places[first] - places[second]
    distance = np.maximum(np.hypot(*apart.T), 1e-9)
    push = apart * (np.maximum(radii[first] + radii[second] + gap - distance, 0.0) / distance)[:, None]
    total = np.zeros_like(places)
    np.add.at(total, first, push)
    np.add.at(total, second, -push)
    return total


def _separate(places: Floats, radii: Floats, people: int, limit: Floats) -> None:
    """Move the people, in place, until they are inside the hall and overlap nothing by over a millimetre."""
    for _ in range(50):
        places[:people] = np.clip(places[:people], -limit, limit)
        push = _pushes(places, radii, 0.0)[:people]
        if np.abs(push).max(initial=0.0) < 1e-3:
            return
        places[:people] += push / 2
