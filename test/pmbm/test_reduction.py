"""Recycling, merging and parting keep what the mixture means."""

import numpy as np
import pytest
from densities import at

from pmbm_tracker.pmbm.bernoulli import bernoulli_divergence
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.poisson import draw_mixture, reduce_mixture
from pmbm_tracker.pmbm.reduction import merge_similar, part, recycle


def test_a_weak_bernoulli_is_recycled_with_weight_w_times_r():
    groups, terms = recycle(at(0, 5, weight=[0.9, 0.08]), [{(0, 1): 0.75, (0,): 0.25}], 0.1, 10)
    assert groups == [{(0,): 1.0}]
    assert [(each.weight, each.density.position()) for each in terms] == [(pytest.approx(0.75 * 0.08), 5)]


def test_past_the_limit_the_least_likely_bernoullis_are_recycled():
    groups, terms = recycle(at(0, 5, 9, weight=[0.9, 0.6, 0.8]), [{(0,): 1.0}, {(1,): 1.0}, {(2,): 1.0}], 0.1, 2)
    assert groups == [{(0,): 1.0}, {(2,): 1.0}]
    assert [each.weight for each in terms] == pytest.approx([0.6])


def test_the_bernoulli_divergence_adds_that_of_existence():
    expected = 0.4 * np.log(0.4 / 0.1) + 0.6 * np.log(0.6 / 0.9) + 0.6 * 2.0
    assert bernoulli_divergence(*at(0, 2, weight=[0.6, 0.9])) == pytest.approx(expected)


@pytest.mark.parametrize(("threshold", "hypotheses"), [(0.99, 2), (1.01, 1)])
def test_multi_bernoullis_merge_on_the_sum_of_divergences_under_the_best_assignment(threshold, hypotheses):
    _, groups = merge_similar(at(0, 10, 11, 1), [{(0, 1): 0.75, (2, 3): 0.25}], threshold)
    assert len(groups[0]) == hypotheses


def test_merged_bernoullis_are_weighted_means_on_the_heavier_tracks():
    before = at(0, 10, 11, 1)
    table, [group] = merge_similar(before, [{(0, 1): 0.75, (2, 3): 0.25}], 2.0)
    [(rows, weight)] = group.items()
    merged = [table[row] for row in rows]
    assert weight == 1
    assert [each.density.position() for each in merged] == pytest.approx([0.25, 10.25])
    assert [each.density.P.at(0, 0) for each in merged] == pytest.approx([1 + 0.75 * 0.25] * 2)
    assert [each.track for each in merged] == [each.track for each in before[:2]]


def test_a_product_of_two_ambiguities_parts_into_them():
    first, second = {(0,): 0.7, (1,): 0.3}, {(2, 4): 0.6, (3, 5): 0.4}
    joint = {(*a, *b, 6): v * w for a, v in first.items() for b, w in second.items()}
    parts = sorted(part(joint, [0, 0, 1, 1, 2, 2, 3], 0.01), key=min)
    assert parts == [pytest.approx(first), pytest.approx(second), {(6,): 1.0}]


def test_tracks_that_compete_for_a_cell_stay_together():
    group = {(0, 3): 0.5, (1, 2): 0.4, (1, 3): 0.1}
    assert part(group, [0, 0, 1, 1], 0.01) == [group]


def test_reducing_the_ppp_merges_neighbours_and_prunes_dust():
    terms = at(0.5, 20, 0, 40, weight=[0.1, 0.2, 0.3, 1e-6])
    reduced = reduce_mixture(terms, Approximations(merge=1.0, prune_undetected=1e-4))
    assert [each.weight for each in reduced] == pytest.approx([0.4, 0.2])
    assert [each.density.position() for each in reduced] == pytest.approx([0.125, 20])


@pytest.mark.parametrize("resolution", [0.1, 3.0])
def test_the_drawn_intensity_integrates_to_the_expected_number_of_objects(resolution):
    axis = np.arange(-30, 30, resolution)
    image = draw_mixture(at(-4, 7, weight=[0.2, 0.5]), axis, axis, resolution)
    assert image.sum() * resolution**2 == pytest.approx(0.7, rel=0.01)
