# Compiled without bounds checks
"""A small perceptron: from rows of features to the log-odds that each is an object's."""

from typing import Any

import numpy as np

from pmbm_tracker.arrays import Doubles, Floats, Single, Singles, Singles2


class Network:
    layers: list[tuple[Any, Any]]
    """Weights and biases in single precision, with a rectifier between one layer and the next."""

    def __init__(self, layers: list[tuple[Floats, Floats]]) -> None:
        self.layers = [(_single(weights), _single(biases)) for weights, biases in layers]

    def __call__(self, features: Any) -> Any:
        features = _single(features)
        for weights, biases in self.layers[: len(self.layers) - 1]:
            features = features.dot(weights)
            _rectify(features, biases)
        weights, biases = self.layers[len(self.layers) - 1]
        return _last_layer(features, weights, biases[0])


def _single(values: Any) -> Any:
    return np.ascontiguousarray(values, np.float32)


def _rectify(sums: Singles2, biases: Singles) -> None:
    zero: Single = 0
    if sums.shape[1] != len(biases):
        raise ValueError("a layer needs a bias for each output")
    for row in range(sums.shape[0]):
        for k in range(sums.shape[1]):
            sums[row, k] = max(sums[row, k] + biases[k], zero)


def _last_layer(features: Singles2, weights: Singles2, bias: float) -> Any:
    if features.shape[1] != weights.shape[0] or weights.shape[1] != 1:
        raise ValueError("the last layer needs one weight for each input")
    result = np.empty(features.shape[0])
    log_odds: Doubles = result
    for row in range(features.shape[0]):
        total = bias
        for k in range(features.shape[1]):
            total += features[row, k] * weights[k, 0]
        log_odds[row] = total
    return result
