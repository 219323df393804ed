"""The front end for lidars: each scan is an update of its own, with its own shadows."""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.bare import FrontEnd
from pmbm_tracker.lidar.foreground.prior import MapPrior
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.measuring.box import BoxSensor
from pmbm_tracker.lidar.measuring.clutter import ClutterMeter
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import Segments, segment, without_structure
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.lidar.measuring.visibility import Visibility
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.scan import MOST_LIDARS, Scan
from pmbm_tracker.lidar.scenery import Scenery
from pmbm_tracker.models import Models
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.result import Grid
from pmbm_tracker.settings import Settings

OUTLINES = {"round": RoundSensor, "box": BoxSensor}
DROPOUT_TIME = 0.1
"""Seconds. Whatever makes a lidar miss an object lasts about this long, so faster scans miss it together."""
SILENT = 1.0
"""A lidar that has sent nothing for this many seconds no longer watches anything."""
MOST_SEGMENTS = 1000
"""Foreground segments in a scan: 500 pairs of legs."""
LOST_TIME = 2.0
"""A track is lost when it could be anywhere within this many seconds of travel: it is no longer told from others."""
GRID_SLACK = 0.1
"""The grid rolls when the sensor is off its centre by this share of the range."""


class _Lidar(NamedTuple):
    visibility: Visibility
    time: float
    """Of its sweep."""


class LidarFrontEnd(FrontEnd):
    sensor: LidarSensor

    def __init__(self, settings: Settings, models: Models) -> None:
        self._localiser, self._scenery, self._clutter = Localiser(), Scenery(), ClutterMeter()
        self._lidars: dict[str, _Lidar] = {}
        self._overflow = self._overflow_noted = 0
        super().__init__(settings, models)

    def set_map(self, grid: Grid) -> None:
        self._scenery.map = MapPrior(grid)

    def take_notes(self) -> list[str]:
        notes = self._localiser.take_notes()
        if self._overflow > 10 * self._overflow_noted:
            notes = [*notes, f"Scans hold over {MOST_SEGMENTS} segments: {self._overflow} small ones dropped so far."]
            self._overflow_noted = self._overflow
        return notes

    def locate(self, data: Scan, time: float, objects: Objects) -> None:
        localiser = self._localiser
        self._sweep, self._moment = sweep, _ = localiser.locate(data, time, objects, self.settings)
        self.to_fixed, self.status, self.warning = localiser.to_fixed, localiser.status, localiser.warning

        lidars = self._lidars
        self._period = (time - lidars.pop(sweep.sensor).time if sweep.sensor in lidars else 0.0) or DROPOUT_TIME
        self._lidars = dict([item for item in lidars.items() if time - item[1].time < SILENT][1 - MOST_LIDARS :])
        self._lidars[sweep.sensor] = _Lidar(Visibility(sweep, self.settings.occlusion), time)

        grid = self.grid
        if grid is None or sweep.reach > (1 + GRID_SLACK) * grid.reach:
            grid = self._cover(sweep.origin, sweep.reach)
        if sweep.sensor == min(self._lidars):
            grid.follow(sweep.origin, GRID_SLACK * grid.reach)

    def watches(self, position: Floats) -> Mask:
        covered = [lidar.visibility.covers(position) for lidar in self._lidars.values()]
        return reduce(np.logical_or, covered) & self.in_region(position)

    def survival(self, density: GGIW, dt: float) -> Floats:
        variance = (density.P[:, 0, 0] + density.P[:, 1, 1]) / (LOST_TIME * self.settings.object_speed) ** 2
        return super().survival(density, dt) * np.exp(-dt * np.minimum(variance, 10.0) ** 2)

    def measure(self, objects: Objects, predicted: Callable[[], Components]) -> Cells:
        sweep, settings = self._sweep, self.settings
        visibility, tracked = self._lidars[sweep.sensor].visibility, as_complex(objects.centre[~objects.hidden])
        self._moving = self._scenery.foreground(sweep, self._moment, self.to_fixed, objects, settings)
        segments = self._segments(visibility, tracked)
        model = self._model(p_d=1 - (1 - settings.detection_probability) ** min(self._period / DROPOUT_TIME, 1.0))
        outline = OUTLINES[settings.outline]
        self.sensor = outline(**model, settings=settings, visibility=visibility, segments=segments, tracked=tracked)
        dt = self._period / len(self._lidars)
        self.sensor.local_clutter = self._clutter.measure(self.sensor.points, objects, sweep, dt, settings)
        return self.sensor.points

    def _segments(self, visibility: Visibility, tracked: Floats) -> Segments:
        sweep, settings = self._sweep, self.settings
        wanted = self._moving & self.in_region(as_complex(sweep.points)) if settings.region else self._moving
        segments = segment(sweep, wanted, visibility.closed, settings)
        if (excess := len(segments.sizes) - MOST_SEGMENTS) > 0:
            self._overflow += excess
            segments = segments.longest(MOST_SEGMENTS)
        return segments if settings.background else without_structure(segments, tracked - visibility.origin, settings)

    def p_d_of(self, estimate: Components) -> Floats:
        """For the lidar that sees each one best."""
        return reduce(np.maximum, [self.sensor.p_d_of(estimate.density, view) for view, _ in self._lidars.values()])

    def p_d_map(self, grid: IntensityGrid) -> Floats:
        seen = np.zeros(grid.values.shape, bool)
        for lidar in self._lidars.values():
            window, in_view = lidar.visibility.raster(grid, self.settings.object_width / 2)
            seen[window] |= in_view
        if self.settings.region:
            x, y = grid.axes()
            seen &= self.in_region(x + 1j * y[:, None])
        return seen * self.settings.detection_probability

    def learn(self) -> None:
        self._scenery.learn(self._sweep, self._moment, self.settings)
        self._localiser.learn(self._sweep, self._moving, self.settings)

    def foreground(self, clusters: Ints) -> tuple[Floats, Ints]:
        segments = self.sensor.segments
        return as_xy(segments.returns) + self._sweep.origin, clusters.repeat(segments.sizes)
