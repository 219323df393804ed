"""The front end for lidars: the scans of each are updates of their own, with their own shadows."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pmbm_tracker.arrays import Floats, Ints, Mask
from pmbm_tracker.geometry.pose import as_complex, as_xy
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.update import Cells
from pmbm_tracker.lidar.bare import FrontEnd, Outlook
from pmbm_tracker.lidar.cadence import UPDATE_PERIOD, Cadence, p_d_over
from pmbm_tracker.lidar.foreground.large import of_large_objects
from pmbm_tracker.lidar.foreground.network import network_in
from pmbm_tracker.lidar.foreground.prior import MapPrior
from pmbm_tracker.lidar.foreground.scorer import STATIC, Scorer
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.measuring.box import BoxSensor
from pmbm_tracker.lidar.measuring.mixed import MixedSensor
from pmbm_tracker.lidar.measuring.round import RoundSensor
from pmbm_tracker.lidar.measuring.segments import Segments, segment
from pmbm_tracker.lidar.measuring.sensor import LidarSensor
from pmbm_tracker.lidar.measuring.structure import Structure
from pmbm_tracker.lidar.measuring.visibility import Visibility
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.walls import confine
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import MOST_LIDARS, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks import belief
from pmbm_tracker.tracks.identity import Identity
from pmbm_tracker.tracks.modes import Modes

OUTLINES: dict[str, type[LidarSensor]] = {"round": RoundSensor, "box": BoxSensor}
SILENT = 1.0
"""A lidar that has sent nothing for this many seconds no longer watches anything."""
PASSED = -3.0
"""The log-odds from which a return goes to the filter."""
KINDRED, LIKELY = 3.0, 1.0
"""Log-odds. Within a track, a return so far below the best is of a post beside it, unless it is likely by itself."""
SCALE_SPAN = 2.0
"""One score serves objects up to this many times as wide as those that it looks for."""
MOST_SEGMENTS = 1000
"""Foreground segments in a scan: 500 pairs of legs."""
LOST_TIME = 2.0
"""A track is lost when it could be anywhere within this many seconds of travel: it is no longer told from others."""
NARROW = 6.0
"""Object lengths. A narrower shadow is of a pillar or a person, and not of a wall."""
POSE_DOUBT = 0.035
"""Metres by which a moving sensor's position in the fixed frame is off, for longer than any filter averages."""
GRID_SLACK = 0.1
"""The grid rolls when the sensor is off its centre by this share of the range."""
_POSE_ERROR = np.diag([POSE_DOUBT**2, POSE_DOUBT**2, 0, 0])


class _Lidar(NamedTuple):
    visibility: Visibility
    cadence: Cadence


