"""A robot passes blind corners, doors and people at the tracker's speed limit, and at fixed speeds."""

import argparse
import math
from collections.abc import Callable

from common import in_parallel, print_machine, print_table

# isort: split
import numpy as np

from pmbm_tracker import Scan, Tracker
from pmbm_tracker.evaluation import driving
from pmbm_tracker.evaluation.driving import ROBOT

SCENES = {
    each.__name__: each
    for each in (driving.blind_crossing, driving.side_doors, driving.follower, driving.oncoming, driving.head_on)
}
NEAR, MOVING = 0.65, 0.3  # A near miss: m between the middles, while the robot does over so many m/s towards them.
BERTH = 0.9  # m; what a robot that stops for tracks keeps between its middle and theirs.
SURGE = 0.1  # m/s; a smaller rise or fall of the speed is no change of mind.


def by_tracks(top: float) -> Callable[[Scan], float]:
    """A fixed speed, but it stops short of wherever a track will be within 2 s if it keeps its velocity."""
    tracker, times = Tracker(), np.linspace(0, 2, 21)[:, None]

    def limit(scan: Scan) -> float:
        tracks = tracker.step(scan).tracks
        x, y = tracks.x + times * tracks.vx - scan.pose[0, 3], tracks.y + times * tracks.vy
        room = (x[(np.abs(y) < BERTH) & (x > 0) & (tracks.x > scan.pose[0, 3])] - BERTH).min(initial=np.inf)
        return min(math.sqrt(2 * ROBOT.braking * max(room - 0.2 * top, 0.0)), top)

    return limit


RULES = {
    "The limit": lambda: driving.governed(ROBOT),
    "1 m/s": lambda: lambda _: 1.0,
    "1 m/s, stops for tracks": lambda: by_tracks(1.0),
    "Top speed, stops for tracks": lambda: by_tracks(ROBOT.max_speed),
}


def drive(scene: str, seed: int, rule: str) -> tuple[bool, float, int]:
    """Whether one pass had a near miss, its seconds, and how often the robot began to slow down."""
    moments = list(SCENES[scene](seed).run(RULES[rule]()))
    near_miss = any(
        speed > MOVING and ((np.hypot(truth.x - x, truth.y) < NEAR) & (truth.x > x)).any()
        for _, x, speed, truth in moments
    )
    return near_miss, moments[-1].time, slowings([each.speed for each in moments])


def slowings(speeds: list[float]) -> int:
    count, is_slowing, extreme = 0, False, speeds[0]
    for speed in speeds:
        extreme = min(extreme, speed) if is_slowing else max(extreme, speed)
        if abs(speed - extreme) > SURGE:
            count, is_slowing, extreme = count + (not is_slowing), not is_slowing, speed
    return count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--scenes", nargs="*", choices=SCENES, default=list(SCENES))
    add("--passes", type=int, default=200)
    add("--first-seed", type=int, default=1000)
    add("--rules", nargs="*", choices=RULES, default=list(RULES))
    add("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    seeds, rows = range(options.first_seed, options.first_seed + options.passes), []
    print_machine()
    for scene in options.scenes:
        for rule in options.rules:
            passes = np.array(in_parallel(drive, [(scene, seed, rule) for seed in seeds], options.jobs))
            rows.append([scene, rule, int(passes[:, 0].sum()), *passes[:, 1:].mean(axis=0).tolist()])
    print_table(
        f"{options.passes} passes", ["Scene", "Speed", "Near misses", "Seconds a pass", "Slowings a pass"], rows
    )


if __name__ == "__main__":
    main()
