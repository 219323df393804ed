"""How often `~/target` is on the person followed: in simulated mishaps, and in recordings with a label for them.

`~/follow` is called at each labelled scan until it succeeds. The score counts the labelled scans from then on.
"""

import argparse
import math
from collections.abc import Iterable, Iterator
from pathlib import Path

import common
import numpy as np

from pmbm_tracker import Result, Settings, Tracker
from pmbm_tracker.evaluation.scenes import ROBOT_LIDAR
from pmbm_tracker.evaluation.simulator import Person, Robot, Scene, room, walk
from pmbm_tracker.evaluation.truth import read_objects
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.recordings.bags import open_bag
from pmbm_tracker.io.recordings.replay import BagReplay
from pmbm_tracker.products.following import Follower

MATCH = 0.5
"""Metres within which the target is on the person."""
SAME_SCAN = 0.002
"""Seconds between a label and its scan."""
MISHAPS = {"A stranger crosses between": (True, False), "No returns for 1 to 3 s": (False, True), "Both": (True, True)}

Step = tuple[Result, Pose, complex | None]
"""A result, the robot, and the person if they are labelled."""


def scene(seed: int, stranger: bool, blackout: bool) -> Scene:
    """A robot drives 1.5 to 2.5 m behind someone. At 5 s the mishap comes, and they veer by up to 20 degrees."""
    random = np.random.default_rng(seed)
    speed, gap, legs = random.uniform(0.5, 1.0), random.uniform(1.5, 2.5), bool(seed % 2)
    bend = (gap + 5 * speed, 0.0)
    end = (bend[0] + 8, 8 * math.tan(random.uniform(-0.35, 0.35)))
    dark = [(4.7, 4.7 + random.uniform(1.0, 3.0))] if blackout else []
    people = [Person(walk((gap, 0), bend, end, speed=speed), legs, blackouts=dark)]
    if stranger:
        x, side, pace = bend[0] - random.uniform(0.6, gap - 0.9), random.choice([-1, 1]), random.uniform(0.8, 1.5)
        route = walk((x, 3 * side * pace), (x, -4 * side), speed=pace, start=2.0)
        people.append(Person(route, legs, appear=random.uniform(2.0, 4.8)))
    robot = Robot(walk((0, 0), bend, end, speed=speed), "drifting")
    return Scene(11.0, people, room(-3, -5, 18, 5), lidars=[ROBOT_LIDAR], robot=robot, seed=seed)


def simulated(seed: int, stranger: bool, blackout: bool) -> Iterator[Step]:
    tracker = Tracker()
    for scan, truth in scene(seed, stranger, blackout).run():
        person = truth[0]
        yield tracker.step(scan), Pose.of(scan.pose), complex(person.x, person.y) if person.visible else None


def recorded(path: Path) -> Iterator[Step]:
    labels = read_objects(path.with_suffix(".truth.csv"))
    with open_bag(path) as bag:
        for step in BagReplay(bag, Settings()).steps(Tracker()):
            found = labels[np.abs(labels.stamp - step.result.stamp) < SAME_SCAN]
            yield step.result, step.robot, complex(found.x[0], found.y[0]) if len(found) else None


def score(steps: Iterable[Step]) -> list[str]:
    """For each labelled scan after locking on, where the target is: "on" the person, "off" them, or "none"."""
    follower, locked, outcomes = Follower(), False, []
    for result, robot, person in steps:
        target = follower.update(result, robot, Settings())
        if person is not None and locked:
            outcomes.append("none" if target is None else "on" if abs(target.shift - person) < MATCH else "off")
        elif person is not None:
            locked = follower.lock()
    return outcomes


def shares(outcomes: list[str]) -> list[float]:
    return [outcomes.count(kind) / len(outcomes) if outcomes else math.nan for kind in ("on", "off", "none")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "bags", nargs="*", type=Path, help="each with NAME.truth.csv beside it; none for the simulation"
    )
    parser.add_argument("--seeds", type=int, default=20)
    options = parser.parse_args()
    header = ["On the person", "Elsewhere", "No target"]
    if options.bags:
        runs = {path.name: score(recorded(path)) for path in options.bags}
        rows = [[name, len(run), *shares(run)] for name, run in {**runs, "All": sum(runs.values(), [])}.items()]
        mean = np.nanmean([shares(run) for run in runs.values()], axis=0).tolist()
        common.print_table("Recordings", ["", "Scans", *header], [*rows, ["Mean of the runs", "", *mean]])
        return
    rows = []
    for name, mishap in MISHAPS.items():
        outcomes = [score(simulated(seed, *mishap)) for seed in range(options.seeds)]
        ends = [run[-1] if run else "none" for run in outcomes]
        rows.append([name, *shares(sum(outcomes, [])), f"{ends.count('on')} of {len(ends)}", ends.count("off")])
    common.print_table("Simulated", ["", *header, "Runs that end on the person", "On something else"], rows)


if __name__ == "__main__":
    main()
