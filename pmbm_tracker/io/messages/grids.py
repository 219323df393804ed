"""Rasters as OccupancyGrid messages, and the rule that fits an intensity into a cell's byte."""

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.io.messages import cdr
from pmbm_tracker.io.messages.common import Make, Message, rotation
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
    return _log_cells(intensity, LOWEST_INTENSITY, HIGHEST_INTENSITY, HIGHEST_CELL)


def cells_to_intensity(cells: Ints) -> Floats:
    """The inverse of `intensity_to_cells`, good to 7 % within the span."""
    return LOWEST_INTENSITY * 10 ** (np.asarray(cells, dtype=float) / _CELLS_PER_DECADE)


def undetected(make: Make, header: Message, grid: Grid) -> Message:
    return occupancy_grid(make, header, grid, intensity_to_cells(grid.values))


def shadows(make: Make, header: Message, grid: Grid, unseen: float) -> Message:
    """The undetected intensity for the eye: 0 in open space, and 100 from the intensity `unseen` of unknown space."""
    unseen = unseen or max(grid.values.max(), LOWEST_INTENSITY)
    cells = _log_cells(grid.values, unseen / 10**SHADOW_DECADES, unseen, 100)
    return occupancy_grid(make, header, grid, cells, SHADOWS_HEIGHT)


def forecast(make: Make, header: Message, grid: Grid) -> Message:
    """The probability in per cent, but never 100: to a costmap that is a wall."""
    return occupancy_grid(make, header, grid, _rounded(100 * grid.values).clip(max=99), FORECAST_HEIGHT)


def detection_probability(make: Make, header: Message, grid: Grid) -> Message:
    """p_D in per cent."""
    return occupancy_grid(make, header, grid, _rounded(100 * grid.values))


def occupancy_grid(make: Make, header: Message, grid: Grid, cells: Ints, z: float = 0.0) -> Message:
    """These cells on the raster of `grid`, at the height `z`."""
    corner = make("geometry_msgs/msg/Point", x=float(grid.origin[0]), y=float(grid.origin[1]), z=z)
    origin = make("geometry_msgs/msg/Pose", position=corner, orientation=rotation(make, grid.yaw))
    size = {"resolution": float(grid.resolution), "width": cells.shape[1], "height": cells.shape[0]}
    info = make("nav_msgs/msg/MapMetaData", map_load_time=header.stamp, origin=origin, **size)
    return make("nav_msgs/msg/OccupancyGrid", header=header, info=info, data=cells.ravel())


def serialise(message: Message) -> bytes:
    """An OccupancyGrid as CDR, whichever `Make` it came from."""
    info, at, turn = message.info, message.info.origin.position, message.info.origin.orientation
    size = "iIfII", (info.map_load_time.sec, info.map_load_time.nanosec, info.resolution, info.width, info.height)
    origin = "7d", (at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w)
    return cdr.serialise(cdr.header_of(message.header), size, origin, cdr.array(np.asarray(message.data, np.int8)))


def _log_cells(values: Floats, lowest: float, highest: float, top: int) -> Ints:
    """From 0 at `lowest` to `top` at `highest`. It works in place, since a new raster costs more than its logarithm."""
    ratios = np.array(values, float)
    ratios.clip(lowest, highest, out=ratios)
    ratios *= 1 / lowest
    np.log(ratios, out=ratios)
    ratios *= top / np.log(highest / lowest)
    return _rounded(ratios)


def _rounded(values: Floats) -> Ints:
    return np.rint(values, out=np.empty(values.shape, np.int8), casting="unsafe")[()]  # A scalar stays one.
