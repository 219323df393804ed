"""How well a model tracks the labelled scans of some episodes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pmbm_tracker.geometry.pose import as_complex
from pmbm_tracker.learning.episodes import STATIC, UNKNOWN, Episode
from pmbm_tracker.learning.examples import tracker_with
from pmbm_tracker.people.person_model import Model

REACH = 0.5
"""Metres from a track within which its returns lie."""


class Trial(NamedTuple):
    scans: int
    false_tracks: int
    """Summed over the scans: the tracks that have static returns near them, and no others."""
    returns: int
    found: int
    """The returns of objects, and those of them that have a track near."""

    @property
    def false_per_scan(self) -> float:
        return self.false_tracks / max(self.scans, 1)

    @property
    def recall(self) -> float:
        """1 if there was nobody to find."""
        return self.found / self.returns if self.returns else 1.0


def trial(episodes: Iterable[Episode], models: list[Model]) -> list[Trial]:
    """Of each model. Scans with no label are tracked, but not counted."""
    totals = np.zeros((len(models), len(Trial._fields)), int)
    for episode in episodes:
        trackers = [tracker_with(model, episode) for model in models]
        for scan, (sweep, _, to_fixed, labels) in zip(episode.scans, episode.located(), strict=True):
            returns, of_returns = to_fixed.apply(sweep.points[sweep.hit]), labels[sweep.hit]
            is_object = of_returns > STATIC
            may_be_object = is_object | (of_returns == UNKNOWN)
            for total, tracker in zip(totals, trackers, strict=True):
                tracks = tracker.step(scan).tracks
                if labels.max() > UNKNOWN:
                    near = np.abs(as_complex(np.c_[tracks["x"], tracks["y"]])[:, None] - returns) < REACH
                    false = near.any(axis=1) & ~near[:, may_be_object].any(axis=1)
                    total += 1, false.sum(), is_object.sum(), near[:, is_object].any(axis=0).sum()
    return [Trial(*total) for total in totals.tolist()]
