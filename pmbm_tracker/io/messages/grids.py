"""Rasters as OccupancyGrid messages, and the rule that fits an intensity into a cell's byte."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.io.messages import cdr
from pmbm_tracker.io.messages.ros_objects import Message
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
HELD_SIDE = 320
"""Cells: the least side of the raster that a moving lidar's forecast is published on."""


class HeldRaster:
    """Puts grids that follow the lidar on a raster that moves seldom: Nav2 logs each move, and allocates anew."""

    def __init__(self) -> None:
        self._last: Grid | None = None
        self._has_moved = False

    def of(self, grid: Grid, outside: float) -> Grid:
        """The raster moves when the lidar is a quarter of its side off the middle. Other cells are `outside`."""
        last, cell, size = self._last, grid.resolution, len(grid.values)
        if last is None or last.resolution != cell or (last.origin == grid.origin and not self._has_moved):
            self._last = grid
            return grid
        self._has_moved, side = True, max(size, HELD_SIDE)
        centred, origin = (side - size) // 2, np.array(last.origin)
        if len(last.values) != side or np.abs((grid.origin - origin) / cell - centred).max() > side / 4:
            origin = np.array(grid.origin) - centred * cell
        values, (x, y) = np.full((side, side), outside, np.float32), np.rint((grid.origin - origin) / cell).astype(int)
        values[max(y, 0) : y + size, max(x, 0) : x + size] = grid.values[max(-y, 0) : side - y, max(-x, 0) : side - x]
        self._last = Grid(values, cell, tuple(origin.tolist()))
        return self._last


def intensity_to_cells(intensity: Floats) -> Ints:
    """Objects per m^2 as cell values from 0 to 98, on a log scale."""
    return _log_cells(intensity, LOWEST_INTENSITY, HIGHEST_INTENSITY, HIGHEST_CELL)


def undetected(header: Message, grid: Grid) -> bytes:
    return occupancy_grid(header, grid, intensity_to_cells(grid.values))


def shadows(header: Message, grid: Grid, unseen: float) -> bytes:
    """The undetected intensity for the eye: 0 in open space, and 100 from the intensity `unseen` of unknown space."""
    unseen = unseen or max(grid.values.max(), LOWEST_INTENSITY)
    cells = _log_cells(grid.values, unseen / 10**SHADOW_DECADES, unseen, 100)
    return occupancy_grid(header, grid, cells, SHADOWS_HEIGHT)


def forecast(header: Message, grid: Grid) -> bytes:
    """The probability in per cent, but never 100: to a costmap that is a wall."""
    return occupancy_grid(header, grid, _rounded(100 * grid.values).clip(max=99), FORECAST_HEIGHT)


def detection_probability(header: Message, grid: Grid) -> bytes:
    """p_D in per cent."""
    return occupancy_grid(header, grid, _rounded(100 * grid.values))


def occupancy_grid(header: Message, grid: Grid, cells: Ints | Floats, z: float = 0.0) -> bytes:
    """These cells on the raster of `grid`, at the height `z`."""
    load_time, size = ("iI", (header.stamp.sec, header.stamp.nanosec)), ("fII", (grid.resolution, *cells.shape[::-1]))
    origin = cdr.pose(*grid.origin, grid.yaw, z)
    return cdr.serialise(cdr.header_of(header), load_time, size, origin, cdr.array(np.asarray(cells, np.int8)))


def _log_cells(values: Floats, lowest: float, highest: float, top: int) -> Ints:
    """From 0 at `lowest` to `top` at `highest`. It works in place, since a new raster costs more than its logarithm."""
    ratios = np.array(values, float)
    ratios.clip(lowest, highest, out=ratios)
    ratios *= 1 / lowest
    np.log(ratios, out=ratios)
    ratios *= top / np.log(highest / lowest)
    return _rounded(ratios)


def _rounded(values: Floats) -> Ints:
    return np.rint(values, out=np.empty(values.shape, np.int8), casting="unsafe")
