"""One input as the filter takes it, from a lidar or from bare points. Positions are complex, in the tracking frame."""

from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Places
from pmbm_tracker.errors import Note
from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.lidar.seeing.coverage import Coverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.sweep import Egomotion
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models

GRID_CELL = 0.4
"""The finest cell of the grid, in object widths."""


class Sources(NamedTuple):
    """The returns that the filter's points stand for."""

    places: Places
    points: Ints
    """Which of the filter's points each is part of."""
    scores: Floats = np.zeros(0)
    beams: Ints = np.zeros(0, int)
    """Of a scan: the log-odds of each, and its index in the scan's ranges."""


class Measurement(NamedTuple):
    time: float
    points: list[Cell]
    sensor: Sensor
    """Their model."""
    coverage: Coverage
    sources: Sources
    ego: Egomotion | None = None
    """None for bare points."""
    period: float = 0.0
    """Of a scan: the seconds since its lidar last updated the filter."""
    is_due: bool = True
    """Whether it is to update the filter. A fast lidar's sweeps are not all independent evidence."""
    notes: tuple[Note, ...] = ()


def new_grid(centre: complex, reach: float, settings: Settings, from_hiding: bool = False) -> IntensityGrid:
    return IntensityGrid(centre, reach, GRID_CELL * settings.object_width, settings.object_density, from_hiding)


def sensor_arguments(models: Models, p_d: float, grid: IntensityGrid | None) -> tuple[Any, ...]:
    """Those of a `GridSensor`."""
    s = models.settings
    return p_d, s.clutter_density, s.sensor_noise, s.ghost_density, models.typical, grid
