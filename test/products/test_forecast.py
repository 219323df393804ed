"""The forecast: where tracked and undetected objects will be."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Points, Settings, Tracker, load_settings
from pmbm_tracker.evaluation import scenes
from pmbm_tracker.evaluation.buildings import crossing
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.simulator import Car, Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.products.forecast import forecast, in_unknown_space

ROOM = room(-6, -6, 6, 6)


def at(grid, places):
    cells = (np.asarray(places, complex) - complex(*grid.origin)) / grid.resolution
    return grid.values[cells.imag.astype(int), cells.real.astype(int)]


def after(scene, settings=None):
    tracker = Tracker(settings)
    for scan, _ in scene.run():
        tracker.step(scan)
    return tracker


def test_where_nobody_has_looked_it_is_the_poisson_chance_of_being_swept_over():
    grid = Tracker().forecast()
    swept_area = math.pi * 0.25**2 + 2 * 0.25 * 1.2 * 2.0
    assert grid.values == pytest.approx(1 - math.exp(-0.03 * swept_area), rel=0.1)
    assert grid.values == pytest.approx(in_unknown_space(Settings()), rel=0.01)


@pytest.mark.parametrize("horizon", [1.0, 2.0])
def test_a_walker_covers_their_way_ahead_for_the_forecast_time_and_nothing_behind(horizon):
    grid = after(Scene(3, [Person(walk((3, -4), (3, 6)))], ROOM), Settings(forecast_time=horizon)).forecast()
    here = 3 + (-4 + 1.2 * 2.9) * 1j
    now, soon, too_far, behind = at(grid, here + 1j * np.array([0, 0.6, 2.2 * horizon + 0.3, -1]))
    assert now > 0.9 and soon > 0.6 and too_far < 0.1 and behind < 0.02


@pytest.mark.parametrize(
    ("velocity", "position_std", "velocity_std"), [(1.2, 0.05, 0.3), (0.9j, 0.5, 0.5), (0, 0.03, 0.15), (0, 0.6, 0.3)]
)
def test_one_objects_forecast_is_the_share_of_sampled_paths_that_pass_each_place(velocity, position_std, velocity_std):
    state, P = np.array([0, 0, velocity.real, velocity.imag]), np.diag([position_std**2] * 2 + [velocity_std**2] * 2)
    density = GGIW(1.0, 1.0, Matrix(state[:, None]), Matrix(P), 7.0, Matrix(0.005 * np.eye(2)))
    nobody_else, settings = IntensityGrid(0j, 8.0, 0.2, 0.0), Settings(acceleration=0.001)
    grid = forecast([Component(0.8, density)], 0.0, nobody_else, 0j, Pose(), settings)

    start, way = (np.random.default_rng(0).multivariate_normal(state, P, 4000) * (1, 1, 2, 2)).view(complex).T
    places = (np.arange(-3.05, 4, 0.2) + 1j * np.arange(-3.05, 4, 0.2)[:, None]).reshape(-1, 1)
    nearest = start + way * np.clip(((places - start) / way).real, 0, 1)
    sampled, told = 0.8 * (np.abs(nearest - places) < 0.25).mean(axis=1), at(grid, places.ravel())
    assert np.abs(told - sampled).sum() < 0.3 * sampled.sum()


def test_a_walkers_forecast_has_no_fingers_and_moves_steadily_with_them():
    tracker, pictures = Tracker(), []
    for scan, truth in Scene(5, [Person(walk((2, -5), (2, 5), speed=1.0), legs=False)], ROOM).run():
        tracker.step(scan)
        if scan.stamp > 3.5:
            line = 2.05 + 1j * (truth.y + 1.8) + np.linspace(-2, 2, 41)
            pictures.append(at(tracker.forecast(), line))
    for across in pictures:
        peak = across.argmax()
        assert across[peak] > 0.15
        assert min(np.diff(across[: peak + 1]).min(), -np.diff(across[peak:]).max()) > -0.003
    assert np.abs(np.diff(pictures, axis=0)).max() < 0.06


def test_nobody_is_forecast_to_pass_through_a_wall():
    grid = after(Scene(3, [Person(walk((3, 1.5), (3, 5.6)))], ROOM)).forecast()
    assert at(grid, [3 + 5.4j]) > 0.5
    assert at(grid, 3 + 1j * np.arange(6.5, 8, 0.1)).max() < 0.05  # What is left is for undetected people there.


def test_a_car_covers_its_whole_length():
    scene = Scene(3, [Car(walk((-10, 6), (30, 6), speed=5))], lidars=[Lidar(range_max=40)])
    grid = after(scene, load_settings("vehicles", forecast_time=0)).forecast()
    assert (at(grid, 4.5 + 6j + np.array([-1.6, 0, 1.6])) > 0.8).all()
    assert (at(grid, 4.5 + 6j + np.array([-4, 4, 2j])) < 0.1).all()


def test_a_blind_corner_costs_something_before_anyone_is_seen():
    tracker = after(Scene(3, [], crossing(1.0, 1.0), lidars=[Lidar(range_max=10, mount=(-3, 0, 0))]))
    crossroads, corridor = at(tracker.forecast(), [0, -5])
    assert crossroads > 0.005 and crossroads > 20 * corridor


def test_it_lies_along_the_fixed_frame_although_odometry_has_drifted():
    robot = Robot(walk((-4, 0), (4, 0), speed=1.0), "drifting", drift=0.2)
    scene = Scene(6, [Person(walk((5, -5), (5, 5), speed=1.0))], ROOM, [(0, 3, 0.2)], [Lidar(range_max=12)], robot)
    tracker, truth = after(scene), list(scene.run())[-1][1]
    grid = tracker.forecast()
    assert abs(tracker.undetected().yaw) > 0.1 and grid.yaw == 0
    assert at(grid, truth.x + 1j * truth.y) > 0.9


def test_asking_for_it_changes_nothing():
    steps = [Points(t, np.random.default_rng(0).normal((t, 2), 0.1, (5, 2))) for t in np.arange(0, 2, 0.1)]
    asked, left_alone = Tracker(), Tracker()
    for points in steps:
        assert asked.step(points).tracks.tolist() == left_alone.step(points).tracks.tolist()
        grid = asked.forecast()
    assert at(grid, [2.4 + 2j]) > 0.5
    assert np.array_equal(asked.undetected().values, left_alone.undetected().values)


def test_in_a_crowd_it_is_calibrated_and_beats_discs_swept_along_the_velocities():
    scene = scenes.crowd(seed=21, duration=14.0)
    steps, tracker, rows = list(replace(scene, lidars=[replace(scene.lidars[0], rate=10.0)]).run()), Tracker(), []
    truth, cells = (
        stack(rows for _, rows in steps),
        (np.arange(-5, 5, 0.2) + 1j * np.arange(-5, 5, 0.2)[:, None]).ravel(),
    )

    def covered(centres):
        return (np.abs(cells[:, None] - centres.ravel()) < 0.25).any(axis=1)

    for index, (scan, _) in enumerate(steps[:-20]):
        tracks = tracker.step(scan).tracks
        if index >= 25 and index % 5 == 0:
            soon = truth[(truth.stamp >= scan.stamp) & (truth.stamp <= scan.stamp + 2)]
            swept = tracks.x + 1j * tracks.y + np.linspace(0, 2, 21)[:, None] * (tracks.vx + 1j * tracks.vy)
            rows.append([at(tracker.forecast(), cells), covered(swept), covered(soon.x + 1j * soon.y)])
    told, swept, happened = np.concatenate(rows, axis=1)
    bins = np.minimum(5 * told, 4).astype(int)
    assert np.abs(np.bincount(bins, told - happened) / np.bincount(bins)).max() < 0.15
    assert np.mean((told - happened) ** 2) < 0.8 * np.mean((swept - happened) ** 2)
