"""A small perceptron: from rows of features to the log-odds that each is an object's."""

from dataclasses import dataclass

import numpy as np

from pmbm_tracker.arrays import Floats


@dataclass(frozen=True)
class Network:
    layers: list[tuple[Floats, Floats]]
    """Weights and biases, with a rectifier between one layer and the next."""

    def __call__(self, features: Floats) -> Floats:
        for weights, biases in self.layers[:-1]:
            features = features @ weights
            features += biases
            np.maximum(features, 0, out=features)
        weights, biases = self.layers[-1]
        return (features @ weights + biases)[:, 0].astype(float)
