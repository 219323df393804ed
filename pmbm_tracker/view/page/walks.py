"""The paths that counting goes by, for the page to estimate the counts of a line or zone as soon as it is drawn."""

from array import array
from typing import Any

import numpy as np

from pmbm_tracker.products.site.paths import Leg, Paths, Walker
from pmbm_tracker.result import Placement, Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.view.page.packing import text_of

MOST_FIXES = 400_000
"""An hour of 11 people. The paths end there."""
SPACING = 0.07
"""Seconds. A fast lidar gives more fixes than an estimate needs."""


class Walks:
    """They are in the site's frame. A jump of that frame ends a path, and begins another."""

    def __init__(self, settings: Settings, smoothed: bool) -> None:
        self.cut_at: float | None = None
        """The time at which there was no more room."""
        self._settings, self._smoothed, self._paths = settings, smoothed, Paths(settings, smoothed)
        self._all: list[array[float]] = []
        """Time, x and y of each fix, from the `_origin`."""
        self._open: dict[Walker, array[float]] = {}
        self._origin, self._fixes = 0j, 0

    def add(self, result: Result, placement: Placement) -> None:
        if self.cut_at is not None:
            return
        if placement.jump is None:
            self._extend(self._paths.take_guesses())
            self._paths, self._open = Paths(self._settings, self._smoothed), {}
        self._extend(self._paths.add(result, placement))
        for walker in self._paths.take_lost(result.time):
            self._open.pop(walker, None)
        if self._fixes > MOST_FIXES:
            self.cut_at = result.time

    def packed(self) -> dict[str, Any]:
        self._extend(self._paths.take_guesses())
        fixes = np.concatenate([np.zeros(0), *self._all]).astype("<f4")
        lengths = np.array([len(each) // 3 for each in self._all], "<u4")
        origin = [self._origin.real, self._origin.imag]
        return {"origin": origin, "fixes": text_of(fixes.tobytes()), "lengths": text_of(lengths.tobytes())}

    def _extend(self, legs: list[Leg]) -> None:
        for walker, _, (time, place), is_jump in legs:
            if not self._all:
                self._origin = complex(place)
            if is_jump or walker not in self._open:
                self._all.append(array("f"))
                self._open[walker] = self._all[-1]
            path = self._open[walker]
            if not path or time - path[-3] >= SPACING:
                path.extend((time, (place - self._origin).real, (place - self._origin).imag))
                self._fixes += 1
