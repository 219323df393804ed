"""An occupancy map as a prior for the background."""

import cmath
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
        self.occupied = self._origin + (columns + 0.5 + 1j * (rows + 0.5)) / self._scale
        """The middles of the occupied cells."""

    def seen_from(self, to_fixed: Pose) -> Callable[[Places], Mask]:
        """`at`, for points in another frame."""
        return lambda points: self.at(to_fixed.apply(points))

    def at(self, points: Places) -> Mask:
        """(n, 2) whether each complex point is on structure, and whether it is in open space."""
        cells = (points - self._origin) * self._scale + (1 + 1j)
        rows, columns = self._kinds.shape
        kinds = self._kinds[cells.imag.clip(0, rows - 1).astype(int), cells.real.clip(0, columns - 1).astype(int)]
        return kinds[:, None] == (_STRUCTURE, _OPEN)
