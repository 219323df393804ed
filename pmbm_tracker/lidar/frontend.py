"""What stands between an input and the filter: `bare.py` for points, and `scans.py` for lidars."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.seeing.coverage import Coverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.sweep import Moment
from pmbm_tracker.people.clues import Clues
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.prior import MapPrior
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models

GRID_CELL = 0.4
"""The finest cell of the grid, in object widths."""


class Measurement(NamedTuple):
    """One input, as the filter takes it. Positions are complex numbers, x + iy, in the tracking frame."""

    time: float
    points: list[Cell]
    sensor: Sensor
    """Their model."""
    coverage: Coverage
    foreground: Places
    owners: Ints
    """The returns that the points stand for, and which of the `points` each is part of."""
    viewpoint: complex
    """Where the first lidar is, or else the middle of what is watched."""
    to_fixed: Pose = Pose()
    """From the tracking frame to the fixed frame."""
    is_due: bool = True
    """Whether it is to update the filter. A fast lidar's sweeps are not all independent evidence."""
    status: str = "tracking bare points"
    warning: str = ""
    notes: tuple[str, ...] = ()
    scores: Floats = np.zeros(0)
    beams: Ints = np.zeros(0, int)
    """Of a scan: the log-odds of each of the `foreground`, and its index in the scan's ranges."""
    moment: Moment | None = None
    """Of a scan: how well its pose is known."""
    period: float = 0.0
    """Of a scan: the seconds since its lidar last updated the filter."""
    clues: Clues | None = None
    belief: Network | None = None
    """Of a scan: what is known of its pieces, and the network that judges a track by those that it has gathered."""


class FrontEnd(Protocol):
    def measure(self, data: Any, time: float, previous: Objects, models: Models, known: MapPrior | None) -> Measurement:
        """`previous` are the last step's tracks, moved on to this time, and `known` is a map, if there is one."""

    def learn(self, measurement: Measurement) -> None:
        """Take in the walls of the latest measurement, once the filter is done with it."""


def new_grid(centre: complex, reach: float, settings: Settings, from_hiding: bool = False) -> IntensityGrid:
    return IntensityGrid(centre, reach, GRID_CELL * settings.object_width, settings.object_density, from_hiding)


def numbers(models: Models, p_d: float, grid: IntensityGrid | None) -> tuple[Any, ...]:
    """The arguments of the paper's `Sensor`."""
    s = models.settings
    return p_d, s.clutter_density, s.sensor_noise, s.ghost_density, models.typical, grid
