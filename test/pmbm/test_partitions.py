"""Each way of partitioning finds the cut that it is there for."""

from dataclasses import replace

import numpy as np
import pytest
from densities import components, ggiw, points_at
from oracle import Zeta
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from pmbm_tracker.pmbm.gating import gate
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.partitions import Partitioner, distance_clusters
from pmbm_tracker.pmbm.sensor import Sensor

OBJECT = Zeta(40.0, 10.0, np.zeros(4), 0.05 * np.eye(4), 16.0, 10 * np.eye(2))
"""Four points, spread by 1 m."""
LINE = np.c_[np.arange(8.0), np.zeros(8)]
HALVES = frozenset([(0, 1, 2, 3), (4, 5, 6, 7)])


def proposed(methods, xy, places, radius=1.5):
    tracks = components([(1.0, replace(OBJECT, m=np.array([x, 0, 0, 0]))) for x in places])
    limits = Approximations(gate=5.0, partitions=methods, radii=(radius,))
    gates, sensor = (
        gate(tracks, [1.0] * len(tracks), points_at(xy), 0.0, limits),
        Sensor(0.9, 1e-3, typical=ggiw(OBJECT)),
    )
    partitioner = Partitioner(points_at(xy), gates, tracks, sensor, limits)
    partitions = partitioner.propose(list(range(len(xy))), {tuple(range(len(places))): 1.0})
    assert all(sorted(i for cell in each for i in cell) == list(range(len(xy))) for each in partitions)
    return partitions


@pytest.mark.parametrize("count", [20, 80])
def test_distance_clusters_are_the_connected_components_at_each_radius(count):
    xy, radii = np.random.default_rng(0).uniform(0, 10, (count, 2)), (0.4, 0.9, 1.5)
    for radius in radii:
        labels = np.array(distance_clusters(points_at(xy), radius))
        expected = connected_components(cdist(xy, xy) <= radius)[1]
        assert np.array_equal(labels[:, None] == labels, expected[:, None] == expected)


def test_distance_alone_cannot_part_objects_that_touch():
    assert proposed(("distance",), LINE, [1.5, 5.5]) == [frozenset([tuple(range(8))])]


@pytest.mark.parametrize("method", ["prediction", "em"])
def test_predicted_objects_part_them(method):
    assert HALVES in proposed((method,), LINE, [1.5, 5.5])


def test_twice_the_expected_points_are_split_in_two_without_any_track():
    assert HALVES in proposed(("distance", "sub"), LINE, [])


@pytest.mark.parametrize("method", ["prediction", "em"])
def test_a_predicted_object_joins_its_two_ends(method):
    assert frozenset([(0, 1, 2, 3)]) in proposed((method,), LINE[[0, 1, 3, 4]], [2.0], radius=1.2)


def test_a_doubtful_point_is_offered_both_to_the_object_and_to_clutter():
    partitions = proposed(("prediction",), np.array([[0, 0], [1, 0], [0, 1], [3.5, 0]]), [0.0], radius=5.0)
    assert set(partitions) == {frozenset([(0, 1, 2, 3)]), frozenset([(0, 1, 2), (3,)])}
