"""GOSPA and CLEAR MOT against SciPy's matrix root, enumeration, and cases counted on paper."""

import math
from itertools import permutations

import numpy as np
import pytest
from scipy.linalg import sqrtm

from pmbm_tracker.evaluation.metrics import clear_mot, gaussian_wasserstein, gospa


def table(rows, more=""):
    return np.array(rows, [(name, float) for name in f"stamp id x y {more}".split()])


def random_objects(random, count):
    roots = random.normal(size=(count, 2, 2))
    rows = [(0, 0, *random.uniform(0, 5, 2), *(root @ root.T)[np.triu_indices(2)]) for root in roots]
    return table(rows, "extent_xx extent_xy extent_yy"), roots @ roots.transpose(0, 2, 1)


def test_the_distance_is_the_papers_with_real_matrix_roots():
    random = np.random.default_rng(0)
    (first, xs), (second, ys) = random_objects(random, 3), random_objects(random, 4)
    for (i, j), distance in np.ndenumerate(gaussian_wasserstein(first, second)):
        shape = np.trace(xs[i] + ys[j] - 2 * sqrtm(sqrtm(xs[i]) @ ys[j] @ sqrtm(xs[i]))).real
        assert distance == pytest.approx(
            math.dist(first[["x", "y"]][i].item(), second[["x", "y"]][j].item()) ** 2 + shape
        )


@pytest.mark.parametrize(("c", "p"), [(10, 1), (4, 1), (6, 2)])
def test_gospa_is_the_least_cost_over_all_assignments(c, p):
    random = np.random.default_rng(c)
    for few in (0, 1, 2, 3, 4, 4):
        small, large = random_objects(random, few)[0], random_objects(random, 4)[0]
        cut = np.minimum(gaussian_wasserstein(small, large), c) ** p
        best = min(sum(cut[i, j] for i, j in enumerate(order)) for order in permutations(range(4), few))
        for tracks, truth in ((small, large), (large, small)):
            assert gospa(tracks, truth, c, p).total == pytest.approx([(best + c**p / 2 * (4 - few)) ** (1 / p)])


def test_gospa_splits_into_localisation_missed_and_false():
    truth = table([(1, 1, 0, 0), (1, 2, 50, 0), (2, 1, 0, 0)])
    score = gospa(table([(3, 7, 0, 0), (1.001, 7, 0, 2), (1.001, 8, 0, 90)]), truth)
    assert score.localisation.tolist() == [4, 0, 0]
    assert (score.missed.tolist(), score.false.tolist(), score.total.tolist()) == ([1, 1, 0], [1, 0, 1], [14, 5, 5])


def test_clear_mot_counts_a_miss_a_false_track_and_a_switch():
    truth = table([(t, 1, t, 0, 1, 0) for t in range(5)], "vx vy")
    rows = [(0, 7, 0, 0.1), (1, 7, 1, 0.1), (2, 7, 2, 0.6), (3, 8, 3, 0.1), (4, 8, 4, 0.3)]
    score = clear_mot(table([(*row, 1.3, 0.4) for row in rows], "vx vy"), truth)
    assert (score.objects, score.misses, score.false, score.switches) == (5, 1, 1, 1)
    assert (score.mota, score.recall, score.motp) == pytest.approx((0.4, 0.8, 0.15))
    assert (score.position_error, score.velocity_error) == pytest.approx((0.1, 0.5))


def test_a_match_is_kept_though_another_track_comes_closer():
    tracks = table([(0, 7, 0, 0), (1, 7, 0.4, 0), (1, 8, 0, 0)])
    score = clear_mot(tracks, table([(0, 1, 0, 0), (1, 1, 0, 0)]))
    assert (score.switches, score.false) == (0, 1)


@pytest.mark.parametrize(
    ("while_hidden", "id_after", "errors"),
    [([], 7, (0, 0)), ([(1, 7, 0.9, 0)], 7, (0, 0)), ([(1, 7, 1.1, 0)], 7, (1, 0)), ([], 8, (0, 1))],
)
def test_a_hidden_object_need_not_be_tracked_but_must_keep_its_id(while_hidden, id_after, errors):
    truth = table([(0, 1, 0, 0, 1), (1, 1, 0, 0, 0), (2, 1, 0, 0, 1)], "visible")
    tracks = table([(0, 7, 0, 0), *while_hidden, (2, id_after, 0, 0)])
    score = clear_mot(tracks, truth)
    assert (score.objects, score.misses, score.false, score.switches) == (2, 0, *errors)
    assert gospa(tracks, truth).missed.sum() == 0


def test_nothing_against_nothing_has_no_score():
    assert math.isnan(clear_mot(table([]), table([])).mota)
    assert gospa(table([]), table([])).total.sum() == 0
