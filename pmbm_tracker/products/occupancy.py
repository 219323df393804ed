"""Everyone whom the density holds, seen or unseen. The grids, the zones and the speed limit are all read from this.

Places are complex numbers, x + iy. They are in the tracking frame, and what is returned is in the fixed frame.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import chain

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.ggiw.matrices import Matrix, block, identity
from pmbm_tracker.lidar.measuring.measurement import Measurement
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.people.belief import UNWEIGHED, existence, probability
from pmbm_tracker.people.shape import STANCE
from pmbm_tracker.pmbm.density import Component, Group, marginals
from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.pmbm.poisson import draw_mixture
from pmbm_tracker.products.forecast import forecast
from pmbm_tracker.products.site.many_shapes import Polygons
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.products.speed_limit import Way, crawl, reach, speed_limit, stopping_distance
from pmbm_tracker.result import Grid
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks.reporter import Reporter

FAINTEST = 0.002
"""A still surface that is less likely than this to be someone is left out."""
BLUR = 0.4
"""Object widths by which a particle, or the centre behind a still surface, may be off."""


class Occupancy:
    """As of the latest step, and valid until the next. Without a `measurement`, nobody has looked anywhere."""

    def __init__(self, pmbm: PMBM, reporter: Reporter, measurement: Measurement | None, models: Models) -> None:
        self._pmbm, self._models, self._stills, settings = pmbm, models, reporter.stills.all, models.settings
        self._coverage = measurement.coverage if measurement else None
        self._to_fixed = measurement.coverage.to_fixed if measurement else Pose()
        grid, far = measurement and measurement.coverage.grid, settings.max_range
        self._grid = grid or IntensityGrid(0j, far, far, settings.object_density)
        self._hidden, replaced = reporter.people.hidden(), reporter.unseen_tracks()
        self._existence = [0.0 if each.track in replaced else existence(each) for each in pmbm.bernoullis]
        self._belief = probability(UNWEIGHED) if measurement and measurement.ego else 1.0
        """That a Gaussian term of the PPP, which a scan's faint tracks turn into, is an object."""

    def zones(self, zones: Polygons, pose: Pose, ignored: Mask, unwatched: Callable[[Places], Mask]) -> list[ZoneState]:
        """Of zones whose frame has this pose in the fixed frame.

        `ignored` marks those of their `samples` where no track is ever made, and so nobody has looked. What lidars
        should be watching, but is `unwatched`, is never called clear.
        """
        assert self._coverage
        coverage, pose = self._coverage, self._to_fixed.to(pose)
        samples = pose.apply(zones.samples)
        ignored, watched = ignored | self._outside_region(samples), ~unwatched(samples)
        strangers = zones.areas * zones.means(_intensity_at(self._grid, samples, ignored))
        empty, expected = self._census(zones, pose, strangers, coverage.pose_variance)
        in_view = zones.means(watched & ~ignored & coverage.shows(samples))
        return list(map(ZoneState, (empty * zones.means(watched)).tolist(), expected.tolist(), in_view.tolist()))

    def sees(self, places: Places, unwatched: Callable[[Places], Mask]) -> Mask:
        """Whether a lidar that works has each of these places of the fixed frame in view."""
        assert self._coverage
        places = self._to_fixed.inverse().apply(places)
        return self._coverage.shows(places) & ~unwatched(places) & ~self._outside_region(places)

    def _outside_region(self, places: Places) -> Mask:
        region = self._coverage and self._coverage.region
        return ~inside(places, region) if region else np.zeros(len(places), bool)

    def _census(self, zones: Polygons, pose: Pose, strangers: Floats, pose_variance: float) -> tuple[Floats, Floats]:
        """The probability that each zone is empty, and the expected number in it, of whom the grid holds `strangers`.

            P(empty) = exp(-∫ D) × Π over the groups of Σ over their hypotheses of W Π (1 - r P(in the zone))

        D is the Poisson intensity, and r a Bernoulli's existence times the belief that it is an object. Each hidden
        person and each still surface is a group of its own.
        """
        pmbm, to_zones = self._pmbm, pose.inverse()
        shares = zones.masses(pose, *_positions(pmbm.bernoullis + self._terms + self._still_people, pose_variance))
        tracked, terms, stills = np.split(shares, np.cumsum([len(pmbm.bernoullis), len(self._terms)]))
        poisson = strangers + np.array([each.weight for each in self._terms]) @ terms
        within = np.array(self._existence)[:, None] * tracked
        hidden = (zones.weight_within(to_zones.apply(places), weights) for places, _, weights in self._particles)
        alone = np.vstack([np.array([each.weight for each in self._still_people])[:, None] * stills, *hidden])
        empty = np.exp(-poisson) * _none_of(pmbm.groups, within) * (1 - alone).prod(axis=0)
        return np.minimum(empty, 1.0), poisson + np.array(self._marginals) @ within + alone.sum(axis=0)

    def undetected(self) -> Grid:
        """Per m²: the Poisson intensity, the hidden people, and the still surfaces."""
        grid = self._grid
        gaussians = draw_mixture(self._terms + self._still_people, *grid.axes(), grid.resolution)
        return self._on_grid(grid.values + gaussians + self._draw_hidden(walking=True))

    def detection_probability(self, split: int) -> Grid:
        side = self._grid.side * split
        return self._on_grid(self._coverage.p_d_map(self._grid, split) if self._coverage else np.zeros((side, side)))

    def forecast(self) -> Grid:
        others = [*self._terms, *self._still_people, *self._hidden_walkers()]
        objects = self._tracked + [
            Component(each.weight, each.density, -1 - i, each.classes) for i, each in enumerate(others)
        ]
        centre, standing = self._coverage.viewpoint if self._coverage else 0j, self._draw_hidden(walking=False)
        return forecast(objects, standing, self._grid, centre, self._to_fixed, self._models.settings)

    def speed_limit(
        self, path: Places, ignores: Callable[[Places], Mask] | None, unwatched: Callable[[Places], Mask]
    ) -> float:
        """A crawl if most of the way ahead is `unwatched`. Where the site `ignores`, nobody has looked."""
        assert self._coverage
        settings, way = self._models.settings, Way(self._to_fixed.inverse().apply(path))
        width, end = settings.robot_width, stopping_distance(settings.max_speed, settings)
        front = way.at(width / 2 + end) + 1j * way.heading(end, width) * np.linspace(-width / 2, width / 2, 7)
        if unwatched(front).mean() > 0.5:
            return crawl(settings)
        grid = self._grid.window(way.at(0.0), reach(settings))
        if ignores:
            x, y = grid.axes()
            ignored = ignores(self._to_fixed.apply(x + 1j * y[:, None]).ravel()).reshape(grid.values.shape)
            grid.values[ignored] = np.maximum(grid.values[ignored], grid.unseen)
        for each in self._hidden:
            assert each.whereabouts
            each.whereabouts.add_to(grid)
        grid.add_walls(np.asarray(self._coverage.returns, complex))
        objects = [each for each in self._tracked + self._terms + self._still_people if each.weight > FAINTEST]
        return speed_limit(way, objects, grid, settings)

    def _on_grid(self, values: Floats) -> Grid:
        grid, to_fixed = self._grid, self._to_fixed
        corner = to_fixed.apply(grid.centre - (grid.half + 0.5) * grid.resolution * (1 + 1j))
        return Grid(values, grid.resolution / (len(values) // grid.side), (corner.real, corner.imag), to_fixed.yaw)

    @cached_property
    def _marginals(self) -> list[float]:
        return marginals(self._pmbm.groups, len(self._pmbm.bernoullis))

    @cached_property
    def _tracked(self) -> list[Component]:
        """The Bernoullis, each with the probability that it is an object."""
        rows = zip(self._pmbm.bernoullis, self._marginals, self._existence, strict=True)
        return [each.child(weight * r, each.density) for each, weight, r in rows]

    @cached_property
    def _terms(self) -> list[Component]:
        return [each.child(self._belief * each.weight, each.density) for each in self._pmbm.undetected]

    @cached_property
    def _particles(self) -> list[tuple[Places, Places, Floats]]:
        return [each.whereabouts.arrays() for each in self._hidden if each.whereabouts]

    @cached_property
    def _still_people(self) -> list[Component]:
        """The Bernoulli of each still surface, less what doubted tracks and hidden people hold there already."""
        stills, width = [each for each in self._stills if each.chance() > FAINTEST], self._models.settings.object_width
        if not stills:
            return []
        places = np.array([each.density.position() for each in self._pmbm.bernoullis], complex)
        places = np.concatenate([places, *(each[0] for each in self._particles)])
        weights = np.concatenate(
            [np.multiply(self._marginals, self._existence), *(each[2] for each in self._particles)]
        )
        centres, chances = np.array([each.centre for each in stills]), np.array([each.chance() for each in stills])
        held = (np.abs(centres[:, None] - places) < width) @ weights
        # Surfaces within a stance of one another are one person's legs, if anyone's.
        together = (np.abs(centres[:, None] - centres) < STANCE * width) * chances
        chances *= (together.max(axis=1) - held) / together.sum(axis=1)
        at_rest = self._models.typical.with_state(
            self._models.typical.m, block(identity(2, (BLUR * width / 2) ** 2), *[self._models.typical.m.size()] * 2)
        )
        rows = zip(chances.tolist(), centres.tolist(), strict=True)
        return [Component(chance, at_rest.placed(centre, 0j)) for chance, centre in rows if chance > FAINTEST]

    def _hidden_walkers(self) -> list[Component]:
        """The Gaussian with the moments of each hidden person's particles that walk."""
        walkers = []
        for person, (places, velocities, weights) in zip(self._hidden, self._particles, strict=True):
            if (total := (weights := weights * (velocities != 0)).sum()) > FAINTEST:
                states = np.hstack([as_xy(places), as_xy(velocities)])
                mean = weights @ states / total
                P = (states - mean).T * weights @ (states - mean) / total + 1e-4 * np.eye(4)
                classes = [float(kind == person.kind) for kind in range(len(self._models.classes))]
                walkers.append(
                    Component(total, person.density.with_state(Matrix(mean[:, None]), Matrix(P)), 0, classes)
                )
        return walkers

    def _draw_hidden(self, walking: bool) -> Floats | float:
        """Per m² on the cells of the grid: the hidden people who stand, and if asked also those who walk."""
        if not self._particles:
            return 0.0
        from scipy.ndimage import gaussian_filter  # Only a hidden person needs it, and it slows every start.

        grid, (places, velocities, weights) = self._grid, map(np.concatenate, zip(*self._particles, strict=True))
        cells = np.rint((places - grid.centre) / grid.resolution)
        kept = (walking | (velocities == 0)) & (np.maximum(np.abs(cells.real), np.abs(cells.imag)) <= grid.half)
        index = ((cells.imag + grid.half) * grid.side + cells.real + grid.half)[kept].astype(int)
        image = np.bincount(index, weights[kept], grid.side**2).astype(np.float32).reshape(grid.side, grid.side)
        blur = BLUR * self._models.settings.object_width / grid.resolution
        return gaussian_filter(image, blur, truncate=2.5) / grid.resolution**2


def _positions(components: list[Component], variance: float) -> tuple[Places, Floats]:
    """Their means, and (n, 3) their covariances with a further `variance` in each direction."""
    matrices = (each.density.P for each in components)
    covariances = [(P.at(0, 0) + variance, P.at(0, 1), P.at(1, 1) + variance) for P in matrices]
    return np.array([each.density.position() for each in components], complex), np.reshape(covariances, (-1, 3))


def _none_of(groups: list[Group], chances: Floats) -> Floats:
    """Π over the groups of Σ over their hypotheses of W Π (1 - chance), for each column of the Bernoullis' chances."""
    if not groups:
        return np.ones(chances.shape[1])
    hypotheses = [(*rows, -1) for group in groups for rows in group]  # That last row is of ones: none may be empty.
    factors = np.vstack([1 - chances, np.ones(chances.shape[1])])[list(chain(*hypotheses))]
    products = np.multiply.reduceat(factors, np.cumsum([0, *map(len, hypotheses[:-1])]))
    weights = np.array([weight for group in groups for weight in group.values()])
    return np.add.reduceat(weights[:, None] * products, np.cumsum([0, *map(len, groups[:-1])])).prod(axis=0)


def _intensity_at(grid: IntensityGrid, points: Places, ignored: Mask) -> Floats:
    """Beyond the grid, and where it is `ignored`, nobody has looked."""
    cells = (points - grid.centre) * (1 / grid.resolution)
    columns, rows = np.rint(cells.real), np.rint(cells.imag)
    looked = ~ignored & (np.maximum(np.abs(columns), np.abs(rows)) <= grid.half)
    values = np.full(len(points), grid.unseen)
    values[looked] = grid.values[rows[looked].astype(int) + grid.half, columns[looked].astype(int) + grid.half]
    return values
