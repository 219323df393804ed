"""The speed limit: for Nav2's controller, and for RViz as the way that the robot needs to stop."""

import numpy as np

from pmbm_tracker.arrays import Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import Part, pose, sequence, serialise
from pmbm_tracker.io.messages.labels import label
from pmbm_tracker.io.messages.markers import LABEL_HEIGHT, LETTER, LINE_STRIP, drawing_unit, marker, point, points
from pmbm_tracker.products.speed_limit import Way, crawl, stopping_distance
from pmbm_tracker.settings import Settings

FULL, SLOWED, CRAWLING = (0.55, 0.9, 0.55), (1.0, 0.85, 0.3), (1.0, 0.5, 0.5)
"""Green, yellow and red."""
BEHIND = 1.0
"""Drawing units by which the label lies below the robot's outline."""


def speed_limit(header: Part, limit: float) -> bytes:
    """A SpeedLimit in m/s."""
    return serialise(header, ("?d", (False, limit)))


def speed_markers(header: Part, limit: float, path: Places, yaw: float, settings: Settings) -> bytes:
    """A band as wide as the robot, as long as it needs to stop from the limit, and a label. `yaw` is the view's."""
    way, unit, width = Way(path), drawing_unit(settings), settings.robot_width
    colour = FULL if limit >= settings.max_speed else SLOWED if limit > crawl(settings) else CRAWLING
    places = [way.at(metres) for metres in np.linspace(0, width / 2 + stopping_distance(limit, settings), 8)]
    band = points([point(each.real, each.imag) for each in places])
    below = Pose(places[0], yaw) @ Pose(-1j * (width / 2 + BEHIND * unit))
    looks = [(LINE_STRIP, pose(0.0, 0.0, z=-0.05), (width, 0.0, 0.0), (*colour, 0.7), band)]
    looks += label(f"{limit:.1f} m/s", below, LABEL_HEIGHT, LETTER * unit, (*colour, 1.0))
    return serialise(sequence([marker(header, "speed", number, *look) for number, look in enumerate(looks)]))