class LidarFrontEnd(FrontEnd):
    sensor: LidarSensor
    log_odds = belief.UNWEIGHED
    steady_ids = True

    def __init__(self, settings: Settings) -> None:
        self._localiser = Localiser()
        self._network = network_in(settings.foreground_model)
        self._scorers: dict[str, list[Scorer]] = {}
        self._map: MapPrior | None = None
        self._lidars: dict[str, _Lidar] = {}
        self._doubted: dict[int, float] = {}
        self._modes = Modes()
        self._overflow = self._overflow_noted = 0
        super().__init__(settings)

    def set_map(self, grid: Grid) -> None:
        self._map = MapPrior(grid)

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

        last = self._lidars.pop(sweep.sensor, None)
        self._cadence = last.cadence if last else Cadence(time)
        self._cadence.advance(time)
        heard = [(name, lidar) for name, lidar in self._lidars.items() if time - lidar.cadence.time < SILENT]
        self._lidars = dict(heard[1 - MOST_LIDARS :])
        self._lidars[sweep.sensor] = _Lidar(Visibility(sweep, self.settings.occlusion), self._cadence)

        grid = self.grid
        if grid is None or sweep.reach > (1 + GRID_SLACK) * grid.reach:
            grid = self._cover(sweep.origin, sweep.reach, self.settings.background)
            self._structure = Structure(grid)
        if sweep.sensor == min(self._lidars):
            grid.follow(sweep.origin, GRID_SLACK * grid.reach)
            self.viewpoint = complex(*sweep.origin)

    def watches(self, position: Floats) -> Mask:
        covered = [lidar.visibility.covers(position) for lidar in self._lidars.values()]
        return reduce(np.logical_or, covered) & self.in_region(position)

    def in_narrow_shadow(self, position: complex) -> bool:
        return self._lidars[self._sweep.sensor].visibility.is_enclosed(position, NARROW * self.settings.object_length)

    def survival(self, density: GGIW, dt: float) -> Floats:
        P, speed = density.P, np.maximum(np.hypot(density.m[:, 2], density.m[:, 3]), self.settings.object_speed)
        variance = (P[:, 0, 0] + P[:, 1, 1]) / (LOST_TIME * speed) ** 2
        return super().survival(density, dt) * np.exp(-dt * np.minimum(variance, 10.0) ** 2)

    def confine(self, before: GGIW, after: GGIW) -> GGIW:
        assert self.grid
        hidden = self._lidars[self._sweep.sensor].visibility.hides(as_complex(after.position))
        return confine(self.grid, before, after, hidden, self.settings.object_width / 2)

    def measure(self, objects: Objects, predicted: Callable[[], Components]) -> Cells:
        sweep, settings = self._sweep, self.settings
        visibility, tracked = self._lidars[sweep.sensor].visibility, as_complex(objects.centre[~objects.hidden])
        segments = self._segments(visibility, objects)
        model = self._model(p_d_over(self._cadence.period, settings.detection_probability))
        outline = MixedSensor if settings.class_names else OUTLINES[settings.outline]
        rate = sum(1 / max(lidar.cadence.period, UPDATE_PERIOD) for lidar in self._lidars.values())
        model |= {"tracked": tracked, "doubted": self._doubted, "visibility": visibility, "rate": rate}
        self.sensor = outline(**model, settings=settings, segments=outline.cut(segments, settings))
        if isinstance(self.sensor, MixedSensor):
            self.sensor.add_classes(self.models.classes, objects)
        return self.sensor.points

    def is_news(self, objects: Objects) -> bool:
        """It is calm with no track, and no return that could be reported at once."""
        now, scorer = self._moment, self._scorers[self._sweep.sensor][0]
        calm = not len(objects.ids) and self._best_score + belief.prior(now, self.settings) <= 0
        return self._cadence.is_due(calm, scorer.scored_at == now.time)

    def update_grid(self) -> None:
        grid, seconds = self.grid, self._cadence.count_update()
        if grid and grid.unseen and seconds:
            window, seen = self.sensor.visibility.raster(grid)
            p_d = p_d_over(seconds, self.settings.detection_probability)
            grid.miss(window, seen * np.float32(p_d), self.models.silence)

    def _scores(self, objects: Objects) -> Floats:
        """The better of each return's scores at the scale of `object_width`, and at that of a much larger class."""
        sweep, now, settings = self._sweep, self._moment, self.settings
        largest = settings.by_class[settings.of_classes("object_width").argmax()]
        scales = [settings, largest] if largest.object_width > SCALE_SPAN * settings.object_width else [settings]
        scorers = self._scorers.pop(sweep.sensor, [])
        if len(scorers) != len(scales) or not scorers[0].suits(sweep, now):
            scorers = [Scorer(sweep, now) for _ in scales]
        self._scorers = dict([*self._scorers.items(), (sweep.sensor, scorers)][-MOST_LIDARS:])
        in_map = self._map.seen_from(self.to_fixed) if self._map and settings.background else None
        scores = scorers[0].score(sweep, now, objects, self._network, in_map, settings)
        if len(scales) > 1:
            coarse = scorers[1].score(sweep, now, objects, self._network, in_map, largest)
            np.maximum(scores, of_large_objects(sweep, coarse, objects, now, largest), out=scores)
        return scores

    def _segments(self, visibility: Visibility, objects: Objects) -> Segments:
        sweep, settings = self._sweep, self.settings
        scores, points = self._scores(objects), as_complex(sweep.points)
        wanted, self._moving, self._best_score = scores > PASSED, scores > 0, scores.max(initial=-np.inf)
        (some,) = (scores > STATIC).nonzero()
        owner = objects.owners(points[some])
        owned, owner = some[owner >= 0], owner[owner >= 0]
        best = np.full(len(objects.ids), -np.inf)
        np.maximum.at(best, owner, scores[owned])
        wanted[owned] = self._moving[owned] = scores[owned] > np.minimum(best[owner] - KINDRED, LIKELY)
        self._static = sweep.hit & ~wanted
        if settings.region:
            wanted &= self.in_region(points)
        segments = segment(sweep, wanted, scores, visibility.closed, settings)
        if (excess := len(segments.sizes) - MOST_SEGMENTS) > 0:
            self._overflow += excess
            segments = segments.longest(MOST_SEGMENTS)
        return segments

    def weigh(self, estimate: Components, identities: list[Identity], dt: float) -> None:
        """Revise each track's log-odds by the mean score of the returns that lie within it."""
        segments, density = self.sensor.segments, estimate.density
        scale = self.settings.of_classes("object_width")[estimate.kind]
        outlines = Objects(estimate.track, density.position, shape=4 * density.extent, scale=scale)
        owner = 1 + outlines.owners(segments.returns + complex(*self._sweep.origin))
        total, count = (np.bincount(owner, weights, 1 + len(estimate))[1:] for weights in (segments.scores, None))
        for identity, score in zip(identities, (total / np.where(count, count, np.nan)).tolist(), strict=True):
            belief.weigh(identity, score, dt, self._moment, self.settings)
        weighed = zip(estimate.track.tolist(), identities, strict=True)
        self._doubted = {track: expit(each.log_odds) for track, each in weighed if each.log_odds < 0}

    def refine(self, estimate: Components, ids: list[int], time: float) -> GGIW:
        """By their modes of motion, and with the doubt in the sensor's own position."""
        settings, density, driving = self.settings, estimate.density, self._moment.driving
        if settings.motion_modes:
            density = self._modes.refine(estimate, ids, time, driving * self._cadence.period, settings)
        if driving:
            density = replace(density, P=density.P + np.diag(POSE_DOUBT**2 * (np.arange(density.P.shape[1]) < 2)))
        return density

    def outlook(self) -> Outlook:
        sensor, sweep, views = self.sensor, self._sweep, [lidar.visibility for lidar in self._lidars.values()]

        def p_d_of(estimate: Components) -> Floats:
            """For the lidar that sees each one best."""
            widths = sensor.settings.of_classes("object_width")[estimate.kind]
            return reduce(np.maximum, [sensor.p_d_of(estimate.density, view, widths) for view in views])

        pose_error = _POSE_ERROR if self._moment.driving else 0.0
        return Outlook(p_d_of, sensor.visibility, as_complex(sweep.points)[sweep.hit], pose_error)

    def p_d_map(self, grid: IntensityGrid) -> Floats:
        seen = np.zeros(grid.values.shape, bool)
        for lidar in self._lidars.values():
            window, in_view = lidar.visibility.raster(grid)
            seen[window] |= in_view
        if self.settings.region:
            x, y = grid.axes()
            seen &= self.in_region(x + 1j * y[:, None])
        return seen * self.settings.detection_probability

    def p_d_at(self, places: Floats) -> Floats:
        hidden = reduce(np.logical_and, [lidar.visibility.hides(places) for lidar in self._lidars.values()])
        return (~hidden & self.in_region(places)) * self.settings.detection_probability

    def learn(self) -> None:
        sweep, now, settings = self._sweep, self._moment.time, self.settings
        self._localiser.learn(sweep, self._moving, settings)
        if settings.background:
            if self._map and now >= self._structure.map_due:
                self._structure.place_map(self.to_fixed.inverse().apply(self._map.occupied), now)
            self._structure.learn(sweep, self._static, now, settings.object_width)

    def foreground(self, clusters: Ints) -> tuple[Floats, Ints]:
        segments = self.sensor.segments
        return as_xy(segments.returns) + self._sweep.origin, clusters.repeat(segments.sizes)
