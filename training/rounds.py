"""The whole training: the labels, the score, the belief on the tracks that such scores give, and its threshold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from pmbm_tracker.arrays import Floats, Mask
from pmbm_tracker.learning.examples import KeepChance, hard_examples, of_pieces, of_tracks
from pmbm_tracker.people.features import POOLED
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.person_model import Model
from training.drawing import Drawing, Drawn
from training.networks import Mined, Pile, first_belief, fit_belief, fit_score, lowered, mean_of, threshold
from training.sources import FOLDS, Entry, folds_of, read_entry
from training.work import Work

SIMULATED, FIRST_ROUND, FIRST_TRACKS, TRACKED = 0.06, 0.2, 0.12, 0.75
"""Shares of the random episodes: the further ones for the labeller; those that the first score and the first belief are
fitted on; and those that are tracked at all."""
SAMPLES = 6000, 1500
"""Examples shown for each episode: to the score, and to the belief."""
LEFT_OUT = 0.65
"""The share of the tracked episodes whose score has not met their fold. A score is too sure of the rooms it knows."""

Episodes = Callable[[int], Drawn]


@dataclass(frozen=True)
class Trainer:
    entries: list[Entry]
    episodes: int
    scans: int
    seed: int
    work: Work

    def train(self) -> list[Model]:
        """A model without each fold, and last the one of all. Its belief is the mean of the others'."""
        draw, count, first = self._prepare()
        scores = self._scores(draw, count, first)
        mined = self._tracks(draw, count, scores)
        fit = partial(fit_belief, Pile.of(mined), SAMPLES[1] * self.episodes, self.seed)
        beliefs = self.work.each("Fitting the beliefs", fit, range(FOLDS))
        least = threshold(beliefs, mined)
        pairs = zip(scores, [*beliefs, mean_of(beliefs)], strict=True)
        return [Model(score, lowered(belief, least)) for score, belief in pairs]

    def _prepare(self) -> tuple[Episodes, int, Network]:
        """The episodes by number, the random ones first; how many there are; and the labeller's score."""
        labeller = self._labeller()
        found = self.work.each("Labelling", lambda k: read_entry(self.entries[k], labeller), range(len(self.entries)))
        fold_of, sources = folds_of(self.entries), [each for lidars in found for each in lidars]
        folds = [[each for each in sources if fold_of[each.owner] == fold] for fold in range(FOLDS)]
        drawing = Drawing(folds, self.scans, self.seed)
        rare = drawing.rare(self.episodes)

        def draw(number: int) -> Drawn:
            return drawing.at_random(number) if number < self.episodes else rare[number - self.episodes]()

        return partial(self.work.kept, "Episodes", draw), self.episodes + len(rare), Model.load(labeller).score

    def _labeller(self) -> Path:
        """The file of a model that knows only the simulator, so that no earlier model has a say in the labels."""
        draw, path = Drawing([[]] * FOLDS, self.scans, self.seed).at_random, self.work.folder / "labeller.npz"
        numbers = [self.episodes + k for k in self._share(SIMULATED)]
        mined = self.work.each("Simulating", partial(self._pieces, draw, _first_chance), numbers)
        fit = partial(fit_score, Pile.of(mined), 2 * SAMPLES[0] * len(numbers), self.seed)
        Model(self.work.kept("Fitting the labeller", fit, FOLDS)).save(path)
        return path

    def _scores(self, draw: Episodes, count: int, first: Network) -> list[Network]:
        """Without each fold, and last with all. Each round keeps the pieces that the score before finds hard."""
        numbers = self._share(FIRST_ROUND)
        mined = self.work.each("Scoring pieces", partial(self._pieces, draw, hard_examples(first)), numbers)
        fit_first = partial(fit_score, Pile.of(mined), SAMPLES[0] * len(numbers), self.seed)
        hard = hard_examples(self.work.kept("Fitting the first score", fit_first, FOLDS))
        mined += self.work.each("Scoring pieces", partial(self._pieces, draw, hard), range(len(numbers), count))
        pile = Pile.of(mined)

        def fit(left_out: int) -> Network:
            samples = SAMPLES[0] * self.episodes * (3 if left_out == FOLDS else 1) // 2
            return fit_score(pile, samples, self.seed, left_out, POOLED)

        return self.work.each("Fitting the scores", fit, range(FOLDS, -1, -1))[::-1]

    def _pieces(self, draw: Episodes, keep_chance: KeepChance, number: int) -> Mined:
        episode, fold, _ = draw(number)
        return Mined(of_pieces(np.random.default_rng([self.seed, number, 1]), episode, keep_chance), fold, 0)

    def _tracks(self, draw: Episodes, count: int, scores: list[Network]) -> list[Mined]:
        """The first round's belief goes by the score alone. The second's is fitted on the tracks of the first."""
        first = self._share(FIRST_TRACKS)
        mined = self.work.each("Tracking", partial(self._track, draw, scores, first_belief(), LEFT_OUT), first)
        fit = partial(fit_belief, Pile.of(mined), 2 * SAMPLES[1] * len(first), self.seed)
        track = partial(self._track, draw, scores, self.work.kept("Fitting the first belief", fit, FOLDS))
        rare = range(self.episodes, count)
        mined += self.work.each("Tracking", partial(track, LEFT_OUT), self._share(TRACKED)[len(first) :])
        mined += self.work.each("Tracking", partial(track, 0.0), rare)
        runs = [number for number in rare if draw(number).is_empty_room]
        return mined + self.work.each("Tracking new rooms", partial(track, 1.0), runs)

    def _track(self, draw: Episodes, scores: list[Network], belief: Network, left_out: float, number: int) -> Mined:
        episode, fold, is_empty_room = draw(number)
        is_new = np.random.default_rng([self.seed, number, 2]).random() < left_out
        examples = of_tracks(episode, Model(scores[fold if is_new else FOLDS], belief))
        return Mined(examples, fold, len(episode.scans) * (is_empty_room and is_new))

    def _share(self, share: float) -> range:
        return range(max(round(share * self.episodes), FOLDS))


def _first_chance(rows: Floats, is_object: Mask) -> Floats:
    """Before there is a score to find any piece hard, keep all of the objects' and a tenth of the others."""
    return np.where(is_object, 1.0, 0.1)
