"""An occupancy map as a prior for the background."""

import cmath
import copy
from collections.abc import Callable

import numpy as np

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.result import Grid

OCCUPIED, FREE = 0.65, 0.2
"""The usual thresholds of occupancy in ROS."""
LOCALISATION_ERROR = 0.15
"""Metres. A return this near an occupied cell is of that cell."""
OPEN_SPACE = 0.4
"""Metres from anything occupied or unknown, beyond which a return cannot be of the map."""
_UNSURE, _STRUCTURE, _OPEN = range(3)


class MapPrior:
    """Sorts places in the fixed frame into structure, open space, and neither."""

    def __init__(self, grid: Grid) -> None:
        from scipy.ndimage import maximum_filter  # Only a map needs it, and it slows every start.

        def near(cells: Mask, metres: float, outside: bool) -> Mask:
            size = 2 * min(round(metres / grid.resolution), max(cells.shape)) + 1
            return maximum_filter(cells, size, mode="constant", cval=outside)

        values = np.asarray(grid.values)
        kinds = np.full(values.shape, _UNSURE, np.uint8)
        kinds[~near(~(values < FREE), OPEN_SPACE, True)] = _OPEN
        kinds[near(values > OCCUPIED, LOCALISATION_ERROR, False)] = _STRUCTURE
        self._kinds = np.pad(kinds, 1, constant_values=_UNSURE)
        self._origin, self._scale = complex(*grid.origin), cmath.rect(1 / grid.resolution, -grid.yaw)
        rows, columns = (values > OCCUPIED).nonzero()
        self._rows, self._columns = rows + 0.5, columns + 0.5
        """The middles of the occupied cells, in cells. The rows ascend."""

    def moved(self, pose: Pose) -> "MapPrior":
        """The same map, carried by a pose. It shares the cells with this one, so it costs nothing."""
        moved = copy.copy(self)
        moved._origin, moved._scale = pose.apply(self._origin), self._scale * cmath.rect(1.0, -pose.yaw)
        return moved

    def occupied_near(self, place: complex, reach: float) -> Places:
        """The middles of the occupied cells that are within so many metres of a place along both axes of the map."""
        centre, cells = (place - self._origin) * self._scale, reach * abs(self._scale)
        band = slice(*self._rows.searchsorted([centre.imag - cells, centre.imag + cells]))
        near = np.abs(self._columns[band] - centre.real) <= cells
        return self._origin + (self._columns[band][near] + 1j * self._rows[band][near]) * (1 / self._scale)

    def seen_from(self, to_fixed: Pose) -> Callable[[Places], Mask]:
        """`at`, for points in another frame."""
        return lambda points: self.at(to_fixed.apply(points))

    def at(self, points: Places) -> Mask:
        """(n, 2) whether each complex point is on structure, and whether it is in open space."""
        cells = (points - self._origin) * self._scale + (1 + 1j)
        rows, columns = self._kinds.shape
        kinds = self._kinds[cells.imag.clip(0, rows - 1).astype(int), cells.real.clip(0, columns - 1).astype(int)]
        return kinds[:, None] == (_STRUCTURE, _OPEN)
