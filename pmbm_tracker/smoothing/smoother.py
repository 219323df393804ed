"""A tracker that also looks back."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.special import expit

from pmbm_tracker.lidar.bare import FrontEnd
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Points, Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.smoothing.hindsight import Hindsight
from pmbm_tracker.smoothing.steps import Step, detections_of
from pmbm_tracker.tracker import Tracker


class Smoother(Tracker):
    """`step` gives the filter's result, as ever. `take` gives the same steps later, with their smoothed tracks."""

    def __init__(self, settings: Settings | None = None) -> None:
        self._numbers, self._smoothed_ids = itertools.count(), itertools.count(1)
        self._hindsight: Hindsight | None = None
        self._ready: list[Result] = []
        super().__init__(settings)

    def step(self, data: Scan | Points) -> Result:
        result = super().step(data)
        if not result.skipped:
            table, front, number, time = (
                self._filter.bernoullis,
                self._front,
                next(self._numbers),
                self._time - self._lag,
            )
            believed = expit([self._roster.log_odds(track, front.log_odds) for track in table.track.tolist()])
            parents = [-1] * len(table) if table.parent is None else (table.parent - 1).tolist()
            detections = detections_of(table, table.weight * believed, number, time)
            self._hindsight = self._hindsight or Hindsight(self._smoothed_ids)
            self._hindsight.add(Step(number, time, result, front.outlook(), self._filter.groups, parents, detections))
            self._filter.bernoullis = replace(table, parent=1 + np.arange(len(table)))
        return result

    def take(self, final: bool = False) -> list[Result]:
        """The results that are finished, in order, and each only once. With `final`, all that are left."""
        if self._hindsight:
            self._ready += self._hindsight.release(self._front.grid, self._settings, final)
        if final:
            self._hindsight = None
        ready, self._ready = self._ready, []
        return ready

    def _start(self, kind: type[FrontEnd]) -> None:
        self._ready = self.take(final=True)
        super()._start(kind)
