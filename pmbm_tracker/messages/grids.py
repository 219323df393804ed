"""Rasters as OccupancyGrid messages, and the rule that fits an intensity into a cell's byte."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.messages.common import Make, Message, pose
from pmbm_tracker.result import Grid

LOWEST_INTENSITY = 1e-6
"""Objects per m^2 that cell value 0 stands for."""
HIGHEST_INTENSITY = 1.0
"""Objects per m^2 that cell value `HIGHEST_CELL` stands for."""
HIGHEST_CELL = 98
"""RViz's costmap colours end here: 99 and 100 are special."""
SHADOW_DECADES = 2.5
"""The picture of the shadows spans so many decades, up to the intensity of unknown space."""
SHADOWS_HEIGHT, FORECAST_HEIGHT = -0.08, -0.06
"""Metres. Viewers draw what is lower behind, so the scan and the markers stay on top."""

_CELLS_PER_DECADE = HIGHEST_CELL / np.log10(HIGHEST_INTENSITY / LOWEST_INTENSITY)


def intensity_to_cells(intensity: Floats) -> Ints:
    """Objects per m^2 as cell values from 0 to 98, on a log scale."""
    decades = np.log10(np.clip(intensity, LOWEST_INTENSITY, HIGHEST_INTENSITY) / LOWEST_INTENSITY)
    return np.rint(_CELLS_PER_DECADE * decades).astype(np.int8)


def cells_to_intensity(cells: Ints) -> Floats:
    """The inverse of `intensity_to_cells`, good to 7 % within the span."""
    return LOWEST_INTENSITY * 10 ** (np.asarray(cells, dtype=float) / _CELLS_PER_DECADE)


def undetected(make: Make, header: Message, grid: Grid) -> Message:
    return _occupancy_grid(make, header, grid, intensity_to_cells(grid.values))


def shadows(make: Make, header: Message, grid: Grid, unseen: float) -> Message:
    """The undetected intensity for the eye: 0 in open space, and 100 from the intensity `unseen` of unknown space."""
    decades = np.log10(grid.values / (unseen or max(grid.values.max(), LOWEST_INTENSITY)) + 1e-9)
    cells = np.rint(100 * np.clip(1 + decades / SHADOW_DECADES, 0, 1)).astype(np.int8)
    return _occupancy_grid(make, header, grid, cells, SHADOWS_HEIGHT)


def shading(make: Make, header: Message, grid: Grid) -> Message:
    """A picture whose values are per cent of black, as RViz's `map` colours draw them."""
    return _occupancy_grid(make, header, grid, grid.values, SHADOWS_HEIGHT)


def forecast(make: Make, header: Message, grid: Grid) -> Message:
    """The probability in per cent, but never 100: to a costmap that is a wall."""
    cells = np.minimum(np.rint(100 * grid.values), 99).astype(np.int8)
    return _occupancy_grid(make, header, grid, cells, FORECAST_HEIGHT)


def detection_probability(make: Make, header: Message, grid: Grid) -> Message:
    """p_D in per cent."""
    return _occupancy_grid(make, header, grid, np.rint(100 * grid.values).astype(np.int8))


def _occupancy_grid(make: Make, header: Message, grid: Grid, cells: Ints, z: float = 0.0) -> Message:
    info = make(
        "nav_msgs/msg/MapMetaData",
        map_load_time=header.stamp,
        resolution=float(grid.resolution),
        width=cells.shape[1],
        height=cells.shape[0],
        origin=pose(make, *grid.origin, grid.yaw, z),
    )
    return make("nav_msgs/msg/OccupancyGrid", header=header, info=info, data=cells.ravel())
