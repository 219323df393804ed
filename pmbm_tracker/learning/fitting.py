"""Fits a network by Adam on the weighted log-loss. No library on a robot does that with weights and noisy labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.people.network import Network

CHUNK, BATCH = 25_600, 512  # Examples converted from half precision at a time, and those of one step.
MOMENTUM, SCALE_MOMENTUM = 0.9, 0.995  # Adam's β1 and β2.


class TrainingSet(NamedTuple):
    """What a network is to say of each row of features."""

    features: Floats
    targets: Floats
    """The probability that it is an object."""
    label_noise: Floats
    """For a target of 0, the chance that an object would have got it too."""
    weights: Floats


@dataclass(frozen=True)
class Hyperparameters:
    samples: int
    """Examples shown in all, drawn at random."""
    noise: Floats | float
    """Standard deviations added to each input, so that no one of them is trusted too finely."""
    rate: float
    """The first step size. It falls evenly to 0."""
    decay: float
    """How strongly the weights are drawn to their anchors."""
    only: Sequence[int] = ()
    """If any, only these inputs' weights are fitted, so that the output stays as it was where they are all 0."""


class Fit:
    """One fit on a training set. Its parameters are for inputs that are standardised."""

    def __init__(self, data: TrainingSet, hyper: Hyperparameters, random: np.random.Generator) -> None:
        self._data, self._hyper, self._random = data, hyper, random
        self._chances = np.sqrt(data.weights)  # Half of the weighing is done by drawing, for less noisy steps.
        self._cumulative = np.cumsum(self._chances, dtype=float)
        sample = data.features[self._draw()].astype(np.float32)
        self._mean, self._spread = sample.mean(axis=0), sample.std(axis=0) + 0.1
        self._mean[list(hyper.only)] = 0
        noise = np.float32(hyper.noise) * random.standard_normal(sample.shape, np.float32)
        self._offsets = noise - self._mean / self._spread

    def fine_tune(self, network: Network) -> Network:
        """Start from the `network`, and decay towards it."""
        (weights, biases), *rest = network.layers
        first = weights * self._spread[:, None], biases + self._mean @ weights
        anchors = [each for layer in (first, *rest) for each in layer]
        tuned = self.descend([each.astype(np.float32) for each in anchors], anchors)
        if only := list(self._hyper.only):
            weights = weights.copy()
            weights[only] = tuned.layers[0][0][only]
        return Network([(weights, biases), *rest]) if only else tuned

    def descend(self, parameters: list[Floats], anchors: list[Floats]) -> Network:
        """From the weights and the biases of each layer in turn, which decay towards the `anchors`.

        An input whose weights are all 0 is one that the network does not take, and stays so.
        """
        data, hyper, taken = self._data, self._hyper, parameters[0].any(axis=1)
        scale, offsets = taken / self._spread, taken * self._offsets
        chunks, adam = max(hyper.samples // CHUNK, 1), _Adam(parameters, anchors, hyper.decay)
        is_fitted = np.isin(np.arange(len(scale)), hyper.only)[:, None]
        for chunk in range(chunks):
            rows = self._draw()
            inputs = data.features[rows].astype(np.float32)
            inputs *= scale
            inputs += offsets
            weights = self._chances[rows] / (self._chances[rows].mean() * BATCH)
            columns = inputs, data.targets[rows], data.label_noise[rows], weights
            for batch in zip(*(np.split(each, CHUNK // BATCH) for each in columns), strict=True):
                gradients = _gradients(parameters, TrainingSet(*batch))
                if hyper.only:
                    gradients = [gradients[0] * is_fitted, *(0 * each for each in gradients[1:])]
                adam.step(gradients, hyper.rate * (1 - chunk / chunks))
        (weights, biases), *rest = zip(parameters[::2], parameters[1::2], strict=True)
        return Network([(weights * scale[:, None], biases - (self._mean * scale) @ weights), *rest])

    def _draw(self) -> Ints:
        return self._cumulative.searchsorted(self._random.random(CHUNK) * self._cumulative[-1])


def _gradients(parameters: list[Floats], batch: TrainingSet) -> list[Floats]:
    """Of the batch's loss, by back-propagation. The parameters are the weights and the biases of each layer in turn."""
    outputs = [batch.features]
    for weights, biases in zip(parameters[:-2:2], parameters[1:-2:2], strict=True):
        outputs.append(np.maximum(outputs[-1] @ weights + biases, 0))
    p = expit((outputs[-1] @ parameters[-2] + parameters[-1])[:, 0])
    mislabelled = batch.label_noise * p
    targets = batch.targets + mislabelled / (1 - p + mislabelled + 1e-12)  # Bayes' rule, on a noisy label.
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
