"""The foreground stage: a score for each beam of any lidar, at the scales of all classes."""

import numpy as np

from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Moment, Sweep
from pmbm_tracker.people.clues import Clues
from pmbm_tracker.people.features import MapLookup
from pmbm_tracker.people.large import of_large_objects
from pmbm_tracker.people.model import Model
from pmbm_tracker.people.scorer import Scorer
from pmbm_tracker.scan import MOST_LIDARS
from pmbm_tracker.settings import Settings

SCALE_SPAN = 2.0
"""One score serves objects up to this many times as wide as those that it looks for."""


class Foreground:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._scorers: dict[str, list[Scorer]] = {}

    def score(
        self, sweep: Sweep, now: Moment, previous: Objects, in_map: MapLookup | None, settings: Settings
    ) -> Clues:
        """The better of each return's scores at the scale of `object_width`, and at that of a much larger class."""
        largest = max(settings.by_class, key=lambda each: each.object_width)
        scales = 2 if largest.object_width > SCALE_SPAN * settings.object_width else 1
        scorers = self._scorers.pop(sweep.sensor, [])
        if len(scorers) != scales or not scorers[0].suits(sweep, now):
            scorers = [Scorer(sweep, now) for _ in range(scales)]
        self._scorers = dict([*self._scorers.items(), (sweep.sensor, scorers)][-MOST_LIDARS:])
        scorers[0].remember(previous.longest_stand())
        clues = scorers[0].score(sweep, now, self._model, in_map, settings)
        if scales > 1:
            coarse = scorers[1].score(sweep, now, self._model, in_map, largest).scores
            np.maximum(clues.scores, of_large_objects(sweep, coarse, previous, now, largest), out=clues.scores)
        return clues
