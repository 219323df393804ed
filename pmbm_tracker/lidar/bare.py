"""What stands between an input and the filter. This one takes bare points; the lidar's builds on it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.geometry.pose import Pose, as_complex, as_xy
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.measuring.visibility import Visibility
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.pmbm.shadows import ShadowedSensor
from pmbm_tracker.result import Grid
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks.identity import Identity

GRID_CELL = 0.4
"""The finest cell of the grid, in object widths."""
EXIT_TIME = 0.2
"""Seconds for which an object outlives leaving the area that is watched."""


class Outlook(NamedTuple):
    """What the sensor could see in one step. It stays valid after that."""

    p_d_of: Callable[[Components], Floats]
    visibility: Visibility | None = None
    returns: Floats = np.zeros(0, complex)
    """Of the whole scan, x + iy."""
    pose_error: Floats | float = 0.0
    """What the doubt in the sensor's position adds to a covariance of x, y, vx and vy."""


class FrontEnd:
    """Gives the filter its points, p_D and p_S, and keeps the grid of undetected objects."""

    status = "tracking bare points"
    warning = ""
    to_fixed = Pose()
    """From the frame that the filter works in to the fixed frame."""
    log_odds = math.inf
    """That a Bernoulli which has not been weighed yet is an object, and not a static thing."""
    steady_ids = False
    """Whether the estimate puts ids that hold before the paper's heaviest hypothesis."""
    viewpoint = 0j
    """Where the sensor is, or else the middle of what is watched."""

    def __init__(self, settings: Settings) -> None:
        self.grid: IntensityGrid | None = None
        self.sensor = Sensor(0.0, 0.0)
        self._xy = np.empty((0, 2))
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        self.settings, self.models = settings, Models.of(settings)
        if self.grid:
            self.grid.unseen = settings.object_density

    def set_map(self, grid: Grid) -> None:
        """Bare points have no background for a map to inform."""

    def take_notes(self) -> list[str]:
        return []

    def locate(self, data: Any, time: float, objects: Objects) -> None:
        """Place the input in the filter's frame."""
        xy, settings = np.asarray(data.xy, float).reshape(-1, 2), self.settings
        points = as_complex(xy)[self.in_region(as_complex(xy))]
        # The filter breaks ties by index, so put the points in an order that neither the input nor the frame affects.
        self._xy = as_xy(points[np.abs(points - points.sum() / max(len(points), 1)).argsort()])
        if self.grid is None and (len(xy) or settings.sensor_position):
            self._cover(np.array(settings.sensor_position or np.median(xy, axis=0)), settings.max_range)

    def survival(self, density: GGIW, dt: float) -> Floats:
        """p_S over dt seconds."""
        lifetime = np.where(self.watches(as_complex(density.position)), self.settings.lifetime, EXIT_TIME)
        return np.exp(-dt / lifetime)

    def confine(self, before: GGIW, after: GGIW) -> GGIW:
        """Bare points show no walls that could stop an object."""
        return after

    def predict_grid(self, dt: float) -> None:
        if self.grid and self.grid.unseen and dt:
            self.grid.predict(dt, math.exp(-dt / self.settings.lifetime), self.settings.object_speed)

    def measure(self, objects: Objects, predicted: Callable[[], Components]) -> Cells:
        """The points for the filter. Sets `sensor` to their model. `predicted()` gives the filter's estimate."""
        settings, model = self.settings, self._model(self.settings.detection_probability)
        if settings.occlusion and settings.sensor_position:
            self.sensor = ShadowedSensor(**model, origin=np.array(settings.sensor_position), objects=predicted())
        else:
            self.sensor = Sensor(**model)
        classes = zip(self.models.classes, settings.class_shares, strict=False)
        self.sensor.classes = tuple(replace(self.sensor, typical=prior, share=share) for (_, prior), share in classes)
        return Cells.of_points(self._xy)

    def is_news(self, objects: Objects) -> bool:
        """Whether the points just measured are worth an update."""
        return True

    def update_grid(self) -> None:
        if self.grid and self.grid.unseen:
            self.grid.miss(*self.sensor.p_d_map(self.grid), self.models.silence)

    def weigh(self, estimate: Components, identities: list[Identity], dt: float) -> None:
        """Bare points have no scores that could raise a doubt about a track."""

    def refine(self, estimate: Components, ids: list[int], time: float) -> GGIW:
        """The densities to report for these tracks. With bare points they are the filter's own, as in the paper."""
        return estimate.density

    def outlook(self) -> Outlook:
        sensor = self.sensor
        return Outlook(lambda estimate: sensor.p_d_at(estimate.density.position))

    def p_d_map(self, grid: IntensityGrid) -> Floats:
        return self.sensor.p_d_map(grid)[1]

    def p_d_at(self, places: Floats) -> Floats:
        return self.sensor.p_d_at(as_xy(places.ravel())).reshape(places.shape)

    def learn(self) -> None:
        """Bare points have no background to learn."""

    def foreground(self, clusters: Ints) -> tuple[Floats, Ints]:
        """The measured points (n, 2) with their clusters, given the cluster of each of the filter's points."""
        return self._xy, clusters

    def watches(self, position: Floats) -> Mask:
        """Whether a track may go on at these positions, x + iy."""
        return self.in_region(position)

    def in_narrow_shadow(self, position: complex) -> bool:
        """Whether an object that hides here cannot go far unseen. Bare points show no walls, so none is known to."""
        return False

    def in_region(self, position: Floats) -> Mask:
        if not self.settings.region:
            return np.ones(position.shape, bool)
        return inside(self.to_fixed.apply(position), as_complex(np.reshape(self.settings.region, (-1, 2))))

    def _cover(self, centre: Floats, reach: float, from_hiding: bool = False) -> IntensityGrid:
        settings = self.settings
        self.grid = IntensityGrid(
            centre, reach, GRID_CELL * settings.object_width, settings.object_density, from_hiding
        )
        self.viewpoint = complex(*centre)
        return self.grid

    def _model(self, p_d: float) -> dict[str, Any]:
        """The fields of `Sensor`."""
        s = self.settings
        noise = {"clutter": s.clutter_density, "noise": s.sensor_noise, "ghosts": s.ghost_density}
        return {"p_d": p_d, **noise, "typical": self.models.typical, "grid": self.grid}
