"""The pose moves, and odometry is set aside, only on the evidence of something static."""

import logging
import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk, wall
from pmbm_tracker.geometry.pose import Pose

LIDAR = Lidar(beams=360, rate=7.0, range_max=3.5, sweep_time=1 / 7)
ALCOVE = wall((-2, 1.5), (1, 1.5), (1, 2.5)) + wall((-2, -1.5), (0, -1.5), (0, -2.5)) + wall((-2, -1.5), (-2, 1.5))
ROOM = room(-5, -4, 9, 4) + room(3, 2.5, 4.2, 3.2) + room(-4.5, -2, -4, -0.5)
FAR_SIGHTED = replace(LIDAR, range_max=12.0)


class Run:
    """What a tracker says at each scan of a scene."""

    def __init__(self, scene, change=lambda scan: scan):
        tracker, results, said = Tracker(), [], []
        for scan, _ in scene.run():
            results.append(result := tracker.step(scan := change(scan)))
            place = (result.drift.inverse() @ Pose.of(scan.pose)).shift
            said.append((scan.stamp, place, tracker.status, tracker.warning))
        self.times, self.places, self.statuses, self.warnings = map(np.array, zip(*said, strict=True))
        self.tracks = stack(result.tracks for result in results)
        self.notes = [note for result in results for note in result.notes]

    def path(self, since=0.0):
        """The metres that the lidar is thought to travel."""
        return np.abs(np.diff(self.places[self.times >= since])).sum()

    def says(self, words):
        """The times at which the status has these words."""
        return self.times[np.char.find(self.statuses, words) >= 0]


def stalled(start, end):
    """Makes odometry stand still between two times, and go on from there."""
    last, lag = None, np.eye(4)

    def change(scan):
        nonlocal last, lag
        if last is not None and start <= scan.stamp < end:
            lag = last @ np.linalg.inv(scan.end_pose)
            return replace(scan, pose=last, end_pose=last)
        last = lag @ scan.end_pose
        return replace(scan, pose=lag @ scan.pose, end_pose=last)

    return change


