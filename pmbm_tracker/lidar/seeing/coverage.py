# Compiled
"""What the sensors could see in one step, and so where objects can hide and go on. Positions are complex, x + iy."""

from math import exp
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Flags
from pmbm_tracker.geometry.plane import inside, norm
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor
from pmbm_tracker.lidar.seeing.visibility import Visibility, detectable
from pmbm_tracker.lidar.seeing.walls import stop_at_walls
from pmbm_tracker.pmbm.filter import Environment
from pmbm_tracker.settings import Settings

EXIT_TIME = 0.2
"""Seconds for which an object outlives leaving the area that is watched."""
LOST_TIME = 2.0
"""A track is lost when it could be anywhere within this many seconds of travel: it is no longer told from others."""


def region_in(settings: Settings, to_fixed: Pose) -> list[complex]:
    """The corners of `region` in the frame that has this pose in the fixed frame."""
    corners = zip(settings.region[::2], settings.region[1::2], strict=True)
    return [to_fixed.inverse().apply(complex(x, y)) for x, y in corners]


class Coverage(Environment):
    """That of bare points, which show no walls. It stays valid after its step."""

    settings: Settings
    speed: float
    grid: IntensityGrid | None
    to_fixed: Pose
    """From the tracking frame to the fixed frame."""
    viewpoint: complex
    """Where the first lidar is, or else the middle of what is watched."""
    region: list[complex]
    """The corners of `region` in the tracking frame; empty for everywhere."""
    visibility: Visibility | None
    returns: Any
    """These two are of the step's own scan."""
    pose_variance: float
    """What the doubt in the sensor's position adds to the variance of a reported x and y."""
    _sensor: GridSensor | None

    def __init__(
        self, settings: Settings, grid: IntensityGrid | None, to_fixed: Pose, sensor: GridSensor | None
    ) -> None:
        Environment.__init__(self, settings.lifetime)
        self.speed, self.grid, self.to_fixed = settings.object_speed, grid, to_fixed
        self.viewpoint = 0j if grid is None else grid.centre
        self.region = region_in(settings, to_fixed)
        self.settings, self._sensor, self.visibility, self.returns, self.pose_variance = settings, sensor, None, (), 0.0

    def watches(self, place: complex) -> bool:
        """Whether a track may go on at a place."""
        return not self.region or inside(place, self.region)

    def survival(self, density: GGIW, T: float) -> float:
        return exp(-T / (self.lifetime if self.watches(density.position()) else EXIT_TIME))

    def predict(self, T: float) -> None:
        if self.grid is not None and self.grid.unseen:
            self.grid.predict(T, exp(-T / self.lifetime), self.speed)

    def p_d_of(self, density: GGIW, kind: int) -> float:
        """p_D of an object of this class at its mean."""
        assert self._sensor
        return self._sensor.p_d_at(density.position())

    def shows(self, places: Complexes) -> Any:
        """Whether each place is in view."""
        return np.ones(len(places), bool)

    def p_d_map(self, grid: IntensityGrid, split: int) -> Any:
        """p_D on the cells of the grid, each cut into `split` × `split`."""
        assert self._sensor
        return self._sensor.p_d_map(grid).astype(float).repeat(split, axis=0).repeat(split, axis=1)


class LidarCoverage(Coverage):
    views: list[Visibility]
    """The latest sweep of each lidar that is alive, the step's own last."""
    presumed: list[tuple[complex, complex]]
    """The walls that are presumed in the shadows."""
    _width: float

    def __init__(self, settings: Settings, grid: IntensityGrid, to_fixed: Pose, views: list[Visibility]) -> None:
        Coverage.__init__(self, settings, grid, to_fixed, None)
        self.views, self.visibility, self._width = views, views[-1], settings.object_width
        self.presumed = []

    def watches(self, place: complex) -> bool:
        view: Visibility
        for view in self.views:
            if view.covers(place):
                return Coverage.watches(self, place)
        return False

    def survival(self, density: GGIW, T: float) -> float:
        lost = density.position_variance() / (LOST_TIME * max(self.speed, norm(density.velocity()))) ** 2
        return Coverage.survival(self, density, T) * exp(-T * min(lost, 10.0) ** 2)

    def confine(self, before: GGIW, after: GGIW) -> GGIW:
        """A hidden object stops at a wall. One in view is where it is seen to be."""
        assert self.visibility and self.grid
        if not self.visibility.hides(after.position()):
            return after
        return stop_at_walls(self.grid, before, after, self._width / 2, self.visibility.origin)

    def p_d_of(self, density: GGIW, kind: int) -> float:
        """For the lidar that sees it best."""
        width, best = self.settings.by_class[kind].object_width, 0.0
        for view in self.views:
            best = max(best, detectable(density, view, width))
        return self.settings.detection_probability * best

    def shows(self, places: Complexes) -> Any:
        view: Visibility
        result = np.zeros(len(places), bool)
        shown: Flags = result
        for view in self.views:
            for i in range(len(places)):
                shown[i] = shown[i] or not view.hides(places[i])
        return result

    def p_d_map(self, grid: IntensityGrid, split: int) -> Any:
        view: Visibility
        side, cell = grid.side * split, grid.resolution / split
        # Only an odd number of cells has a middle one, so an even raster gets a further row and column for a while.
        centre = grid.centre + (0.0 if side % 2 else cell / 2) * (1 + 1j)
        seen = np.zeros((side | 1, side | 1), np.float32)
        for view in self.views:
            view.mark(seen, centre, cell, 1.0)
        if self.region:
            offsets = cell * (np.arange(side | 1) - side // 2)
            seen *= inside(centre + offsets + 1j * offsets[:, None], self.region)
        return np.multiply(seen[:side, :side], self.settings.detection_probability, dtype=float)
