"""The third stage: from a sweep's foreground to segments, and a sensor model that knows their shadows and outlines.

The scans of each lidar are updates of their own, with their own shadows.
"""

from collections.abc import Callable

import numpy as np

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
from pmbm_tracker.lidar.seeing.answers import Answers
from pmbm_tracker.lidar.seeing.coverage import LidarCoverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.grid_sensor import GridSensor
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.seeing.wall_map import WallMap
from pmbm_tracker.lidar.sweep import Located, Sweep
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models

SILENT_TIME, SILENT_PERIODS = 0.5, 3
"""A lidar is silent after so many seconds without a scan, or so many of its periods if that is longer."""
FORGOTTEN = 1.0
"""Seconds after which its last shadows no longer count."""
MOST_SEGMENTS = 1000
"""Foreground segments in a scan: 500 pairs of legs."""
POSE_DOUBT = 0.035
"""Metres by which a moving sensor's position in the fixed frame is off, for longer than any filter averages."""
GRID_SLACK = 0.1
"""The grid rolls when the sensor is off its centre by this share of the range."""

Mapped = Callable[[complex, float], Places]
"""Gives the occupied cells of a map within so many metres of a place. Both are in the fixed frame."""


class _Lidar:
    visibility: Visibility
    """Of its latest sweep."""

    def __init__(self, time: float) -> None:
        self.cadence, self.answers, self.interval = Cadence(time), Answers(time), 0.0
        """The last is the seconds between its scans; 0 until that is known."""

    def is_silent(self, time: float) -> bool:
        return time - self.cadence.time > max(SILENT_TIME, SILENT_PERIODS * self.interval)


class Lidars:
    """For each sweep: `measure`, and once the filter is done with it, `learn_walls`."""

    def __init__(self) -> None:
        self._lidars: dict[str, _Lidar] = {}
        self._grid: IntensityGrid | None = None
        self._viewpoint = 0j
        self._overflow = self._overflow_noted = 0

    def measure(
        self, scan: Scan, located: Located, wanted: Mask, scores: Floats, previous: Objects, models: Models
    ) -> Measurement:
        """`wanted` are the beams that go to the filter, and `scores` the log-odds of each beam."""
        settings, sweep, ego = models.settings, located.sweep, located.ego
        own = self._lidar(sweep.sensor, ego.time)
        heard = [each for each in self._lidars.values() if ego.time - each.cadence.time < FORGOTTEN]
        grid, cadence = self._grid_round(sweep, settings, ego.time), own.cadence
        own.answers.add(scan, located, wanted, self._walls, settings)
        depth = own.answers.depth if settings.occlusion else np.where(sweep.depth > 0, sweep.reach, 0.0)
        own.visibility = visibility = Visibility(sweep, depth, scan.range_min, own.answers.swallowed)
        coverage = LidarCoverage(settings, grid, located.to_fixed, [each.visibility for each in heard])
        coverage.viewpoint, coverage.returns = self._viewpoint, sweep.points[sweep.hit]
        coverage.presumed, coverage.pose_variance = self._walls.presumed, POSE_DOUBT**2 * ego.driving
        segments, notes = self._limited(segment(sweep, wanted, scores, visibility.closed, settings.object_width))

        model = GridSensor(*sensor_arguments(models, p_d_over(cadence.period, settings.detection_probability), grid))
        rate = sum(1 / max(lidar.cadence.period, UPDATE_PERIOD) for lidar in heard)
        sensor = _sensor_for(model, models, visibility, segments, previous, rate)
        sensor.set_at_rest(settings.background and not ego.driving)
        if cadence.is_due:
            sensor.grid_p_d = p_d_over(cadence.count_update(), settings.detection_probability)
        sources = Sources(*returns_of(sensor.segments, sweep))
        return Measurement(
            ego.time, sensor.points, sensor, coverage, sources, ego, cadence.period, cadence.is_due, notes
        )

    def learn_walls(self, located: Located, foreground: Mask, mapped: Mapped | None, settings: Settings) -> None:
        sweep, time, answers = located.sweep, located.ego.time, self._lidars[located.sweep.sensor].answers
        if settings.background and mapped and self._grid and time >= self._walls.map_due:
            occupied = mapped(located.to_fixed.apply(self._grid.centre), 1.5 * self._grid.reach)  # To its corners.
            self._walls.place_map(located.to_fixed.inverse().apply(occupied), time)
        if settings.background and self._walls.is_due(sweep.sensor, time):
            view, doors = Visibility(sweep, answers.depth, 0.0), Visibility(sweep, answers.through_doors, 0.0)
            self._walls.learn(sweep, view, doors, foreground, time, settings.object_width)

    def is_silent(self, time: float) -> bool:
        """Whether every lidar has fallen silent by then."""
        return all(each.is_silent(time) for each in self._lidars.values())

    def unwatched(self, places: Places, time: float) -> Mask:
        """Whether lidars should be watching each place, but all of those are covered, blind there, or silent."""
        failed, watched = np.zeros((2, len(places)), bool)
        for each in self._lidars.values():
            beams = each.visibility.beams_towards(places)
            out_of_order = np.asarray(each.answers.failed, bool)[beams] | each.is_silent(time)
            failed |= (beams >= 0) & out_of_order
            watched |= (beams >= 0) & ~out_of_order
        return failed & ~watched

    def _lidar(self, name: str, time: float) -> _Lidar:
        """Note that it is the latest to have sent a scan."""
        lidar = self._lidars.pop(name, None) or _Lidar(time)
        self._lidars = dict(list(self._lidars.items())[1 - MOST_LIDARS :]) | {name: lidar}
        waited = abs(time - lidar.cadence.time)
        lidar.interval = min(waited, 2 * lidar.interval or waited)  # One gap does not make a lidar slow.
        lidar.cadence.advance(time)
        return lidar

    def _grid_round(self, sweep: Sweep, settings: Settings, time: float) -> IntensityGrid:
        """The grid, which covers the longest range and follows the first lidar by name."""
        if self._grid is None or sweep.reach > (1 + GRID_SLACK) * self._grid.reach:
            self._grid, self._viewpoint = (
                new_grid(sweep.origin, sweep.reach, settings, settings.background),
                sweep.origin,
            )
            self._walls = WallMap(self._grid)
        if sweep.sensor == min(name for name, each in self._lidars.items() if time - each.cadence.time < FORGOTTEN):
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
