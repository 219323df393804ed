"""The walls that have been seen or are in the map, on the cells of the undetected intensity. Positions are complex."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.geometry.plane import unit
from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.lidar.measuring.visibility import Visibility
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.raster import rolled

PERIOD = 0.28
"""Seconds between the sweeps of one lidar that are learned from."""
MAP_PERIOD = 1.0
"""Seconds between placings of the map, which moves as the localisation corrects itself."""
LOOKS = 3
"""How often a wall must be seen through to be forgotten."""
GRAZING_GAP, STRAIGHT = 2.2, 0.15
"""Returns are of one wall if no object fits between them; or up to this many object widths apart, if the next lies
within this many radians of their line."""


class Structure:
    """Keeps `grid.walls`."""

    def __init__(self, grid: IntensityGrid) -> None:
        self._grid, self._centre = grid, grid.centre
        self._evidence = np.zeros(grid.shape, np.int8)
        """Above 0, the looks that a wall has left; below 0, seen to be gone."""
        self._mapped = np.zeros(grid.shape, bool)
        self._due: dict[str, float] = {}
        self.map_due = -math.inf

    def place_map(self, occupied: Floats, now: float) -> None:
        self._follow()
        self._mapped[:], self.map_due = False, now + MAP_PERIOD
        self._mapped.put(self._grid.cells(occupied), True)

    def learn(self, sweep: Sweep, static: Mask, now: float, object_width: float) -> None:
        """Forget the walls that the sweep saw through, and add those among its `static` returns."""
        if now < self._due.get(sweep.sensor, now):
            return
        self._due = {sensor: due for sensor, due in self._due.items() if due > now} | {sweep.sensor: now + PERIOD}
        self._follow()
        grid, evidence = self._grid, self._evidence.reshape(-1)
        (walls,) = grid.walls.reshape(-1).nonzero()
        middles, size = grid.middles(walls), np.array(grid.resolution)
        gone = walls[Visibility(sweep, shadows=True).share(middles, 1.25 * size, -size) > 0.99]
        evidence[gone] = np.where(evidence[gone] == 0, LOOKS, evidence[gone]) - 1
        evidence[gone[evidence[gone] == 0]] = -1
        evidence[grid.cells(_surfaces(as_complex(sweep.points)[static], object_width, grid.resolution / 2))] = LOOKS
        grid.walls[1:-1, 1:-1] = (self._evidence + self._mapped > 0)[1:-1, 1:-1]

    def _follow(self) -> None:
        if self._centre is not self._grid.centre:
            shift = [-n for n in self._grid.cells_from_centre(self._centre)]
            self._evidence, self._mapped = (
                rolled(each, shift[0], shift[1], 0) for each in (self._evidence, self._mapped)
            )
            self._centre = self._grid.centre


def _surfaces(returns: Floats, object_width: float, spacing: float) -> Floats:
    """Points at this spacing along the surfaces that are wider than an object. Anyone walks round a narrower one."""
    if len(returns) < 3:
        return returns[:0]
    chords = returns[1:] - returns[:-1]
    gaps = np.abs(chords)
    straight = np.zeros(len(returns), bool)
    straight[1:-1] = (unit(chords[1:]) * unit(chords[:-1]).conj()).real > math.cos(STRAIGHT)
    joined = gaps < object_width * np.where(straight[1:] | straight[:-1], GRAZING_GAP, 1)
    surface = (~joined).cumsum()
    starts = np.flatnonzero(np.r_[True, ~joined])
    span = np.abs(returns[np.r_[starts[1:], len(returns)] - 1] - returns[starts])
    wide = (span > object_width) | (np.bincount(surface, gaps * joined, len(starts)) > 4 * object_width)
    counts = np.ceil(gaps / spacing).astype(int) * (joined & wide[surface])
    chord = np.arange(len(chords)).repeat(counts)
    return returns[chord] + chords[chord] * (
        (np.arange(len(chord)) - (counts.cumsum() - counts)[chord]) / counts[chord]
    )
