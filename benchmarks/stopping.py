"""For how long a person who walks in and then stands is tracked without a break."""

import argparse

from common import in_parallel, print_table

# isort: split
import numpy as np

from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.scenes import CHEAP_LIDAR
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, arc, room, walk

DURATION = 150.0  # s; longer than the default settle_time.
BREAK = 1.0  # s without a track
LIDARS = {"720 beams, 10 Hz": Lidar(range_max=12.0), "360 beams, 5 Hz, cheap": CHEAP_LIDAR}


def seconds_kept(seed: int, lidar: Lidar, legs: bool, driving: bool) -> float:
    random = np.random.default_rng(seed)
    x, y = random.uniform(1.5, 3.5), random.uniform(-1, 1)
    person = Person(walk((x, -3.5), (x, y), start=1), legs, sway=random.uniform(0, 0.01))
    robot = Robot(walk(*arc((0, 0), 0.6, 0, 80), speed=0.3), "drifting") if driving else None
    walls = room(-3, -4, 4.5, 3) + room(-2, 2, -1, 2.6)
    tracks, truth = track_scene(Scene(DURATION, [person], walls, lidars=[lidar], robot=robot, seed=seed))
    true = truth[np.searchsorted(truth.stamp, tracks.stamp)]
    kept = tracks.stamp[(np.hypot(tracks.x - true.x, tracks.y - true.y) < 0.5) & (tracks.stamp > person.route.end)]
    stamps = np.r_[person.route.end, kept, np.inf]
    return float(stamps[(np.diff(stamps) > BREAK).argmax()] - person.route.end)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--jobs", type=int, help="processes (default: one a core)")
    options, rows = parser.parse_args(), []
    for name, lidar in LIDARS.items():
        for driving in (False, True):
            jobs = [(1000 + seed, lidar, legs, driving) for legs in (True, False) for seed in range(options.seeds)]
            kept = np.reshape(in_parallel(seconds_kept, jobs, options.jobs), (2, -1))
            rows.append([name, "driving" if driving else "fixed", *(f"{min(k):.0f} to {max(k):.0f}" for k in kept)])
    print_table("Seconds kept", ["Lidar", "Sensor", "Legs", "Torso"], rows)


if __name__ == "__main__":
    main()
