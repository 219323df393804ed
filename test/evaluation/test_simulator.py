"""The simulator against geometry."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Car, Disc, Lidar, Person, Robot, Scene, room, walk, wall

EXACT = Lidar(noise=0.0)


def bearings(scan):
    return scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))


def hits(scan, deskew=True):
    """The returns in the fixed frame, as complex numbers."""
    first = np.eye(4) if scan.pose is None else scan.pose
    last = scan.end_pose if deskew and scan.end_pose is not None else first
    (start, heading), (end, final) = ((complex(*p[:2, 3]), complex(*p[:2, 0])) for p in (first, last))
    share, found = np.linspace(0, 1, len(scan.ranges)), np.isfinite(scan.ranges)
    directions = heading * np.exp(1j * (bearings(scan) + share * np.angle(final / heading)))
    return (start + share * (end - start))[found] + scan.ranges[found] * directions[found]


def first_of(*objects, lidar=EXACT, **more):
    return next(Scene(1.0, objects, lidars=[lidar], **more).run())


def test_a_square_room_has_the_ranges_of_a_square():
    scan, truth = first_of(walls=room(-3, -3, 3, 3))
    angle = bearings(scan)
    np.testing.assert_allclose(scan.ranges, 3 / np.maximum(abs(np.cos(angle)), abs(np.sin(angle))))
    assert len(truth) == 0


def test_a_disc_shows_its_near_side_over_the_angle_that_it_subtends():
    points = hits(first_of(Disc(walk((4, 0)), 0.5))[0])
    np.testing.assert_allclose(abs(points - 4), 0.5)
    assert points.real.max() < 4
    assert len(points) == pytest.approx(2 * math.asin(0.5 / 4) / math.radians(0.5), abs=1)


def test_a_car_is_the_same_as_four_walls():
    corners = 6 + 2j + np.exp(0.4j) * np.array([2 + 1j, -2 + 1j, -2 - 1j, 2 - 1j, 2 + 1j])
    expected, _ = first_of(walls=wall(*zip(corners.real, corners.imag, strict=True)))
    scan, (car,) = first_of(Car(walk((6, 2), yaw=0.4), 4.0, 2.0))
    np.testing.assert_allclose(scan.ranges, expected.ranges)
    along, across = (axis.ravel() for axis in np.mgrid[-2:2:400j, -1:1:400j])
    filled = np.exp(0.4j) * (along + 1j * across)
    spread = np.cov(filled.real, filled.imag)[np.triu_indices(2)]
    np.testing.assert_allclose([car.extent_xx, car.extent_xy, car.extent_yy], spread, rtol=0.01)


def test_a_torso_is_broad_across_its_heading():
    points = (hits(first_of(Person(walk((2, 0), yaw=1.0), legs=False))[0]) - 2) * np.exp(-1j)
    np.testing.assert_allclose((points.real / 0.14) ** 2 + (points.imag / 0.24) ** 2, 1)


def test_legs_part_and_close_about_the_true_position():
    scene = Scene(2.0, [Person(walk((3, -1.5), (3, 1.5)))], lidars=[replace(EXACT, beams=2000, rate=20)])
    spans = np.array([np.percentile(hits(scan).imag - truth.y[0], [0, 100]) for scan, truth in scene.run()])
    assert np.ptp(spans, axis=1).min() < 0.2 and np.ptp(spans, axis=1).max() > 0.5
    assert abs(spans.sum(axis=1)).max() < 0.1


def test_a_walker_keeps_to_the_timetable():
    person = Person(walk((2, 0), (2, 2, 3.0), (6, 2), speed=2.0, start=1.0), appear=0.5, vanish=6.5)
    rows = {round(scan.stamp, 1): truth for scan, truth in Scene(7.0, [person]).run()}
    assert len(rows[0.4]) == len(rows[6.6]) == 0
    for time, state in {0.6: (2, 0, 0, 0), 1.5: (2, 1, 0, 2), 3.5: (2, 2, 0, 0), 6.0: (4, 2, 2, 0)}.items():
        assert [rows[time][name][0] for name in ("x", "y", "vx", "vy")] == pytest.approx(state, abs=1e-9)


def test_only_what_the_beams_reach_is_visible():
    places = [(3, 3), (4, 0), (-3, 0), (1, 25), (6, -6)]  # In the open, behind a pillar, behind us, far, behind a wall.
    discs = [Disc(walk(place)) for place in places]
    _, truth = first_of(*discs, lidar=Lidar(fov=math.pi), pillars=[(2, 0, 0.3)], walls=wall((4, -2), (4, -6)))
    assert truth.visible.tolist() == [1, 0, 0, 0, 0]


def test_noise_and_dropouts_are_as_large_as_asked():
    exact, noisy = (
        first_of(lidar=Lidar(beams=20000, **faults), walls=room(-3, -3, 3, 3))[0].ranges
        for faults in ({"noise": 0.0}, {"noise": 0.03, "dropout": 0.1})
    )
    assert np.isinf(noisy).mean() == pytest.approx(0.1, abs=0.01)
    assert (noisy - exact)[np.isfinite(noisy)].std() == pytest.approx(0.03, rel=0.03)


def test_mixed_pixels_hang_between_an_edge_and_what_is_behind():
    walls = wall((2, -0.3), (2, 0.3)) + wall((3, -1), (3, 1))
    depth = hits(first_of(lidar=replace(EXACT, mixed_pixels=1.0), walls=walls)[0]).real
    assert ((depth > 2.001) & (depth < 2.999)).sum() == 2


def test_a_sweep_from_a_spinning_robot_is_straight_only_when_deskewed():
    lidar = replace(EXACT, sweep_time=0.1, mount=(0.2, 0.1, 1.0))
    scan, _ = first_of(lidar=lidar, walls=room(-4, -4, 4, 4), robot=Robot(walk((0, 0), (2, 1)), spin=1.7))
    straight, skewed = (abs(np.maximum(abs(p.real), abs(p.imag)) - 4).max() for p in (hits(scan), hits(scan, False)))
    assert straight < 0.002 and skewed > 0.3


def test_an_object_moves_on_during_a_sweep():
    scan, _ = first_of(Disc(walk((4, 0), (14, 0), speed=10), 0.3), lidar=replace(EXACT, sweep_time=0.1))
    assert scan.ranges[360] == pytest.approx(4 + 10 * 0.05 - 0.3)


@pytest.mark.parametrize(("odometry", "low", "high"), [("exact", 0, 1e-9), ("drifting", 0.1, 1.5), ("none", 9, 10)])
def test_the_truth_is_in_the_frame_that_odometry_gives(odometry, low, high):
    robot = Robot(walk((0, 0), (10, 0), speed=1.0), odometry)
    *_, (scan, truth) = Scene(10.0, [Disc(walk((12, 2)))], lidars=[EXACT], robot=robot).run()
    np.testing.assert_allclose(abs(hits(scan) - complex(truth.x[0], truth.y[0])), 0.25)
    assert low <= math.dist((truth.x[0], truth.y[0]), (12, 2)) <= high
    assert scan.has_odometry == (odometry != "none")


def test_two_lidars_take_turns_and_agree():
    lidars = [EXACT, replace(EXACT, frame="rear", rate=5, delay=0.05, mount=(-1, 2, math.pi))]
    scans = [scan for scan, _ in Scene(0.3, [Disc(walk((3, 1)))], lidars=lidars).run()]
    assert [scan.frame for scan in scans] == ["laser", "rear", "laser", "laser", "rear"]
    np.testing.assert_allclose(abs(np.concatenate([hits(scan) for scan in scans]) - (3 + 1j)), 0.25)


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_depends_on_its_seed_alone(name):
    first, again, other = (next(SCENES[name](seed=seed, duration=2.0).run())[0].ranges for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.parametrize(("name", "more"), [("crowd", {}), ("crowd", {"people": 200}), ("occlusion", {"seed": 4})])
def test_people_move_but_never_overlap(name, more):
    scene = SCENES[name](**more)
    paths = np.array([body.route.poses(np.arange(0, scene.duration, 0.07))[:, :2] for body in scene.objects])
    assert min(pdist(paths[:, step]).min() for step in range(paths.shape[1])) > 0.55
    assert np.ptp(paths, axis=1).max(axis=1).min() > 2


def test_in_the_experiment_one_stands_and_hides_the_walker():
    truth = np.concatenate([rows for _, rows in SCENES["occlusion"]().run()]).view(np.recarray)
    stander, walker = truth[truth.id == 1], truth[truth.id == 2]
    assert np.ptp(stander.stamp[np.hypot(stander.vx, stander.vy) < 1e-9]) > 20
    assert ((walker.visible == 0) & (walker.x > 5) & (abs(walker.y) < 2)).any()
