"""The whole training: the score in rounds, and then the belief on the tracks that such scores give.

Each round of the score mines new episodes for what the last fit finds hard, and fits on all so far. A score is too sure
of the rooms that it was fitted on. So the recordings come in two halves, each half also gets a score of its own, and
the belief learns mostly from one half as tracked by the other half's score.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import Pool

import numpy as np
from tqdm import tqdm

from pmbm_tracker import InputError
from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.learning.episodes import Episode
from pmbm_tracker.learning.examples import Examples, hard_examples, of_pieces, of_tracks
from pmbm_tracker.learning.random_scenes import simulated
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.person_model import Model
from training.cutouts import PastingSampler
from training.networks import first_belief, fit_belief, fit_score
from training.sources import Source
from training.variations import real

SCORE_ROUNDS = (
    (0.04, 0.05),
    (0.25, 0.2),
    (1.0, 1.0),
)  # The share of the episodes made, and of the full fit, by its end.
BELIEF_ROUNDS = (0.15, 0.7)  # Further episodes by the end of each round, as a share of the score's.
SAMPLES = 6000, 1500  # Examples shown in the full fit, for each episode: to the score, and to the belief.
REAL = 0.6  # The share of the episodes that come from recordings,
MOST_USES = 60  # unless each would then give more than this many.
FREQUENCY = {"people": 1.0, "nobody": 4.0, "things": 2.0, "shapes": 0.25}  # How often each kind is used.
TRUTH_FREQUENCY = 2.5  # How much more often one with a truth file is.
OPENINGS, OPENING_SCANS = 0.5, 30  # The share of the episodes that are this short. The first seconds are the hardest.
UNSEEN = 0.7  # The share of the belief's episodes that are tracked by the other half's score.
CHUNK = 6  # Episodes handed to a process at a time.


@dataclass(frozen=True)
class Trainer:
    """Episodes are numbered. The even ones draw on the first half of the recordings, and the odd ones on the second."""

    halves: tuple[list[Source], list[Source]]
    episodes: int
    scans: int
    seed: int

    def train(self) -> list[Model]:
        """The models of the first half, of the second, and of both."""
        scores, examples = self.score_rounds()
        all_scores = [*self.fit_halves(fit_score, examples, SAMPLES[0]), scores]
        models = [Model(each, first_belief()) for each in all_scores]
        examples, made = [[], []], self.episodes
        for share in BELIEF_ROUNDS:
            numbers = range(made, made := self.episodes + max(round(share * self.episodes), 2))
            self.mine(_TrackMiner(self, models), numbers, examples)
            belief = fit_belief(_joined(examples), SAMPLES[1] * self.episodes, self.seed)
            models = [replace(each, belief=belief) for each in models]
        beliefs = self.fit_halves(fit_belief, examples, SAMPLES[1])
        return [*(Model(model.score, own) for model, own in zip(models, beliefs, strict=False)), models[2]]

    def score_rounds(self) -> tuple[Network, list[list[Examples]]]:
        """The score of both halves, and the examples of each."""
        network, made = None, 0
        examples: list[list[Examples]] = [[], []]
        for share, effort in SCORE_ROUNDS:
            numbers = range(made, made := max(round(share * self.episodes), 2))
            self.mine(_PieceMiner(self, network), numbers, examples)
            network = fit_score(_joined(examples), int(effort * SAMPLES[0] * self.episodes), self.seed)
        assert network
        return network, examples

    def fit_halves(self, fit: Callable[..., Network], examples: list[list[Examples]], effort: int) -> list[Network]:
        return [fit(_joined([each]), effort * self.episodes // 2, self.seed) for each in examples]

    def mine(self, miner: "_Miner", numbers: range, examples: list[list[Examples]]) -> None:
        """Add the examples of these episodes to those of their halves."""
        with Pool(initializer=_hire, initargs=[miner]) as pool:
            for number, found in zip(
                numbers, tqdm(pool.imap(_work, numbers, CHUNK), miner.task, len(numbers)), strict=True
            ):
                examples[number % 2] += found

    def episode(self, number: int) -> tuple[Episode, np.random.Generator]:
        random, recordings = np.random.default_rng([self.seed, number]), self.halves[number % 2]
        make_sampler = partial(PastingSampler, films=[each.films for each in recordings])
        scans = self.scans if random.random() >= OPENINGS else min(OPENING_SCANS, self.scans)
        if random.random() >= min(REAL, 2 * MOST_USES * len(recordings) / self.episodes):
            return simulated(random, scans, make_sampler), random
        weights = np.array([FREQUENCY[each.kind] * len(each.scans) ** 0.5 for each in recordings])
        weights[[each.has_truth for each in recordings]] *= TRUTH_FREQUENCY
        source = recordings[random.choice(len(weights), p=weights / weights.sum())]
        return real(random, source, scans, make_sampler), random


@dataclass(frozen=True)
class _PieceMiner:
    trainer: Trainer
    network: Network | None
    task = "Scoring pieces"

    def __call__(self, number: int) -> list[Examples]:
        episode, random = self.trainer.episode(number)
        return of_pieces(random, episode, hard_examples(self.network) if self.network else _first_chance)


@dataclass(frozen=True)
class _TrackMiner:
    trainer: Trainer
    models: Sequence[Model]
    task = "Tracking"

    def __call__(self, number: int) -> list[Examples]:
        episode, random = self.trainer.episode(number)
        return of_tracks(episode, self.models[1 - number % 2 if random.random() < UNSEEN else 2])


_Miner = _PieceMiner | _TrackMiner
_miner: _Miner
"""That of this process. It is handed over once, since the recordings are large."""


def _hire(miner: _Miner) -> None:
    global _miner
    _miner = miner


def _work(number: int) -> list[Examples]:
    return _miner(number)


def _first_chance(rows: Floats, is_object: Mask) -> Floats:
    """Before there is a score to find any piece hard, keep all of the objects' and a tenth of the others."""
    return np.where(is_object, 1.0, 0.1)


def _joined(examples: list[list[Examples]]) -> Examples:
    parts = [part for half in examples for part in half if len(part.labels)]
    if not parts:
        raise InputError("the episodes gave no example; ask for more")
    return Examples.join(parts)
