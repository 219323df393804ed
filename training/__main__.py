"""Fit the foreground model on the simulator and on any recordings. The same arguments give the same model."""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from pmbm_tracker.errors import InputError


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    paths: dict[str, Any] = {"type": Path, "action": "extend", "nargs": "+", "default": [], "metavar": "PATH"}
    add("--recordings", **paths, help="bags, or folders of them, in which people may move; labelled with hindsight")
    add("--empty", **paths, help="the same, with nobody in them")
    add("--leave-out", **paths, help="those among them not to use")
    add("--out", type=Path, metavar="FILE.npz", help="where to write the model (default: into the package)")
    add("--episodes", type=int, default=2400, help="how many to learn from; time goes by it (default: %(default)s)")
    add("--scans", type=int, default=250, help="the most in one episode (default: %(default)s)")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.episodes < 1 or options.scans < 10 or options.seed < 0:
        parser.error("--episodes must be at least 1, --scans at least 10, and --seed at least 0")

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The work is shared out by process, and sums keep their order.
    from pmbm_tracker.lidar.foreground.network import SHIPPED
    from pmbm_tracker.recordings.outputs import whole_file
    from training.rounds import read_all, train

    try:
        with whole_file(options.out or SHIPPED) as staged:
            recordings = read_all(options.recordings, options.empty, options.leave_out)
            train(recordings, options.episodes, options.scans, options.seed).save(staged)
    except InputError as error:
        print(f"training: {error}", file=sys.stderr)
        return 2
    print(f"Wrote {options.out or SHIPPED}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
