# Compiled
"""The walls that have been seen or are in the map, on the cells of the undetected intensity. Positions are complex."""

from math import ceil, cos, floor, inf, tau
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Bytes2, Complexes, Doubles, Flags, Flags2
from pmbm_tracker.geometry.plane import angle, norm, turned_to, unit
from pmbm_tracker.lidar.seeing.grid import IntensityGrid, rolled
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.sweep import Sweep

PERIOD = 0.28
"""Seconds between the sweeps of one lidar that are learned from."""
MAP_PERIOD = 1.0
"""Seconds between placings of the map, which moves as the localisation corrects itself."""
LOOKS = 3
"""How often a wall must be seen through to be forgotten."""
GONE, SILENT = -1, -2
"""The evidence of a wall that beams have passed, and of one that has stopped answering and may be a door that opened.
People may come through either, but no beam is trusted to see past the second."""
GRAZING_GAP, STRAIGHT = 2.2, 0.15
"""Returns are of one wall if no object fits between them; or up to this many object widths apart, if the next lies
within this many radians of their line."""
WIDEST_SHADOW, IN_LINE = 8.0, 0.25
"""A wall is presumed to go on behind a shadow of up to so many object widths, if it comes out within these radians."""


@final
class _Wall:
    """The two ends of a surface, in order of bearing, and the direction in which it would go on from each."""

    first: complex
    last: complex
    backward: complex
    onward: complex

    def __init__(self, returns: Complexes, first: int, last: int, stretch: float) -> None:
        """The directions are those of the outermost `stretch` metres."""
        self.first, self.last = returns[first], returns[last]
        while first < last and norm(returns[first] - self.first) < stretch:
            first += 1
        self.backward = unit(self.first - returns[first])
        while last > 0 and returns[last] != self.first and norm(returns[last] - self.last) < stretch:
            last -= 1
        self.onward = unit(self.last - returns[last])


class WallMap:
    """Keeps `grid.walls`."""

    map_due: float
    places: Any
    """The middles of the walls' cells, and of the `SILENT` ones."""
    presumed: list[tuple[complex, complex]]
    """The ends of straight stretches that no beam reaches, where the walls to either side of a shadow would go on."""
    _grid: IntensityGrid
    _centre: complex
    _evidence: Any
    """Above 0, the looks that a wall has left."""
    _mapped: Any
    _due: dict[str, float]
    _fan: Any
    _ranges: Any
    """The last answer of `ranges_along`, and what it was for. At rest it holds until the walls change."""

    def __init__(self, grid: IntensityGrid) -> None:
        self._grid, self._centre, self._due, self.map_due = grid, grid.centre, {}, -inf
        self.places, self.presumed, self._fan = np.zeros(0, complex), [], None
        self._evidence, self._mapped = np.zeros(grid.walls.shape, np.int8), np.zeros(grid.walls.shape, bool)

    def place_map(self, occupied: Complexes, now: float) -> None:
        self._follow()
        self._mapped[:], self.map_due = False, now + MAP_PERIOD
        mapped: Flags2 = self._mapped
        for i in range(len(occupied)):
            mapped[self._grid.row(occupied[i]), self._grid.column(occupied[i])] = True

    def is_due(self, sensor: str, now: float) -> bool:
        return now >= self._due.get(sensor, now)

    def learn(
        self, sweep: Sweep, view: Visibility, doors: Visibility, foreground: Any, now: float, width: float
    ) -> None:
        """Forget the walls that the `view` sees through, and add those among the returns that are not `foreground`.

        `doors` is the view if every silent gap of a door's width is one that has opened. `width` is an object's.
        """
        self._due = {sensor: due for sensor, due in self._due.items() if due > now} | {sweep.sensor: now + PERIOD}
        self._follow()
        self._forget(view, doors)
        self.presumed = _behind_shadows(self._add(sweep.points[sweep.hit & ~foreground], width), view, width)
        grid = self._grid
        grid.walls[1:-1, 1:-1] = (self._evidence + self._mapped > 0)[1:-1, 1:-1]
        rows, columns = np.divmod((grid.walls | (self._evidence == SILENT)).ravel().nonzero()[0], grid.side)
        self.places, self._fan = grid.middle(0, 0) + grid.resolution * (columns + 1j * rows), None

    def ranges_along(self, sweep: Sweep) -> Any:
        """For each beam, how far away the nearest wall in its way is."""
        fan = sweep.origin, sweep.first_bearing, sweep.step, len(sweep.hit)
        if fan != self._fan:
            self._fan, self._ranges = (
                fan,
                _ranges_to(self.places, self._grid.resolution, fan[0], fan[1], fan[2], fan[3]),
            )
        return self._ranges

    def _forget(self, view: Visibility, doors: Visibility) -> None:
        evidence: Bytes2 = self._evidence
        places: Complexes = self.places
        grid = self._grid
        for i in range(len(places)):
            if doors.share(places[i], 1.25 * grid.resolution, -grid.resolution) > 0.99:
                row, column = grid.row(places[i]), grid.column(places[i])
                left = (evidence[row, column] or LOOKS) - 1
                is_passed = view.share(places[i], 1.25 * grid.resolution, -grid.resolution) > 0.99
                evidence[row, column] = left if left > 0 else GONE if is_passed else SILENT

    def _add(self, returns: Complexes, object_width: float) -> list[_Wall]:
        """Mark and return the surfaces that are wider than an object. Anyone walks round a narrower one."""
        walls = []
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
                walls.append(_Wall(returns, start, i, 2 * object_width))
            start, length = i + 1, 0.0
        return walls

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


def _behind_shadows(walls: list[_Wall], view: Visibility, object_width: float) -> list[tuple[complex, complex]]:
    """Join each wall to the next that it leads to, in a straight line or round a corner, if the way is hidden."""
    joins = []
    for i in range(len(walls)):
        for k in range(1, min(len(walls), 4) + 1):
            a, b = walls[i], walls[(i + k) % len(walls)]
            gap, turn = b.first - a.last, (a.onward.conjugate() * b.backward).imag
            corner, ahead = a.last + gap / 2, max((unit(gap) / a.onward).real, -(unit(gap) / b.backward).real)
            if abs(turn) > 0.5 and ahead <= cos(IN_LINE):
                corner = a.last + a.onward * ((gap.conjugate() * b.backward).imag / turn)
                ahead = min((unit(corner - a.last) / a.onward).real, (unit(corner - b.first) / b.backward).real)
            is_near = max(norm(corner - a.last), norm(corner - b.first)) < WIDEST_SHADOW * object_width / 2
            if ahead > cos(IN_LINE) and is_near and view.hides(corner + unit(view.origin - corner) * object_width):
                joins += [(a.last, corner), (corner, b.first)]
                break
    return joins


def _ranges_to(walls: Complexes, cell: float, origin: complex, first: float, step: float, count: int) -> Any:
    result = np.full(count, inf)
    nearest: Doubles = result
    all_round: int = max(int(tau / step + 0.5), 1)
    for k in range(len(walls)):
        distance = norm(walls[k] - origin) + 1e-9
        beam, spread = turned_to(angle(walls[k] - origin) - first) / step, min(0.6 * cell / distance, 0.5) / step
        for i in range(int(ceil(beam - spread)), int(floor(beam + spread)) + 1):
            wrapped = i + all_round if i < 0 else i - all_round if i >= all_round else i
            if wrapped < count:
                nearest[wrapped] = min(nearest[wrapped], distance)
    return result
