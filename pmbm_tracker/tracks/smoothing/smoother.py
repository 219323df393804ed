"""Looks back over what a tracker has found."""

from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.result import Result
from pmbm_tracker.tracker import Tracker
from pmbm_tracker.tracks.identity import Ids
from pmbm_tracker.tracks.smoothing.fixed_lag import Hindsight
from pmbm_tracker.tracks.smoothing.steps import Step, detections_of


class Smoother:
    """Call `add_step` after each step of the tracker. `take` gives the same steps later, with smoothed tracks."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._steps, self._ids = tracker, 0, Ids()
        self._hindsight: Hindsight | None = None
        self._grid: IntensityGrid | None = None
        self._ready: list[Result] = []

    def take(self, final: bool = False) -> list[Result]:
        """The results that are finished, in order, and each only once. With `final`, all that are left."""
        if self._hindsight:
            self._ready += self._hindsight.release(self._grid, self._tracker.settings, final)
        if final:
            self._hindsight = None
        ready, self._ready = self._ready, []
        return ready

    def add_step(self) -> None:
        """Keep what the tracker's latest step found, unless that was skipped."""
        if (posterior := self._tracker.posterior) is None:
            return
        if posterior.is_first:
            self._ready = self.take(final=True)
        result, measurement, table, groups, *_ = posterior
        number, time, parents = self._steps, measurement.time, [each.parent for each in table]
        self._hindsight = self._hindsight or Hindsight(self._ids)
        self._hindsight.add(
            Step(number, time, result, measurement.coverage, groups, parents, detections_of(table, number, time))
        )
        self._grid, self._steps = measurement.coverage.grid, number + 1
