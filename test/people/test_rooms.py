"""In real rooms: the person is seen, and not the furniture, the doors, the glass or the floor."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import load_settings
from pmbm_tracker.evaluation import scenes
from pmbm_tracker.evaluation.fixtures import Door, Furniture, Glass
from pmbm_tracker.evaluation.runs import score_scene, track_scene
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk, wall

ROOM = room(-4, -3, 8, 3.5)
LIDAR = Lidar(beams=450, range_max=12.0, sweep_time=0.1)
DRIVE = Robot(walk((-2, 0), (6, 0), speed=0.6))


def tracks_a_scan(scene, settings=None):
    return len(track_scene(scene, settings)[0]) / (scene.duration * scene.lidars[0].rate)


def test_someone_who_takes_two_steps_and_stands_is_kept():
    person = Person(walk((2, 1), (2.7, 0.6), speed=0.8, start=0.5), leg_radius=0.05, sway=0.005)
    score = score_scene(Scene(15, [person], ROOM, lidars=[LIDAR]))
    assert score.recall > 0.9 and score.switches == score.false == 0


def test_someone_who_stands_as_the_robot_passes_is_found():
    person = Person(walk((1.5, 1.2), yaw=-1.9), sway=0.01)
    score = score_scene(Scene(8, [person], ROOM, lidars=[LIDAR], robot=Robot(walk((0, 0), (3, 0), speed=0.3))))
    assert score.recall > 0.8 and score.switches == score.false == 0


def test_someone_who_never_moves_is_found_by_a_fixed_lidar():
    score = score_scene(Scene(8, [Person(walk((1.5, 0.5), yaw=3.3), sway=0.01)], ROOM, lidars=[LIDAR]))
    assert score.recall > 0.8 and score.switches == score.false == 0


def test_someone_who_walks_away_in_their_own_shadow_is_found():
    scene = Scene(4.5, [Person(walk((2.5, 0.4), (7.5, 1.0), speed=1.0))], ROOM, lidars=[Lidar(beams=360, rate=7)])
    score = score_scene(scene)
    assert score.recall > 0.6 and score.switches == 0


def test_someone_behind_a_row_of_desk_legs_is_found():
    legs = [(2.0, y, 0.02) for y in np.arange(-2.8, 3.0, 0.35)]
    scene = Scene(
        5, [Person(walk((3, -2.5), (3, 2.8), speed=1.0))], ROOM, legs, [LIDAR], Robot(walk((-2, 0), (1, 0), speed=0.4))
    )
    assert score_scene(scene).mota > 0.8


@pytest.mark.parametrize("walls", [ROOM, []], ids=["before a wall", "before nothing"])
def test_a_walker_in_dark_clothes_who_gives_no_return_for_a_while_keeps_their_id(walls):
    person = Person(walk((3, -2.5), (3, 3)), blackouts=[(2.0, 2.6)])
    tracks, _ = track_scene(Scene(4.4, [person], walls, lidars=[LIDAR]))
    assert tracks.stamp.min() < 1.5 and tracks.stamp.max() > 4.2
    assert len(set(tracks.id)) == 1


@pytest.mark.parametrize("flicker", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("seed", range(2))
def test_a_far_surface_that_answers_now_and_then_starts_no_track(flicker, seed):
    dark = Furniture(wall((6, 1), (6.1, 1.5)), [(5, -2, 0.12)], flicker=flicker)
    assert (
        tracks_a_scan(Scene(10, [], wall((-2, -3), (-2, 3)), lidars=[Lidar(beams=1440)], fixtures=[dark], seed=seed))
        == 0
    )


def test_a_door_that_opens_moves_no_wall():
    walls = wall((2.5, 0.2), (2.5, -3), (-3, -3), (-3, 3), (2.5, 3), (2.5, 1.1)) + wall((6, -1), (6, 4))
    door = Door((2.5, 1.1), [(3.0, -math.pi / 2), (5.0, -math.pi)])
    tracks, _ = track_scene(Scene(11, [], walls, lidars=[LIDAR], fixtures=[door]))
    assert len(set(tracks.id)) <= 1
    assert (np.hypot(tracks.x - 2.5, tracks.y - 1.1) < 1.0).all()


def test_a_glass_wall_with_a_room_behind_it_gives_no_ghost():
    assert tracks_a_scan(Scene(10, [], ROOM, lidars=[LIDAR], robot=DRIVE, fixtures=[Glass((-4, -1.3, 8, -1.3))])) < 0.1


def test_the_floor_in_front_of_a_tilted_lidar_is_no_object():
    robot = Robot(walk((-2, 0), (1, 0), (1, 2), (-2, 2), speed=0.6, smooth=1.5))
    scene = Scene(12, [], room(-8, -7, 10, 8), [(3, 4, 0.2)], [replace(LIDAR, tilt=(-0.045, 0.01))], robot)
    assert tracks_a_scan(scene) < 0.1


def test_the_floor_at_either_end_of_a_ramp_is_no_object():
    robot = replace(
        DRIVE, pitch=[(2, 0), (2.7, 0.09), (5, 0.09), (5.7, 0), (8, 0), (8.7, -0.09), (10, -0.09), (10.7, 0)]
    )
    assert tracks_a_scan(Scene(12, [], room(-6, -1.4, 12, 1.4), lidars=[LIDAR], robot=robot)) < 0.1


@pytest.mark.parametrize(("preset", "most"), [("people", 0.05), ("following", 0.3)])
def test_a_furnished_room_with_nobody_in_it_stays_nearly_empty(preset, most):
    assert tracks_a_scan(scenes.furnished(people=0), load_settings(preset)) < most


def test_a_cheap_robot_tracks_people_among_furniture():
    assert score_scene(scenes.furnished(seed=1)).mota > 0.75
