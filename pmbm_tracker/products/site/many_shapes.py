"""Many shapes in arrays, so that a step asks them all at once. Points are complex numbers, x + iy."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask, Places
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.products.site.shapes import SAMPLES, Polygon, gaussian_mass

SHARED_SAMPLES, SAMPLE_DENSITY = 10 * SAMPLES, 25.0
"""Polygons share so many samples equally, but each gets this many for a square metre, up to `SAMPLES`."""
REACH = 6.0
"""Standard deviations beyond which a Gaussian has no mass worth working out."""


class Boxes:
    """The bounding boxes of some outlines, each grown by a `margin` in metres."""

    def __init__(self, outlines: Iterable[Sequence[complex]], margin: float = 0.0) -> None:
        bounds = [(z.real.min(), z.imag.min(), -z.real.max(), -z.imag.max()) for z in map(np.array, outlines)]
        self._bounds = np.reshape(bounds, (-1, 4)).T - margin

    def meeting(self, starts: Places, ends: Places) -> tuple[Ints, Ints]:
        """The index of the step and of the box, for each straight step whose own box meets one. The steps ascend."""
        if not (len(starts) and self._bounds.size):
            return np.zeros(0, int), np.zeros(0, int)
        own = np.maximum(*(np.array([z.real, z.imag, -z.real, -z.imag]) for z in (starts, ends)))
        (near,) = (self._bounds <= own.max(axis=1, keepdims=True)).all(axis=0).nonzero()
        steps, boxes = (self._bounds[:, None, near] <= own[:, :, None]).all(axis=0).nonzero()
        return steps, near[boxes]


class Polygons:
    def __init__(self, polygons: Iterable[Polygon]) -> None:
        self._all = list(polygons)
        self.areas = np.array([each.area for each in self._all])
        self._boxes = Boxes(each.corners for each in self._all)
        self._sizes = np.array([len(each.corners) for each in self._all], int)
        self._corners = np.array([corner for each in self._all for corner in each.corners], complex)
        self._first = self._sizes.cumsum() - self._sizes

    def holding(self, points: Places) -> tuple[Ints, Ints]:
        """The index of the point and of the polygon, for each point that is inside one, by the even-odd rule."""
        rows, polygons = self._boxes.meeting(points, points)
        within = np.zeros(len(rows), bool)
        for pairs, first, size in self._by_size(polygons):
            z, odd = points[rows[pairs]], np.zeros(len(pairs), bool)
            for k in range(size):
                a, b = self._corners[first + k], self._corners[first + (k - 1) % size]
                is_left = ((z - a) * (b - a).conjugate()).imag * (b.imag - a.imag) > 0
                odd ^= ((a.imag > z.imag) != (b.imag > z.imag)) & is_left
            within[pairs] = odd
        return rows[within], polygons[within]

    def weight_within(self, points: Places, weights: Floats | None = None) -> Floats | Ints:
        """For each polygon, the sum of the weights of the points in it. Without weights, their number."""
        rows, polygons = self.holding(points)
        return np.bincount(polygons, None if weights is None else weights[rows], len(self._all))

    def masses(self, pose: Pose, means: Places, covariances: Floats) -> Floats:
        """(n, polygons) the probability that each of n Gaussians gives to each polygon, when those lie at a pose."""
        local, reach = pose.inverse().apply(means), REACH * np.sqrt(covariances[:, ::2].sum(axis=1)) * (1 + 1j)
        rows, polygons = self._boxes.meeting(local - reach, local + reach)
        masses = np.zeros((len(means), len(self._all)))
        for pairs, first, size in self._by_size(polygons):
            corners, row = pose.apply(self._corners[first[:, None] + np.arange(size)]), rows[pairs]
            masses[row, polygons[pairs]] = gaussian_mass(corners, means[row], covariances[row])
        return masses

    @cached_property
    def samples(self) -> Places:
        """Points spread evenly over each polygon, one polygon after another."""
        return np.concatenate([np.zeros(0, complex), *self._samples])

    def means(self, values: Floats | Mask) -> Floats:
        """For each polygon, the mean of the values at its `samples`."""
        return np.add.reduceat(values, self._counts.cumsum() - self._counts, dtype=float) / self._counts

    @cached_property
    def _counts(self) -> Ints:
        return np.array([len(each) for each in self._samples])

    @cached_property
    def _samples(self) -> list[Places]:
        counts = np.maximum(SHARED_SAMPLES / len(self._all), SAMPLE_DENSITY * self.areas) if self._all else ()
        return [each.spread(int(count)) for each, count in zip(self._all, counts, strict=True)]

    def _by_size(self, polygons: Ints) -> Iterator[tuple[Ints, Ints, int]]:
        """For each number of corners: which of these polygons have it, where their corners begin, and that number."""
        sizes = self._sizes[polygons]
        for size in np.bincount(sizes).nonzero()[0].tolist():
            (chosen,) = (sizes == size).nonzero()
            yield chosen, self._first[polygons[chosen]], size
