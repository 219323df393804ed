"""The third stage: from a sweep's foreground to segments, and a sensor model that knows their shadows and outlines.

The scans of each lidar are updates of their own, with their own shadows.
"""

from typing import NamedTuple

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.errors import Note
from pmbm_tracker.lidar.measuring.box import BoxSensor
from pmbm_tracker.lidar.measuring.cadence import UPDATE_PERIOD, Cadence, p_d_over
from pmbm_tracker.lidar.measuring.lidar_sensor import LidarSensor
from pmbm_tracker.lidar.measuring.measurement import Measurement, Sources, new_grid, sensor_arguments
from pmbm_tracker.lidar.measuring.mixed import DENT_NOISE, MixedSensor
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import (
    Segment,
    cut_at_dents,
    cut_to_length,
    returns_of,
    segment,
    without_slivers,
)
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.seeing.coverage import LidarCoverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.seeing.wall_map import WallMap
from pmbm_tracker.lidar.sweep import Located, Sweep
from pmbm_tracker.scan import MOST_LIDARS
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models

SILENT = 1.0
"""A lidar that has sent nothing for this many seconds no longer watches anything."""
MOST_SEGMENTS = 1000
"""Foreground segments in a scan: 500 pairs of legs."""
POSE_DOUBT = 0.035
"""Metres by which a moving sensor's position in the fixed frame is off, for longer than any filter averages."""
GRID_SLACK = 0.1
"""The grid rolls when the sensor is off its centre by this share of the range."""


class _Lidar(NamedTuple):
    visibility: Visibility
    cadence: Cadence


class Lidars:
    """For each sweep: `measure`, and once the filter is done with it, `learn_walls`."""

    def __init__(self) -> None:
        self._lidars: dict[str, _Lidar] = {}
        self._grid: IntensityGrid | None = None
        self._viewpoint = 0j
        self._overflow = self._overflow_noted = 0

    def measure(self, located: Located, wanted: Mask, scores: Floats, previous: Objects, models: Models) -> Measurement:
        """`wanted` are the beams that go to the filter, and `scores` the log-odds of each beam."""
        settings, sweep, ego = models.settings, located.sweep, located.ego
        (visibility, cadence), grid = self._lidar(sweep, ego.time, settings), self._grid_round(sweep, settings)
        coverage = LidarCoverage(settings, grid, located.to_fixed, [each.visibility for each in self._lidars.values()])
        coverage.viewpoint, coverage.returns = self._viewpoint, sweep.points[sweep.hit]
        coverage.pose_variance = POSE_DOUBT**2 * ego.driving
        segments, notes = self._limited(segment(sweep, wanted, scores, visibility.closed, settings.object_width))

        model = GridSensor(*sensor_arguments(models, p_d_over(cadence.period, settings.detection_probability), grid))
        rate = sum(1 / max(lidar.cadence.period, UPDATE_PERIOD) for lidar in self._lidars.values())
        sensor = _sensor_for(model, models, visibility, segments, previous, rate)
        sensor.set_at_rest(settings.background and not ego.driving)
        if cadence.is_due:
            sensor.grid_p_d = p_d_over(cadence.count_update(), settings.detection_probability)
        sources = Sources(*returns_of(sensor.segments, sweep))
        return Measurement(
            ego.time, sensor.points, sensor, coverage, sources, ego, cadence.period, cadence.is_due, notes
        )

    def learn_walls(self, located: Located, foreground: Mask, mapped: Places | None, settings: Settings) -> None:
        """`mapped` are the occupied cells of a map in the fixed frame, if there is one."""
        if settings.background:
            if mapped is not None and located.ego.time >= self._walls.map_due:
                self._walls.place_map(located.to_fixed.inverse().apply(mapped), located.ego.time)
            self._walls.learn(located.sweep, foreground, located.ego.time, settings.object_width)

    def _lidar(self, sweep: Sweep, time: float, settings: Settings) -> _Lidar:
        """Note the sweep as its lidar's latest, and forget the lidars that have fallen silent."""
        last = self._lidars.pop(sweep.sensor, None)
        cadence = last.cadence if last else Cadence(time)
        cadence.advance(time)
        heard = [(name, lidar) for name, lidar in self._lidars.items() if time - lidar.cadence.time < SILENT]
        self._lidars = dict(heard[1 - MOST_LIDARS :])
        self._lidars[sweep.sensor] = _Lidar(Visibility(sweep, settings.occlusion), cadence)
        return self._lidars[sweep.sensor]

    def _grid_round(self, sweep: Sweep, settings: Settings) -> IntensityGrid:
        """The grid, which covers the longest range and follows the first lidar by name."""
        if self._grid is None or sweep.reach > (1 + GRID_SLACK) * self._grid.reach:
            self._grid, self._viewpoint = (
                new_grid(sweep.origin, sweep.reach, settings, settings.background),
                sweep.origin,
            )
            self._walls = WallMap(self._grid)
        if sweep.sensor == min(self._lidars):
            self._grid.follow(sweep.origin, GRID_SLACK * self._grid.reach)
            self._viewpoint = sweep.origin
        return self._grid

    def _limited(self, segments: list[Segment]) -> tuple[list[Segment], tuple[Note, ...]]:
        """The `MOST_SEGMENTS` with the most returns, and now and then a line for the log if there are more."""
        if len(segments) <= MOST_SEGMENTS:
            return segments, ()
        self._overflow += len(segments) - MOST_SEGMENTS
        notes: tuple[Note, ...] = ()
        if self._overflow > 10 * self._overflow_noted:
            notes = (Note(f"Scans hold over {MOST_SEGMENTS} segments: {self._overflow} small ones dropped so far."),)
            self._overflow_noted = self._overflow
        longest = sorted(range(len(segments)), key=lambda i: -segments[i].size)[:MOST_SEGMENTS]
        return [segments[i] for i in sorted(longest)], notes


def _sensor_for(
    model: GridSensor, models: Models, visibility: Visibility, segments: list[Segment], previous: Objects, rate: float
) -> LidarSensor:
    """The measurement model for the objects' outline. `rate` is the updates a second by all lidars."""
    settings = models.settings
    if settings.outline == "box" and not models.classes:
        return BoxSensor(model, settings, visibility, cut_to_length(segments, settings.object_width))
    size, noise = (settings.object_length, settings.object_width), settings.sensor_noise
    segments = without_slivers(cut_at_dents(segments, *size, DENT_NOISE * noise if models.classes else noise), *size)
    tracked = [each.centre for each in previous.all if not each.hidden]
    if not models.classes:
        return RoundSensor(model, settings, visibility, segments, tracked, rate)
    sensor = MixedSensor(model, settings, visibility, segments, tracked, rate)
    sensor.add_classes(models.classes, previous.all, rate)
    return sensor
