"""Fits the two networks from random weights."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.errors import InputError
from pmbm_tracker.learning.examples import Examples
from pmbm_tracker.learning.fitting import Fit, Hyperparameters, TrainingSet
from pmbm_tracker.learning.loss_weights import NOISE, TRACK_NOISE, piece_set, track_set
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.track_features import TRACK_BLOCKS, life_column

SCORE_LAYERS, BELIEF_LAYERS = (80, 48, 24), (64, 32)
RATE, DECAY = 2e-3, 0.03
FALSE_TRACKS = 0.07
"""Tracks a scan that pass the threshold in an empty room that is new to the model. Most of them are never reported."""


class Mined(NamedTuple):
    """What one episode gave."""

    examples: list[Examples]
    fold: int
    empty_scans: int
    """The number of its scans, if it is an empty room as it was recorded."""


class Pile(NamedTuple):
    """The examples of many episodes."""

    examples: Examples
    folds: Ints
    """Of each example."""

    @staticmethod
    def of(mined: list[Mined]) -> "Pile":
        parts = [(part, each.fold) for each in mined for part in each.examples if len(part.labels)]
        if not parts:
            raise InputError("the episodes gave no example; ask for more")
        examples, folds = zip(*parts, strict=True)
        return Pile(Examples.join(list(examples)), np.repeat(folds, [len(each.labels) for each in examples]))

    def without(self, fold: int) -> Examples:
        """Those of this fold get no weight. There is no fold `FOLDS`, so that leaves out none."""
        return self.examples._replace(weights=self.examples.weights * (self.folds != fold))


def fit_score(pile: Pile, samples: int, seed: int, left_out: int, unused: Sequence[int] = ()) -> Network:
    hyper = Hyperparameters(samples, NOISE, RATE, DECAY)
    return fit_new(piece_set(pile.without(left_out)), SCORE_LAYERS, hyper, [seed, left_out], unused)


def first_belief() -> Network:
    """One that goes by the track's best score so far. It makes the tracks on which a better one is fitted."""
    weights = np.zeros((sum(TRACK_BLOCKS.values()), 1), np.float32)
    weights[life_column("best score")] = 4.0
    return Network([(weights, np.full(1, -1.0, np.float32))])


def fit_belief(pile: Pile, samples: int, seed: int, left_out: int) -> Network:
    hyper = Hyperparameters(samples, TRACK_NOISE, RATE, DECAY)
    return fit_new(track_set(pile.without(left_out)), BELIEF_LAYERS, hyper, [seed, left_out])


def threshold(beliefs: list[Network], mined: list[Mined]) -> float:
    """The log-odds that `FALSE_TRACKS` exceed, each room judged by the belief that has not met it. 0 if too few do."""
    rooms = [each for each in mined if each.empty_scans]
    parts = [(beliefs[room.fold](part.features), room.empty_scans) for room in rooms for part in room.examples]
    total = 0.0
    for log_odds, scans in sorted(((value, scans) for values, scans in parts for value in values), reverse=True):
        if (total := total + 1 / (scans * len(rooms))) > FALSE_TRACKS:
            return float(log_odds)
    return 0.0


def lowered(network: Network, log_odds: float) -> Network:
    *first, (weights, bias) = network.layers
    return Network([*first, (weights, bias - log_odds)])


def fit_new(
    data: TrainingSet, hidden: Sequence[int], hyper: Hyperparameters, seed: int | list[int], unused: Sequence[int] = ()
) -> Network:
    """A network whose hidden layers have these widths, without the `unused` inputs. Its weights decay towards 0."""
    random = np.random.default_rng(seed)
    fit = Fit(data, hyper, random)
    parameters = _random_layers(random, [data.features.shape[1], *hidden, 1])
    parameters[0][list(unused)] = 0
    return fit.descend(parameters, [0 * each for each in parameters])


def mean_of(networks: list[Network]) -> Network:
    """One network that gives the mean of their log-odds. They have the same layers, of which at least one is hidden."""
    first, *hidden, last = (list(zip(*layer, strict=True)) for layer in zip(*(n.layers for n in networks), strict=True))
    return Network(
        [
            (np.hstack(first[0]), np.hstack(first[1])),
            *((block_diag(*weights), np.hstack(biases)) for weights, biases in hidden),
            (np.vstack(last[0]) / len(networks), np.mean(last[1], axis=0)),
        ]
    )


def _random_layers(random: np.random.Generator, widths: list[int]) -> list[Floats]:
    layers = [
        (random.normal(0, inputs**-0.5, (inputs, outputs)), np.zeros(outputs)) for inputs, outputs in pairwise(widths)
    ]
    return [each.astype(np.float32) for layer in layers for each in layer]
