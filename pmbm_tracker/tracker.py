"""The tracker: scans or points in, tracks out."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pmbm_tracker.arrays import Ints, Mask, Places
from pmbm_tracker.checks import (
    checked,
    checked_detections,
    checked_map,
    checked_way,
    finite_seconds,
    of_type,
    whole_number,
)
from pmbm_tracker.clock import Clock, Tick
from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.geometry.pose import Pose, as_complex, as_xy
from pmbm_tracker.lidar.drivers import Drivers
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.measuring.bare_points import BarePoints
from pmbm_tracker.lidar.measuring.lidar_sensor import LidarSensor
from pmbm_tracker.lidar.measuring.lidars import SILENT_TIME, Lidars
from pmbm_tracker.lidar.measuring.measurement import Measurement
from pmbm_tracker.lidar.sweep import Located
from pmbm_tracker.people.foreground import Foreground, ForegroundScorer
from pmbm_tracker.people.judge import Judgement
from pmbm_tracker.people.map_prior import MapPrior
from pmbm_tracker.people.person_model import Model, model_in
from pmbm_tracker.pmbm.density import Component, Group
from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.products.occupancy import Occupancy
from pmbm_tracker.products.site.counting import Counter
from pmbm_tracker.products.site.many_shapes import Polygons
from pmbm_tracker.products.site.shapes import polygon_of
from pmbm_tracker.products.site.site_file import Site, read_site
from pmbm_tracker.products.site.watch import Watch, ZoneState
from pmbm_tracker.products.speed_limit import crawl
from pmbm_tracker.result import Grid, Hidden, Result
from pmbm_tracker.scan import MOST_LIDARS, Points, Scan
from pmbm_tracker.settings import SPECS, Settings
from pmbm_tracker.settings.models import Models
from pmbm_tracker.settings.parameters import as_settings
from pmbm_tracker.tracks.company import in_company
from pmbm_tracker.tracks.continuity import follows_on
from pmbm_tracker.tracks.identity import Ids
from pmbm_tracker.tracks.records import cell_of_each, ids_by_association, ids_by_outline, to_records, to_report
from pmbm_tracker.tracks.reporter import Report, Reporter

MOST_SPLIT = 8
MIXED_INPUT = (
    "The input changed between Scan and Points: restarting, with no tracks. "
    "To add what another detector found, call step(scan, detections)."
)


class Posterior(NamedTuple):
    """All that one step found. It is for the package's own use, and no part of the public interface."""

    result: Result
    measurement: Measurement
    bernoullis: list[Component]
    groups: list[Group]
    is_first: bool
    """Whether all earlier steps have been forgotten."""
    foreground: Foreground | None
    judgement: Judgement | None
    located: Located | None


