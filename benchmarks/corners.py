"""A robot passes blind corners, doors and people at the tracker's speed limit, and at a fixed speed."""

import argparse

from common import in_parallel, print_machine, print_table

# isort: split
import numpy as np

from pmbm_tracker.evaluation import driving
from pmbm_tracker.evaluation.driving import ROBOT

SCENES = {
    each.__name__: each
    for each in (driving.blind_crossing, driving.side_doors, driving.follower, driving.oncoming, driving.head_on)
}
NEAR, MOVING = 0.65, 0.3  # A near miss: m between the middles, while the robot does over so many m/s towards them.
SURGE = 0.1  # m/s; a smaller rise or fall of the speed is no change of mind.


def drive(scene: str, seed: int, fixed: float | None) -> tuple[bool, float, int]:
    """Whether one pass had a near miss, its seconds, and how often the robot began to slow down."""
    limit = driving.governed(ROBOT) if fixed is None else lambda _: fixed
    moments = list(SCENES[scene](seed).run(limit))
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
    add("--speeds", type=float, nargs="*", default=[1.0, ROBOT.max_speed], help="the fixed speeds to try, in m/s")
    add("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    seeds, rows = range(options.first_seed, options.first_seed + options.passes), []
    print_machine()
    for scene in options.scenes:
        for fixed in (None, *options.speeds):
            passes = np.array(in_parallel(drive, [(scene, seed, fixed) for seed in seeds], options.jobs))
            speed = "The limit" if fixed is None else f"{fixed:g} m/s"
            rows.append([scene, speed, int(passes[:, 0].sum()), *passes[:, 1:].mean(axis=0).tolist()])
    print_table(
        f"{options.passes} passes", ["Scene", "Speed", "Near misses", "Seconds a pass", "Slowings a pass"], rows
    )


if __name__ == "__main__":
    main()
