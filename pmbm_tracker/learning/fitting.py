"""Fits a network by Adam on the weighted log-loss. No library on a robot does that with weights and doubtful labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.people.network import Network

CHUNK, BATCH = 25_600, 512  # Examples converted from half precision at a time, and those of one step.
MOMENTUM, SCALE_MOMENTUM = 0.9, 0.995  # Adam's β1 and β2.


class Lesson(NamedTuple):
    """What a network is to say of each row of features."""

    features: Floats
    targets: Floats
    """The probability that it is an object."""
    doubts: Floats
    """For a target of 0, the chance that an object would have got it too."""
    weights: Floats


@dataclass(frozen=True)
class Recipe:
    presentations: int
    """Examples shown in all, drawn at random."""
    noise: Floats | float
    """Standard deviations added to each input, so that no one of them is trusted too finely."""
    rate: float = 2e-3
    """The first step size. It falls evenly to 0."""
    decay: float = 0.03
    """How strongly the weights are drawn to 0, or to those of the network that is being adapted."""


def fit(lesson: Lesson, start: Network | Sequence[int], recipe: Recipe, seed: int) -> Network:
    """Adapt the network `start`, or fit a new one whose hidden layers have those widths."""
    random = np.random.default_rng(seed)
    chances = np.sqrt(lesson.weights)  # Half of the weighing is done by drawing, which makes the steps less noisy.
    cumulative = np.cumsum(chances, dtype=float)

    def draw() -> Ints:
        return cumulative.searchsorted(random.random(CHUNK) * cumulative[-1])

    sample = lesson.features[draw()].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 0.1
    noise = np.float32(recipe.noise) * random.standard_normal(sample.shape, np.float32) - mean / spread
    if isinstance(start, Network):
        (weights, biases), *rest = start.layers
        anchors = [weights * spread[:, None], biases + mean @ weights, *(each for layer in rest for each in layer)]
        parameters = [each.astype(np.float32) for each in anchors]
    else:
        parameters = _random_layers(random, [len(mean), *start, 1])
        anchors = [0 * each for each in parameters]

    chunks, adam = max(recipe.presentations // CHUNK, 1), _Adam(parameters, anchors, recipe.decay)
    for chunk in range(chunks):
        rows = draw()
        inputs = lesson.features[rows].astype(np.float32)
        inputs *= 1 / spread
        inputs += noise
        weights = chances[rows] / (chances[rows].mean() * BATCH)
        columns = (
            np.split(each, CHUNK // BATCH) for each in (inputs, lesson.targets[rows], lesson.doubts[rows], weights)
        )
        for batch in zip(*columns, strict=True):
            adam.step(_gradients(parameters, Lesson(*batch)), recipe.rate * (1 - chunk / chunks))
    (weights, biases), *rest = zip(parameters[::2], parameters[1::2], strict=True)
    return Network([(weights / spread[:, None], biases - (mean / spread) @ weights), *rest])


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


def _gradients(parameters: list[Floats], batch: Lesson) -> list[Floats]:
    """Of the batch's loss, by back-propagation. The parameters are the weights and the biases of each layer in turn."""
    outputs = [batch.features]
    for weights, biases in zip(parameters[:-2:2], parameters[1:-2:2], strict=True):
        outputs.append(np.maximum(outputs[-1] @ weights + biases, 0))
    p = expit((outputs[-1] @ parameters[-2] + parameters[-1])[:, 0])
    targets = batch.targets + batch.doubts * p / (1 - p + batch.doubts * p + 1e-12)  # Bayes' rule, on a doubted label.
    error, gradients = ((p - targets) * batch.weights).astype(np.float32)[:, None], list[Floats]()
    for layer in reversed(range(len(outputs))):
        gradients[:0] = outputs[layer].T @ error, error.sum(axis=0)
        if layer:
            error = (error @ parameters[2 * layer].T) * (outputs[layer] > 0)
    return gradients


class _Adam:
    """Moves the `parameters` in place."""

    def __init__(self, parameters: list[Floats], anchors: list[Floats], decay: float) -> None:
        self._parameters, self._anchors, self._decay, self._steps = parameters, anchors, decay, 0
        self._means, self._squares = ([np.zeros_like(each) for each in parameters] for _ in range(2))

    def step(self, gradients: list[Floats], rate: float) -> None:
        self._steps += 1
        size = rate * (1 - SCALE_MOMENTUM**self._steps) ** 0.5 / (1 - MOMENTUM**self._steps)
        for value, anchor, mean, square, gradient in zip(
            self._parameters, self._anchors, self._means, self._squares, gradients, strict=True
        ):
            gradient += 1e-15  # Else the mean of a unit that is never on becomes denormal, and very slow.
            mean += (1 - MOMENTUM) * (gradient - mean)
            square += (1 - SCALE_MOMENTUM) * (gradient * gradient - square)
            value -= size * mean / (np.sqrt(square) + 1e-8) + rate * self._decay * (value - anchor)
