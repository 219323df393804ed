"""Fit the foreground model afresh, on the simulator and on a list of recordings. The same arguments give the same file.

training/README.md explains the list and the method.
"""

import argparse
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from pmbm_tracker.errors import InputError


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m training", description=__doc__)
    add = parser.add_argument
    add("recordings", type=Path, nargs="?", metavar="FOLDER", help="where the list's files are (default: use none)")
    add("--sources", type=Path, default=Path(__file__).with_name("sources.csv"), metavar="FILE.csv", help="the list")
    add("--out", type=Path, metavar="FILE.npz", help="where to write the model (default: into the package)")
    add("--left-out", type=Path, metavar="FOLDER", help="also write OWNER.npz, a model that has not met that owner")
    add("--work", type=Path, metavar="FOLDER", help="keep each stage here, and go on from those that are there")
    add("--episodes", type=int, default=4800, help="how many to learn from; time goes by it (default: %(default)s)")
    add("--scans", type=int, default=200, help="the most in one episode (default: %(default)s)")
    add("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.episodes < 6 or options.scans < 10 or options.seed < 0:
        parser.error("--episodes must be at least 6, --scans at least 10, and --seed at least 0")

    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # The work is shared out by process, and sums keep their order.
    from pmbm_tracker.io.recordings.output_files import whole_file
    from pmbm_tracker.people.person_model import SHIPPED
    from training.rounds import Trainer
    from training.sources import folds_of, read_list
    from training.work import Work

    try:
        entries = read_list(options.sources, options.recordings) if options.recordings else []
        with ExitStack() as stack:
            staged = stack.enter_context(whole_file(options.out or SHIPPED))
            folder = options.work or Path(stack.enter_context(TemporaryDirectory()))
            work = Work(folder / f"{options.seed}-{options.episodes}-{options.scans}")
            *left_out, model = Trainer(entries, options.episodes, options.scans, options.seed, work).train()
            model.save(staged)
    except InputError as error:
        print(f"training: {error}", file=sys.stderr)
        return 2
    print(f"Wrote {options.out or SHIPPED}.")
    if options.left_out:
        options.left_out.mkdir(parents=True, exist_ok=True)
        for owner, fold in folds_of(entries).items():
            left_out[fold].save(options.left_out / f"{owner}.npz")
    return 0


if __name__ == "__main__":
    sys.exit(main())
