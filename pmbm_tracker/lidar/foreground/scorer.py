"""Scores each return: the log-odds that it is an object's. docs/foreground.md describes the model."""

import math

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.lidar.foreground.features import Features, MapLookup
from pmbm_tracker.lidar.foreground.network import Network
from pmbm_tracker.lidar.foreground.pieces import Pieces
from pmbm_tracker.lidar.foreground.rules import torsos
from pmbm_tracker.lidar.foreground.unchanged import Unchanged
from pmbm_tracker.lidar.foreground.views import VIEW_PERIOD
from pmbm_tracker.lidar.objects import Objects, nearest
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.settings import Settings

STATIC = -6.0
"""The log-odds below which a return is plainly static."""
REVIEW_PERIOD = {False: 1.0, True: 0.35}
"""Seconds for which such a return is not scored again while it stays in place: at rest, and while driving."""
QUIET_PERIOD = 0.35
"""Seconds for which a sensor at rest is not scored again while it has no track and sees nothing new."""
TORSO_WORTH = 1.8
"""Log-odds. A torso at rest looks like a pillar, but `background: false` says that someone stands still in the scan."""


class Scorer:
    """Scores the sweeps of one lidar. Lidars at different heights see different scenes, so each has its own."""

    def __init__(self, sweep: Sweep, now: Moment) -> None:
        self._features, self._began = Features(sweep), now.time
        self._unchanged = Unchanged(sweep)
        self.scored_at = self._reviewed_at = -math.inf
        self._centres = self._scores = np.zeros(0)
        """Of the pieces last scored."""
        self._reviewed, self._verdicts = sweep, np.full(len(sweep.hit), np.inf)
        """The last sweep that was scored whole, and the score of each of its returns; inf for none."""

    def suits(self, sweep: Sweep, now: Moment) -> bool:
        return self._features.suits(sweep) and not now.false_start

    def score(
        self,
        sweep: Sweep,
        now: Moment,
        objects: Objects,
        network: Network,
        in_map: MapLookup | None,
        settings: Settings,
    ) -> Floats:
        """The log-odds of each beam; -inf for those with no return, or one that is known to be static."""
        review = now.time - self._reviewed_at >= min(REVIEW_PERIOD[now.driving], (now.time - self._began) / 3)
        # With several classes, each scale takes the others' objects for background, and would miss what they uncover.
        steady = settings.background and not (now.driving or settings.class_names)
        quiet = steady and not (review or len(objects.ids)) and now.time - self.scored_at < QUIET_PERIOD
        if quiet and (scores := self._unchanged.scores(sweep, settings)) is not None:
            self._features.glance(sweep, now, settings)
            return scores
        if now.time - self.scored_at < VIEW_PERIOD:
            return self._carried(sweep, settings)
        scores, self.scored_at, self._scores = np.full(len(sweep.hit), -np.inf), now.time, np.zeros(0)
        if fresh := self._features.begin(sweep, now, settings):
            self._centres, self._scores = fresh.centre, np.full(len(fresh), -np.inf)
            asked = np.arange(len(fresh)) if review else (self._before(fresh, settings) >= STATIC).nonzero()[0]
            if len(asked):
                self._scores[asked] = network(self._features.of(fresh, asked, in_map))
                if not settings.background:
                    self._scores += TORSO_WORTH * torsos(fresh, settings.object_width)[fresh.patch]
            scores[fresh.beams] = self._scores.repeat(fresh.counts)
        self._features.end()
        if steady:
            self._unchanged = self._unchanged if self._unchanged.suits(sweep) else Unchanged(sweep)
            self._unchanged.remember(sweep, scores, now.time)
        if review:
            self._reviewed_at, self._reviewed = now.time, sweep
            self._verdicts = np.where(sweep.hit, scores, np.inf)
        return scores

    def _carried(self, sweep: Sweep, settings: Settings) -> Floats:
        """A fast lidar's sweeps differ little, so between views each piece takes the score of the nearest one."""
        scores = np.full(len(sweep.hit), -np.inf)
        if len(self._scores) and sweep.hit.any():
            pieces = Pieces(sweep, settings)
            source = nearest(pieces.centre, self._centres)
            near = np.abs(pieces.centre - self._centres[source]) < settings.object_width
            scores[pieces.beams] = np.where(near, self._scores[source], -np.inf).repeat(pieces.counts)
        return scores

    def _before(self, pieces: Pieces, settings: Settings) -> Floats:
        """The score of each piece at the last review, if all its returns are where they were then; else inf."""
        then = self._reviewed
        offset = pieces.points - complex(*then.origin.tolist())
        beams = ((np.angle(offset) + (then.step / 2 - then.first_bearing)) % math.tau / then.step).astype(int)
        same = np.abs(np.abs(offset) - then.depth.take(beams, mode="clip")) < 3 * settings.sensor_noise
        return np.maximum.reduceat(np.where(same, self._verdicts.take(beams, mode="clip"), np.inf), pieces.starts)
