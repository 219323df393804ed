"""Recycling, merging and parting keep what the mixture means."""

from dataclasses import replace

import numpy as np
import pytest
from densities import components, random_zeta

from pmbm_tracker.pmbm.bernoulli import bernoulli_divergence
from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.poisson import draw_mixture, reduce_mixture
from pmbm_tracker.pmbm.reduction import merge_similar, part, recycle
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks.identity import Roster

BASE = replace(random_zeta(np.random.default_rng(0)), m=np.zeros(4), P=np.eye(4))


def at(*places, weight=1.0):
    """Bernoullis along the x axis. Two that are d apart diverge by d² / 2."""
    weights = np.broadcast_to(weight, len(places))
    return components([(w, replace(BASE, m=np.array([x, 0, 0, 0.0]))) for w, x in zip(weights, places, strict=True)])


def test_a_weak_bernoulli_is_recycled_with_weight_w_times_r():
    groups, terms = recycle(at(0, 5, weight=[0.9, 0.08]), [{(0, 1): 0.75, (0,): 0.25}], 0.1, 10)
    assert groups == [{(0,): 1.0}]
    assert terms.weight == pytest.approx([0.75 * 0.08])
    assert terms.density.m[0, 0] == 5


def test_past_the_limit_the_least_likely_bernoullis_are_recycled():
    groups, terms = recycle(at(0, 5, 9, weight=[0.9, 0.6, 0.8]), [{(0,): 1.0}, {(1,): 1.0}, {(2,): 1.0}], 0.1, 2)
    assert groups == [{(0,): 1.0}, {(2,): 1.0}]
    assert terms.weight == pytest.approx([0.6])


def test_the_bernoulli_divergence_adds_that_of_existence():
    expected = 0.4 * np.log(0.4 / 0.1) + 0.6 * np.log(0.6 / 0.9) + 0.6 * 2.0
    assert bernoulli_divergence(at(0, weight=0.6), at(2, weight=0.9)) == pytest.approx([expected])


@pytest.mark.parametrize(("threshold", "hypotheses"), [(0.99, 2), (1.01, 1)])
def test_multi_bernoullis_merge_on_the_sum_of_divergences_under_the_best_assignment(threshold, hypotheses):
    _, groups = merge_similar(at(0, 10, 11, 1), [{(0, 1): 0.75, (2, 3): 0.25}], threshold)
    assert len(groups[0]) == hypotheses


def test_merged_bernoullis_are_weighted_means_on_the_heavier_tracks():
    before = at(0, 10, 11, 1)
    table, [group] = merge_similar(before, [{(0, 1): 0.75, (2, 3): 0.25}], 2.0)
    [(rows, weight)] = group.items()
    merged = table[np.array(rows)]
    assert weight == 1
    assert merged.density.m[:, 0] == pytest.approx([0.25, 10.25])
    assert merged.density.P[:, 0, 0] == pytest.approx([1 + 0.75 * 0.25] * 2)
    assert merged.track.tolist() == before.track[:2].tolist()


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
    assert reduced.weight == pytest.approx([0.4, 0.2])
    assert reduced.density.m[:, 0] == pytest.approx([0.125, 20])


@pytest.mark.parametrize("resolution", [0.1, 3.0])
def test_the_drawn_intensity_integrates_to_the_expected_number_of_objects(resolution):
    axis = np.arange(-30, 30, resolution)
    image = draw_mixture(at(-4, 7, weight=[0.2, 0.5]), axis, axis, resolution)
    assert image.sum() * resolution**2 == pytest.approx(0.7, rel=0.01)


def test_an_id_passes_to_a_rival_track_in_its_place_but_not_to_one_elsewhere():
    roster, table = Roster(), at(0, 0.1, 9)
    first, *others = (
        roster.identify(table[row : row + 1], table, 0.1 * step, 0.5)[0] for step, row in enumerate([0, 1, 0, 2])
    )
    assert [each is first for each in others] == [True, True, False]


def test_an_id_in_view_stays_where_it_is_unless_a_much_heavier_hypothesis_moves_it():
    roster, table = Roster(), replace(at(0, 5, 5, 0), track=np.array([1, 2, 1, 2]))
    sizes, marginal = np.full(4, 0.5), np.ones(2)
    roster.identify(table[:2], table[:2], 0.0, 0.5)
    roster.settled(table[:2], table[:2], marginal, sizes[:2])
    models = Models.of(Settings())
    pmbm = PMBM(models.dynamics, models.limits)
    pmbm.bernoullis = table
    for weight, first_at in ((0.7, 0), (0.99, 5)):
        pmbm.groups = [{(2, 3): weight, (0, 1): 1 - weight}]
        assert pmbm.estimate(roster.loyalties(table, 0.1, sizes)).density.m[0, 0] == first_at


def test_a_track_that_turns_up_where_another_may_be_waits_until_that_is_settled_or_for_half_a_second():
    def settled(time, rival):
        roster.identify(table[:1], table, time, 0.5)
        return roster.settled(table[:1], table, np.array([1 - rival, rival]), np.array([0.5])).item()

    for later, rival, expected in ((0.1, 0.4, False), (0.1, 0.01, True), (0.6, 0.4, True)):
        roster, table = Roster(), replace(at(0, 0.1), track=np.array([1, 2]))
        for number, each in enumerate(roster.identify(table, table, 0.0, 0.5), 1):
            each.id = number
        assert not settled(2.0, 0.4)
        assert settled(2.0 + later, rival) == expected
