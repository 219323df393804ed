"""The tracker: scans or points in, tracks out."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.special import expit

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import check
from pmbm_tracker.clock import Clock
from pmbm_tracker.errors import InputError
from pmbm_tracker.lidar.bare import FrontEnd
from pmbm_tracker.lidar.foreground.network import network_in
from pmbm_tracker.lidar.frontend import LidarFrontEnd
from pmbm_tracker.lidar.objects import NO_OBJECTS
from pmbm_tracker.pmbm.density import Components, marginals
from pmbm_tracker.pmbm.filter import EXISTS, PMBM
from pmbm_tracker.pmbm.grid import IntensityGrid
from pmbm_tracker.pmbm.poisson import draw_mixture
from pmbm_tracker.products.forecast import forecast
from pmbm_tracker.result import Grid, Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import SPECS, Settings
from pmbm_tracker.tracks import report
from pmbm_tracker.tracks.identity import Roster, mark_hiding_places


class Tracker:
    """Tracks extended objects with a GGIW-PMBM filter. Call `step` with each scan, in order."""

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        network_in(self._settings.foreground_model)  # A bad file is refused now, and not at the first scan.
        self._ids = itertools.count(1)
        self._map: Grid | None = None
        self._findings: report.Findings | None = None
        self._time = self._lag = self._since_update = 0.0
        self.reset()

    def step(self, data: Scan | Points) -> Result:
        """Take one scan, or one set of points, and return the tracks at its time."""
        check(data)
        source, period = (data.frame, data.scan_time) if isinstance(data, Scan) else ("", 0.0)
        tick = self._clock.advance(data.stamp, source, period)
        if tick.skip:
            return report.skipped(data.stamp)
        kind = LidarFrontEnd if isinstance(data, Scan) else FrontEnd
        if tick.restart or type(self._front) is not kind:
            self._start(kind)
        front, pmbm, dt = self._front, self._filter, tick.dt
        self._time, self._since_update = self._time + dt, self._since_update + dt
        lead = dt + self._lag - tick.lag
        expected = self._findings.objects.after(lead) if self._findings else NO_OBJECTS

        front.locate(data, self._time - tick.lag, expected)
        self._predict(dt, tick.lag)
        front.predict_grid(dt)
        points = front.measure(expected, pmbm.estimate)
        if front.is_news(expected):
            pmbm.update(points, front.sensor)
            front.update_grid()
            pmbm.reduce()
            self._findings, self._since_update = self._estimate(self._since_update), 0.0
        else:
            pmbm.pass_over(points)
            self._findings = self._findings and self._findings.after(lead)
        front.learn()
        return self._result(data.stamp, tick.note)

    def undetected(self) -> Grid:
        """Where objects may be that have not been detected: the PPP intensity over position, in objects per m²."""
        grid = self._grid()
        return self._in_fixed_frame(
            grid, grid.values + draw_mixture(self._filter.undetected, *grid.axes(), grid.resolution)
        )

    def detection_probability(self, split: int = 1) -> Grid:
        """The p_D map of the latest scans, on the raster of `undetected`, each cell cut into `split` × `split`."""
        grid = self._grid()
        if split == 1:
            return self._in_fixed_frame(grid, self._front.p_d_map(grid))
        offsets = grid.resolution * ((np.arange(split * grid.shape[0]) + 0.5) / split - grid.half - 0.5)
        fine = self._in_fixed_frame(grid, self._front.p_d_at(complex(*grid.centre) + offsets + 1j * offsets[:, None]))
        return replace(fine, resolution=grid.resolution / split)

    def forecast(self) -> Grid:
        """The probability that some object, tracked or undetected, covers each cell's middle within `forecast_time`.

        The raster lies round the sensor, along the axes of the fixed frame.
        """
        pmbm, front = self._filter, self._front
        tracked, terms = pmbm.bernoullis, pmbm.undetected
        believed = expit([self._roster.log_odds(track, front.log_odds) for track in tracked.track.tolist()])
        objects = Components.stack(
            replace(tracked, weight=marginals(pmbm.groups, len(tracked)) * tracked.weight * believed),
            replace(terms, weight=terms.weight * expit(front.log_odds), track=-1 - np.arange(len(terms))),
        )
        return forecast(objects, self._grid(), front.viewpoint, front.to_fixed, self._settings)

    @property
    def settings(self) -> Settings:
        return self._settings

    @property
    def status(self) -> str:
        """What the tracker takes the sensor to be doing, in a few words."""
        return self._front.status

    @property
    def warning(self) -> str:
        """What is wrong with the input while it is still tracked, or nothing."""
        return self._front.warning

    def configure(self, settings: Settings) -> None:
        """Change the settings and keep the tracks."""
        for name, spec in SPECS.items():
            if not spec.live and getattr(settings, name) != getattr(self._settings, name):
                raise InputError(f"{name} cannot change while the tracker runs")
        self._settings = settings
        self._front.configure(settings)
        self._filter.dynamics, self._filter.limits = self._front.models.dynamics, self._front.models.limits
        self._clock.restart_gap = settings.restart_gap

    def set_map(self, grid: Grid) -> None:
        """Use a map in the fixed frame as a prior for the background: occupancy from 0 to 1, and NaN for unknown."""
        self._map = grid
        self._front.set_map(grid)

    def reset(self) -> None:
        """Forget the tracks and the background. Ids are still never reused."""
        self._clock = Clock(self._settings.restart_gap)
        self._start(FrontEnd)

    def _start(self, kind: type[FrontEnd]) -> None:
        self._front = kind(self._settings)
        if self._map is not None:
            self._front.set_map(self._map)
        self._filter = PMBM(self._front.models.dynamics, self._front.models.limits)
        self._roster, self._findings = Roster(), None
        self._time = self._lag = self._since_update = 0.0

    def _predict(self, dt: float, lag: float) -> None:
        """Bring the filter to the input's own time, which is `lag` seconds before the newest so far."""
        self._filter.carry(self._lag)
        self._filter.predict(dt, self._front.survival, self._front.confine)
        self._filter.carry(-lag)
        self._lag = lag

    def _estimate(self, dt: float) -> report.Findings | None:
        """The tracks to report. One that has been hidden too long to be placed keeps its id, but is left out."""
        settings, table, roster = self._settings, self._filter.bernoullis, self._roster
        length = settings.of_classes("object_length")
        favour = roster.loyalties(table, self._time, length[table.kind]) if self._front.steady_ids else []
        estimate = self._filter.estimate(favour)
        identities = roster.identify(estimate, table, self._time, length[estimate.kind])
        if identities:
            self._front.weigh(estimate, identities, dt)
        existence = estimate.weight * expit([each.log_odds for each in identities])
        if not (kept := existence > EXISTS).any():
            return None
        p_d, P = self._front.outlook().p_d_of(estimate), estimate.density.P
        hidden = report.is_hidden(p_d, settings)
        kept &= ~hidden | (P[:, 0, 0] + P[:, 1, 1] <= (settings.coast_limit * length[estimate.kind]) ** 2)
        if not kept.all():
            estimate, existence, p_d, hidden = estimate[kept], existence[kept], p_d[kept], hidden[kept]
            identities = list(itertools.compress(identities, kept))
        roster.name(identities, length[estimate.kind], self._ids)
        objects = report.describe(estimate, identities, hidden, settings.of_classes("object_width"))
        coasting = (hidden & (estimate.weight < 1)).tolist()  # A detection sets r to 1.
        mark_hiding_places(identities, estimate, coasting, self._front.in_narrow_shadow)
        shown = np.array([each.is_shown(coasts, dt) for each, coasts in zip(identities, coasting, strict=True)], bool)
        if self._front.steady_ids:
            shown &= roster.settled(estimate, table, marginals(self._filter.groups, len(table)), length[estimate.kind])
        density = self._front.refine(estimate, objects.ids.tolist(), self._time - self._lag)
        return report.Findings(replace(estimate, density=density), objects, existence, p_d, shown)

    def _result(self, stamp: float, note: str) -> Result:
        xy, clusters = self._front.foreground(report.cluster_labels(self._filter.best_cells))
        return Result(
            stamp,
            report.to_records(stamp, self._findings, self._front.to_fixed) if self._findings else report.no_tracks(),
            report.in_fixed_frame(xy, self._front.to_fixed),
            clusters,
            hypotheses=sum(map(len, self._filter.groups)),
            truncated_weight=self._filter.truncated_weight,
            notes=tuple(filter(None, [note, *self._front.take_notes()])),
            drift=self._front.to_fixed,
        )

    def _grid(self) -> IntensityGrid:
        """The front end's grid, or before the first input one where nobody has looked."""
        settings = self._settings
        return self._front.grid or IntensityGrid(
            np.zeros(2), settings.max_range, settings.max_range, settings.object_density
        )

    def _in_fixed_frame(self, grid: IntensityGrid, values: Floats) -> Grid:
        to_fixed = self._front.to_fixed
        corner = to_fixed.apply(complex(*(grid.centre - (grid.half + 0.5) * grid.resolution)))
        return Grid(values, grid.resolution, (corner.real, corner.imag), to_fixed.yaw)
