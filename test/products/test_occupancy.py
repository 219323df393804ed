"""The probability that nobody is in a zone."""

import math
from dataclasses import replace
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from input_sites import square
from scipy.stats import multivariate_normal

from pmbm_tracker import InputError, Points, Settings, Tracker
from pmbm_tracker.evaluation.scenes import crowd
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk, wall
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.matrices import Matrix, identity
from pmbm_tracker.lidar.measuring.bare_points import BarePoints
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.products.occupancy import Occupancy
from pmbm_tracker.products.site.many_shapes import Polygons
from pmbm_tracker.products.site.shapes import Polygon, gaussian_mass
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks.identity import Ids
from pmbm_tracker.tracks.reporter import Reporter


def run(people=(), settings=None, lidars=(Lidar(beams=360),), walls=()):  # noqa: B008
    tracker, scene = Tracker(settings), Scene(3.0, people, [*room(-6, -6, 8, 6), *walls], lidars=lidars)
    for scan, _ in scene.run():
        tracker.step(scan)
    return tracker, scan


@pytest.mark.parametrize("mean", [0.5 + 0.5j, 1.5 + 1.5j, 1 + 1j, -1 + 0j, 9j])
def test_a_gaussians_mass_in_an_l_shape_is_that_of_its_two_rectangles(mean):
    corners, covariance = np.array([0, 2, 2 + 1j, 1 + 1j, 1 + 2j, 2j]), [[0.5, 0.3], [0.3, 0.4]]
    gaussian = multivariate_normal([mean.real, mean.imag], covariance)
    boxes = ((0, 0, 2, 1), (0, 1, 1, 2))
    expected = sum(gaussian.cdf([(c, d), (a, d), (c, b), (a, b)]) @ [1, -1, -1, 1] for a, b, c, d in boxes)
    for order in (corners, corners[::-1]):
        assert gaussian_mass(order, np.array([mean]), np.array([[0.5, 0.3, 0.4]])) == pytest.approx(expected, abs=1e-4)


def test_the_void_probability_is_the_sum_over_every_world_with_nobody_in_the_zone():
    def bernoulli(r, place):
        return Component(
            r,
            Models.of(Settings()).typical.with_state(Matrix([[place.real], [place.imag], [0], [0]]), identity(4, 0.01)),
        )

    cases = [(0.9, 0j, 1.0), (0.6, 1 + 0j, 0.5), (0.8, 5 + 0j, 0.0), (0.3, 1 + 1j, 0.25)]  # r, place, share inside
    groups = [{(0,): 0.2, (1, 2): 0.8}, {(3,): 0.7, (): 0.3}]
    pmbm = SimpleNamespace(bernoullis=[bernoulli(*each[:2]) for each in cases], groups=groups, undetected=[])
    expected = 0.0
    for (first, weight), (second, other) in product(*(group.items() for group in groups)):
        rows = [cases[row] for row in first + second]
        for exists in product((0, 1), repeat=len(rows)):
            chances = (r * (1 - inside) if there else 1 - r for (r, _, inside), there in zip(rows, exists, strict=True))
            expected += weight * other * math.prod(chances)
    models = Models.of(Settings(object_density=0.05))
    everyone = Occupancy(
        pmbm,
        Reporter(models.settings, None, Ids()),
        BarePoints().measure(Points(0.0, np.zeros((0, 2))), 0.0, models),
        models,
    )
    zones = Polygons([Polygon([-9, -8, -8 + 1j]), Polygon([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j])])
    nowhere = np.zeros(len(zones.samples), bool)
    far, found = everyone.zones(zones, Pose(), nowhere, lambda _: nowhere)
    assert far[:2] == pytest.approx((math.exp(-0.5 * 0.05), 0.5 * 0.05))
    assert found.clear == pytest.approx(expected * math.exp(-4 * 0.05))
    assert found.expected == pytest.approx(4 * 0.05 + 0.2 * 0.9 + 0.8 * 0.6 * 0.5 + 0.7 * 0.3 * 0.25)


