"""The people first seen in a simulated building, against the undetected intensity that the scans swept there."""

import argparse

from common import in_parallel, print_table

# isort: split
import numpy as np

from pmbm_tracker import Settings
from pmbm_tracker.evaluation.arrivals import count_arrivals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--seeds", type=int, default=4)
    add("--first-seed", type=int, default=1000)
    add("--duration", type=float, default=200.0, help="seconds of each run")
    add("--density", type=float, default=Settings.object_density, help="people a m², in the scene and the settings")
    add("--jobs", type=int, help="processes (default: one a core)")
    options = parser.parse_args()
    jobs = [(options.first_seed + run, options.duration, options.density) for run in range(options.seeds)]
    seen, swept = np.sum(in_parallel(count_arrivals, jobs, options.jobs), axis=0)
    rows = zip(("By a door", "Elsewhere"), seen.astype(int), swept, seen / swept, strict=True)
    print_table("Arrivals", ["Region", "First seen", "Intensity swept", "Ratio"], rows)


if __name__ == "__main__":
    main()
