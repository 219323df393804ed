"""Fits the two networks from random weights."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import block_diag

from pmbm_tracker.arrays import Floats
from pmbm_tracker.learning.examples import Examples
from pmbm_tracker.learning.fitting import Fit, Hyperparameters, TrainingSet
from pmbm_tracker.learning.loss_weights import NOISE, TRACK_NOISE, piece_set, track_set
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.track_features import TRACK_BLOCKS, life_column

SCORE_LAYERS, BELIEF_LAYERS = (80, 48, 24), (64, 32)
BELIEFS = 3
"""The belief is the mean of so many networks, since each makes rare mistakes of its own."""
RATE, DECAY = 2e-3, 0.03


def fit_score(examples: Examples, samples: int, seed: int) -> Network:
    return fit_new(piece_set(examples), SCORE_LAYERS, Hyperparameters(samples, NOISE, RATE, DECAY), seed)


def first_belief() -> Network:
    """One that goes by the track's best score so far. It makes the tracks on which a better one is fitted."""
    weights = np.zeros((sum(TRACK_BLOCKS.values()), 1), np.float32)
    weights[life_column("best score")] = 4.0
    return Network([(weights, np.full(1, -1.0, np.float32))])


def fit_belief(examples: Examples, samples: int, seed: int) -> Network:
    data, hyper = track_set(examples), Hyperparameters(samples, TRACK_NOISE, RATE, DECAY)
    return mean_of([fit_new(data, BELIEF_LAYERS, hyper, seed + k) for k in range(BELIEFS)])


def fit_new(data: TrainingSet, hidden: Sequence[int], hyper: Hyperparameters, seed: int) -> Network:
    """A network whose hidden layers have these widths. Its weights decay towards 0."""
    random = np.random.default_rng(seed)
    fit = Fit(data, hyper, random)
    parameters = _random_layers(random, [data.features.shape[1], *hidden, 1])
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
