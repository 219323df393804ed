"""The second stage: which returns of a sweep may be of objects, at the scales of all classes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Mask, Places
from pmbm_tracker.geometry.plane import inside
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.seeing.coverage import region_in
from pmbm_tracker.lidar.sweep import Egomotion, Located, Sweep
from pmbm_tracker.people.detections import Detections
from pmbm_tracker.people.map_prior import MapPrior
from pmbm_tracker.people.person_model import Model
from pmbm_tracker.people.scorer import STATIC, Scorer, select
from pmbm_tracker.people.track_features import ScoredPieces
from pmbm_tracker.scan import MOST_LIDARS
from pmbm_tracker.settings import Settings

SCALE_SPAN = 2.0
"""One score serves objects up to this many times as wide as those that it looks for."""
FACE = 0.5
"""The shortest face, in object widths."""
BREAK = 0.1
"""Neighbouring returns this many object widths apart, beyond the beams' own spacing, are on different faces."""
SURE = (1.0, 3.0)
"""The mean log-odds from which a face counts: at rest, and while driving."""


class Foreground(NamedTuple):
    """Each array has a value for each beam of the sweep."""

    scores: Floats
    """The log-odds that it is an object's."""
    moving: Mask
    """Whether that is likelier than not."""
    possible: Mask
    """Whether it is likely enough to be worth tracking."""
    wanted: Mask
    """Whether it also lies where objects are tracked, and so goes to the filter."""
    pieces: ScoredPieces
    evidence: Floats
    """The `scores`, raised where another detector has found someone. The filter gets these."""
    detected: list[tuple[complex, float]] | None
    """The centre and the log-odds of each such body. None until a detection has come."""


class ForegroundScorer:
    def __init__(self, model: Model, ignores: Callable[[Places], Mask] | None = None) -> None:
        """`ignores` says which points of the fixed frame are never taken for objects."""
        self._model, self._ignores = model, ignores
        self._scorers: dict[str, list[Scorer]] = {}
        self._detections: Detections | None = None

    def score(
        self, located: Located, previous: Objects, known: MapPrior | None, detections: Floats | None, settings: Settings
    ) -> Foreground:
        """`previous` are the last step's tracks, moved on to this time, and `known` is a map, if there is one."""
        sweep, to_fixed = located.sweep, located.to_fixed
        scores, pieces = self._scores(located, previous, known, settings)
        possible, moving = select(sweep, scores, previous)
        evidence, detected = scores, None
        if self._detections or detections is not None:
            self._detections = self._detections or Detections()
            self._detections.add(detections, located, previous, settings)
            theirs, detected = self._detections.find_bodies(located, pieces.pieces, scores, settings.object_width)
            evidence, possible = np.maximum(scores, theirs), possible | (theirs > 0)
        wanted = possible & inside(sweep.points, region_in(settings, to_fixed)) if settings.region else possible.copy()
        if self._ignores:
            wanted[wanted] = ~self._ignores(to_fixed.apply(sweep.points[wanted]))
        return Foreground(scores, moving, possible, wanted, pieces, evidence, detected)

    def _scores(
        self, located: Located, previous: Objects, known: MapPrior | None, settings: Settings
    ) -> tuple[Floats, ScoredPieces]:
        """The better of each return's scores at the scale of `object_width`, and at that of a much larger class."""
        sweep, ego, in_map = located.sweep, located.ego, known.seen_from(located.to_fixed) if known else None
        largest = max(settings.by_class, key=lambda each: each.object_width)
        scales = 2 if largest.object_width > SCALE_SPAN * settings.object_width else 1
        scorers = self._scorers.pop(sweep.sensor, [])
        if len(scorers) != scales or not scorers[0].suits(sweep, ego):
            scorers = [Scorer(sweep, ego) for _ in range(scales)]
        self._scorers = dict([*self._scorers.items(), (sweep.sensor, scorers)][-MOST_LIDARS:])
        scorers[0].remember(previous.longest_stand())
        pieces = scorers[0].score(sweep, ego, self._model, in_map, settings)
        if scales == 1:
            return pieces.scores, pieces
        coarse = scorers[1].score(sweep, ego, self._model, in_map, largest).scores
        return np.maximum(pieces.scores, _of_large_objects(sweep, coarse, previous, ego, largest)), pieces


def _of_large_objects(sweep: Sweep, scores: Floats, objects: Objects, ego: Egomotion, settings: Settings) -> Floats:
    """The `scores` at a large class's scale that count, and -inf for the other beams. `settings` are that class's.

    At a person's scale, a long side that slides along itself looks like a wall. At a vehicle's, a small room blurs: a
    passer-by or a pose that is a little off lights up the walls nearby. So that score counts only where it is sure of
    a whole face, or within a large track.
    """
    counted = np.full(len(scores), -np.inf)
    if not (scores > 0).any():
        return counted
    (beams,) = sweep.hit.nonzero()
    points = sweep.points[beams]
    gap = BREAK * settings.object_width + 3 * sweep.step * sweep.depth[beams]
    (starts,) = (np.abs(np.diff(points, prepend=np.inf)) > gap).nonzero()
    sizes = np.diff(starts, append=len(beams))
    long = np.abs(points[starts + sizes - 1] - points[starts]) > FACE * settings.object_width
    sure = np.add.reduceat(scores[beams].clip(-10, 10), starts) > SURE[ego.driving] * sizes
    kept = (long & sure).repeat(sizes)
    large = np.array([*(each.scale == settings.object_width for each in objects.all), False])
    (doubtful,) = (~kept & (scores[beams] > STATIC) & large.any()).nonzero()
    kept[doubtful] = large[objects.owners(points[doubtful])]
    counted[beams[kept]] = scores[beams[kept]]
    return counted
