"""The optimiser, on problems whose answers are known."""

import numpy as np
import pytest
from scipy.special import expit

from pmbm_tracker.learning.episodes import MOVING, STATIC
from pmbm_tracker.learning.examples import Examples
from pmbm_tracker.learning.fitting import Fit, Hyperparameters, TrainingSet
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.track_features import TRACK_BLOCKS
from training.networks import DECAY, FALSE_TRACKS, RATE, Mined, Pile, fit_belief, fit_new, lowered, mean_of, threshold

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


def test_an_input_that_a_network_does_not_take_stays_out_of_it_when_it_is_adapted():
    x, labels, random = drawn(lambda x: expit(2 * x))
    data = TrainingSet(np.c_[x, labels], labels, 0 * labels, np.ones(len(x)))
    hyper = Hyperparameters(100_000, 0.1, 0.02, DECAY)
    network = Fit(data, hyper, random).fine_tune(fit_new(data, [4], hyper, 0, unused=[1]))
    assert (network(np.c_[PROBES, [0, 0, 0]]) == network(np.c_[PROBES, [1, 1, 1]])).all()
    assert network(np.c_[PROBES, [0, 0, 0]]) == pytest.approx([-2, 0, 2], abs=0.4)


def test_a_fold_that_is_left_out_has_no_say_in_a_fit():
    inputs, random = sum(TRACK_BLOCKS.values()), np.random.default_rng(0)

    def pile(last):
        labels = [np.int8([STATIC, MOVING] * 10), np.full(20, last, np.int8)]
        return Pile.of([Mined([Examples(rows, each, np.ones(20))], fold, 0) for fold, each in enumerate(labels)])

    rows = random.random((20, inputs)).astype(np.float16)
    for left_out, is_same in [(1, True), (2, False)]:
        one, other = (fit_belief(pile(label), 1, 0, left_out)(rows) for label in (STATIC, MOVING))
        assert np.array_equal(one, other) == is_same


def test_the_threshold_lets_a_set_rate_of_false_tracks_through_with_every_room_counting_alike():
    same = Network([(np.ones((1, 1)), np.zeros(1))])
    beliefs = [same, lowered(same, 1000.0)]

    def room(fold, scans):
        """One track in each scan, with log-odds spread evenly from 0 to 1."""
        return Mined([Examples(np.linspace(0, 1, scans)[:, None], None, None)], fold, scans)

    assert threshold(beliefs, [room(0, 1000)]) == pytest.approx(1 - FALSE_TRACKS, abs=0.01)
    assert threshold(beliefs, [room(0, 500), room(1, 5000)]) == pytest.approx(1 - 2 * FALSE_TRACKS, abs=0.01)


def test_a_fit_of_some_inputs_alone_changes_nothing_where_they_are_zero():
    x, labels, random = drawn(lambda x: expit(2 * x))
    flag = 1.0 * (random.random(len(x)) < 0.5)
    data = TrainingSet(np.c_[x, flag], labels, 0 * labels, np.ones(len(x)))
    before = fit_new(data, [4], Hyperparameters(100_000, 0.0, 0.02, DECAY), 0)
    vetoed = data._replace(targets=labels * (1 - flag))
    after = Fit(vetoed, Hyperparameters(200_000, 0.0, 0.02, 0.0, [1]), random).fine_tune(before)
    assert (after(np.c_[PROBES, [0, 0, 0]]) == before(np.c_[PROBES, [0, 0, 0]])).all()
    assert before(np.c_[1, 1]) > 1 and after(np.c_[1, 1]) < -1
