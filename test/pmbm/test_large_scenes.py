"""Many points give what the plain ways give."""

import numpy as np
import pytest
from densities import components, points_at, random_zeta
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from pmbm_tracker import Points, Tracker
from pmbm_tracker.pmbm.gating import Problem, gate, halve
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.partitions import distance_clusters

LAYOUTS = {
    "scattered": lambda random, n: random.uniform(0, 15, (n, 2)),
    "on a line": lambda random, n: np.outer(random.uniform(0, 100, n), [1, 2]),
    "repeated": lambda random, n: random.integers(0, 9, (n, 2)) * 0.4,
    "all in one place": lambda random, n: np.full((n, 2), 7.0),
    "far out": lambda random, n: random.uniform(0, 15, (n, 2)) + 5e6,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_many_points_cluster_as_the_graph_of_their_distances_does(layout):
    xy = LAYOUTS[layout](np.random.default_rng(0), 800)
    for radius in (0.3, 0.6):
        found = distance_clusters(points_at(xy), radius)
        labels = connected_components(cdist(xy, xy) <= radius)[1]
        assert found == np.unique(labels, return_index=True)[1][labels].tolist()


def test_the_gates_hold_just_the_points_within_so_many_standard_deviations():
    random = np.random.default_rng(1)
    zetas, xy = [random_zeta(random, random.uniform(0, 60, 2)) for _ in range(60)], random.uniform(0, 60, (300, 2))
    gates = gate(components([(0.9, z) for z in zetas]), [0.9] * 60, points_at(xy), 0.1, Approximations(gate=3.0))
    for row, z in enumerate(zetas):
        information = np.linalg.inv(z.P[:2, :2] + z.V / (z.v - 6) + 0.01 * np.eye(2))
        inside = cdist(xy, [z.m[:2]], "mahalanobis", VI=information)[:, 0] <= 3
        assert [row in [source for _, source in each] for each in gates] == inside.tolist()
    assert sum(map(len, gates)) > 100


def test_a_chain_of_tracks_is_cut_so_that_each_keeps_its_own_point_and_gates_no_other_part():
    n = 40
    gates = [[(0.0, i), *((-3.0, j) for j in (i - 1, i + 1) if 0 <= j < n)] for i in range(n)]
    chain = Problem([{(i,): 1.0} for i in range(n)], list(range(n)))
    parts = halve(chain, gates, points_at(np.c_[np.zeros(n), np.arange(n)]), list(range(n)), most=10)
    assert [part.points for part in parts] == np.arange(n).reshape(8, 5).tolist()
    for part in parts:
        assert part.groups == [{(i,): 1.0} for i in part.points]
        assert {row for i in part.points for _, row in gates[i]} == set(part.points)


def test_a_cut_never_parts_a_group_of_tracks_from_its_points():
    n, wide = 20, tuple(range(4, 16))
    gates = [[(0.0, i), *((-3.0, j) for j in (i - 1, i + 1) if 0 <= j < n)] for i in range(n)]
    groups = [{wide: 1.0}, *({(i,): 1.0} for i in range(n) if i not in wide)]
    points = points_at(np.c_[np.zeros(n), np.arange(n)])
    parts = halve(Problem(groups, list(range(n))), gates, points, list(range(n)), most=10)
    assert sorted(point for part in parts for point in part.points) == list(range(n))
    assert all(part.points == sorted(row for group in part.groups for row in max(group)) for part in parts)


def test_a_track_that_is_second_best_for_a_point_stays_in_that_points_part():
    n = 20
    gates = [[(0.0, i)] for i in range(n)]
    gates[-1].append((-2.0, n))
    chain = Problem([{(i,): 1.0} for i in range(n + 1)], list(range(n)))
    parts = halve(chain, gates, points_at(np.c_[np.zeros(n), np.arange(n)]), list(range(n)), most=10)
    assert {(n,): 1.0} in parts[-1].groups and gates[-1] == [(0.0, n - 1), (-2.0, n)]


def test_a_packed_formation_whose_gates_all_overlap_keeps_every_id():
    random, tracker = np.random.default_rng(2), Tracker()
    places = 1.0 * np.mgrid[:9, :9].reshape(2, -1).T
    for step in range(15):
        tracks = tracker.step(Points(step / 10, random.normal(places.repeat(4, 0) + (step / 10, 0), 0.08))).tracks
    assert tracks.id.tolist() == list(range(1, 82))
    assert cdist(np.c_[tracks.x, tracks.y], places + (1.4, 0)).min(axis=0).max() < 0.2
