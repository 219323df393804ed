"""Whether time and memory stay flat: over an hour on a moving robot, and on a bag ten times as long as another."""

import argparse
import contextlib
import io
import tempfile
import time
from itertools import groupby
from pathlib import Path

from common import in_fresh_process, memory, print_machine, print_table

# isort: split
import numpy as np

from pmbm_tracker import Tracker, cli
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.scenes import SCENES

SEED = 1000
PERIODS = 6


def drive(name: str, minutes: float) -> list[list]:
    """A row for each period of one unbroken run. The memory includes the simulator's, which is allocated first."""
    scene, tracker, rows = SCENES[name](SEED, 60 * minutes), Tracker(), []
    period = scene.duration / PERIODS
    for index, steps in groupby(scene.run(), key=lambda step: int(step[0].stamp / period)):
        seconds, tracks, truths = [], [], []
        for scan, truth in steps:
            began = time.perf_counter()
            result = tracker.step(scan)
            seconds.append(time.perf_counter() - began)
            tracks.append(result.tracks)
            truths.append(truth)
        mota = clear_mot(stack(tracks), stack(truths), scene.match).mota
        rows.append([f"{(index + 1) * period / 60:.3g}", *1e3 * np.percentile(seconds, [50, 99]), memory(), mota])
    return rows


def command(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a `pmbm-tracker` command."""
    began = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()) as log, contextlib.redirect_stderr(log):
        status = cli.main([str(argument) for argument in arguments])
    if status:
        raise RuntimeError(log.getvalue())
    return time.perf_counter() - began, memory(peak=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0, help="of the long drive")
    parser.add_argument("--scenes", nargs="*", choices=["robot", "corridor"], default=["robot", "corridor"])
    parser.add_argument("--bag-seconds", type=float, default=60.0, help="of the shorter bag")
    options = parser.parse_args()
    print_machine()

    header = ["Up to minute", "Median step (ms)", "99th percentile (ms)", "Memory (MB)", "MOTA"]
    for name in options.scenes:
        print_table(f"A long drive: `{name}`", header, in_fresh_process(drive, name, options.minutes))

    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for duration in (options.bag_seconds, 10 * options.bag_seconds):
            bag = Path(folder, f"robot-{len(rows)}")
            in_fresh_process(command, "simulate", "robot", "--seed", SEED, "--duration", duration, "--out", bag)
            track = command, "track", bag, "--out", f"{bag}.csv"
            rows.append([f"{duration:g} s", *in_fresh_process(*track), *in_fresh_process(*track, "--smooth")])
    rows.append(["Ratio", *np.divide(rows[1][1:], rows[0][1:])])
    header = ["Bag", "Time (s)", "Peak memory (MB)", "With `--smooth` (s)", "(MB)"]
    print_table("`pmbm-tracker track` on two bags of `robot`", header, rows)


if __name__ == "__main__":
    main()
