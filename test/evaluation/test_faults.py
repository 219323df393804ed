"""The simulator's furniture and faults, and people cast into recorded scans, against geometry."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker.evaluation.fixtures import Door, Furniture, Glass
from pmbm_tracker.evaluation.furnishing import furnish, outline_points
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Robot, Scene, graft, room, walk, wall

EXACT = Lidar(beams=360, noise=0.0)
AHEAD = 180
WALL = wall((3, -5), (3, 5))


def ranges(duration=0.1, objects=(), lidar=EXACT, **scene):
    """(scans, beams); a beam for each degree from -180."""
    return np.array([scan.ranges for scan, _ in Scene(duration, objects, lidars=[lidar], **scene).run()])


def test_glass_answers_only_square_on_and_shows_what_is_behind_it_elsewhere():
    [seen] = ranges(walls=WALL, fixtures=[Glass((1, -5, 1, 5), lobe=0.1)])
    assert seen[[AHEAD, AHEAD + 3, AHEAD + 20]] == pytest.approx([1, 1, 3] / np.cos(np.radians([0, 3, 20])))


def test_a_surface_flickers_by_its_chance_and_still_hides_what_is_behind_it():
    ahead = ranges(30, walls=WALL, fixtures=[Furniture(wall((1, -1), (1, 1)), flicker=0.7)])[:, AHEAD]
    assert set(ahead) == {1.0, math.inf}
    assert np.isinf(ahead).mean() == pytest.approx(0.7, abs=0.08)


@pytest.mark.parametrize(("reflectance", "distance"), [(1.0, 6.0), (0.25, 3.0)])
def test_returns_fade_with_the_square_of_the_range_and_sooner_on_dark_things(reflectance, distance):
    screen = Furniture(wall((distance, -5), (distance, 5)), reflectance=reflectance)
    answered = np.isfinite(ranges(20, lidar=replace(EXACT, fade=6.0), fixtures=[screen])[:, AHEAD - 2 : AHEAD + 3])
    assert answered.mean() == pytest.approx(0.5, abs=0.05)


def test_dead_beams_never_answer():
    [seen] = ranges(walls=room(-3, -3, 3, 3), lidar=replace(EXACT, dead=((0.1, 0.2),)))
    assert (np.flatnonzero(np.isinf(seen)) - AHEAD).tolist() == list(range(6, 12))


def test_a_tilted_lidar_sees_the_floor_and_things_too_low_for_a_level_one():
    tilted, box = replace(EXACT, height=0.2, tilt=(-0.05, 0)), [Furniture(wall((2, -1), (2, 1)), heights=(0, 0.15))]
    assert ranges(lidar=tilted)[0, [AHEAD, AHEAD + 60, 0]] == pytest.approx([4, 8, math.inf])
    assert [ranges(lidar=each, fixtures=box)[0, AHEAD] for each in (tilted, EXACT)] == pytest.approx([2, math.inf])


def test_a_door_swings_out_of_the_way():
    door = Door((2, 0.5), [(0.0, -math.pi / 2), (1.0, 0.0)], width=1.0)
    assert ranges(1.1, walls=WALL, fixtures=[door])[[0, 5, 10], AHEAD] == pytest.approx([2, 2.5, 3])


def test_the_robots_body_keeps_its_place_in_the_scan():
    robot = Robot(walk((0, 0), (2, 2)), spin=1.0, body=[(0.3, 0, 0.05)])
    assert ranges(1, robot=robot)[:, AHEAD] == pytest.approx(0.25)


def test_a_late_stamp_comes_with_the_pose_of_that_later_time():
    scene = Scene(1, [], WALL, lidars=[replace(EXACT, stamp_offset=0.3)], robot=Robot(walk((0, 0), (2, 0), speed=1)))
    scan = list(scene.run())[5][0]
    assert (scan.stamp, scan.pose[0, 3], scan.ranges[AHEAD]) == pytest.approx((0.8, 0.8, 2.5))


def test_someone_who_stands_sways_and_shuffles_within_the_stated_amounts():
    def wander(**motion):
        person = Person(walk((2, 0)), **motion)
        feet = np.array([person.shapes(person.route.at(time), time)[0][:2] for time in np.arange(0, 30, 0.1)])
        return np.abs(feet - (2, 0.1)).max()

    assert wander() == 0
    assert wander(sway=0.01) == pytest.approx(0.01, abs=0.001)
    assert 0.04 < wander(shuffle=0.1) <= 0.1


def test_furniture_leaves_the_way_clear():
    way = np.linspace(-4, 4, 81) + 0j
    furniture = furnish(np.random.default_rng(0), 80, (5, 4), way)
    points = np.concatenate([outline_points(each.walls, each.posts, 0.02) for each in furniture])
    assert 0.29 < np.abs(points[:, None] - way).min() < 1.0


def test_objects_cast_into_recorded_scans_look_as_if_they_had_been_there():
    objects = [Person(walk((2, -2), (2, 2))), Disc(walk((5, 0)))]
    lidar, robot = replace(EXACT, sweep_time=0.1), Robot(walk((0, 0), (1, 1), speed=0.4))
    empty = Scene(3, [], WALL, lidars=[lidar], robot=robot, epoch=100.0)
    grafted = graft((scan for scan, _ in empty.run()), objects, EXACT)
    for (scan, truth, ids), (real, expected, real_ids) in zip(
        grafted, replace(empty, objects=objects).run_labelled(), strict=True
    ):
        assert scan.ranges == pytest.approx(real.ranges, abs=1e-4)
        assert (ids == real_ids).all()
        assert [*truth.x, *truth.y, *truth.visible] == pytest.approx([*expected.x, *expected.y, 1, 0])
