"""Asking all shapes at once gives what asking each does."""

import numpy as np
import pytest
from shapely import geometry

from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.products.site.many_shapes import Polygons
from pmbm_tracker.products.site.shapes import Polygon, gaussian_mass

RANDOM = np.random.default_rng(0)
STARS = [
    complex(*RANDOM.uniform(-4, 4, 2)) + RANDOM.uniform(0.5, 2, size) * np.exp(2j * np.pi * np.arange(size) / size)
    for size in RANDOM.integers(3, 9, 40)
]
POLYGONS = Polygons(Polygon(corners.tolist()) for corners in STARS)
SHAPES = [geometry.Polygon(as_xy(corners)) for corners in STARS]
POINTS = RANDOM.uniform(-6, 6, (100, 2))


def test_the_points_in_each_polygon_are_those_that_shapely_finds():
    expected = np.array([[shape.contains(point) for shape in SHAPES] for point in map(geometry.Point, POINTS)])
    assert sorted(zip(*POLYGONS.holding(POINTS @ (1, 1j)), strict=True)) == list(zip(*expected.nonzero(), strict=True))
    assert POLYGONS.weight_within(POINTS @ (1, 1j), POINTS[:, 0]) == pytest.approx(POINTS[:, 0] @ expected)


def test_the_mean_of_each_polygons_samples_is_its_centroid():
    centroids = [shape.centroid.x for shape in SHAPES]
    assert POLYGONS.means(POLYGONS.samples.real) == pytest.approx(centroids, abs=0.05)


def test_no_gaussian_is_left_out_of_a_polygon_in_which_it_has_mass():
    pose, means, covariances = Pose(1 + 2j, 0.7), POINTS @ (1, 1j), np.tile([0.09, 0.02, 0.01], (100, 1))
    expected = np.transpose([gaussian_mass(pose.apply(corners), means, covariances) for corners in STARS])
    assert POLYGONS.masses(pose, means, covariances) == pytest.approx(expected, abs=1e-8)
