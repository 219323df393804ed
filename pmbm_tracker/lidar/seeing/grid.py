# Compiled
"""The part of the undetected intensity that can take the shape of a shadow: a raster over position and heading."""

from math import ceil, expm1, inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes
from pmbm_tracker.lidar.seeing.transport import (
    SHARES,
    STANDING,
    STILL,
    STRIDE,
    Flags2,
    Singles2,
    Singles3,
    absorb,
    add_up,
    age,
    changed,
    relearn,
    step,
    thin,
    turn,
)

MOST_CELLS = 255
"""Cells along a side. A wider area gets coarser cells, so that time and memory stay bounded."""
MOST_STEPS = 8
"""Steps in one prediction. More would only follow a long gap, after which birth dominates anyway."""
OPEN_BIRTH = 0.1
"""The share of the birth that is left in space that has just been seen: someone may have been overlooked there."""
KNOWN_TIME = 60.0
"""Seconds in which such space becomes as uncertain as any other."""
UNKNOWN = 0.6
"""Of the intensity `unseen`. A closed shadow soon has less, since whoever walks out of it is found."""
DISTURBED = 0.002
"""The share by which a cell must differ from unknown space to be worth moving."""


class IntensityGrid:
    """Undetected objects per m². Where nobody looks, birth and death balance at the intensity `unseen`.

    Objects appear anywhere, unless they come `from_hiding`: from space that is not known, and from beyond the rim.
    Arrays are `[row, column]`, with x along the columns, and positions are complex numbers, x + iy.
    """

    unseen: float
    reach: float
    resolution: float
    half: int
    side: int
    centre: complex
    """The middle of the middle cell."""
    _from_hiding: bool
    _values: Singles2
    _walls: Flags2
    _layers: Singles3
    """As of the last step. Only `values` is kept up between steps."""
    _birth: Singles2
    """As a share of that in unknown space."""
    _seen: Flags2
    _owed_cells: float
    _elapsed: float
    _born: float
    """The cells that were seen, the way not yet gone, the seconds, and the birth: all since the last step."""

    def __init__(self, centre: complex, reach: float, finest: float, unseen: float, from_hiding: bool = False) -> None:
        self.centre, self.reach, self.unseen, self._from_hiding = centre, reach, unseen, from_hiding
        self.half = min(int(ceil(reach / finest)) + 1, MOST_CELLS // 2)
        self.resolution, self.side = reach / (self.half - 1), 2 * self.half + 1
        values, walls = np.full((self.side, self.side), unseen, np.float32), np.zeros((self.side, self.side), bool)
        self._values, self._layers, self._birth = values, values * SHARES, np.ones_like(values)
        self._walls, self._seen = walls, walls.copy()
        self._owed_cells = self._elapsed = self._born = 0.0

    @property
    def values(self) -> Any:
        return np.asarray(self._values)

    @property
    def walls(self) -> Any:
        """The cells that nothing passes through, none of them on the rim."""
        return np.asarray(self._walls)

    def is_wall(self, place: complex) -> bool:
        return self._walls[self.row(place), self.column(place)]

    def at(self, place: complex) -> float:
        return self._values[self.row(place), self.column(place)]

    def is_unknown(self, place: complex) -> bool:
        """Whether a place is so open to space where nobody looks that its intensity is much the same."""
        return self.at(place) >= UNKNOWN * self.unseen

    def axes(self) -> tuple[Any, Any]:
        """The x of each column's middle, and the y of each row's."""
        offsets = self.resolution * np.arange(-self.half, self.half + 1)
        return self.centre.real + offsets, self.centre.imag + offsets

    def row(self, place: complex) -> int:
        return self._index(place.imag - self.centre.imag)

    def column(self, place: complex) -> int:
        return self._index(place.real - self.centre.real)

    def _index(self, offset: float) -> int:
        """The rim stands in for all that lies beyond it."""
        cells = offset / self.resolution + (self.half + 0.5)
        return int(min(cells, 2.0 * self.half)) if cells > 0 else 0

    def middle(self, row: int, column: int) -> complex:
        return self.centre + self.resolution * (column - self.half) + 1j * (self.resolution * (row - self.half))

    def cells_from_centre(self, place: complex) -> tuple[int, int]:
        """How many columns and rows a place lies from the middle cell."""
        offset = place - self.centre
        return round(offset.real / self.resolution), round(offset.imag / self.resolution)

    def around(self, place: complex, radius: float) -> float:
        """The mean intensity at and about a place."""
        total, arm = self.at(place), radius + 0j
        for _ in range(4):
            total, arm = total + self.at(place + arm), 1j * arm
        return total / 5

    def add(self, place: complex, objects: float) -> None:
        """Add so many objects in the cell of a place, if that is on the grid."""
        if max(abs((place - self.centre).real), abs((place - self.centre).imag)) < self.reach:
            self._values[self.row(place), self.column(place)] += objects / self.resolution**2

    def follow(self, place: complex, slack: float) -> None:
        """Roll by whole cells to centre on a place that is more than `slack` metres off. New cells are unseen."""
        x, y = self.cells_from_centre(place)
        if max(abs(x), abs(y)) * self.resolution > slack:
            self._values, self._birth = rolled(self._values, x, y, self.unseen), rolled(self._birth, x, y, 1)
            self._layers = rolled(self._layers, x, y, self.unseen * SHARES)
            self._walls, self._seen = rolled(self._walls, x, y, False), rolled(self._seen, x, y, False)
            self.walls[[0, -1]] = self.walls[:, [0, -1]] = False
            self.centre = self.centre + complex(self.resolution * x, self.resolution * y)

    def predict(self, T: float, survival: float, speed: float) -> None:
        """D₊ = D_b + p_S ⟨D, f⟩ over T seconds, where f moves objects at this speed, a whole cell at a time."""
        born = (1 - survival) * self.unseen
        age(self._values, self._birth, survival, born)
        self._elapsed, self._born = self._elapsed + T, self._born + born
        due, self._owed_cells = divmod(self._owed_cells + speed * T / self.resolution, STRIDE)
        if due:
            steps: int = min(int(due), MOST_STEPS)
            rows, columns = self._disturbed(steps)
            top: int = rows.start
            bottom: int = rows.stop
            left: int = columns.start
            right: int = columns.stop
            layers: Singles3 = self._layers[:, top:bottom, left:right]
            values: Singles2 = self._values[top:bottom, left:right]
            walls: Flags2 = self._walls[top:bottom, left:right]
            absorb(layers, values, walls, self._birth[top:bottom, left:right], self._born)
            for _ in range(steps):
                self._move(layers, walls, self._elapsed / steps)
            add_up(layers, values)
            if self._from_hiding:
                relearn(self._birth, self._seen, self._walls, -expm1(-self._elapsed / KNOWN_TIME), OPEN_BIRTH)
            self._elapsed = self._born = 0.0

    def miss(self, p_d: Any, silence: float) -> None:
        """D = q_D D₊, for p_D in each cell. `silence` is the probability that a detected object gives no points."""
        thin(self._values, self._seen, np.ascontiguousarray(p_d, np.float32), 1 - silence)

    def traffic(self, T: float, speed: float, centre: complex = 0j, reach: float = inf) -> Any:
        """The metres that these objects will travel in each m² within T seconds, if none is born or dies.

        It is worked out only for the square within `reach` of `centre`.
        """
        stride = STRIDE * self.resolution
        steps = min(speed * T / stride, 1.0 * self.side)
        rows, columns = self._disturbed(int(ceil(steps)))
        margin = reach + (steps + 2) * self.resolution
        rows = self._cut(rows, centre.imag - self.centre.imag, margin)
        columns = self._cut(columns, centre.real - self.centre.real, margin)
        total = self.values * ((1 - STANDING) * stride * steps)
        moved, ways = np.asarray(self._layers)[:, rows, columns].copy(), np.zeros_like(total[rows, columns])
        values, walls = self.values[rows, columns].copy(), self.walls[rows, columns].copy()
        absorb(moved, values, walls, np.asarray(self._birth)[rows, columns].copy(), self._born)
        for done in range(int(ceil(steps))):
            self._move(moved, walls, stride / speed)
            add_up(moved, values)
            ways += (values - moved[STILL]) * (stride * min(steps - done, 1.0))
        total[rows, columns] = ways
        return total

    def window(self, centre: complex, reach: float) -> "IntensityGrid":
        """A copy of the square within `reach` of a place. The rim stands in for all that lies beyond it."""
        cells = min(ceil(reach / self.resolution), self.half - 1.0)
        x, y = self.cells_from_centre(centre)
        row, column = self.half + y, self.half + x
        copy = IntensityGrid(self.middle(row, column), cells * self.resolution, 1.000001 * self.resolution, self.unseen)
        rows, columns = np.arange(-copy.half, copy.half + 1) + np.array([[row], [column]])
        cut = [
            np.asarray(each).take(rows, -2, mode="clip").take(columns, -1, mode="clip")
            for each in (self.values, self.walls, np.asarray(self._layers))
        ]
        copy._values, copy._walls, copy._layers = cut[0], cut[1], cut[2]
        return copy

    def add_walls(self, places: Complexes) -> None:
        for i in range(len(places)):
            self._walls[self.row(places[i]), self.column(places[i])] = True
        self.walls[[0, -1]] = self.walls[:, [0, -1]] = False

    def future(self, strides: int, seconds: float) -> Any:
        """The values now, and after each of so many strides of so many seconds, if none is born or dies."""
        result = np.empty((strides + 1, self.side, self.side), np.float32)
        absorb(self._layers, self._values, self._walls, self._birth, 0.0)
        result[0] = self.values
        for done in range(strides):
            self._move(self._layers, self._walls, seconds)
            add_up(self._layers, result[done + 1])
        return result

    def _disturbed(self, steps: int) -> tuple[slice, slice]:
        """The rows and columns that so many steps can change."""
        low, high = (1 - DISTURBED) * self.unseen, (1 + DISTURBED) * self.unseen
        top, bottom, left, right = changed(self._values, self._walls, low, high)
        return _widened(top, bottom, steps + 1), _widened(left, right, steps + 1)

    def _cut(self, cells: slice, offset: float, margin: float) -> slice:
        """Those of the rows or columns that lie within a margin of an offset from the centre; one at least."""
        start = max(cells.start, self._index(offset - margin))
        return slice(start, max(min(cells.stop, self._index(offset + margin) + 1), start + 1))

    def _move(self, layers: Singles3, walls: Flags2, seconds: float) -> None:
        turn(layers, seconds)
        step(layers, walls, self.unseen if self._from_hiding else -1.0)


def _widened(first: int, last: int, margin: int) -> slice:
    return slice(max(first - margin, 0), last + margin + 1)


def rolled(values: Any, columns: int, rows: int, new: Any) -> Any:
    """The values after their raster has moved by so many cells. Those that come into it are `new`."""
    values = np.asarray(values)
    side, result = values.shape[-1], np.empty_like(values)
    result[...] = new
    if max(abs(columns), abs(rows)) < side:
        source = [slice(max(n, 0), side + min(n, 0)) for n in (rows, columns)]
        target = [slice(max(-n, 0), side + min(-n, 0)) for n in (rows, columns)]
        result[..., target[0], target[1]] = values[..., source[0], source[1]]
    return result
