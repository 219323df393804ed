"""Draws the numbered episodes. Each belongs to one fold, and uses the recordings and the cutouts of no other."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.evaluation.bodies import Body
from pmbm_tracker.evaluation.routes import Route
from pmbm_tracker.learning.episodes import ANNOTATED, Episode
from pmbm_tracker.learning.random_objects import ROLES, ObjectSampler
from pmbm_tracker.learning.random_scenes import simulated
from pmbm_tracker.settings import Settings
from training.cutouts import PastingSampler
from training.sources import FOLDS, Source
from training.variations import around, real

REAL = 0.6
"""The share of the random episodes that come from recordings, if the fold has any."""
FREQUENCY = {"people": 1.0, "doubtful": 0.7, "nobody": 3.0, "things": 2.0, "shapes": 0.25}
TRUTH_FREQUENCY = 2.5
"""How often each kind of recording is used, and how much more often one with a truth file."""
OPENINGS, OPENING_SCANS = 0.4, 30
"""The share of the random episodes that are this short. The first seconds are the hardest."""
ANNOTATIONS, DOORS = 0.07, 0.06
"""Further episodes for each random one: round people whom only a truth file gives, and with doors and beds."""
WHOLE = 1000
"""The most scans of a recording that is taken as it is."""


class Drawn(NamedTuple):
    episode: Episode
    fold: int
    is_empty_room: bool = False
    """Whether it is a recording with nobody in it, as it was recorded."""


@dataclass(frozen=True)
class Drawing:
    folds: list[list[Source]]
    scans: int
    """The most in a random episode."""
    seed: int

    def at_random(self, number: int) -> Drawn:
        random, fold = np.random.default_rng([self.seed, number]), number % FOLDS
        sources = self.folds[fold]
        make_sampler = partial(PastingSampler, films=[each.films for each in sources])
        scans = self.scans if random.random() >= OPENINGS else min(OPENING_SCANS, self.scans)
        if random.random() >= REAL or not sources:
            return Drawn(simulated(random, scans, make_sampler), fold)
        return Drawn(real(random, sources[random.choice(len(sources), p=chances(sources))], scans, make_sampler), fold)

    def rare(self, episodes: int) -> list[Callable[[], Drawn]]:
        """What so many random episodes hold too little of: whole runs, the hardest people, and doors."""
        placed = [(fold, each) for fold, own in enumerate(self.folds) for each in own if each.is_placed]
        annotated = [
            (fold, each, scan)
            for fold, each in placed
            for scan, labels in enumerate(each.labels)
            if each.kind != "things" and labels.max() == ANNOTATED
        ]
        picks = np.linspace(0, len(annotated) - 1, int(ANNOTATIONS * episodes) if annotated else 0).astype(int)
        return [
            *(partial(self._whole, *each) for each in placed),
            *(partial(self._around, number, *annotated[pick]) for number, pick in enumerate(picks)),
            *(partial(self._with_doors, number) for number in range(int(DOORS * episodes))),
        ]

    def _whole(self, fold: int, source: Source) -> Drawn:
        return Drawn(Episode(source.scans[:WHOLE], source.labels[:WHOLE], Settings()), fold, source.kind == "nobody")

    def _around(self, number: int, fold: int, source: Source, scan: int) -> Drawn:
        return Drawn(around(np.random.default_rng([self.seed, number, 3]), source, scan), fold)

    def _with_doors(self, number: int) -> Drawn:
        return Drawn(simulated(np.random.default_rng([self.seed, number, 4]), self.scans, _Passage), number % FOLDS)


class _Passage(ObjectSampler):
    """A few walkers, who go through doors, and of whom many push or pull something."""

    def objects(self, count: int, roles: dict[str, float] = ROLES) -> list[Body]:
        return super().objects(min(count + 1, 3), {"walker": 1.0})

    def distractors(self, count: int, passers: list[Body]) -> list[Body]:
        doors: list[Body] = [door for each in passers * 3 * (self.routes.scale == 1) for door in self._doorway(each)]
        return doors[:2]

    def _party(self, role: str, route: Route, looks: dict, count: int) -> list[Body]:
        return [self._person(route, looks), *(self._luggage(route) if self.random.random() < 0.4 else [])]


def chances(sources: list[Source]) -> Floats:
    """Of drawing each. Four times the scans count twice, and so do four times the recordings of one kind and owner."""
    alike = Counter((each.owner, each.kind) for each in sources)
    weights = np.sqrt([len(each.scans) / alike[each.owner, each.kind] for each in sources])
    weights *= [FREQUENCY[each.kind] for each in sources]
    weights[[each.has_truth for each in sources]] *= TRUTH_FREQUENCY
    return weights / weights.sum()
