"""The optimiser, on problems whose answers are known."""

import numpy as np
import pytest
from scipy.special import expit

from pmbm_tracker.learning.fitting import Fit, Hyperparameters, TrainingSet
from training.networks import DECAY, RATE, fit_new, mean_of

PROBES = np.array([[-1.0], [0.0], [1.0]], np.float32)


def drawn(chance_of, count=20_000):
    """Rows of one feature, and labels that are 1 with the chance that the feature gives."""
    random = np.random.default_rng(0)
    x = random.uniform(-2, 2, count)
    return x[:, None], 1.0 * (random.random(count) < chance_of(x)), random


def test_the_fit_finds_the_log_odds_that_drew_the_labels_shifted_by_their_weights():
    x, labels, _ = drawn(lambda x: expit(2 * x - 1))
    data = TrainingSet(x, labels, np.zeros(len(x)), np.where(labels, np.e, 1.0))
    assert fit_new(data, [], Hyperparameters(800_000, 0.0, 0.02, 0.0), 0)(PROBES) == pytest.approx([-2, 0, 2], abs=0.15)


def test_objects_that_were_labelled_static_at_a_known_rate_do_not_lower_the_odds():
    x, labels, random = drawn(lambda x: expit(2 * x))
    labels *= random.random(len(x)) > 0.3
    data = TrainingSet(x, labels, np.where(labels, 0.0, 0.3), np.ones(len(x)))
    assert fit_new(data, [], Hyperparameters(800_000, 0.0, 0.02, 0.0), 0)(PROBES) == pytest.approx([-2, 0, 2], abs=0.25)


def test_hidden_layers_fit_what_no_line_can_and_adapting_starts_from_the_same_answers():
    x, labels, _ = drawn(lambda x: np.abs(x) < 0.5)
    data = TrainingSet(x, labels, np.zeros(len(x)), np.ones(len(x)))
    network = fit_new(data, [8], Hyperparameters(300_000, 0.0, 0.02, DECAY), 0)
    assert (np.sign(network(PROBES)) == [-1, 1, -1]).all()
    elsewhere = data._replace(features=3 * x + 5)
    tuned = Fit(elsewhere, Hyperparameters(1, 0.0, 0.0, DECAY), np.random.default_rng(0)).fine_tune(network)
    assert tuned(PROBES) == pytest.approx(network(PROBES), abs=1e-3)


def test_the_mean_of_networks_gives_the_mean_of_their_log_odds():
    x, labels, _ = drawn(expit, 100)
    networks = [
        fit_new(TrainingSet(x, labels, 0 * labels, 1 + labels), [5, 3], Hyperparameters(1, 0.0, RATE, DECAY), seed)
        for seed in range(3)
    ]
    assert mean_of(networks)(PROBES) == pytest.approx(np.mean([each(PROBES) for each in networks], axis=0), abs=1e-5)
