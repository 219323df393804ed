"""The front end for lidars: scan → pose → scores → segments → measurement.

The scans of each lidar are updates of their own, with their own shadows.
"""

from collections.abc import Callable
from typing import NamedTuple

from pmbm_tracker.arrays import Mask, Places
from pmbm_tracker.errors import Note
from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.lidar.cadence import UPDATE_PERIOD, Cadence, p_d_over
from pmbm_tracker.lidar.frontend import Measurement, new_grid, numbers
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.measuring.outlines import sensor_for
from pmbm_tracker.lidar.measuring.segments import Segment, returns_of, segment, select
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.seeing.coverage import LidarCoverage
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.structure import Structure
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.sweep import Sweep
from pmbm_tracker.people.model import Model
from pmbm_tracker.people.prior import MapPrior
from pmbm_tracker.people.scorer import STATIC
from pmbm_tracker.people.scoring import Foreground
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.scan import MOST_LIDARS, Scan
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


class LidarFrontEnd:
    def __init__(self, model: Model, ignores: Callable[[Places], Mask] | None = None) -> None:
        """`ignores` says which points of the fixed frame are never taken for objects."""
        self._ignores = ignores
        self._localiser, self._foreground, self._belief = Localiser(), Foreground(model), model.belief
        self._lidars: dict[str, _Lidar] = {}
        self._map: MapPrior | None = None
        self._grid: IntensityGrid | None = None
        self._viewpoint = 0j
        self._overflow = self._overflow_noted = 0

    def measure(
        self, data: Scan, time: float, previous: Objects, models: Models, known: MapPrior | None
    ) -> Measurement:
        settings, localiser = models.settings, self._localiser
        sweep, moment = localiser.locate(data, time, previous, settings)
        (visibility, cadence), grid = self._lidar(sweep, time, settings), self._grid_round(sweep, settings)
        coverage = LidarCoverage(
            settings, grid, localiser.to_fixed, [each.visibility for each in self._lidars.values()]
        )
        coverage.returns, coverage.pose_variance = sweep.points[sweep.hit], POSE_DOUBT**2 * moment.driving

        self._map, in_map = known, known.seen_from(localiser.to_fixed) if known else None
        clues = self._foreground.score(sweep, moment, previous, in_map, settings)
        scores = clues.scores
        wanted, moving = select(sweep, scores, previous, STATIC)
        localiser.learn(sweep, moving, settings)
        self._unlearned: tuple[Sweep, Mask] = sweep, wanted.copy()
        if coverage.region:
            wanted &= inside(sweep.points, coverage.region)
        if self._ignores:
            wanted[wanted] = ~self._ignores(localiser.to_fixed.apply(sweep.points[wanted]))
        clues.wanted = wanted
        segments, overflow = self._limited(segment(sweep, wanted, scores, visibility.closed, settings.object_width))

        model = Sensor(*numbers(models, p_d_over(cadence.period, settings.detection_probability), grid))
        rate = sum(1 / max(lidar.cadence.period, UPDATE_PERIOD) for lidar in self._lidars.values())
        sensor = sensor_for(model, models, visibility, segments, previous, rate)
        sensor.set_at_rest(settings.background and not moment.driving)
        if cadence.is_due:
            sensor.grid_p_d = p_d_over(cadence.count_update(), settings.detection_probability)
        foreground, owners, foreground_scores, beams = returns_of(sensor.segments, sweep)
        return Measurement(
            time,
            sensor.points,
            sensor,
            coverage,
            foreground,
            owners,
            self._viewpoint,
            localiser.to_fixed,
            cadence.is_due,
            localiser.status,
            localiser.warning,
            (*localiser.take_notes(), *overflow),
            foreground_scores,
            beams,
            moment,
            cadence.period,
            clues,
            self._belief,
        )

    def learn(self, measurement: Measurement) -> None:
        settings, time = measurement.coverage.settings, measurement.time
        if settings.background:
            if self._map and time >= self._structure.map_due:
                self._structure.place_map(measurement.to_fixed.inverse().apply(self._map.occupied), time)
            self._structure.learn(*self._unlearned, time, settings.object_width)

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
            self._structure = Structure(self._grid)
        if sweep.sensor == min(self._lidars):
            self._grid.follow(sweep.origin, GRID_SLACK * self._grid.reach)
            self._viewpoint = sweep.origin
        return self._grid

    def _limited(self, segments: list[Segment]) -> tuple[list[Segment], list[Note]]:
        """The `MOST_SEGMENTS` with the most returns, and now and then a line for the log if there are more."""
        if len(segments) <= MOST_SEGMENTS:
            return segments, []
        self._overflow += len(segments) - MOST_SEGMENTS
        notes = []
        if self._overflow > 10 * self._overflow_noted:
            notes = [Note(f"Scans hold over {MOST_SEGMENTS} segments: {self._overflow} small ones dropped so far.")]
            self._overflow_noted = self._overflow
        longest = sorted(range(len(segments)), key=lambda i: -segments[i].size)[:MOST_SEGMENTS]
        return [segments[i] for i in sorted(longest)], notes