def test_a_zone_in_plain_view_is_clear_and_one_with_someone_in_it_or_behind_a_wall_is_not():
    assert Tracker().clear_probability(square(3, 0)) == 0
    tracker, _ = run([Person(walk((3, -3), (3, 0), start=0.3), appear=0.3)], walls=wall((-2, -2), (-2, 2)))
    assert tracker.clear_probability(square(3, 3)) > 0.99
    assert tracker.clear_probability(square(3, 0)) < 0.05
    unseen = math.exp(-9 * Settings().object_density)
    assert tracker.clear_probability(square(-4, 0, 1.5)) == pytest.approx(unseen, abs=0.03)
    assert tracker.clear_probability(square(500, 0, 1.5)) == pytest.approx(unseen)


def test_where_no_track_is_ever_made_the_floor_counts_as_unseen(tmp_path):
    (tmp_path / "site.yaml").write_text(f"ignore: {[list(each) for each in square(3, 0, 2)]}")
    for settings in (Settings(site_file=str(tmp_path / "site.yaml")), Settings(region=(0, 0, -5, 0, 0, 5))):
        found = run(settings=settings)[0].clear_probability(square(3, 0, 1.5))
        assert found == pytest.approx(math.exp(-9 * settings.object_density), abs=0.01)


@pytest.mark.parametrize("reading", [0.06, 0.2, -math.inf, math.inf, math.nan, 0.0])
def test_it_falls_with_the_first_scan_of_a_covered_lidar_and_rises_when_the_cover_is_gone(reading):
    tracker, scan = run()
    for number in range(1, 30):
        tracker.step(replace(scan, stamp=scan.stamp + number / 10, ranges=np.full(360, reading)))
        assert tracker.clear_probability(square(3, 0)) < 0.05
    for number in range(30, 35):
        tracker.step(replace(scan, stamp=scan.stamp + number / 10))
    assert tracker.clear_probability(square(3, 0)) > 0.95


def test_a_hand_before_one_side_of_the_lidar_clouds_only_the_zones_behind_it():
    tracker, scan = run()
    tracker.step(
        replace(scan, stamp=scan.stamp + 0.1, ranges=np.where(abs(np.arange(360) - 180) < 40, 0.1, scan.ranges))
    )
    assert (tracker.clear_probability(square(3, 0)), tracker.clear_probability(square(-3, 0)) > 0.99) == (0, True)


def test_it_falls_when_the_lidar_that_watches_it_is_silent():
    halves = [Lidar(180, math.pi, frame="front"), Lidar(180, math.pi, frame="rear", mount=(0, 0, math.pi), delay=0.05)]
    tracker, rear = run(lidars=halves)
    assert tracker.clear_probability(square(3, 0), now=rear.stamp + 0.2) > 0.99
    assert tracker.clear_probability(square(3, 0), now=rear.stamp + 0.6) == 0
    for number in range(1, 7):
        tracker.step(replace(rear, stamp=rear.stamp + number / 10))
    assert (tracker.clear_probability(square(3, 0)), tracker.clear_probability(square(-3, 0)) > 0.99) == (0, True)


def test_in_a_crowd_it_is_right_when_it_says_clear_and_says_so_often():
    tracker, said, empty = Tracker(), [], []
    for number, (scan, truth) in enumerate(crowd(duration=10.0).run()):
        tracker.step(scan)
        for x, y in product((-4, -2, 2, 4), repeat=2) if number % 2 else ():
            said.append(tracker.clear_probability(square(x, y, 1)) >= 0.95)
            empty.append(not any(np.maximum(abs(truth.x - x), abs(truth.y - y)) < 1))
    said, empty = np.array(said), np.array(empty)
    assert (empty.mean() < 0.85, empty[said].mean() >= 0.95, said[empty].mean() > 0.6) == (True, True, True)


@pytest.mark.parametrize("polygon", [[(0, 0), (1, 1)], [0, 0, 1, 0, 1, 1], "desk", [(0, 0), (1, 0), (math.nan, 1)]])
def test_what_is_no_polygon_is_refused(polygon):
    with pytest.raises(InputError, match="polygon"):
        Tracker().clear_probability(polygon)
