"""Which tracks the shipped model takes for people: those who stand, and not the things that move or flicker."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Settings
from pmbm_tracker.evaluation.fixtures import Door, Glare, Glass
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Car, Disc, Lidar, Person, Robot, Scene, room, walk, wall
from pmbm_tracker.people.features import BLOCKS
from pmbm_tracker.people.track_features import TRACK_BLOCKS

ROOM = room(-6, -6, 6, 6)
LIDAR = Lidar(beams=450, range_max=12.0)


def on_and_off(tracks, truth, person=1):
    """The tracks within half a metre of that body, and the others."""
    own = truth[truth.id == person]
    true = own[np.searchsorted(own.stamp, tracks.stamp).clip(max=len(own) - 1)]
    near = np.hypot(tracks.x - true.x, tracks.y - true.y) < 0.5
    return tracks[near], tracks[~near]


def test_someone_who_walks_in_and_stands_for_three_minutes_keeps_one_id():
    tracks, truth = track_scene(Scene(190.0, [Person(walk((3, -5), (3, 0, 180.0), (3, 5)))], walls=ROOM))
    assert len(set(tracks.id)) == 1
    assert clear_mot(tracks, truth, 0.5).recall > 0.99


def test_the_settle_time_ends_a_thing_that_was_pushed_in_but_not_someone_who_came_on_foot():
    bodies = [Person(walk((3, -4), (3, 0))), Disc(walk((-3, -4), (-3, 0)))]
    tracks, truth = track_scene(Scene(20, bodies, ROOM, lidars=[LIDAR]), Settings(settle_time=5))
    person, thing = on_and_off(tracks, truth)
    assert person.stamp[-1] == truth.stamp[-1] and len(set(person.id)) == 1
    assert bodies[1].route.end < thing.stamp[-1] < bodies[1].route.end + 6


@pytest.mark.parametrize("shoe", [0.0, 0.12])
def test_someone_who_sways_on_two_legs_is_found_without_ever_walking(shoe):
    person = Person(walk((1.5, 0.5)), sway=0.008, shoe=shoe, folds=0.2)
    tracks, truth = track_scene(Scene(6, [person], ROOM, lidars=[LIDAR]))
    assert clear_mot(tracks, truth, 0.5).mota > 0.7


def test_a_door_that_opens_for_someone_is_no_track_while_it_stands_open_or_shut():
    door = Door((2, 2.2), [(2, -math.pi / 2), (3.2, -math.pi), (6, -math.pi), (7.5, -math.pi / 2)])
    walls = ROOM + wall((2, -6), (2, 1.3)) + wall((2, 2.2), (2, 6))
    scene = Scene(10, [Person(walk((-3, 1.7), (5, 1.7), speed=1.0))], walls, lidars=[LIDAR], fixtures=[door])
    person, others = on_and_off(*track_scene(scene))
    assert len(person) > 45
    assert all(2 < stamp < 4 or 6 < stamp < 8 for stamp in others.stamp)  # Its edge can pass for a walker as it swings.


def test_the_castors_of_a_bed_are_no_people_and_whoever_pushes_it_is():
    castors = [Disc(walk((x - 5, y + 2), (x + 3, y + 2), speed=0.9), 0.04) for x in (0.6, 2.4) for y in (-0.4, 0.4)]
    scene = Scene(8.5, [Person(walk((-5, 2), (3, 2), speed=0.9)), *castors], ROOM, lidars=[LIDAR])
    person, others = on_and_off(*track_scene(scene))
    assert len(person) > 0.85 * 85 and len(others) < 85


def test_people_who_walk_abreast_are_not_taken_for_one_rigid_thing():
    group = [Person(walk((2 + 0.7 * k, -4), (2 + 0.7 * k, 4), speed=1.1)) for k in range(3)]
    assert clear_mot(*track_scene(Scene(7, group, ROOM)), 0.5).mota > 0.85


def test_a_suitcase_that_is_left_standing_fades():
    case = Car(walk((-4.7, 2), (0, 2), speed=1.0), length=0.45, width=0.25)
    tracks, _ = track_scene(Scene(30, [Person(walk((-4, 2), (5, 2), speed=1.0)), case], ROOM, lidars=[LIDAR]))
    left = tracks[(np.hypot(tracks.x, tracks.y - 2) < 0.4)]
    assert left.stamp[-1] < case.route.end + 15


def test_sunlight_that_comes_and_goes_is_no_track():
    glare = Glare(0.5, 0.6, spells=[(3, 7), (11, 15)])
    assert len(track_scene(Scene(17, [], ROOM, lidars=[LIDAR], fixtures=[glare]))[0]) == 0


def test_the_patch_of_a_glossy_wall_that_slides_along_with_the_robot_is_no_track():
    robot, lidar = Robot(walk((-4, 0), (4, 0), speed=0.6), "drifting"), replace(LIDAR, sweep_time=0.1)
    scene = Scene(12, [], ROOM, lidars=[lidar], robot=robot, fixtures=[Glass((-6, 0.6, 6, 0.6), 0.3)])
    assert len(track_scene(scene)[0]) == 0


def test_a_robot_with_no_odometry_takes_no_post_beside_a_lone_wall_for_a_walker():
    lidar = Lidar(beams=360, range_max=3.5, rate=5.0, noise=0.015)
    posts = [Disc(walk((x, -1)), 0.05) for x in (2, 2.5, 5, 7)]
    robot = Robot(walk((0, 0), (2, 0.6), (4, -0.2), (8, 0.4), speed=0.2), "none")
    assert len(track_scene(Scene(40, posts, wall((-20, 1.5), (30, 1.5)), lidars=[lidar], robot=robot))[0]) == 0


def test_a_robot_with_no_odometry_finds_a_walker_within_a_second():
    robot, lidar = Robot(walk((-2, 0), (4, 1), speed=0.4), "none"), Lidar(beams=360, rate=5.0)
    tracks, _ = track_scene(Scene(5, [Person(walk((4, -2), (-3, -2)))], ROOM, lidars=[lidar], robot=robot))
    assert tracks.stamp[0] < 1 and len(set(tracks.id)) == 1


def judged(path, verdict):
    """Settings with a model whose score is sure of every return, and whose belief always gives these log-odds."""

    def constant(inputs, log_odds):
        return np.append(np.zeros(inputs), log_odds)[:, None]

    belief = {"belief_0": constant(TRACK_BLOCKS["life"], verdict), "belief_blocks": ["life"]}
    np.savez(path / "model.npz", 5, constant(BLOCKS["map"], 4.0), blocks=["map"], **belief)
    return Settings(foreground_model=str(path / "model.npz"))


@pytest.mark.parametrize(("radius", "metres", "found"), [(0.2, 6, True), (0.2, 1.2, False), (0.04, 6, False)])
def test_a_body_that_walks_far_is_an_object_whatever_it_looks_like_but_a_castor_is_not(tmp_path, radius, metres, found):
    scene = Scene(5, [Disc(walk((2, -3), (2, metres - 3)), radius)], lidars=[LIDAR])
    assert (len(track_scene(scene, judged(tmp_path, -5.0))[0]) > 20) == found


@pytest.mark.parametrize(("radius", "metres", "kept"), [(0.03, 0.5, False), (0.03, 2, True), (0.08, 0.5, True)])
def test_a_thin_post_that_was_only_shoved_is_no_object_whatever_it_looks_like(tmp_path, radius, metres, kept):
    scene = Scene(5, [Disc(walk((2, 0), (2, metres)), radius)], lidars=[LIDAR])
    assert (track_scene(scene, judged(tmp_path, 5.0))[0].stamp > 4).any() == kept


def test_a_stream_of_torsos_with_no_wall_in_view_is_tracked():
    lanes = [(y, 1.4 * k + y / 3) for y in (1.5, 2.6, 3.7) for k in range(6)]
    people = [Person(walk((-7 - behind, y), (12, y), speed=1.3), legs=False) for y, behind in lanes]
    tracks, _ = track_scene(Scene(13, people, lidars=[replace(LIDAR, range_max=8.0)]))
    passing = [tracks.x[tracks.id == id] for id in set(tracks.id)]
    assert sum(x.min() < 0 < x.max() for x in passing) >= len(people) - 1
