# Compiled without bounds checks
"""What one sweep says is in view. Positions here are complex numbers, x + iy."""

from bisect import bisect
from functools import lru_cache
from math import atan2, ceil, inf, tau
from typing import Any, final

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags, Indices, Shorts2, Single, Singles, Singles2
from pmbm_tracker.geometry.plane import angle, clamp, norm, turned_to, unit
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import deviation
from pmbm_tracker.lidar.sweep import Sweep

SEAM = 3
"""A blind sector up to this many beams wide is only the seam of a 360° sweep."""
FLANK_PROBES = 16
DARK = 0.25
"""The share of p_D that is left for an object so dark that beams come back from it empty."""
SURE_SHARE = 0.6
"""With this much of its width in view, an object is detected as surely as in the open."""
OVERHANG = 0.35
"""A foot or a mirror may stick out of the estimated outline by this many object widths."""


@final
class Visibility:
    """The depth that the sensor saw to, by bearing."""

    sensor: str
    origin: complex
    near: float
    reach: float
    """It sees only between these two ranges."""
    step: float
    closed: bool
    _first: float
    _depth: Doubles
    """One more entry stands for every bearing past the last beam."""
    _delay: Doubles
    _hit: Flags
    _swallowed: list[int]
    """In rising order."""

    def __init__(self, sweep: Sweep, depth: Doubles, near: float, swallowed: list[int] | None = None) -> None:
        """`depth` is how far each beam would have met an object. Something dark may have `swallowed` some."""
        self.origin, self.reach, self.step, self._first = sweep.origin, sweep.reach, sweep.step, sweep.first_bearing
        self.sensor, self.near, self._delay, self._hit, count = sweep.sensor, near, sweep.delay, sweep.hit, len(depth)
        if not 0 < count == len(self._delay) == len(self._hit):
            raise ValueError("a sweep needs one or more beams, and a depth and a delay for each")
        self.closed, self._depth = (count + SEAM) * self.step >= tau, np.empty(count + 1)
        for i in range(count):
            self._depth[i] = depth[i]
        self._depth[count] = depth[0] if self.closed else 0.0
        self._swallowed = swallowed or []

    def _beam(self, bearing: float) -> int:
        """The last beam before a bearing."""
        turned = bearing - self._first
        turned = turned if 0 <= turned < tau else turned + tau if -tau <= turned < 0 else turned_to(turned)
        beams, last = turned / self.step, len(self._depth) - 1.0
        return int(min(beams, last)) if beams > 0 else 0

    def depth(self, bearing: float) -> float:
        """How far the nearest beam saw; 0 outside the field of view."""
        return self._depth[self._beam(bearing + self.step / 2)]

    def delay(self, place: complex) -> float:
        """Seconds from the stamp until the sweep passed a place."""
        return self._delay[min(self._beam(angle(place - self.origin) + self.step / 2), len(self._delay) - 1)]

    def beams_towards(self, places: Complexes) -> Any:
        """The beam that points at each place; -1 if that is out of range or outside the field of view."""
        result, count = np.empty(len(places), np.intp), len(self._delay)
        beams: Indices = result
        for i in range(len(places)):
            beam = self._beam(angle(places[i] - self.origin) + self.step / 2)
            beam = beam if beam < count else 0 if self.closed else -1
            beams[i] = beam if norm(places[i] - self.origin) < self.reach else -1
        return result

    def covers(self, place: complex) -> bool:
        """Whether a place is in the field of view and in range, shadows aside."""
        return norm(place - self.origin) < self.reach and self.depth(angle(place - self.origin)) > 0

    def hides(self, place: complex) -> bool:
        """Whether something could be at a place unseen: a beam on either side stops short of it."""
        distance = norm(place - self.origin)
        if not self.near <= distance <= self.reach:
            return True
        beam = self._beam(angle(place - self.origin))
        return distance > min(self._depth[beam], self._depth[min(beam + 1, len(self._depth) - 1)])

    def brightness(self, place: complex, half_width: float) -> float:
        """The factor on p_D for a body at a place: `DARK` if it leaves a hole in a surface behind it, and else 1."""
        if not self._swallowed:
            return 1.0
        bearing, spread = angle(place - self.origin), atan2(half_width, norm(place - self.origin))
        first, last = self._beam(bearing - spread), self._beam(bearing + spread + self.step)
        between = bisect(self._swallowed, last - 1) - bisect(self._swallowed, first - 1)
        between += len(self._swallowed) if last < first else 0
        flanks = min(self._return(bearing - 2 * spread), self._return(bearing + 2 * spread))
        return DARK if between and flanks > norm(place - self.origin) else 1.0

    def _return(self, bearing: float) -> float:
        """The range of the nearest beam's return; 0 if it has none."""
        beam = self._beam(bearing + self.step / 2)
        return self._depth[beam] if self._hit[beam if beam < len(self._hit) else 0] else 0.0

    def shows(self, place: complex, half_width: float) -> float:
        """From 0 to 1: how well a body at a place would be seen. Unlike in `share`, any return before it hides it."""
        distance, seen = norm(place - self.origin), 0.0
        bearing = angle(place - self.origin)
        for probe in range(-1, 2 if self.near + half_width < distance < self.reach else -1):
            seen += 1.0 if self.depth(bearing + probe * half_width / distance) > distance else 0.0
        return min(seen / 2, 1.0) * self.brightness(place, 1.5 * half_width) if seen else 0.0

    def is_enclosed(self, place: complex, width: float) -> bool:
        """Whether any shadow at a place is under this width, and the range goes as far beyond it."""
        hidden: int = 0
        for side in range(-1, 2, 2):
            flank = 1j * (side * width) * unit(place - self.origin)
            for probe in range(FLANK_PROBES):
                if not self.hides(place + flank * (0.1 + 0.9 * probe / (FLANK_PROBES - 1))):
                    break
                hidden += 1
        return hidden < FLANK_PROBES and norm(place - self.origin) + width < self.reach

    def clearance(self, places: Any, radius: float) -> Any:
        """The metres by which all the beams that come within `radius` of each place go past it."""
        beams: int
        place: complex
        found = []
        for place in places.tolist():
            distance, bearing, least = norm(place - self.origin), angle(place - self.origin), inf
            beams = int(ceil(atan2(radius, distance) / self.step))
            for beam in range(-beams, beams + 1):
                least = min(least, self.depth(bearing + beam * self.step))
            found.append(least - distance)
        return np.array(found)

    def share(self, centre: complex, half_width: float, allowance: float) -> float:
        """The part of an object's width that is in view.

        A return less than `allowance` in front of the centre may be the object's own, and does not hide it.
        """
        distance, seen = norm(centre - self.origin), 0.0
        bearing, spread = angle(centre - self.origin), atan2(half_width, distance)
        for probe in range(-2, 3 if self.near <= distance < self.reach else -2):
            if self.depth(bearing + spread * 0.4 * probe) > max(distance - allowance, 0.0):
                seen += 1
        return seen / 5

    def mark(self, p_d: Singles2, centre: complex, resolution: float, value: Single) -> None:
        """Give a `value` to the cells that are in view, of a square raster whose middle cell is at `centre`.

        The sensor counts as being in the middle of its cell. So beams stop half a cell short of a wall.
        """
        bins: Shorts2
        distance: Singles2
        rays: Complexes
        end: complex
        x: int = round((self.origin - centre).real / resolution)
        y: int = round((self.origin - centre).imag / resolution)
        half = len(p_d) // 2
        if not (half > 0 and p_d.shape[0] == p_d.shape[1] == 2 * half + 1):
            raise ValueError("the raster must be square, with an odd side of three or more cells")
        if not (-half <= x <= half and -half <= y <= half):
            return
        bins, distance, rays = _polar_table(half)
        limit: Singles = np.empty(8 * half, np.float32)
        near: Single = self.near / resolution - 0.5
        left = right = bottom = top = 0.0
        for k in range(8 * half):
            limit[k] = self.depth(k * (tau / (8 * half))) / resolution - 0.5
            end = rays[k] * (min(limit[k], 3.0 * half) if limit[k] > 0 else 0.0)
            left, right = min(left, end.real), max(right, end.real)
            bottom, top = min(bottom, end.imag), max(top, end.imag)
        first, last = _cell(x + left - 2, half), _cell(x + right + 3, half)  # A cell may lie beside its ray.
        for row in range(_cell(y + bottom - 2, half), _cell(y + top + 3, half) + 1):
            for column in range(first, last + 1):
                i, j = half + row - y, half + column - x
                p_d[row, column] = value if near <= distance[i, j] < limit[bins[i, j]] else p_d[row, column]


def detectable(density: GGIW, visibility: Visibility, object_width: float) -> float:
    """From 0 to 1: how surely a sweep would detect an object at its mean, as against in the open."""
    centre, X = density.position(), density.extent()
    along = unit(centre - visibility.origin)
    share = visibility.share(centre, 2 * deviation(X, 1j * along), 2 * deviation(X, along) + OVERHANG * object_width)
    return min(share / SURE_SHARE, 1.0)


def _cell(offset: float, half: int) -> int:
    """The row or column that is so many cells from the middle one, or else the rim."""
    return int(clamp(offset + half, 0.0, 2.0 * half))


@lru_cache(maxsize=2)
def _polar_table(half: int) -> tuple[Any, Any, Any]:
    """For every offset between two cells, the nearest of 8 × `half` bearings and its length; and those directions."""
    x = np.arange(-2 * half, 2 * half + 1)
    bins = np.round(np.arctan2(x[:, None], x) * (8 * half / tau)) % (8 * half)
    rays = np.exp(1j * tau / (8 * half) * np.arange(8 * half))
    return bins.astype(np.int16), np.hypot(x[:, None], x).astype(np.float32), rays
