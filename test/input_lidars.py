"""A walker in a room, as seen by lidars whose mounts are known."""

from dataclasses import replace
from functools import cache

from input_messages import EPOCH

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk

WALK = Person(walk((-2, -1), (1, 1.2), (2, -1), (-1, 0.8), speed=1.3))
ROOM = Scene(7.0, [WALK], room(-3.5, -2.5, 4, 2.8) + room(2.8, 2.2, 4, 2.8), epoch=EPOCH)
MOUNTS = {"a": (-3.0, -2.0, 0.5), "b": (3.5, 1.5, -2.0)}


def scans_of(scene, frame, mount, **lidar):
    """Of one lidar, with its true pose."""
    lidar = Lidar(**{"beams": 450, "rate": 6.0, "frame": frame, "mount": mount, **lidar})
    return [scan for scan, _ in replace(scene, lidars=[lidar]).run()]


@cache
def in_room(frame):
    """The two are across the room from each other, and scan at different times."""
    return scans_of(ROOM, frame, MOUNTS[frame], rate={"a": 6.0, "b": 7.0}[frame])


def upside_down(scans):
    return [replace(scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment) for scan in scans]
