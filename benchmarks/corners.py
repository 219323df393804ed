"""A robot drives over blind crossings at a speed that it sets by the forecast, by tracks alone, or at a fixed limit."""

import argparse
import math
from collections.abc import Callable
from dataclasses import replace

from common import in_parallel, print_machine, print_table

# isort: split
import numpy as np

from pmbm_tracker import Result, Tracker
from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.buildings import APPROACH, crossing
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, walk

LIDAR = Lidar(beams=450, range_max=8.0)
PERIOD = 1 / LIDAR.rate
TOP_SPEED, ACCELERATION, BRAKING = 1.8, 1.0, 1.5  # m/s and m/s²
FINISH, PATIENCE = 5.0, 60.0  # m past the middle of the crossing, and seconds.
HEADWAY = 6.0  # s; the mean time between people who cross. They take no notice of the robot.
NEAR, MOVING = 0.65, 0.3  # A near miss: m between the middles, while the robot does over so many m/s towards them.
BUDGET = 0.0015  # m²/s²; the most that the probability at a place times the square of the speed there may be.
AHEAD = np.arange(0.3, 3.0, 0.1)  # m; the places on its way that the robot considers,
ACROSS = np.linspace(-0.4, 0.4, 5)  # and the width that it keeps clear.

Risk = Callable[[Tracker, Result, Floats], Floats]
"""The probability that someone will be at each complex place."""


def by_forecast(tracker: Tracker, _: Result, places: Floats) -> Floats:
    grid = tracker.forecast()
    cells = (places - complex(*grid.origin)) / grid.resolution
    return grid.values[cells.imag.astype(int), cells.real.astype(int)]


def by_tracks(tracker: Tracker, result: Result, places: Floats) -> Floats:
    """1 in discs twice a person's size, swept along the tracks' velocities as far ahead as the forecast looks."""
    tracks, times = result.tracks, np.linspace(0, tracker.settings.forecast_time, 21)[:, None]
    swept = (tracks.x + 1j * tracks.y + times * (tracks.vx + 1j * tracks.vy)).ravel()
    return 1.0 * (np.abs(places[..., None] - swept) < tracker.settings.object_length).any(axis=-1)


def blind_crossing(seed: int) -> Scene:
    random = np.random.default_rng(seed)
    ours, theirs = random.uniform(0.7, 1.1, 2)
    people = []
    for arrival in random.uniform(0, PATIENCE, random.poisson(PATIENCE / HEADWAY)):
        x, side, speed = random.uniform(-1, 1) * (theirs - 0.35), random.choice([-9, 9]), random.uniform(1.0, 1.6)
        route = walk((x, side), (x, -side), speed=speed, start=arrival - 9 / speed)
        people.append(Person(route, appear=route.start, vanish=route.end))
    return Scene(PATIENCE, people, crossing(ours, theirs), seed=seed)


def drive(seed: int, risk: Risk, limit: float) -> tuple[bool, float]:
    """Whether one pass had a near miss, and its seconds. A scan acts on the speed one period after it is taken."""
    scene, tracker = blind_crossing(seed), Tracker()
    x, speed, wish, near_miss = -APPROACH, limit, limit, False
    for step, time in enumerate(np.arange(0, PATIENCE, PERIOD).tolist()):
        robot = Robot(Route(np.array([[x, 0.0], [x + speed, 0.0]]), 1.0, time))
        lidars, noise = [replace(LIDAR, delay=time)], 1000 * seed + step
        ((scan, truth),) = replace(scene, duration=time + PERIOD / 2, lidars=lidars, robot=robot, seed=noise).run()
        near_miss |= speed > MOVING and bool(((np.hypot(truth.x - x, truth.y) < NEAR) & (truth.x > x)).any())
        speed += min(max(wish - speed, -BRAKING * PERIOD), ACCELERATION * PERIOD)
        chance = risk(tracker, tracker.step(scan), x + AHEAD[:, None] + 1j * ACROSS).max(axis=1)
        room = np.maximum(AHEAD - AHEAD[0] - 2 * speed * PERIOD, 0)
        wish = min(math.sqrt((BUDGET / (chance + 1e-9) + 2 * BRAKING * room).min()), limit)
        if (x := x + speed * PERIOD) > FINISH:
            break
    return near_miss, time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--passes", type=int, default=200)
    add("--first-seed", type=int, default=1000)
    add("--limits", type=float, nargs="*", default=[1.0], help="the fixed speeds to try, in m/s")
    add("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    robots = [("The forecast", by_forecast, TOP_SPEED), ("Tracks alone", by_tracks, TOP_SPEED)]
    robots += [("Tracks, and a fixed limit", by_tracks, limit) for limit in options.limits]
    seeds, rows = range(options.first_seed, options.first_seed + options.passes), []
    print_machine()
    for name, risk, limit in robots:
        misses, times = zip(*in_parallel(drive, [(seed, risk, limit) for seed in seeds], options.jobs), strict=True)
        rows.append([name, limit, sum(misses), float(np.mean(times))])
    print_table(f"{options.passes} passes", ["Speed set by", "Top speed (m/s)", "Near misses", "Seconds a pass"], rows)


if __name__ == "__main__":
    main()
