"""With their approximations off, the rivals equal an enumeration of every way to label the points."""

import itertools
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import oracle
import pytest
from densities import components, random_zeta, zeta
from rivals.glmb import GLMB
from rivals.lmb import LMB, AdaptiveLMB

from pmbm_tracker import Points
from pmbm_tracker.evaluation.metrics import gospa
from pmbm_tracker.evaluation.runs import settings_for, stack
from pmbm_tracker.evaluation.scenarios import many_targets
from pmbm_tracker.ggiw.motion import ConstantVelocity
from pmbm_tracker.pmbm.model import Approximations, Dynamics
from pmbm_tracker.pmbm.sensor import Sensor

MODEL = {"T": 1.0, "sigma": 0.7, "tau": 4.0, "eta": 1.1}
P_D, P_S, KAPPA = 0.8, 0.9, 0.02


def enumerate_update(hypotheses, Z):
    """From [(W, {label: (r, ζ)})] to [(W, {label: ζ})]. A label exists or not, and a point is one's or clutter."""
    posterior = []
    for W, labels in hypotheses:
        for exists in itertools.product((False, True), repeat=len(labels)):
            alive = list(itertools.compress(labels, exists))
            for owners in itertools.product([*alive, 0], repeat=len(Z)):
                weight = W * math.prod(r if label in alive else 1 - r for label, (r, _) in labels.items())
                weight, densities = weight * KAPPA ** owners.count(0), {}
                for label in alive:
                    z = labels[label][1]
                    if label in owners:
                        densities[label], likelihood = oracle.table_2(z, Z[np.equal(owners, label)])
                        weight *= P_D * likelihood
                    else:
                        modes = [1 - P_D, P_D * (z.beta / (z.beta + 1)) ** z.alpha]
                        densities[label] = oracle.one_mode(modes, [z, replace(z, beta=z.beta + 1)])
                        weight *= sum(modes)
                posterior.append((weight, densities))
    total = sum(weight for weight, _ in posterior)
    return [(weight / total, densities) for weight, densities in posterior]


def start(kind):
    random = np.random.default_rng(3)
    initial, birth = [(0.3, random_zeta(random)), (0.2, random_zeta(random))], [(0.1, random_zeta(random))]
    motion = ConstantVelocity(MODEL["sigma"], stepwise=True)
    dynamics = Dynamics(motion, MODEL["tau"], 1 / math.log(MODEL["eta"]), components(birth), components(initial))
    rival, Z = kind(dynamics, Approximations(), Sensor(P_D, KAPPA), -1 / math.log(P_S)), random.normal(size=(5, 2))
    rival.step(Points(0.0, Z[:3]))
    return rival, enumerate_update([(1.0, dict(enumerate(initial, 1)))], Z[:3]), birth[0], Z[3:]


def by_content(hypotheses):
    weights = defaultdict(float)
    for weight, densities in hypotheses:
        weights[tuple((label, *z.flat().round(5)) for label, z in sorted(densities.items()))] += weight
    return dict(weights)


def test_two_scans_of_the_glmb_give_the_weights_labels_and_densities_of_the_enumeration():
    glmb, first, birth, Z = start(GLMB)
    glmb.step(Points(1.0, Z))
    moved = [(W, {i: (P_S, oracle.table_3(z, **MODEL)) for i, z in each.items()} | {3: birth}) for W, each in first]
    (group,), table = glmb.groups, glmb.table
    found = [(W, {table[row].track: zeta(table[row].density) for row in rows}) for rows, W in group.items()]
    assert by_content(found) == pytest.approx(by_content(enumerate_update(moved, Z)), rel=1e-8)
    assert len(group) > 500


def test_the_lmb_has_the_marginals_of_the_enumeration():
    lmb, expected, _, _ = start(LMB)
    found = [(each.weight, {each.track: zeta(each.density)}) for each in lmb.table]
    marginals = [(W, {label: z}) for W, each in expected for label, z in each.items()]
    assert by_content(found) == pytest.approx(by_content(marginals), rel=1e-8)


@pytest.mark.parametrize("kind", [GLMB, LMB, AdaptiveLMB])
def test_each_rival_tracks_the_start_of_the_third_scenario(kind):
    scenario = replace(many_targets(), steps=30)
    rival = kind.of(settings_for(scenario))
    tracks, truth = (stack(each) for each in zip(*((rival.step(p), rows) for p, rows in scenario.run()), strict=True))
    score = gospa(tracks, truth, 100)
    assert score.missed.sum() + score.false.sum() < 0.15 * len(truth)
