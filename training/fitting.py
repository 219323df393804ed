"""Fits the network to examples, with scikit-learn."""

import numpy as np
from sklearn.neural_network import MLPClassifier

from pmbm_tracker.lidar.foreground.features import SCAN_INPUTS
from pmbm_tracker.lidar.foreground.network import Network
from training.episodes import STATIC
from training.examples import Examples

LAYERS = (128, 64, 32)
OBJECT_WORTH = 0.22  # The weight of an object's piece. Real rooms hold fewer people than the examples do.
DECAY, LEARNING_RATE = 0.2, 1.5e-3
CHUNK, BATCH = 51_200, 512  # Examples converted from half precision at a time, and those of one step.
AVERAGED = 0.3  # The last share of the steps, whose weights are averaged. That does what a falling rate would.
NOISE = 0.2  # Standard deviations added to each input, so that no one of them is trusted too finely.
SCAN_NOISE = 0.8  # The same for those of the whole scan, by which it could tell one recording from another.


def fit(examples: Examples, presentations: int, seed: int) -> Network:
    """Minimise the weighted log-loss over so many examples, drawn at random."""
    random = np.random.default_rng(seed)
    count = len(examples.weights)
    sample = examples.features[random.integers(count, size=CHUNK)].astype(np.float32)
    mean, spread = sample.mean(axis=0), sample.std(axis=0) + 0.1
    noise = NOISE * random.standard_normal(sample.shape, np.float32)
    noise[:, -SCAN_INPUTS:] *= SCAN_NOISE / NOISE
    model = MLPClassifier(
        LAYERS, alpha=DECAY, batch_size=BATCH, learning_rate_init=LEARNING_RATE, shuffle=False, random_state=seed
    )
    weights = (examples.weights * np.where(examples.labels > STATIC, OBJECT_WORTH, 1)).astype(np.float32)
    snapshots, chunks = [], max(presentations // CHUNK, 1)
    for chunk in range(chunks):
        rows = random.integers(count, size=CHUNK)
        inputs = (examples.features[rows] - mean) / spread + noise
        model.partial_fit(inputs, examples.labels[rows] > STATIC, weights[rows], [False, True])
        if chunk + 1 > (1 - AVERAGED) * chunks:
            snapshots.append([np.vstack(layer) for layer in zip(model.coefs_, model.intercepts_, strict=True)])
    first, *rest = [
        (layer[:-1], layer[-1]) for layer in (np.mean(each, axis=0) for each in zip(*snapshots, strict=True))
    ]
    return Network([(first[0] / spread[:, None], first[1] - (mean / spread) @ first[0]), *rest])
