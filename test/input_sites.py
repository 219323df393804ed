"""A small scene with a site, and map files as map_saver writes them."""

from functools import cache

import numpy as np
from input_messages import EPOCH
from PIL import Image

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk

SITE = """\
lines:
  door: [[1, 0], [4, 0]]
zones:
  desk: [[1, 1], [4, 1], [4, 2.2], [1, 2.2]]
"""
"""In `visitors`, the door is crossed twice backward, towards +y, and once forward. Each spends 1 s at the desk."""


@cache
def visitors():
    """8 s at 10 Hz: three people walk at 1.2 m/s along x = 2, 3.5 and 2.7. The last goes towards -y."""
    people = [
        Person(walk((2, -2), (2, 4), start=0.5), legs=False, appear=0.5, vanish=5.5),
        Person(walk((3.5, -2), (3.5, 4), start=2.0), legs=False, appear=2.0, vanish=7.0),
        Person(walk((2.7, 3.4), (2.7, -3), start=3.5), legs=False, appear=3.5),
    ]
    scene = Scene(8.0, people, walls=room(-2, -5, 6, 5), lidars=[Lidar(beams=360, range_max=9.0)], epoch=EPOCH)
    return [scan for scan, _ in scene.run()]


def write_map(path, greys, resolution=0.1, origin=(0, 0, 0), suffix=".pgm", **keys):
    """The first row of `greys` is the top of the picture."""
    Image.fromarray(np.asarray(greys, np.uint8)).save(path.with_suffix(suffix))
    entries = {"image": path.with_suffix(suffix).name, "resolution": resolution, "origin": list(origin), "negate": 0}
    entries |= {"occupied_thresh": 0.65, "free_thresh": 0.196} | keys
    path.write_text("".join(f"{key}: {value}\n" for key, value in entries.items() if value is not None))
    return path


def write_room(path, shift=0.0):
    """A map of the room of `visitors`, moved along x by `shift` metres."""
    greys = np.zeros((102, 82))
    greys[2:-2, 2:-2] = 254
    return write_map(path, greys, 0.1, (-2.1 + shift, -5.1, 0))


def square(x, y, half=0.5):
    return [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]
