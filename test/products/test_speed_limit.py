"""The highest speed from which a robot can still brake for anyone who may step into its path."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import InputError, Settings, Tracker
from pmbm_tracker.evaluation import driving
from pmbm_tracker.evaluation.buildings import crossing
from pmbm_tracker.evaluation.driving import LIDAR, ROBOT
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk, wall

AHEAD, BACK, LEFT = [(0, 0), (5, 0)], [(0, 0), (-5, 0)], [(0, 0), (0, 5)]
HALL = room(-6, -6, 6, 6)
CRAWL = 0.1


def after(people=(), walls=HALL, settings=ROBOT, lidar=LIDAR, duration=3.0):
    tracker = Tracker(settings)
    for scan, _ in Scene(duration, people, walls, lidars=[lidar]).run():
        tracker.step(scan)
    return tracker, scan


def limits(walls, people=(), y=0.0, settings=ROBOT):
    """At each scan from the second second on, of a robot that drives from x = -6 to 2 at 1 m/s."""
    tracker, found = Tracker(settings), []
    for scan, _ in Scene(8.0, people, walls, lidars=[LIDAR], robot=Robot(walk((-6, y), (2, y), speed=1.0))).run():
        tracker.step(scan)
        found.append(tracker.speed_limit([scan.pose[:2, 3], (9, y)]))
    return np.array(found[10:])


@pytest.mark.parametrize("walls", [[], HALL, wall((-20, 0.6), (20, 0.6)) + wall((-20, -0.6), (20, -0.6))])
def test_open_floor_and_a_plain_corridor_cost_nothing(walls):
    assert set(limits(walls)) == {ROBOT.max_speed}


@pytest.mark.parametrize("distance", [1.0, 1.5, 2.0])
def test_the_robot_can_stop_short_of_someone_who_stands_in_its_way_and_is_not_held_back_much_more(distance):
    tracker, _ = after([Person(walk((distance, -2), (distance, 0)), legs=False)], duration=4.0)
    speed = tracker.speed_limit(AHEAD)
    gap = distance - 0.25 - 0.2 - (0.3 * speed + speed**2 / (2 * ROBOT.braking))
    assert -0.05 < gap < 0.7
    assert tracker.speed_limit(BACK) == ROBOT.max_speed


def test_someone_who_comes_head_on_costs_more_than_someone_who_walks_away():
    routes = walk((5.5, 0), (0, 0)), walk((-0.5, 1), (1, 0), (6, 0), speed=1.0)
    towards, away = (after([Person(each, legs=False)])[0].speed_limit(AHEAD) for each in routes)
    assert towards < 0.6 * away


@pytest.mark.parametrize("lag", [1.0, 1.5])
def test_a_follower_costs_nothing(lag):
    assert set(limits(HALL[:0], [Person(walk((-6 - lag, 0), (2 - lag, 0), speed=1.0))])) == {ROBOT.max_speed}


def test_a_blind_crossing_slows_the_robot_and_more_so_close_to_the_wall_or_with_weak_brakes():
    walls = crossing(1.2, 0.9)
    middle, close, weak = limits(walls), limits(walls, y=0.6), limits(walls, settings=replace(ROBOT, braking=0.5))
    assert max(close.min(), weak.min()) < 0.85 * middle.min() < 0.7 * ROBOT.max_speed
    assert middle[-10:].min() == ROBOT.max_speed


def test_a_slow_robot_too_slows_for_a_side_corridor_that_it_passes_closely():
    assert limits(crossing(1.2, 0.9), y=0.6, settings=Settings()).min() < 0.9 * Settings().max_speed


def test_someone_who_is_known_to_hide_beside_the_path_costs_more_than_an_empty_shadow():
    walls, hider = HALL + wall((1.5, 0.7), (1.5, 1.9)), Person(walk((2.2, 4.5), (2.2, 1.6)), legs=False)
    empty, occupied = (after(people, walls, duration=8.0)[0].speed_limit(AHEAD) for people in ([], [hider]))
    assert occupied < empty - 0.1


def test_driving_into_what_the_lidar_cannot_see_is_slow():
    tracker, _ = after(lidar=Lidar(360, math.pi, range_max=8.0))
    assert (tracker.speed_limit(BACK) < 0.3, tracker.speed_limit(AHEAD)) == (True, ROBOT.max_speed)
    assert tracker.speed_limit([(100, 0), (105, 0)]) < 0.3


@pytest.mark.parametrize("reading", [0.06, -math.inf, math.inf, math.nan, 0.0])
def test_a_covered_lidar_gives_a_crawl_and_never_zero(reading):
    tracker, scan = after()
    tracker.step(replace(scan, stamp=scan.stamp + 0.1, ranges=np.full(LIDAR.beams, reading)))
    assert tracker.speed_limit(LEFT) == CRAWL


def test_so_does_one_that_is_silent_or_has_not_begun():
    tracker, scan = after()
    assert [tracker.speed_limit(AHEAD, now=scan.stamp + wait) for wait in (0.2, 0.6)] == [ROBOT.max_speed, CRAWL]
    assert Tracker().speed_limit(AHEAD) == CRAWL


def test_an_ignored_area_may_hold_anyone(tmp_path):
    (tmp_path / "site.yaml").write_text("ignore: [[[0.5, 0.6], [4, 0.6], [4, 3], [0.5, 3]]]")
    tracker, _ = after(settings=replace(ROBOT, site_file=str(tmp_path / "site.yaml")))
    assert (tracker.speed_limit(AHEAD) < 1, tracker.speed_limit(BACK)) == (True, ROBOT.max_speed)


@pytest.mark.parametrize("path", [[], [(0, 0)], [(1, 1), (1, 1)], [0, 0, 1, 0], [(0, 0), (math.nan, 1)], "ahead"])
def test_what_is_no_path_is_refused(path):
    with pytest.raises(InputError, match="a path must"):
        Tracker().speed_limit(path)


def test_the_demo_s_robot_slows_before_it_sees_anyone_and_then_lets_them_pass():
    scene = driving.demo()
    steps = [(scene.robot.route.at(scan.stamp), truth) for scan, truth in scene.run()]
    seen = next(number for number, (_, truth) in enumerate(steps) if truth.visible.any())
    speeds = np.array([state[3] for state, _ in steps])
    assert speeds[seen] < 0.75 * speeds[:seen].max()
    assert speeds[seen:-1].min() < 0.5
    assert min(np.hypot(truth.x - state[0], truth.y).min(initial=9) for state, truth in steps) > 0.55
