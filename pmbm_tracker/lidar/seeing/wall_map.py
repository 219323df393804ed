# Compiled
"""The walls that have been seen or are in the map, on the cells of the undetected intensity. Positions are complex."""

from math import ceil, cos, inf
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Bytes2, Complexes, Flags, Flags2
from pmbm_tracker.geometry.plane import norm, unit
from pmbm_tracker.lidar.seeing.grid import IntensityGrid, rolled
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.sweep import Sweep

PERIOD = 0.28
"""Seconds between the sweeps of one lidar that are learned from."""
MAP_PERIOD = 1.0
"""Seconds between placings of the map, which moves as the localisation corrects itself."""
LOOKS = 3
"""How often a wall must be seen through to be forgotten."""
GRAZING_GAP, STRAIGHT = 2.2, 0.15
"""Returns are of one wall if no object fits between them; or up to this many object widths apart, if the next lies
within this many radians of their line."""


class WallMap:
    """Keeps `grid.walls`."""

    map_due: float
    _grid: IntensityGrid
    _centre: complex
    _evidence: Any
    """Above 0, the looks that a wall has left; below 0, seen to be gone."""
    _mapped: Any
    _due: dict[str, float]

    def __init__(self, grid: IntensityGrid) -> None:
        self._grid, self._centre, self._due, self.map_due = grid, grid.centre, {}, -inf
        self._evidence, self._mapped = np.zeros(grid.walls.shape, np.int8), np.zeros(grid.walls.shape, bool)

    def place_map(self, occupied: Complexes, now: float) -> None:
        self._follow()
        self._mapped[:], self.map_due = False, now + MAP_PERIOD
        mapped: Flags2 = self._mapped
        for i in range(len(occupied)):
            mapped[self._grid.row(occupied[i]), self._grid.column(occupied[i])] = True

    def learn(self, sweep: Sweep, foreground: Any, now: float, object_width: float) -> None:
        """Forget the walls that the sweep saw through, and add those among its returns that are not `foreground`."""
        if now < self._due.get(sweep.sensor, now):
            return
        self._due = {sensor: due for sensor, due in self._due.items() if due > now} | {sweep.sensor: now + PERIOD}
        self._follow()
        self._forget(Visibility(sweep, True))
        self._add(sweep.points[sweep.hit & ~foreground], object_width)
        self._grid.walls[1:-1, 1:-1] = (self._evidence + self._mapped > 0)[1:-1, 1:-1]

    def _forget(self, visibility: Visibility) -> None:
        row: int
        column: int
        evidence: Bytes2 = self._evidence
        grid = self._grid
        for cell in grid.walls.ravel().nonzero()[0].tolist():
            row, column = divmod(cell, grid.side)
            if visibility.share(grid.middle(row, column), 1.25 * grid.resolution, -grid.resolution) > 0.99:
                left = (evidence[row, column] or LOOKS) - 1
                evidence[row, column] = left or -1

    def _add(self, returns: Complexes, object_width: float) -> None:
        """Mark the surfaces that are wider than an object. Anyone walks round a narrower one."""
        start: int = 0
        count, length = len(returns), 0.0
        straight: Flags = np.zeros(count, bool)
        for i in range(1, count - 1):
            bend = unit(returns[i + 1] - returns[i]) * unit(returns[i] - returns[i - 1]).conjugate()
            straight[i] = bend.real > cos(STRAIGHT)
        for i in range(count if count > 2 else 0):
            gap = norm(returns[i + 1] - returns[i]) if i + 1 < count else inf
            if gap < object_width * (GRAZING_GAP if straight[i] or straight[min(i + 1, count - 1)] else 1.0):
                length += gap
                continue
            if norm(returns[i] - returns[start]) > object_width or length > 4 * object_width:
                self._draw(returns, start, i)
            start, length = i + 1, 0.0

    def _draw(self, returns: Complexes, first: int, last: int) -> None:
        steps: int
        evidence: Bytes2 = self._evidence
        for i in range(first, last):
            chord = returns[i + 1] - returns[i]
            steps = int(ceil(norm(chord) / (self._grid.resolution / 2)))
            for step in range(steps):
                place = returns[i] + chord * (1.0 * step / steps)
                evidence[self._grid.row(place), self._grid.column(place)] = LOOKS

    def _follow(self) -> None:
        if self._centre != self._grid.centre:
            x, y = self._grid.cells_from_centre(self._centre)
            self._evidence, self._mapped = rolled(self._evidence, -x, -y, 0), rolled(self._mapped, -x, -y, 0)
            self._centre = self._grid.centre
