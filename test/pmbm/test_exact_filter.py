"""With its approximations off, the filter is Theorems 1 and 2."""

import itertools
import math
from dataclasses import replace

import numpy as np
import oracle
import pytest
from densities import components, points_at, random_zeta, zeta

from pmbm_tracker.ggiw.motion import ConstantVelocity
from pmbm_tracker.pmbm.filter import PMBM, Environment
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.pmbm.sensor import Sensor

MODEL = {"T": 0.5, "sigma": 0.7, "tau": 4.0, "eta": 1.1}
KAPPA = 0.02
EXACT = Approximations()


def p_d(m):
    return 0.7 + 0.2 * np.tanh(m[..., 0])


def p_s(m):
    return 0.9 + 0.08 * np.tanh(m[..., 1])


class SlopedSensor(Sensor):
    def p_d_at(self, place):
        return p_d(np.array([place.real, place.imag]))


class SlopedEnvironment(Environment):
    def survival(self, density, T):
        return p_s(zeta(density).m)


def start(ppp, birth, tracks, limits=EXACT):
    motion = ConstantVelocity(MODEL["sigma"], stepwise=True)
    per_second = components([(w / MODEL["T"], z) for w, z in birth])
    pmbm = PMBM(
        Dynamics(motion, MODEL["tau"], MODEL["T"] / math.log(MODEL["eta"]), per_second, components(ppp)), limits
    )
    pmbm.bernoullis, pmbm.groups = components(tracks), [{(row,): 1.0} for row in range(len(tracks))]
    return pmbm


def step(pmbm, Z):
    pmbm.predict(MODEL["T"], SlopedEnvironment(math.nan))
    pmbm.update(points_at(Z), SlopedSensor(math.nan, KAPPA))


def as_rows(pairs):
    rows = np.array([np.r_[weight, z.flat()] for weight, z in pairs])
    return rows[np.argsort(rows[:, 3])]


def as_pairs(table):
    return [(each.weight, zeta(each.density)) for each in table]


def whole_mixture(pmbm):
    """The product of the groups."""
    table = as_pairs(pmbm.bernoullis)
    return [
        (math.prod(W for _, W in choice), [table[row] for rows, _ in choice for row in rows])
        for choice in itertools.product(*(group.items() for group in pmbm.groups))
    ]


def assert_same_mixture(actual, expected):
    assert len(actual) == len(expected)
    actual, expected = (sorted(each, key=lambda item: item[0]) for each in (actual, expected))
    np.testing.assert_allclose([W for W, _ in actual], [W for W, _ in expected], rtol=1e-9)
    actual, expected = (np.vstack([as_rows(mb) for _, mb in each]) for each in (actual, expected))
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)


def scene(seed, tracks, at=(0.0, 0.0)):
    random = np.random.default_rng(seed)
    ppp, birth = [(0.4, random_zeta(random, at)), (0.1, random_zeta(random, at))], [(0.05, random_zeta(random, at))]
    return random, ppp, birth, [(r, random_zeta(random, at)) for r in (0.8, 0.55)[:tracks]]


@pytest.mark.parametrize(("tracks", "counts"), [(2, (3, 3)), (2, (6, 0)), (1, (1, 4)), (0, (3, 2)), (2, (0, 2))])
def test_two_scans_give_the_weights_existences_and_densities_of_a_plain_enumeration(tracks, counts):
    random, ppp, birth, bernoullis = scene(sum(counts), tracks)
    pmbm, mixture = start(ppp, birth, bernoullis), [(1.0, bernoullis)]
    for count in counts:
        Z = random.normal(size=(count, 2))
        ppp, mixture = oracle.theorem_2(*oracle.theorem_1(ppp, mixture, birth, p_s, **MODEL), Z, p_d, KAPPA)
        step(pmbm, Z)
        assert_same_mixture(whole_mixture(pmbm), mixture)
        np.testing.assert_allclose(as_rows(as_pairs(pmbm.undetected)), as_rows(ppp), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(("counts", "bell"), [((2, 2), 15), ((1, 2, 2), 52), ((4, 4), 4140)])
def test_the_hypotheses_number_the_bell_number_of_all_points_so_far(counts, bell):
    random, ppp, birth, _ = scene(1, 0)
    pmbm = start(ppp, birth, [])
    for count in counts:
        step(pmbm, random.normal(size=(count, 2)))
    assert [len(group) for group in pmbm.groups] == [bell]


def test_grouping_changes_nothing_where_groups_are_independent():
    far = np.array([1e4, 0.0])
    random, ppp, birth, tracks = scene(2, 1)
    _, far_ppp, _, far_tracks = scene(3, 1, far)
    together = start(ppp + far_ppp, birth, tracks + far_tracks)
    grouped = start(ppp + far_ppp, birth, tracks + far_tracks, replace(EXACT, gate=100.0, radii=(100.0,)))
    for here, there in ((2, 1), (1, 2)):
        Z = np.r_[random.normal(size=(here, 2)), far + random.normal(size=(there, 2))]
        step(together, Z)
        step(grouped, Z)
    assert (len(together.groups), len(grouped.groups)) == (1, 2)
    assert_same_mixture(whole_mixture(grouped), [each for each in whole_mixture(together) if each[0] > 1e-25])


@pytest.mark.parametrize("kept", [1, 3, 10])
@pytest.mark.parametrize(("count", "slack"), [(1, 1.01), (2, 1.5)])
def test_a_cap_keeps_the_heaviest_hypotheses_and_bounds_the_weight_of_the_rest(kept, count, slack):
    random, ppp, birth, tracks = scene(4, count)
    Z = random.normal(size=(3, 2))
    _, mixture = oracle.theorem_2(*oracle.theorem_1(ppp, [(1.0, tracks)], birth, p_s, **MODEL), Z, p_d, KAPPA)
    best = sorted((W for W, _ in mixture), reverse=True)[:kept]
    pmbm = start(ppp, birth, tracks, replace(EXACT, max_hypotheses=kept))
    step(pmbm, Z)
    np.testing.assert_allclose(list(pmbm.groups[0].values()), np.array(best) / sum(best), rtol=1e-9)
    assert 1 - sum(best) - 1e-12 <= pmbm.truncated_weight <= slack * (1 - sum(best))
