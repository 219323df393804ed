"""Turns the steps of the filter into the same steps with whole trajectories, a fixed lag later."""

import math
from collections import defaultdict

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.pmbm.filter import EXISTS
from pmbm_tracker.result import Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.identity import Ids
from pmbm_tracker.tracks.smoothing.joining import Joiner
from pmbm_tracker.tracks.smoothing.rows import CONTEXT, results_at
from pmbm_tracker.tracks.smoothing.scan_checks import drop_furniture, trace_back
from pmbm_tracker.tracks.smoothing.steps import DETECTION, Past, Step, winners
from pmbm_tracker.tracks.smoothing.trajectories import SURE, Trajectory
from pmbm_tracker.tracks.smoothing.waiting import Waiting

DECIDED, ROOTED, LONGEST_GAP, BATCH = 0.25, 0.4, 0.55, 0.5
"""Shares of `smoothing_lag`: the age of a step whose association is decided, and of a piece whose beginning is; the
longest gap that is bridged; and the time between two rounds."""
UNSEEN = 0.3
"""Seconds of missed scans in which two objects can change places."""
MOST_STEPS = 5000
"""A round is also due at this many steps, so that a very fast stream has a shorter lag and not more memory."""


class Hindsight:
    """For one unbroken stretch of time."""

    def __init__(self, ids: Ids) -> None:
        self._ids = ids
        self._steps: list[Step] = []
        """Those not yet given out."""
        self._decided = 0
        """How many of them have their association."""
        self._followed: dict[int, Trajectory] = {}
        """By row, in the last of those."""
        self._trajectories: list[Trajectory] = []
        self._waiting = Waiting()

    def add(self, step: Step) -> None:
        self._steps.append(step)

    def release(self, grid: IntensityGrid | None, settings: Settings, final: bool) -> list[Result]:
        """The results that are old enough, if a round is due. With `final`, all of them."""
        if not self._steps:
            return []
        now, span = self._steps[-1].time, self._steps[-1].time - self._steps[0].time
        lag = span / (1 + BATCH) if len(self._steps) >= MOST_STEPS else settings.smoothing_lag
        if not (final or len(self._steps) >= MOST_STEPS or span >= (1 + BATCH) * lag):
            return []
        now, past = math.inf if final else now, Past(self._steps)
        since = self._steps[self._decided].number
        self._decide(self._older_than(now - DECIDED * lag), final)
        joiner, scans = Joiner(past, grid, settings), self._steps[0].coverage.visibility is not None
        if scans:
            self._cut(since)
        begun = self._join(joiner, now - ROOTED * lag, LONGEST_GAP * lag)
        real = [each for each in self._trajectories if each.real]
        if scans and settings.background:
            self._check_with_scans(real, begun, past, settings)
        steps = self._steps[: self._older_than(now - lag)]
        horizon = max(step.time for step in steps)
        self._waiting.hold(self._steps, settings.object_length)
        for each in sorted(real, key=lambda each: each.detections["time"][0]):
            if each.detections["time"][0] <= horizon:
                each.id = each.id or self._waiting.former_id(each, LONGEST_GAP * lag) or self._ids.take()
            if scans and not each.followed and each.coasts_until < each.detections["time"][-1] <= horizon:
                each.coasts_until = joiner.coasting_end(each)
                self._waiting.note_end(each)
        results = results_at(steps, [each for each in real if each.id], joiner, settings)
        self._steps, self._decided = self._steps[len(steps) :], self._decided - len(steps)
        self._let_go(horizon)
        return [self._waiting.with_hidden(result, step.time) for result, step in zip(results, steps, strict=True)]

    def _older_than(self, time: float) -> int:
        return next((i for i, step in enumerate(self._steps) if step.time > time), len(self._steps)) or 1

    def _decide(self, count: int, final: bool) -> None:
        """Hand the detections of the steps up to `count` to their trajectories, by the hypothesis that leads now."""
        found: dict[Trajectory, list[Floats]] = defaultdict(list)
        undecided = self._steps[self._decided :]
        for step, rows in zip(undecided[: count - self._decided], winners(undecided), strict=False):
            before, self._followed, detected = self._followed, {}, (step.detections["error"][:, 0, 0] > 0).tolist()
            for row in rows:
                self._followed[row] = each = before.pop(step.parents[row], None) or Trajectory(np.zeros(0, DETECTION))
                if detected[row]:
                    found[each].append(step.detections[row])
        self._decided = max(count, self._decided)
        for each, detections in found.items():
            if not len(each.detections):
                self._trajectories.append(each)
            each.add(np.array(detections, DETECTION))
        followed = set(self._followed.values())
        for each in self._trajectories:
            each.followed = each in followed and not final
            each.real |= final and each in followed and each.detections["existence"][-1] > SURE

    def _cut(self, since: int) -> None:
        """Cut at the gaps, from this step's number on. The filter crossed them without knowing how they would end."""
        for each in [each for each in self._trajectories if each.real]:
            steps = each.detections["step"]
            gaps = (np.diff(each.detections["time"]) > UNSEEN) & (np.diff(steps) > 1) & (steps[1:] >= since)
            if pieces := [each.cut(index + 1) for index in reversed(np.flatnonzero(gaps).tolist())]:
                self._trajectories += pieces
                self._followed = {row: pieces[0] if other is each else other for row, other in self._followed.items()}

    def _join(self, joiner: Joiner, rooted: float, longest: float) -> list[Trajectory]:
        """Join pieces to earlier ones. Returns those that begin before `rooted`, and have now proved to be new."""
        linked = {piece for each in self._trajectories if each.sequel for piece in (each, each.sequel)}
        pieces = [each for each in self._trajectories if each in linked or each.detections["existence"].max() > EXISTS]
        ended = [each for each in pieces if not each.followed or each.detections["time"][-1] < rooted]
        begun = [each for each in pieces if not each.rooted]
        pairs = [(ended[a], begun[b]) for a, b in joiner.pairs(ended, begun, longest)]
        for first, second in sorted(pairs, key=lambda pair: -pair[1].detections["time"][0]):
            if second.detections["time"][0] < rooted:
                first.add(second.detections)
                first.followed, first.sequel = second.followed, second.sequel
                self._trajectories.remove(second)
                self._followed = {
                    row: first if each is second else each for row, each in self._followed.items() if each is not first
                }
        new = [each for each in self._trajectories if each.real and not each.rooted]
        new = [each for each in new if each.detections["time"][0] < rooted]
        for each in new:
            each.rooted = True
        return new

    def _check_with_scans(self, real: list[Trajectory], new: list[Trajectory], past: Past, settings: Settings) -> None:
        for each in real:
            drop_furniture(each, past, settings.by_class[each.kind])
        for each in new:
            others = np.concatenate([other.detections for other in real])
            each.add(trace_back(each, others, past, settings))

    def _let_go(self, time: float) -> None:
        """Of what the results after this time do not need."""
        self._trajectories = [each for each in self._trajectories if each.followed or each.end > time]
        for each in self._trajectories:
            each.detections = each.detections[max(each.detections["time"].searchsorted(time) - CONTEXT, 0) :]
            each.waypoints = each.waypoints[each.waypoints["time"] >= each.detections["time"][0]]
