"""Whether people turn up where the undetected intensity said that they would."""

import math
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.evaluation.buildings import DOORS, building
from pmbm_tracker.ggiw.update import silence
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracker import Tracker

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
            taken = left.values * p_d / (1 - p_d) * left.resolution**2  # What is left is the share 1 - p_D.
            offsets = left.resolution * (np.arange(len(taken)) + 0.5)
            door = _by_a_door(complex(*left.origin) + offsets + 1j * offsets[:, None])
            swept += taken[door].sum(), taken[~door].sum()
    return Arrivals(first_seen, swept)


def _by_a_door(places: Places) -> Mask:
    return (np.abs(places[..., None] - DOORS) < DOOR_REGION).any(axis=-1)
