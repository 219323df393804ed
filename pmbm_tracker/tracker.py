"""The tracker: scans or points in, tracks out."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import checked, checked_map, finite_seconds, of_type, whole_number
from pmbm_tracker.clock import Clock, Tick
from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.geometry.pose import Pose, as_complex, as_xy
from pmbm_tracker.lidar.bare import BareFrontEnd
from pmbm_tracker.lidar.company import in_company
from pmbm_tracker.lidar.frontend import FrontEnd, Measurement
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.lidar.scans import LidarFrontEnd
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.people.belief import UNWEIGHED, probability
from pmbm_tracker.people.model import model_in
from pmbm_tracker.people.prior import MapPrior
from pmbm_tracker.pmbm.density import Component, Group, marginals
from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.pmbm.poisson import draw_mixture
from pmbm_tracker.products.forecast import forecast
from pmbm_tracker.products.site.clear import void_probability
from pmbm_tracker.products.site.counting import Counter
from pmbm_tracker.products.site.outages import Outages, patience
from pmbm_tracker.products.site.shapes import Polygon, polygon_of
from pmbm_tracker.products.site.site_file import Site, read_site
from pmbm_tracker.products.site.watch import Watch
from pmbm_tracker.result import Grid, Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import SPECS, Settings
from pmbm_tracker.settings.models import Models
from pmbm_tracker.settings.parameters import as_settings
from pmbm_tracker.tracks.identity import Ids
from pmbm_tracker.tracks.records import Track, cell_of_each, ids_by_association, ids_by_outline, to_records, to_report
from pmbm_tracker.tracks.reporter import Reporter

MOST_SPLIT = 8


class Posterior(NamedTuple):
    """All that one step found. It is for the smoother, and no part of the public interface."""

    result: Result
    measurement: Measurement
    bernoullis: list[Component]
    groups: list[Group]
    is_first: bool
    """Whether all earlier steps have been forgotten."""


class Tracker:
    """Tracks extended objects with a GGIW-PMBM filter. Call `step` with each scan, in order.

    A tracker is not thread-safe: if threads share one, hold a lock round every call, also round those that only read.
    Separate trackers may run in separate threads, and a `Result` may be handed to any thread.
    """

    _measurement: Measurement | None
    _tracks: list[Track]
    _objects: list[Object]
    """The latest input, and the tracks of the latest update: those to show, and all that are confirmed."""
    _time: float
    _updated_at: float
    _reported_at: float
    """Seconds: the newest time so far, what that was at the latest update, and the time of that update's input."""

    def __init__(self, settings: Settings | str | None = None) -> None:
        """`settings` may be the name of a preset, such as "vehicles". To count at lines, set `site_file` in them."""
        settings = as_settings(settings)
        self._set_up(settings, read_site(settings.site_file) if settings.site_file else None)

    @classmethod
    def at_site(cls, settings: Settings, site: Site | None) -> "Tracker":
        """A tracker for a site that has been read already. It is no part of the public interface."""
        tracker = cls.__new__(cls)
        tracker._set_up(settings, site)
        return tracker

    def _set_up(self, settings: Settings, site: Site | None) -> None:
        self._models = Models.of(settings)
        self.watch = Watch(site, settings) if site else None
        """The site with its counts. It is no part of the public interface."""
        self.posterior: Posterior | None = None
        """All that the latest step found, unless it was skipped. It is no part of the public interface."""
        self._model = model_in(self.settings.foreground_model)
        self._ids = Ids()
        self._map: MapPrior | None = None
        self._listener: Callable[[Posterior], None] | None = None
        self._scans, self._elapsed, self._stamp = 0, 0.0, 0.0
        self.set_map(site.map.grid if site and site.map else None)
        self.reset()

    def step(self, data: Scan | Points) -> Result:
        """Take one scan, or one set of points, and return the tracks at its time."""
        data = checked(data)
        is_scan = isinstance(data, Scan)
        tick = self._clock.advance(data.stamp, *((data.frame, data.scan_time) if isinstance(data, Scan) else ()))
        if tick.skip:
            self.posterior = None
            return Result(
                data.stamp, to_records(data.stamp, [], Pose()), np.empty((0, 2)), np.empty(0, int), skipped=True
            )
        ignores = self.watch.ignores if self.watch and self.watch.site.has_ignored_areas else None
        if tick.restart or is_scan != isinstance(self._front, LidarFrontEnd):
            self._start(LidarFrontEnd(self._model, ignores) if is_scan else BareFrontEnd())
        if ignores and isinstance(data, Points):
            kept = ~ignores(as_complex(data.xy))
            data = Points(data.stamp, data.xy[kept], None if data.covariance is None else data.covariance[kept])
        self._time, is_first = self._time + tick.dt, self._measurement is None
        self._elapsed += tick.dt
        time, pmbm = self._time - tick.lag, self._filter

        previous = Objects([each.after(time - self._reported_at) for each in self._objects])
        self._measurement = measurement = self._front.measure(data, time, previous, self._models, self._map)
        self._predict(tick, measurement)
        if measurement.is_due:
            pmbm.update(measurement.points, measurement.sensor)
            pmbm.reduce()
            self._tracks, self._objects = self._reporter.report(
                pmbm, measurement, self._time, self._time - self._updated_at
            )
            self._updated_at, self._reported_at = self._time, time
        else:
            pmbm.pass_over(measurement.points)
        self._front.learn(measurement)

        result = self._result(data.stamp, measurement, tick.note)
        self._scans, self._stamp = self._scans + 1, data.stamp + tick.lag
        if isinstance(data, Scan):
            self._outages.add(data, self._elapsed, len(result.foreground))
        if self.watch:
            result = self.watch.add(result, data, is_first)
        self.posterior = Posterior(result, measurement, pmbm.bernoullis, pmbm.groups, is_first)
        if self._listener:
            self._listener(self.posterior)
        return result

    def undetected(self) -> Grid:
        """The expected number of objects per m² that are there but have not been detected, as in a shadow."""
        grid = self._grid()
        return self._on_grid(grid.values + draw_mixture(self._filter.undetected, *grid.axes(), grid.resolution))

    def detection_probability(self, split: int = 1) -> Grid:
        """The probability that the latest scans would have detected an object in each cell.

        The grid is that of `undetected`, with each cell cut into `split` × `split` smaller ones.
        """
        split = whole_number("split", split, 1, MOST_SPLIT)
        grid, latest = self._grid(), self._measurement
        return self._on_grid(latest.coverage.p_d_map(grid, split) if latest else np.zeros((grid.side * split,) * 2))

    def forecast(self) -> Grid:
        """The probability that some object, tracked or undetected, covers each cell's middle within `forecast_time`.

        The grid lies round the sensor, along the axes of the fixed frame.
        """
        pmbm, latest = self._filter, self._measurement
        weights = marginals(pmbm.groups, len(pmbm.bernoullis))
        objects = [
            each.child(weight * each.existence(), each.density)
            for each, weight in zip(pmbm.bernoullis, weights, strict=True)
        ]
        objects += [
            Component(term.weight * self._undetected_belief(), term.density, -1 - i, term.classes)
            for i, term in enumerate(pmbm.undetected)
        ]
        return forecast(objects, self._grid(), latest.viewpoint if latest else 0j, self._to_fixed(), self.settings)

    def clear_probability(self, polygon: ArrayLike, now: float | None = None) -> float:
        """The probability that nobody, seen or unseen, has their centre in a polygon: (n, 2) in the fixed frame.

        It is 0 before the first step, and where the lidar is covered. If you pass the present time as `now`, on the
        clock of the stamps, it is also 0 once the lidar has fallen silent. This is not a safety-rated device.
        """
        return self._clear(polygon_of(polygon), Pose(), 0.0 if now is None else finite_seconds(now) - self._stamp)

    def clear_zones(self, wait: float = 0.0) -> dict[str, float]:
        """The same for each zone, `wait` seconds after the latest step. It is no part of the public interface."""
        watch = self.watch
        return {name: self._clear(zone, watch.pose, wait) for name, zone in watch.site.zones.items()} if watch else {}

    def _clear(self, zone: Polygon, pose: Pose | None, wait: float) -> float:
        """`pose` is that of the zone's frame in the fixed frame."""
        latest = self._measurement
        if latest is None or pose is None or wait > patience(self._outages.period):
            return 0.0
        samples, own_pose, region = pose.apply(zone.samples), latest.to_fixed.to(pose), latest.coverage.region
        ignored = self.watch.ignores(samples) if self.watch else np.zeros(len(samples), bool)
        if region:
            ignored |= ~inside(own_pose.apply(zone.samples), region)
        doubts = self._undetected_belief(), latest.coverage.pose_variance
        void = void_probability(zone, own_pose, self._filter, self._grid(), ignored, *doubts)
        return void * (1 - self._outages.unwatched(samples, self._elapsed))

    @property
    def settings(self) -> Settings:
        """The settings in use. To change them, call `configure`."""
        return self._models.settings

    @property
    def status(self) -> str:
        """How the sensor seems to be moving, in a few words such as "at rest" or "following odometry"."""
        return self._measurement.status if self._measurement else Measurement._field_defaults["status"]

    @property
    def warning(self) -> str:
        """A problem that does not stop the tracking, such as odometry that contradicts the scans. Empty if none."""
        return self._measurement.warning if self._measurement else ""

    def configure(self, settings: Settings) -> None:
        """Change the settings and keep the tracks. A change to a parameter that is not live raises `InputError`."""
        of_type("settings", settings, Settings)
        for name, spec in SPECS.items():
            if not spec.live and getattr(settings, name) != getattr(self.settings, name):
                raise InputError(f"{name} cannot change while the tracker runs")
        self._models = models = Models.of(settings)
        self._filter.dynamics, self._filter.limits = models.dynamics, models.limits
        self._reporter.settings, self._clock.restart_gap = settings, settings.restart_gap
        self._grid().unseen = settings.object_density

    def set_map(self, grid: Grid | None) -> None:
        """Use a map in the fixed frame to find people who never move, or pass None to stop using one.

        Its values run from 0 for free to 1 for occupied, and are NaN where unknown.
        """
        grid = checked_map(grid)
        self._map = MapPrior(grid) if grid and self.settings.background else None

    def reset(self, keep_counts: bool = False) -> None:
        """Forget the tracks and the background, and zero the site's counts unless `keep_counts`. No id is reused."""
        self._outages = Outages()
        if self.watch and not keep_counts:
            self.watch.counter = Counter(self.watch.site, self.settings)
        self._clock = Clock(self.settings.restart_gap)
        self._start(BareFrontEnd())

    def _start(self, front: FrontEnd) -> None:
        self._front, self._reporter = front, Reporter(self.settings, self._ids)
        self._filter = PMBM(self._models.dynamics, self._models.limits)
        self._measurement, self._tracks, self._objects = None, [], []
        self._time = self._lag = self._updated_at = self._reported_at = 0.0

    def _predict(self, tick: Tick, measurement: Measurement) -> None:
        """Bring the filter to the input's own time, which is `tick.lag` seconds before the newest so far."""
        at_rest = isinstance(measurement.sensor, LidarSensor) and measurement.sensor.at_rest
        self._filter.dynamics = self._models.steady if at_rest else self._models.dynamics
        if measurement.moment:
            self._filter.bernoullis = in_company(self._filter.bernoullis, self._objects, tick.dt, self.settings)
        self._filter.carry(self._lag)
        self._filter.predict(tick.dt, measurement.coverage)
        self._filter.carry(-tick.lag)
        self._lag = tick.lag

    def _result(self, stamp: float, measurement: Measurement, note: str) -> Result:
        labels = cell_of_each(self._filter.best_cells, len(measurement.points))
        shown, lead = to_report(self._tracks, self.settings), measurement.time - self._reported_at
        foreground = as_xy(measurement.to_fixed.apply(measurement.foreground))
        if measurement.is_due:
            ids = ids_by_association(shown, len(labels))[measurement.owners]
        else:
            ids = ids_by_outline(shown, measurement.to_fixed, lead, foreground, self.settings)
        return Result(
            stamp,
            to_records(stamp, shown, measurement.to_fixed, lead, self._scans),
            foreground,
            labels[measurement.owners],
            hypotheses=sum(map(len, self._filter.groups)),
            truncated_weight=self._filter.truncated_weight,
            notes=(Note(note), *measurement.notes) if note else measurement.notes,
            drift=measurement.to_fixed,
            scores=measurement.scores,
            beams=measurement.beams,
            scan=self._scans,
            time=self._elapsed,
            track_ids=ids,
        )

    def _undetected_belief(self) -> float:
        """That one of the undetected Gaussians, which a scan's faint tracks turn into, is an object."""
        return probability(UNWEIGHED if self._measurement and self._measurement.moment else math.inf)

    def _to_fixed(self) -> Pose:
        return self._measurement.to_fixed if self._measurement else Pose()

    def _grid(self) -> IntensityGrid:
        """The grid of the latest input, or before the first one where nobody has looked."""
        grid, settings = self._measurement and self._measurement.coverage.grid, self.settings
        return grid or IntensityGrid(0j, settings.max_range, settings.max_range, settings.object_density)

    def _on_grid(self, values: Floats) -> Grid:
        grid, to_fixed = self._grid(), self._to_fixed()
        corner = to_fixed.apply(grid.centre - (grid.half + 0.5) * grid.resolution * (1 + 1j))
        return Grid(values, grid.resolution / (len(values) // grid.side), (corner.real, corner.imag), to_fixed.yaw)
