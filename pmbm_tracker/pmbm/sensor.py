"""The measurement model (section III-B), as the filter sees it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY, Array
from pmbm_tracker.ggiw.update import Cells, silence
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.gating import TINY
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.raster import Window

Cell = tuple[int, ...]
"""Indices of points, in rising order."""
SIGHTING = np.dtype([("centre", float, 2), ("error", float, (2, 2)), ("bias", float)])
"""A measured centre, the covariance of its error, and the variance of a further error that the next scan repeats."""


class View(NamedTuple):
    """What the sensor should see of n components."""

    p_d: Array  # (n,)
    exposure: Array  # (n,) the factor on the Poisson rate
    silence: Array  # (n,) the probability that one which is detected gives no points
    unseen: Callable[[Array], GGIW]  # for some rows, the components given that they are not detected


class Observation(NamedTuple):
    """The arguments of `ggiw.update` for n pairs of a component and a cell, and p_D."""

    density: GGIW
    cells: Cells
    p_d: Array | float
    exposure: Array | float = 1.0
    blur: Array | float = 0.0
    log_factor: Array | float = 0.0
    """ln of a factor on the likelihood, for what the cell's statistics do not hold."""
    sighting: Array | None = None
    """The centres as `SIGHTING`s."""


@dataclass
class Sensor:
    """The paper's model: points spread over the whole object, a constant p_D and uniform clutter.

    Subclasses make it depend on the state.
    """

    p_d: float
    clutter: float
    """κ, in points per m²."""
    noise: float = 0.0
    """Standard deviation of a point, in metres."""
    ghosts: float = 0.0
    """Clutter that looks like a new object and lasts one scan, in clusters per m². The paper has none."""
    typical: GGIW | None = None
    """The one prior that the objects of the grid share. Its position is so vague as to be flat over a cell."""
    grid: IntensityGrid | None = None
    classes: tuple["Sensor", ...] = ()
    """With several classes of object, the model for each."""
    share: float = 1.0
    """Of this model's class among the objects of the grid."""

    def view(self, density: GGIW) -> View:
        return View(self.p_d_at(density.position), np.ones(len(density)), silence(density), density.__getitem__)

    def observe(self, density: GGIW, cells: Cells, members: list[Cell]) -> Observation:
        sighting = np.zeros(len(cells), SIGHTING)
        sighting["centre"] = cells.mean
        sighting["error"] = (density.extent + self.noise**2 * IDENTITY) / cells.count[:, None, None]
        return Observation(density, cells, self.p_d_at(density.position), sighting=sighting)

    def p_d_at(self, xy: Array) -> Array:
        return np.full(len(xy), self.p_d)

    def p_d_map(self, grid: IntensityGrid) -> tuple[Window, Array]:
        """The part of the grid outside which p_D is 0, and p_D in each of its cells."""
        cells = np.stack(np.meshgrid(*grid.axes()), axis=2).reshape(-1, 2)
        return (slice(None), slice(None)), self.p_d_at(cells).reshape(grid.values.shape)

    def log_clutter(self, points: Cells) -> Array:
        """ln κ^C of each of the scan's points."""
        return points.count * math.log(self.clutter + TINY)

    def evidence(self, members: Array, starts: Array) -> Array:
        """ln of the factor by which each cell is less likely to be clutter, going by more than its points' places.

        The cells' points are the runs of `members` that begin at `starts`. The paper has no such evidence.
        """
        return np.zeros(len(starts))

    def affinity(self, tracks: Array, evidence: Array) -> Array | float:
        """ln of a factor on the likelihood of each pair: a Bernoulli on this track, and a cell with this evidence."""
        return 0.0

    def objects_in(self, cell: Cell, count: float, rate: float | None) -> float:
        """About how many objects gave a cell of `count` points. `rate` is that of the nearest component, if any."""
        return count / (rate or (self.typical.rate.item() if self.typical else math.inf))

    def admits(self, members: list[Cell]) -> Array:
        """Which cells are worth trying as an object of this model's class, where none is expected."""
        return np.ones(len(members), bool)

    def bonds(self) -> list[list[tuple[int, int]]]:
        """Ever larger sets of pairs of points that may be of one object, however far apart they are."""
        return []

    def typical_for(self, cells: Cells, members: list[Cell]) -> GGIW:
        """The prior of an object of which only this cell is known, for each cell."""
        assert self.typical
        density = self.typical[np.zeros(len(cells), np.intp)]
        density.m[:, :2] = cells.mean
        return density

    def newcomers(self, cells: Cells, members: list[Cell]) -> tuple[Array, Components] | None:
        """The grid as PPP terms: its value at each cell, and for each cell a term that is 1 per m² there."""
        if self.grid is None or self.typical is None or not self.grid.unseen:
            return None
        density = self.typical_for(cells, members)
        size = 4 * math.sqrt(self.typical.extent[0, 0, 0])  # The part in view may belong to a centre in shadow.
        return self.grid.around(cells.mean, size), Components.unlabelled(2 * np.pi * density.P[:, 0, 0], density)