class Tracker:
    """Tracks extended objects with a GGIW-PMBM filter. Call `step` with each scan, in order.

    A tracker is not thread-safe: if threads share one, hold a lock round every call, also round those that only read.
    Separate trackers may run in separate threads, and a `Result` may be handed to any thread.
    """

    _located: Located | None
    _measurement: Measurement | None
    _occupancy: Occupancy | None
    """These three are of the latest input. The last is made when it is first read."""
    _latest: dict[str, Result]
    """The latest result of each lidar."""
    _time: float
    _lag: float
    """Seconds: the newest time so far, and by how much the latest input was older."""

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

    @classmethod
    def with_model(cls, settings: Settings, model: Model) -> "Tracker":
        """A tracker with a foreground model that is in no file. It is no part of the public interface."""
        tracker = cls.__new__(cls)
        tracker._set_up(settings, None, model)
        return tracker

    def _set_up(self, settings: Settings, site: Site | None, model: Model | None = None) -> None:
        self._models = Models.of(settings)
        self.watch = Watch(site, settings) if site else None
        """The site with its counts. It is no part of the public interface."""
        self.posterior: Posterior | None = None
        """All that the latest step found, unless it was skipped. It is no part of the public interface."""
        self._model = model or model_in(settings.foreground_model)
        self._ids = Ids()
        self._map: MapPrior | None = None
        self._prior: MapPrior | None = None
        """The map where it lies now, and as it was given."""
        self._scans, self._elapsed, self._stamp = 0, 0.0, 0.0
        self.set_map(site.map.grid if site and site.map else None)
        self.reset()

    def step(self, data: Scan | Points, detections: ArrayLike | None = None) -> Result:
        """Take one scan, or one set of points, and return the tracks at its time.

        `detections` are the people that another detector has found since the last scan: rows of x, y and probability,
        in the fixed frame. Where they keep coming, a body that the scan shows gets a track, even if it never moves.
        """
        data, found = checked(data), None if detections is None else checked_detections(detections)
        if found is not None and not isinstance(data, Scan):
            raise InputError("detections go with a Scan; Points have no background in which to find anyone")
        tick = self._advance(data)
        if tick.skip:
            return self._skip(data.stamp)
        time, is_first, models = self._time - tick.lag, self._measurement is None, self._models

        if isinstance(data, Scan):
            (scan, bins), previous = self._drivers[data.frame].take(data), self._reporter.objects_at(time)
            located = self._localiser.locate(scan, time, previous, models.settings)
            foreground = self._scorer.score(located, previous, self._map, found, models.settings)
            measurement = self._lidars.measure(scan, located, foreground.wanted, foreground.evidence, previous, models)
        else:
            located, foreground, bins = None, None, None
            measurement = self._bare_points.measure(self._without_ignored(data), time, models)
        self._run_filter(measurement, tick)
        report = self._reporter.report(self._filter, foreground, measurement, self._time)

        if located and foreground:
            self._learn_background(located, foreground)
        notes = (*([Note(tick.note)] if tick.note else ()), *(located.notes if located else ()), *measurement.notes)
        result = self._result(data.stamp, report, measurement, bins, notes)
        result = self.watch.add(result, data, is_first) if self.watch else result
        self._located, self._measurement, self._occupancy, pmbm = located, measurement, None, self._filter
        self._scans, self._stamp = self._scans + 1, data.stamp + tick.lag
        self._latest = dict([*self._latest.items(), (_sensor_of(data), result)][-MOST_LIDARS:])
        self.posterior = Posterior(
            result, measurement, pmbm.bernoullis, pmbm.groups, is_first, foreground, report.judgement, located
        )
        return result

    def undetected(self) -> Grid:
        """The expected number of objects per m² that are there but are not detected.

        These are strangers in the shadows, people who were tracked and are now hidden, and people who keep so still
        that they pass for furniture.
        """
        return self._everyone().undetected()

    def detection_probability(self, split: int = 1) -> Grid:
        """The probability that the latest scans would have detected an object in each cell.

        The grid is that of `undetected`, with each cell cut into `split` × `split` smaller ones.
        """
        return self._everyone().detection_probability(whole_number("split", split, 1, MOST_SPLIT))

    def forecast(self) -> Grid:
        """The probability that some object, tracked or undetected, covers each cell's middle within `forecast_time`.

        The grid lies round the sensor, along the axes of the fixed frame.
        """
        return self._everyone().forecast()

    def clear_probability(self, polygon: ArrayLike, now: float | None = None) -> float:
        """The probability that nobody, seen or unseen, has their centre in a polygon: (n, 2) in the fixed frame.

        It is 0 before the first step, and where the lidar is covered, blind or repeats one scan. If you pass the
        present time as `now`, on the clock of the stamps, it is also 0 once the lidar has fallen silent. This is not a
        safety-rated device.
        """
        return self._zone(polygon, self._wait_until(now)).clear

    def expected_count(self, polygon: ArrayLike) -> float:
        """The expected number of objects, seen or unseen, with their centre in a polygon: (n, 2) in the fixed frame."""
        return self._zone(polygon, 0.0).expected

    def speed_limit(self, path: ArrayLike, now: float | None = None) -> float:
        """The highest speed, in m/s, from which a robot can still brake for anyone who may step into its path.

        The `path` is (n, 2) points in the fixed frame, from the robot on. Past its end it is taken to go straight on.
        The limit is at most `max_speed`, and never under a crawl of 0.1 m/s. It is that crawl wherever
        `clear_probability` would be 0 for lack of a lidar, and `now` is as there. This is not a safety-rated device.
        """
        places, wait = checked_way(path), self._wait_until(now)
        if self._measurement is None or self._is_silent(wait):
            return crawl(self.settings)
        ignores = self.watch.ignores if self.watch and self.watch.site.has_ignored_areas else None
        return self._everyone().speed_limit(places, ignores, self._unwatched(wait))

    def zones(self, wait: float = 0.0) -> dict[str, ZoneState]:
        """Those of the site, `wait` seconds after the latest step. It is no part of the public interface."""
        if not (self.watch and (site := self.watch.site).zones):
            return {}
        states = self._zones(site.zone_polygons, self.watch.pose, site.ignored_samples, wait)
        return dict(zip(site.zones, states, strict=True))

    def sees(self, places: Places) -> Mask:
        """Whether each place of the site's frame is in view. It is no part of the public interface."""
        if not (self.watch and self.watch.pose and self._measurement):
            return np.zeros(len(places), bool)
        return self._everyone().sees(self.watch.pose.apply(places), self._unwatched(0.0))

    def _zone(self, polygon: ArrayLike, wait: float) -> ZoneState:
        """Of a polygon in the fixed frame."""
        zones = Polygons([polygon_of(polygon)])
        ignored = self.watch.ignores(zones.samples) if self.watch else np.zeros(len(zones.samples), bool)
        return self._zones(zones, Pose(), ignored, wait)[0]

    def _zones(self, zones: Polygons, pose: Pose | None, ignored: Mask, wait: float) -> list[ZoneState]:
        """`pose` is that of the zones' frame in the fixed frame, and `ignored` marks their samples."""
        if self._measurement is None or pose is None:
            return [ZoneState(0.0, area * self.settings.object_density, 0.0) for area in zones.areas.tolist()]
        states = self._everyone().zones(zones, pose, ignored, self._unwatched(wait))
        return [ZoneState(0.0, each.expected, 0.0) for each in states] if self._is_silent(wait) else states

    def _wait_until(self, now: float | None) -> float:
        return 0.0 if now is None else finite_seconds(now) - self._stamp

    def _is_silent(self, wait: float) -> bool:
        """Whether no news has come for too long, `wait` seconds after the latest step."""
        wait = max(wait, self._repeated_for)
        return self._lidars.is_silent(self._time + wait) if self._located else wait > SILENT_TIME

    def _unwatched(self, wait: float) -> Callable[[Places], Mask]:
        return lambda places: self._lidars.unwatched(places, self._time + max(wait, self._repeated_for))

    def _everyone(self) -> Occupancy:
        self._occupancy = self._occupancy or Occupancy(self._filter, self._reporter, self._measurement, self._models)
        return self._occupancy

    @property
    def settings(self) -> Settings:
        """The settings in use. To change them, call `configure`."""
        return self._models.settings

    @property
    def status(self) -> str:
        """How the sensor seems to be moving, in a few words such as "at rest" or "following odometry"."""
        return self._located.status if self._located else "tracking bare points"

    @property
    def warning(self) -> str:
        """A problem that does not stop the tracking, such as odometry that contradicts the scans. Empty if none."""
        return self._located.warning if self._located else ""

    def configure(self, settings: Settings) -> None:
        """Change the settings and keep the tracks. A change to a parameter that is not live raises `InputError`."""
        of_type("settings", settings, Settings)
        for name, spec in SPECS.items():
            if not spec.live and getattr(settings, name) != getattr(self.settings, name):
                raise InputError(f"{name} cannot change while the tracker runs")
        self._models = models = Models.of(settings)
        self._occupancy = None
        self._filter.dynamics, self._filter.limits = models.dynamics, models.limits
        self._reporter.settings, self._clock.restart_gap = settings, settings.restart_gap
        if self._measurement and self._measurement.coverage.grid:
            self._measurement.coverage.grid.unseen = settings.object_density

    def set_map(self, grid: Grid | None) -> None:
        """Use a map in the fixed frame to find people who never move, or pass None to stop using one.

        Its values run from 0 for free to 1 for occupied, and are NaN where unknown.
        """
        grid = checked_map(grid)
        self._map = self._prior = MapPrior(grid) if grid and self.settings.background else None

    def move_map(self, pose: Pose | None) -> None:
        """Give the map's frame a pose in the fixed frame, or None if unknown. It is no part of the public interface."""
        self._map = self._prior.moved(pose) if self._prior and pose else None

    def reset(self, keep_counts: bool = False) -> None:
        """Forget the tracks and the background, and zero the site's counts unless `keep_counts`. No id is reused."""
        self._drivers, self._repeated_for = Drivers(), 0.0
        if self.watch and not keep_counts:
            self.watch.counter = Counter(self.watch.site, self.settings)
        self._clock = Clock(self.settings.restart_gap)
        self._start()

    def _start(self) -> None:
        ignores = self.watch.ignores if self.watch and self.watch.site.has_ignored_areas else None
        self._localiser, self._scorer = Localiser(), ForegroundScorer(self._model, ignores)
        self._lidars, self._bare_points = Lidars(), BarePoints()
        self._filter = PMBM(self._models.dynamics, self._models.limits)
        self._reporter = Reporter(self.settings, self._model.belief, self._ids)
        self._located = self._measurement = None
        self._occupancy = None
        self._time = self._lag = 0.0
        self._latest = {}

    def _advance(self, data: Scan | Points) -> Tick:
        """Move the clocks on. Start afresh if time has broken, or if scans give way to points or points to scans."""
        if not isinstance(data, Scan):
            tick = self._clock.advance(data.stamp, witness=partial(self._follows_on, data))
        elif (driver := self._drivers[data.frame]).repeats(data):  # It is no news, and so is as good as no scan.
            self._repeated_for += self._clock.period(data.frame, data.scan_time) / len(self._drivers)
            return Tick(skip=True)
        else:
            pause = data.stamp - self._stamp > self.settings.restart_gap and driver.has_not_moved(data)
            longest, witness = self.settings.settle_time * pause, partial(self._follows_on, data)
            tick = self._clock.advance(data.stamp, data.frame, data.scan_time, longest, witness)
        if not tick.skip:
            if (is_other_kind := isinstance(data, Scan) != (self._located is not None)) and self._measurement:
                tick = tick._replace(note=MIXED_INPUT)
            if tick.restart or is_other_kind:
                self._start()
            self._time, self._elapsed, self._repeated_for = self._time + tick.dt, self._elapsed + tick.dt, 0.0
        return tick

    def _follows_on(self, data: Scan | Points, period: float, excess: float, is_costly: bool) -> bool:
        """The clock's `Witness`. Rather than lose tracks, it takes the word of those who stand in an unchanged room."""
        last = self._latest.get(_sensor_of(data))
        same_room = is_costly and isinstance(data, Scan) and self._drivers[data.frame].has_not_moved(data)
        return last is not None and follows_on(last, data, period, excess, same_room, self.settings)

    def _skip(self, stamp: float) -> Result:
        self.posterior = None
        return Result(stamp, to_records(stamp, [], Pose()), np.empty((0, 2)), np.empty(0, int), skipped=True)

    def _without_ignored(self, data: Points) -> Points:
        if not (self.watch and self.watch.site.has_ignored_areas):
            return data
        kept = ~self.watch.ignores(as_complex(data.xy))
        return Points(data.stamp, data.xy[kept], None if data.covariance is None else data.covariance[kept])

    def _run_filter(self, measurement: Measurement, tick: Tick) -> None:
        """Predict to the input's own time, which is `tick.lag` seconds before the newest so far, and update."""
        pmbm, at_rest = self._filter, isinstance(measurement.sensor, LidarSensor) and measurement.sensor.at_rest
        pmbm.dynamics = self._models.steady if at_rest else self._models.dynamics
        if measurement.ego:
            pmbm.bernoullis = in_company(pmbm.bernoullis, self._reporter.latest.confirmed, tick.dt, self.settings)
        pmbm.carry(self._lag)
        pmbm.predict(tick.dt, measurement.coverage)
        pmbm.carry(-tick.lag)
        self._lag = tick.lag
        if measurement.is_due:
            pmbm.update(measurement.points, measurement.sensor)
            pmbm.reduce()
        else:
            pmbm.pass_over(measurement.points)

    def _result(
        self, stamp: float, report: Report, measurement: Measurement, bins: Ints | None, notes: tuple[Note, ...]
    ) -> Result:
        """`bins` has the index in the scan's ranges of each beam, if that is not the beam's own."""
        pmbm, sources, to_fixed = self._filter, measurement.sources, measurement.coverage.to_fixed
        shown, lead = to_report(report.shown, self.settings), measurement.time - report.time
        xy = as_xy(to_fixed.apply(sources.places))
        if measurement.is_due:
            ids = ids_by_association(shown, len(measurement.points))[sources.points]
        else:
            ids = ids_by_outline(shown, to_fixed, lead, xy, self.settings)
        hidden = self._reporter.people.placed({each.id for each in shown}, self.settings)
        return Result(
            stamp,
            to_records(stamp, shown, to_fixed, lead, self._scans),
            xy,
            cell_of_each(pmbm.best_cells, len(measurement.points))[sources.points],
            hypotheses=sum(map(len, pmbm.groups)),
            truncated_weight=pmbm.truncated_weight,
            notes=notes,
            drift=to_fixed,
            scores=sources.scores,
            beams=sources.beams if bins is None else bins[sources.beams],
            scan=self._scans,
            time=self._elapsed,
            track_ids=ids,
            hidden=tuple(Hidden(id, (at := to_fixed.apply(place)).real, at.imag, p) for id, place, p in hidden),
        )

    def _learn_background(self, located: Located, foreground: Foreground) -> None:
        """What is not foreground serves the next steps, as surfaces to match and as walls."""
        self._localiser.learn(located.sweep, foreground.moving, self.settings)
        mapped = self._map.occupied_near if self._map else None
        self._lidars.learn_walls(located, foreground.possible, mapped, self.settings)


def _sensor_of(data: Scan | Points) -> str:
    return data.frame if isinstance(data, Scan) else ""
