"""Segments and polygons. Points are complex numbers, x + iy."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pmbm_tracker.arrays import Floats, Places
from pmbm_tracker.checks import FARTHEST, numbers
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.geometry.pose import as_complex

MOST_CORNERS = 1000
SAMPLES = 1000
"""Points in a polygon's bounding box over which an intensity is averaged, at most."""


class Segment:
    """The straight piece from `start` to `end`."""

    def __init__(self, start: complex, end: complex) -> None:
        if abs(end - start) < 1e-9:
            raise InputError("its two points are the same")
        self.start, self.end, self.length = start, end, abs(end - start)
        self._back = self.length / (end - start)

    def crossing(self, a: complex, b: complex) -> tuple[int, float]:
        """How the step from a to b crosses it, and after what share of the step.

        The first is 1 from left to right, looking from `start` to `end`; -1 the other way; and 0 for not at all.
        """
        a, b = (a - self.start) * self._back, (b - self.start) * self._back
        if (a.imag > 0) == (b.imag > 0):
            return 0, 0.0
        share = a.imag / (a.imag - b.imag)
        within = 0 <= a.real + share * (b.real - a.real) <= self.length
        return within * (1 if a.imag > 0 else -1), share

    def distance(self, place: complex) -> float:
        local = (place - self.start) * self._back
        return abs(local - min(max(local.real, 0.0), self.length))


class Polygon:
    """An area whose edges do not cross. The corners may run either way round, and the last may repeat the first.

    Shapely checks and measures it. `holds` and `passages` run for each track in each step, where a call of Shapely
    takes twice as long. They also give a point on an edge to just one of two adjoining zones.
    """

    def __init__(self, corners: Sequence[complex]) -> None:
        from shapely import geometry, validation  # Only a polygon needs it, and it slows every start.

        if len(corners) > MOST_CORNERS:
            raise InputError(f"it has {len(corners)} corners, and the limit is {MOST_CORNERS}")
        if not all(abs(corner) < FARTHEST for corner in corners):
            raise InputError(f"its corners must be finite, and within {FARTHEST:g} m of the origin")
        edges = [(a, b) for a, b in zip(corners, [*corners[1:], *corners[:1]], strict=True) if abs(b - a) >= 1e-9]
        if len(edges) < 3:
            raise InputError("it needs three or more different corners")
        self.corners, self._edges = [a for a, _ in edges], [Segment(a, b) for a, b in edges]
        shape = geometry.Polygon([(corner.real, corner.imag) for corner in self.corners])
        self.area: float = shape.area
        # Edges may touch, as in a ring with a slit. Only where they cross does the repair change the area.
        if not math.isclose(validation.make_valid(shape).area, self.area, rel_tol=1e-6, abs_tol=1e-9):
            raise InputError("its edges cross; list the corners in order round it")
        if self.area < 1e-9:
            raise InputError("its corners lie on one line")
        self._outline, self._point = shape.exterior, geometry.Point
        self._low, self._high = complex(*shape.bounds[:2]), complex(*shape.bounds[2:])

    def holds(self, place: complex) -> bool:
        return self._may_meet(place, place) and inside(place, self.corners)

    def distance(self, place: complex) -> float:
        """To its outline, from within or without."""
        return float(self._outline.distance(self._point(place.real, place.imag)))

    def passages(self, a: complex, b: complex) -> list[tuple[float, float]]:
        """The stretches of the step from a to b that lie within it, in order, as shares of the step."""
        if not self._may_meet(a, b):
            return []
        cuts = [0.0, *sorted(share for way, share in (edge.crossing(a, b) for edge in self._edges) if way), 1.0]
        pieces = zip(cuts, cuts[1:], strict=False)
        return [(s, t) for s, t in pieces if t > s and inside(a + (b - a) * (s + t) / 2, self.corners)]

    @cached_property
    def samples(self) -> Places:
        return self.spread(SAMPLES)

    def spread(self, count: int) -> Places:
        """About so many points spread evenly over it, by a Fibonacci lattice, whose rows line up with no raster."""
        span = self._high - self._low
        count = min(round(count * span.real * span.imag / self.area), SAMPLES)
        number = np.arange(count) + 0.5
        points = self._low + span.real * number / count + 1j * span.imag * (number * (math.sqrt(5) - 1) / 2 % 1)
        within = points[inside(points, self.corners)]
        return within if len(within) else np.array(self.corners)

    def _may_meet(self, a: complex, b: complex) -> bool:
        low, high = self._low, self._high
        return not (
            (a.real < low.real and b.real < low.real)
            or (a.real > high.real and b.real > high.real)
            or (a.imag < low.imag and b.imag < low.imag)
            or (a.imag > high.imag and b.imag > high.imag)
        )


def polygon_of(corners: ArrayLike) -> Polygon:
    """From (n, 2) coordinates."""
    xy = numbers("a polygon", corners)
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError("a polygon must be numbers of the shape (n, 2), such as [(0, 0), (2, 0), (2, 1)]")
    try:
        return Polygon(as_complex(xy).tolist())
    except InputError as error:
        raise InputError(f"the polygon cannot be used: {error}") from None


def gaussian_mass(corners: Places, means: Places, covariances: Floats) -> Floats:
    """(n,) the probability that each of n Gaussians gives to a polygon. `covariances` is (n, 3): xx, xy and yy.

    The `corners` are (k,), or (n, k) if each Gaussian has a polygon of its own.

    Each Gaussian is made standard. The polygon is then a signed sum of triangles, each from the mean to one edge. A
    triangle's mass is its angle's share of a turn, less the mass beyond the edge, which is Owen's T function.
    """
    from scipy.special import owens_t  # Only a zone needs it, and it slows every start.

    xx, xy, yy = covariances.T[:, :, None]
    offsets = corners - means[:, None]
    a = offsets.real / np.sqrt(xx) + 1j * (offsets.imag - offsets.real * xy / xx) / np.sqrt(yy - xy**2 / xx)
    edges = np.roll(a, -1, axis=1) - a
    local = a * np.abs(edges) / edges
    height = np.where(np.abs(local.imag) < 1e-12, 1e-12, local.imag)
    slopes = np.array([local.real, local.real + np.abs(edges)]) / height
    up_to = np.arctan(slopes) / math.tau - owens_t(height, slopes)
    return np.minimum(np.abs((up_to[1] - up_to[0]).sum(axis=1)), 1.0)
