"""How long a step takes: by stage, by number of objects, moving against fixed, and beside Stone Soup."""

import argparse
import linecache
import re
import signal
import time
from collections import Counter
from dataclasses import replace
from functools import cache
from types import FrameType

from common import in_fresh_process, memory, print_machine, print_table, require_stone_soup

# isort: split
import numpy as np

from pmbm_tracker import Result, Tracker
from pmbm_tracker.arrays import Floats
from pmbm_tracker.collector import calm_collector
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Scene

SEED = 1000
WARM_UP = 2.0  # s of each scene that are not timed: the background is unknown then, so there is little to track.
SAMPLE_TIME = 0.0005  # s; between looks at the call stack.
MIN_SHARE = 0.02  # Of a step; a smaller part of a stage gets no row.


def crowd(people: int, duration: float) -> Scene:
    """Up to ten people are seen by a common 1081-beam lidar; a larger hall needs more beams."""
    return SCENES["crowd"](SEED, duration, people, beams=1081 if people <= 10 else 0)


def timed_run(scene: Scene) -> tuple[list[Result], Floats, float]:
    """The results, the milliseconds of the steps after the warm-up, and MOTA."""
    tracker, results, truths, seconds = Tracker(), [], [], []
    with calm_collector():
        for scan, truth in scene.run():
            began = time.perf_counter()
            results.append(tracker.step(scan))
            seconds.append(time.perf_counter() - began)
            truths.append(truth)
    score = clear_mot(stack(result.tracks for result in results), stack(truths), scene.match)
    return results, warm_milliseconds(seconds, scene), score.mota


def warm_milliseconds(seconds: list[float], scene: Scene) -> Floats:
    return 1e3 * np.array(seconds[round(WARM_UP * scene.lidars[0].rate) :])


def growth_row(people: int, duration: float, baseline: bool) -> list:
    scene = crowd(people, duration)
    results, steps, mota = timed_run(scene)
    row = [people, scene.lidars[0].beams, *np.percentile(steps, [50, 99]), mota, memory(peak=True)]
    if baseline:
        from baseline import TUNINGS, run_baseline  # Only now, so that its memory is not counted.

        theirs = np.median(warm_milliseconds(run_baseline(results, TUNINGS["people"])[1], scene))
        row += [theirs, theirs / np.median(steps)]
    return row


@cache
def name_of(file: str, line: int) -> str:
    """The first call on a line. Compiled code has no frames, so a stage is known by the line that calls it."""
    call = re.search(r"[\w.]+(?=\()", linecache.getline(file, line))
    return re.sub(r"\b(self\.)?_", "", call[0]) if call else "other"


def stage_times(scene: Scene) -> Counter[tuple[str, ...]]:
    """Mean milliseconds a step in each call that `Tracker.step` makes, and in each call that those make.

    A timer samples the call stack. A tracing profiler would overstate the stages that make many small calls.
    """
    scans, tracker = [scan for scan, _ in scene.run()], Tracker()
    timed = [scan for scan in scans if scan.stamp >= WARM_UP]
    for scan in scans[: -len(timed)]:
        tracker.step(scan)
    spent: Counter[tuple[str, ...]] = Counter()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last
        calls, before, last = [], last, time.process_time()
        elapsed = last - before
        while frame:
            calls[:0] = [frame] * (frame.f_code is not sample.__code__)
            frame = frame.f_back
        steps = [i for i, each in enumerate(calls) if each.f_code is Tracker.step.__code__]
        if steps:
            names = tuple(name_of(each.f_code.co_filename, each.f_lineno or 0) for each in calls[steps[0] :][:2])
            for path in {names[:1], names}:
                spent[path] += 1e3 * elapsed / len(timed)

    last = time.process_time()
    signal.signal(signal.SIGALRM, sample)
    signal.setitimer(signal.ITIMER_REAL, SAMPLE_TIME, SAMPLE_TIME)
    with calm_collector():
        for scan in timed:
            tracker.step(scan)
    signal.setitimer(signal.ITIMER_REAL, 0)
    return spent


def print_stages(scenes: dict[str, Scene]) -> None:
    columns = [stage_times(scene) for scene in scenes.values()]
    totals = [sum(spent for path, spent in column.items() if len(path) == 1) for column in columns]
    shares = Counter()
    for column, total in zip(columns, totals, strict=True):
        shares |= Counter({path: spent / total for path, spent in column.items()})
    shown = [path for path in shares if len(path) == 1 or shares[path] >= MIN_SHARE]
    shown.sort(key=lambda path: (-shares[path[:1]], path[0], len(path), -shares[path]))
    rows = [[f"{'↳ ' * (len(path) - 1)}`{path[-1]}`", *(f"{each[path]:.2f}" for each in columns)] for path in shown]
    print_table("Mean milliseconds of processor time a step, by stage", ["Stage", *scenes], [*rows, ["All", *totals]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, nargs="+", default=[1, 3, 10, 20, 50, 100, 200])
    parser.add_argument("--duration", type=float, default=12.0, help=f"seconds of each scene, over {WARM_UP:g}")
    parser.add_argument("--no-baseline", dest="baseline", action="store_false", help="leave out Stone Soup")
    options = parser.parse_args()
    if options.duration < WARM_UP + 1:
        parser.error(f"--duration must be at least {WARM_UP + 1:g}")
    if options.baseline:
        require_stone_soup()
    print_machine()

    moving = SCENES["robot"](SEED, options.duration, people=10)
    lidar = replace(moving.lidars[0], beams=1081, rate=20.0, sweep_time=0.05)
    moving = replace(moving, lidars=[lidar])
    fixed = replace(moving, lidars=[replace(lidar, mount=tuple(moving.robot.route.at(0.0)[:3]))], robot=None)
    crowds = {f"{people} people": crowd(people, options.duration) for people in (10, 100)}
    print_stages({**crowds, "10 people, moving": moving})

    header = ["People", "Beams", "Median (ms)", "99th percentile (ms)", "MOTA", "Peak memory (MB)"]
    header += ["Stone Soup, median (ms)", "Stone Soup / ours"] * options.baseline
    rows = [in_fresh_process(growth_row, people, options.duration, options.baseline) for people in options.people]
    print_table("A step, by the size of the crowd", header, rows)

    sensors = {"Fixed": fixed, "Moving, drifting odometry": moving}
    sensors["Moving, no odometry"] = replace(moving, robot=replace(moving.robot, odometry="none"))
    times = {name: np.percentile(timed_run(scene)[1], [50, 99]) for name, scene in sensors.items()}
    rows = [[name, *pair, pair[0] / times["Fixed"][0]] for name, pair in times.items()]
    print_table("The same hall, 10 people and 1081 beams", ["Sensor", *header[2:4], "Median / fixed"], rows)


if __name__ == "__main__":
    main()