def crowd(start, appear=0.0):
    """Thirty torsos, three abreast, who all walk at one speed. The first are at x = `start` when they appear."""
    random = np.random.default_rng(1)
    places = [(start - 1.5 * (i // 3) + random.normal(0, 0.2), 1.6 + i % 3 + random.normal(0, 0.05)) for i in range(30)]
    return [Person(walk((x, y), (40, y), speed=1.2, start=appear), legs=False, appear=appear) for x, y in places]


def test_a_robot_that_drives_out_of_sight_of_all_walls_is_held_still_and_says_so():
    leader = Person(walk((1.2, 0), (9, 0), speed=0.7))
    run = Run(Scene(16, [leader], ALCOVE, [], [LIDAR], Robot(walk((0, 0), (7, 0), speed=0.7), "none")))
    assert run.path(since=8) < 1e-9
    assert "nothing static in view" in run.statuses[-1] and "relative to the lidar" in run.warnings[-1]
    assert [note.level for note in run.notes if note == run.warnings[-1]] == [logging.WARNING]
    last = run.tracks[run.tracks.stamp > 14]
    assert len(last) and np.hypot(last.vx, last.vy).max() < 0.2


@pytest.mark.parametrize("spin", [0.0, 1.0])
def test_a_robot_that_was_held_still_is_followed_again_when_walls_come_back(spin):
    robot = Robot(walk((0, 0), (15, 0), speed=0.8), "none", spin)
    run = Run(Scene(18, [], ALCOVE + wall((11, 2), (16, 2), (16, -2), (11, -2)), [], [LIDAR], robot))
    assert len(run.says("held still")) and not run.warnings[-1]
    assert run.path(since=16) == pytest.approx(0.8 * (run.times[-1] - 16), rel=0.15)
    assert len(run.tracks) == 0


def test_a_robot_that_stops_beside_a_lone_wall_does_not_slide_on_along_it():
    robot = Robot(walk((0, 0), (7, 0), speed=0.8), "none")
    run = Run(Scene(16, [], ALCOVE + wall((1, 1.5), (40, 1.5)), [], [LIDAR], robot))
    assert run.path(since=11) < 0.2


def test_a_car_that_speeds_up_between_walls_and_a_few_posts_keeps_its_speed():
    class Accelerates(Robot):
        def poses(self, times):
            return np.outer(np.maximum(times - 0.3, 0) ** 2, (1, 0, 0))

    random = np.random.default_rng(0)
    posts = [(x + random.normal(), side * random.uniform(3, 4), 0.2) for x in range(-10, 170, 7) for side in (1, -1)]
    street = wall((250, 5), (-3, 5), (-3, -5), (250, -5))
    run = Run(Scene(9, [], street, posts, [Lidar(range_max=20)], Accelerates(odometry="none")))
    assert run.path() == pytest.approx(8.6**2, rel=0.03)


def test_a_lidar_that_sees_nothing_moves_with_another_that_sees_walls():
    lidars = [FAR_SIGHTED, replace(LIDAR, range_max=1.0, frame="short", delay=0.07)]
    run = Run(Scene(6, [], ROOM, [], lidars, Robot(walk((-2, 0), (6, 0), speed=0.8), "none")))
    assert not len(run.says("held still"))
    assert abs(run.places[-1] - run.places[0]) == pytest.approx(0.8 * run.times[-1], abs=0.2)


def test_a_fixed_lidar_does_not_take_a_crowd_that_walks_in_step_for_the_room():
    run = Run(Scene(6, crowd(5), lidars=[Lidar(range_max=10)]))
    assert run.path() == 0
    assert np.median(run.tracks.vx) == pytest.approx(1.2, abs=0.1)


@pytest.mark.parametrize("odometry", ["exact", "none"])
def test_nor_does_a_robot_that_has_stopped_in_the_open(odometry):
    robot = Robot(walk((0, 0), (8, 0), speed=1.0), odometry)
    run = Run(Scene(16, crowd(13, appear=10), ALCOVE, [], [replace(LIDAR, range_max=5.0)], robot))
    assert run.path(since=10) < 0.2


def test_a_robot_that_sets_off_by_turning_among_crates_is_followed():
    corners = [(2.5 * math.cos(0.7 * k), 2 * math.sin(0.7 * k)) for k in range(9)]
    crates = [side for x, y in corners for side in room(x, y, x + 0.3, y + 0.3)]
    run = Run(Scene(4, [], crates, [], [LIDAR], Robot(odometry="none", spin=0.6)))
    assert run.says("scan matching")[0] < 0.5 and len(run.tracks) == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_few_noisy_returns_do_not_set_good_odometry_aside(seed):
    lidar = replace(LIDAR, range_max=6.0, noise=0.04, rate=5.0)
    scene = Scene(20, [], wall((4, 2), (4.7, 1.3)), [(3, -3, 0.1)], [lidar], Robot(spin=0.3), seed)
    run = Run(scene)
    assert not len(run.says("set aside")) and run.path() < 0.5


def test_odometry_is_taken_back_within_two_seconds_of_agreeing_again():
    run = Run(Scene(14, [], ROOM, [], [FAR_SIGHTED], Robot(walk((-3, 0), (7, 0), speed=0.4))), stalled(1, 9))
    assert 9 < run.says("set aside")[-1] < 11.2


def test_odometry_that_stalled_in_a_turn_is_taken_back_on_a_straight_road():
    class TurnsFirst(Robot):
        def poses(self, times):
            return super().poses(times) + np.outer(np.minimum(times - 5, 0), (0, 0, 0.5))

    robot = TurnsFirst(walk((-3, 0), (7, 0), speed=0.5, start=5))
    run = Run(Scene(10, [], ROOM, [], [FAR_SIGHTED], robot), stalled(0.5, 5))
    assert 5 < run.says("set aside")[-1] < 8


def test_odometry_that_stalled_is_taken_back_when_it_moves_and_nothing_is_in_view():
    run = Run(Scene(14, [], ALCOVE, [], [LIDAR], Robot(walk((-1, 0), (20, 0), speed=0.7))), stalled(0.5, 9))
    assert len(run.says("set aside")) and not run.warnings[-1]
    assert run.path(since=10) == pytest.approx(0.7 * (run.times[-1] - 10), rel=0.1)


def test_the_odometry_of_a_robot_that_is_carried_off_is_set_aside_within_a_second():
    run = Run(Scene(6, [], ROOM, [], [FAR_SIGHTED], Robot(walk((-3, 0), (7, 0), speed=1.2, start=2))), stalled(1, 9))
    assert run.says("set aside")[0] < 3 and "carried" in run.warnings[-1]
    assert len(run.tracks) == 0
