"""People who hide for longer than the smoother can bridge. For those, it takes the word of the live tracker."""

from dataclasses import replace

import numpy as np

from pmbm_tracker.arrays import Table
from pmbm_tracker.result import Result
from pmbm_tracker.tracks.smoothing.steps import Step
from pmbm_tracker.tracks.smoothing.trajectories import Trajectory

TIP = 30
"""The detections at either end of a trajectory among which its live track is sought."""


class Waiting:
    """For each round: `hold` the steps, and then go through the trajectories in the order in which they begin."""

    def __init__(self) -> None:
        self._gone: dict[Trajectory, int] = {}
        """The trajectories that ended as their person hid, each with that person's live id."""

    def hold(self, steps: list[Step], length: float) -> None:
        """`length` is that of an object."""
        self._results, self._length = {step.number: step.result for step in steps}, length
        self._hidden = {each.id for step in steps for each in step.result.hidden}
        self._gone = {each: id for each, id in self._gone.items() if id in self._hidden}

    def note_end(self, trajectory: Trajectory) -> None:
        if self._hidden and (id := self._live_id(trajectory.detections[::-1])) in self._hidden:
            self._gone[trajectory] = id

    def former_id(self, trajectory: Trajectory, longest: float) -> int:
        """That of the trajectory which it carries on, after a gap of over `longest` seconds; else 0."""
        start = trajectory.detections["time"][0]
        before = self._before(self._live_id(trajectory.detections), start) if self._gone else None
        if before is None or start - before.end <= longest or before.sequel or before.followed:
            return 0
        before.sequel = trajectory  # So that no other takes the id too.
        return before.id

    def with_hidden(self, result: Result, time: float) -> Result:
        """A smoothed result whose `hidden` people, which are the live tracker's, have the smoother's ids."""
        people = ((each, self._before(each.id, time)) for each in result.hidden)
        hidden = {before.id: each._replace(id=before.id) for each, before in people if before}
        return replace(result, hidden=tuple(each for id, each in hidden.items() if id not in result.tracks.id))

    def _before(self, live_id: int, time: float) -> Trajectory | None:
        """The last to have ended by then with this live id."""
        ended = [each for each, id in self._gone.items() if id == live_id and each.end < time]
        return max(ended, key=lambda each: each.end, default=None)

    def _live_id(self, detections: Table) -> int:
        """That of the track at the first of these detections to have one; else 0."""
        for step, (x, y) in zip(detections["step"][:TIP].tolist(), detections["centre"].tolist(), strict=False):
            if (result := self._results.get(step)) and len(tracks := result.tracks):
                distances = np.abs(tracks.x + 1j * tracks.y - result.drift.apply(complex(x, y)))
                if distances.min() < self._length / 2:
                    return int(tracks.id[distances.argmin()])
        return 0
