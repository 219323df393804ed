"""The people first seen in a simulated building, against the undetected intensity that the scans swept there."""

import argparse
import math
from typing import NamedTuple

from common import in_parallel, print_table

# isort: split
import numpy as np

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.evaluation.buildings import DOORS, building
from pmbm_tracker.ggiw.update import silence
from pmbm_tracker.settings.models import Models

DOOR_REGION = 1.5  # m from the middle of a door, inside the room and out.
FORGOTTEN = 4.0  # s; someone who was hidden for this long has lost their track, and is seen anew.
WARM_UP = 5.0  # s


class Arrivals(NamedTuple):
    """Numbers of people, each for the door regions and for the rest."""

    first_seen: Floats
    swept: Floats


def count_arrivals(seed: int, duration: float, density: float) -> Arrivals:
    """Track the scene `building`, with `object_density` set to the scene's own."""
    settings = Settings(object_density=density)
    tracker, heard = Tracker(settings), 1 - silence(Models.of(settings).typical)
    first_seen, swept, last_seen = np.zeros(2), np.zeros(2), dict[int, float]()
    for scan, truth in building(seed, duration, density).run():
        tracker.step(scan)
        for person in truth[truth.visible > 0]:
            if scan.stamp > WARM_UP and scan.stamp - last_seen.get(person.id, -math.inf) > FORGOTTEN:
                first_seen[int(not _by_a_door(np.array(complex(person.x, person.y))))] += 1
            last_seen[person.id] = scan.stamp
        if scan.stamp > WARM_UP:
            left, p_d = tracker.undetected(), heard * tracker.detection_probability().values
            strangers = tracker.posterior.measurement.coverage.grid.values  # Without those who are known to hide.
            taken = strangers * p_d / (1 - p_d) * left.resolution**2  # What is left is the share 1 - p_D.
            offsets = left.resolution * (np.arange(len(taken)) + 0.5)
            door = _by_a_door(complex(*left.origin) + offsets + 1j * offsets[:, None])
            swept += taken[door].sum(), taken[~door].sum()
    return Arrivals(first_seen, swept)


def _by_a_door(places: Places) -> Mask:
    return (np.abs(places[..., None] - DOORS) < DOOR_REGION).any(axis=-1)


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
