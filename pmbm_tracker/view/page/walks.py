"""The paths that counting goes by, for the page to estimate the counts of a line or zone as soon as it is drawn."""

from array import array
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.products.site.counting import GONE_TIME
from pmbm_tracker.products.site.maps import MapFile, kept_out
from pmbm_tracker.products.site.paths import Leg, Paths, Walker
from pmbm_tracker.result import Placement, Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.view.page.packing import text_of

MOST_FIXES = 400_000
"""An hour of 11 people. The paths end there."""
SPACING = 0.07
"""Seconds. A fast lidar gives more fixes than an estimate needs."""
FIRST, JUMP, GONE, CUT, NEW = 1, 2, 4, 8, 16
"""A fix's flags: it begins a path; a jump of the site's frame led to it; its walker was then out of sight; a restart
of the tracker or a gap in the scans ended the path here; it is no later than the first sight of its walker."""
MASK_STEP, MOST_MASK_STEPS = 0.03, 300
"""Metres between the places at which a leg is looked up in the keepout masks, and the most of those for one leg."""


class _Path(NamedTuple):
    fixes: "array[float]"
    """Time, x and y of each, from the origin."""
    flags: bytearray


class Walks:
    """They are in the site's frame."""

    def __init__(self, settings: Settings, smoothed: bool) -> None:
        self.cut_at: float | None = None
        """The time at which there was no more room."""
        self._settings, self._smoothed, self._paths = settings, smoothed, Paths(settings, smoothed)
        self._all: list[_Path] = []
        self._open: dict[Walker, _Path] = {}
        self._origin, self._fixes, self._time = 0j, 0, 0.0

    def add(self, result: Result, placement: Placement) -> None:
        if self.cut_at is not None:
            return
        if placement.jump is None:
            self._extend(self._paths.take_guesses())
            for walker, path in self._open.items():
                path.flags[-1] |= CUT * (walker.last.time >= self._time - GONE_TIME)
            self._paths, self._open = Paths(self._settings, self._smoothed), {}
        self._time = result.time
        self._extend(self._paths.add(result, placement))
        for walker, path in self._open.items():
            path.flags[-1] |= GONE * (walker.last.time < result.time - GONE_TIME)
        for walker in self._paths.broken:
            self._open[walker].flags[-1] |= CUT * (walker.last.time >= self._paths.gap_start - GONE_TIME)
        for walker in self._paths.take_lost(result.time):
            self._open.pop(walker, None)
        if self._fixes > MOST_FIXES:
            self.cut_at = result.time

    def packed(self, masks: Sequence[MapFile]) -> dict[str, Any]:
        self._extend(self._paths.take_guesses())
        fixes, flags = (b"".join(path[part] for path in self._all) for part in (0, 1))
        borders = self._borders(fixes, flags, masks) if masks else np.zeros(0)
        arrays = {"fixes": fixes, "flags": flags, "borders": borders.tobytes()}
        return {"origin": [self._origin.real, self._origin.imag]} | {key: text_of(data) for key, data in arrays.items()}

    def _borders(self, fixes: bytes, flags: bytes, masks: Sequence[MapFile]) -> Floats:
        """Where the paths go into the masks and out again, by turns. 7.25 is a quarter along the leg to fix 7."""
        ends = self._origin + np.frombuffer(fixes, "<f4").reshape(-1, 3)[:, 1:] @ (1, 1j)
        ways = np.where(np.frombuffer(flags, np.uint8) & (FIRST | JUMP), 0, ends - np.roll(ends, 1))
        counts = np.minimum(np.abs(ways) / MASK_STEP + 1, MOST_MASK_STEPS).astype(int)
        leg = np.repeat(np.arange(len(ends)), counts)
        share = (np.arange(len(leg)) - (counts.cumsum() - counts)[leg]) / counts[leg]
        middles = ends[leg] - (1 - share - 0.5 / counts[leg]) * ways[leg]
        is_masked = np.any([kept_out(mask.grid, middles) for mask in masks], axis=0)
        return np.asarray(leg + share)[np.diff(is_masked, prepend=False)]

    def _extend(self, legs: list[Leg]) -> None:
        for walker, _, (time, place), is_jump in legs:
            if not self._all:
                self._origin = complex(place)
            if walker not in self._open:
                self._all.append(_Path(array("f"), bytearray()))
                self._open[walker] = self._all[-1]
            fixes, flags = self._open[walker]
            if flags and not (flags[-1] or is_jump) and fixes[-3] - fixes[-6] < SPACING:
                del fixes[-3:], flags[-1]
                self._fixes -= 1
            fixes.extend((time, (place - self._origin).real, (place - self._origin).imag))
            flags.append((JUMP * is_jump if flags else FIRST) | NEW * (time <= walker.first_seen))
            self._fixes += 1
