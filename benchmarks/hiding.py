"""The expected number of people in a simulated room with doors and pillars, in which they hide, sit and leave."""

import argparse
from typing import NamedTuple

from common import in_parallel, print_table

# isort: split
import numpy as np
from sites import print_calibration

from pmbm_tracker import Tracker
from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk, wall

CORNER = 5 + 4j
"""Of the room, whose middle is the lidar."""
DOORS = (5 + 1.5j, -2 - 4j)
OUTSIDE = ((6 + 1.5j, 6 + 5j), (-2 - 5j, 3 - 5j))
"""For each door, the way from it along a corridor."""
PILLARS = ((2.0 - 1.5j, 0.3), (-2.2 + 1.2j, 0.35), (0.6 + 2.0j, 0.3))
CABINET = (-1.6 - 1.3j, -1.0 - 1.9j)
EMPTY_TIME = 30.0
"""Seconds for which the scene goes on after the last person has left."""


class Run(NamedTuple):
    expected: Floats
    present: Floats
    """In the room, in each scan."""
    clear: Floats
    empty: Floats
    """Of squares of 1.5 m all over the room: the probability of being clear, and whether they were."""


def hiding_room(seed: int, people: int = 5) -> Scene:
    """Each person comes in by a door, hides or sits for 10 to 40 s, and leaves. An even seed shows legs."""
    random, legs = np.random.default_rng(seed), seed % 2 == 0
    shadows = [place * (1 + random.uniform(0.8, 1.4) / abs(place)) for place, _ in PILLARS] + [1.5 * sum(CABINET) / 2]
    seats = [3.5 + 3j, -3.8 - 0.8j, 1.0 - 3.0j, 3.0 + 0.2j]
    visitors = []
    for number, spot in enumerate(random.permutation(shadows + seats)[:people].tolist()):
        come, go = (_way(spot, door) for door in random.integers(len(DOORS), size=2))
        stops = [(each.real, each.imag) for each in (*come[::-1], *go)]
        stops.insert(len(come), (spot.real, spot.imag, random.uniform(10, 40)))
        route = walk(*stops, speed=random.uniform(0.8, 1.4), start=2 + 8 * number + random.uniform(0, 4))
        visitors.append(Person(route, legs, sway=0.01, appear=route.start, vanish=route.end))
    walls = wall((5, 2), (5, 4), (-5, 4), (-5, -4), (-2.5, -4)) + wall((-1.5, -4), (5, -4), (5, 1))
    walls += room(-7, -6, 7, 6) + wall(*((each.real, each.imag) for each in CABINET))
    pillars = [(place.real, place.imag, radius) for place, radius in PILLARS]
    duration = max(each.route.end for each in visitors) + EMPTY_TIME
    return Scene(duration, visitors, walls, pillars, [Lidar(450, range_max=12.0, noise=0.015, dropout=0.01)], seed=seed)


def _way(spot: complex, door: int) -> list[complex]:
    """From a spot out through a door, along a circle that keeps outside the furniture."""
    turn = np.angle(DOORS[door] / spot)
    ring = [3.4 * spot / abs(spot) * np.exp(1j * turn * share) for share in np.linspace(0, 1, 2 + int(3 * abs(turn)))]
    inward = DOORS[door] - 0.8 * (OUTSIDE[door][0] - DOORS[door])
    return [*ring[1:], inward, *OUTSIDE[door]]


def count(seed: int, people: int = 5) -> Run:
    tracker, rows, squares = Tracker(), [], []
    middles = (np.arange(-4, 4.1, 1.6) + 1j * np.arange(-3, 3.1, 1.5)[:, None]).ravel()
    for number, (scan, truth) in enumerate(hiding_room(seed, people).run()):
        tracker.step(scan)
        places = truth.x + 1j * truth.y
        if number % 5 == 0:
            rows.append((tracker.expected_count(_box(0j, CORNER)), _within(places, 0j, CORNER).sum()))
        for middle in middles if number % 30 == 0 else ():
            half = 0.75 + 0.75j
            squares.append((tracker.clear_probability(_box(middle, half)), not _within(places, middle, half).any()))
    return Run(*np.transpose(rows), *np.transpose(squares))


def _box(middle: complex, half: complex) -> list[tuple[float, float]]:
    signs = ((1, 1), (-1, 1), (-1, -1), (1, -1))
    return [(middle.real + x * half.real, middle.imag + y * half.imag) for x, y in signs]


def _within(places: Floats, middle: complex, half: complex) -> Floats:
    return (np.abs((places - middle).real) < half.real) & (np.abs((places - middle).imag) < half.imag)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    runs = in_parallel(count, [(seed,) for seed in seeds], options.jobs)
    rows = [
        (seed, run.present.mean(), run.expected.mean(), np.abs(run.expected - run.present).mean(), run.expected[-1])
        for seed, run in zip(seeds, runs, strict=True)
    ]
    rows.append(("Mean", *np.mean(rows, axis=0)[1:]))
    print_table("People in the room", ["Seed", "Present", "Expected", "Mean error", "Expected at the end"], rows)
    print_calibration(np.concatenate([run.clear for run in runs]), np.concatenate([run.empty for run in runs]), {})


if __name__ == "__main__":
    main()
