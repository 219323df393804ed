"""Fit the foreground model afresh, on the simulator and on any recordings. The same arguments give the same model.

The recordings come in two halves, which should be from different sites. Each half is a folder, with a subfolder for
each kind of recording that it has: people, nobody, things or shapes. docs/foreground.md explains them.
"""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pmbm_tracker.errors import InputError


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    paths: dict[str, Any] = {"type": Path, "action": "extend", "nargs": "+", "default": [], "metavar": "PATH"}
    add("--halves", type=Path, nargs=2, metavar="FOLDER", help="the two halves of the recordings")
    add("--recordings", **paths, help="further bags, or folders of them, in which people may move; for both halves")
    add("--empty", **paths, help="the same, with nobody in them")
    add("--leave-out", **paths, help="the bags, or folders of them, not to use")
    add("--out", type=Path, metavar="FILE.npz", help="where to write the model (default: into the package)")
    add("--out-halves", type=Path, nargs=2, metavar="FILE.npz", help="also write the model of each half alone")
    add("--episodes", type=int, default=4800, help="how many to learn from; time goes by it (default: %(default)s)")
    add("--scans", type=int, default=200, help="the most in one episode (default: %(default)s)")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.episodes < 1 or options.scans < 10 or options.seed < 0:
        parser.error("--episodes must be at least 1, --scans at least 10, and --seed at least 0")

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The work is shared out by process, and sums keep their order.
    from pmbm_tracker.io.recordings.output_files import whole_file
    from pmbm_tracker.people.person_model import SHIPPED
    from training.rounds import Trainer
    from training.sources import read_halves

    outputs = [*(options.out_halves or []), options.out or SHIPPED]
    try:
        with ExitStack() as stack:
            staged = [stack.enter_context(whole_file(path)) for path in outputs]
            halves = read_halves(options.halves, options.recordings, options.empty, options.leave_out)
            models = Trainer(halves, options.episodes, options.scans, options.seed).train()
            for model, path in zip(models[-len(staged) :], staged, strict=True):
                model.save(path)
    except InputError as error:
        print(f"training: {error}", file=sys.stderr)
        return 2
    print(f"Wrote {', '.join(map(str, outputs))}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
