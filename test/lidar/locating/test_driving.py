"""A lidar on a moving robot tracks people, and never the walls."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation import scenes
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import score_scene, stack, track_scene
from pmbm_tracker.evaluation.scenes import ROBOT_LIDAR
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Robot, Scene, room, walk, wall
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.result import Grid

HALL = room(-6, -5, 9, 5) + room(2, 3, 3, 3.6) + room(-4, -4, -3.5, -2) + room(6, -3, 6.4, -2.6)
PILLARS = [(1, -2.5, 0.2), (5, 2, 0.15), (-2, 2.5, 0.05)]
STRAIGHT = walk((-3, 0), (6, 0), speed=0.8)


def hall(duration, robot, people=(), lidars=(ROBOT_LIDAR,)):
    return Scene(duration, people, HALL, PILLARS, lidars, robot)


def run(scene, change=lambda scan: scan, settings=None):
    """The tracker, its tracks and its notes, with each scan changed first."""
    tracker = Tracker(settings)
    steps = [tracker.step(change(scan)) for scan, _ in scene.run()]
    return tracker, stack(step.tracks for step in steps), [note for step in steps for note in step.notes]


def shifted(scan, x, y, yaw):
    matrix = np.eye(4)
    matrix[:2] = [math.cos(yaw), -math.sin(yaw), 0, x], [math.sin(yaw), math.cos(yaw), 0, y]
    return replace(scan, pose=matrix @ scan.pose, end_pose=matrix @ scan.end_pose)


def last_origin(scene):
    """Where matching alone puts the sensor at the last scan."""
    localiser, settings = Localiser(), Settings()
    for scan, _ in scene.run():
        sweep = localiser.locate(scan, scan.stamp, Objects(), settings).sweep
        localiser.learn(sweep, np.zeros_like(sweep.hit), settings)
    return sweep.origin.real, sweep.origin.imag


@pytest.mark.parametrize("odometry", ["drifting", "none"])
def test_driving_along_a_wall_and_round_a_corner_gives_no_tracks(odometry):
    route = walk((-5, -4.5), (8, -4.5), (8, 0), speed=1.3, smooth=1.0)
    assert len(track_scene(hall(13, Robot(route, odometry, drift=0.08)))[0]) == 0


@pytest.mark.parametrize("odometry", ["drifting", "none"])
def test_turning_at_1_7_rad_a_second_gives_no_tracks(odometry):
    assert len(track_scene(hall(5, Robot(odometry=odometry, spin=1.7)))[0]) == 0


@pytest.mark.parametrize("factor", [0.0, 10.0])
def test_a_wrong_time_increment_gives_no_tracks(factor):
    scene = hall(5, Robot(spin=1.7))
    assert len(run(scene, lambda scan: replace(scan, time_increment=factor * scan.time_increment))[1]) == 0


def test_a_driver_that_lists_its_beams_against_the_spin_gives_no_tracks():
    def reverse(scan):
        last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
        return replace(scan, ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment)

    assert len(run(hall(5, Robot(spin=1.7)), reverse)[1]) == 0


def test_matching_removes_most_of_the_drift_of_odometry():
    scene = hall(10, Robot(STRAIGHT, "drifting", drift=0.08))
    end = np.array([9.95])
    true = STRAIGHT.poses(end)[0, :2]
    assert math.dist(scene.odometry(end)[0, :2], true) > 0.5
    assert math.dist(last_origin(scene), true + (ROBOT_LIDAR.mount[0], 0)) < 0.15


def test_a_featureless_corridor_leaves_the_distance_driven_to_odometry():
    walls = wall((-30, 1.2), (40, 1.2)) + wall((-30, -1.2), (40, -1.2))
    scene = Scene(12, [], walls, lidars=[ROBOT_LIDAR], robot=Robot(walk((0, 0), (20, 0), speed=1.0)))
    assert last_origin(scene) == pytest.approx((11.95 + ROBOT_LIDAR.mount[0], 0), abs=0.15)


def test_people_are_tracked_in_a_featureless_corridor():
    assert score_scene(scenes.corridor(duration=15)).mota > 0.85


@pytest.mark.parametrize("odometry", ["drifting", "none"])
def test_people_are_tracked_from_a_robot(odometry):
    assert score_scene(scenes.robot(duration=12, odometry=odometry)).mota > 0.85


@pytest.mark.parametrize("legs", [True, False])
def test_a_person_who_stops_is_kept_with_no_velocity_while_the_robot_drives(legs):
    laps = walk((-2, 0), (4, 0), (4, -1.2), (-2, -1.2), (-2, 0), (4, 0), speed=0.9, smooth=1.5)
    tracks, truth = track_scene(hall(20, Robot(laps, "drifting"), [Person(walk((0, 4), (1, 1.5)), legs)]))
    standing = tracks[tracks.stamp > 4]
    assert len(set(tracks.id)) == 1
    assert len(standing) == np.count_nonzero(truth.stamp > 4)
    assert np.percentile(np.hypot(standing.vx, standing.vy), 90) < 0.15


def test_a_person_who_stood_there_all_along_is_told_by_their_legs_and_a_table_is_not():
    table = [(x, y, 0.02) for x in (0.5, 1.2) for y in (-1.0, -1.4)]
    scene = Scene(7, [Person(walk((2, 1), yaw=3.5))], HALL, table, [ROBOT_LIDAR], Robot(STRAIGHT))
    tracks, _ = track_scene(scene)
    assert len(tracks) > 20
    assert np.hypot(tracks.x - 2, tracks.y - 1).max() < 0.3


@pytest.mark.parametrize("jump", [(0.15, 0.1, 0.02), (3.0, -2.0, 1.0)], ids=["small", "large"])
@pytest.mark.parametrize("route", [STRAIGHT, walk((0, 0))], ids=["driving", "standing"])
def test_a_jump_of_the_pose_carries_the_tracks_with_it(jump, route):
    scene = hall(6, Robot(route), [Person(walk((-2, 1.5), (7, 1.0), speed=1.0))])
    _, tracks, notes = run(scene, lambda scan: shifted(scan, *jump) if scan.stamp > 3 else scan)
    last = list(scene.run())[-1][1]
    expected = complex(last.x[0], last.y[0]) * np.exp(1j * jump[2]) + complex(*jump[:2])
    assert len(set(tracks.id)) == 1
    assert abs(complex(tracks.x[-1], tracks.y[-1]) - expected) < 0.15
    assert np.hypot(tracks.vx, tracks.vy).max() < 1.6
    assert any("jumped" in note for note in notes) == (jump[0] > 1)


def test_a_sensor_without_odometry_says_when_it_moves_and_when_it_rests():
    tracker, said = Tracker(), {}
    for scan, _ in hall(8, Robot(walk((0, 0), (2, 0), speed=0.7, start=2), "none")).run():
        assert not len(tracker.step(scan).tracks)
        said[round(scan.stamp, 1)] = tracker.status
    assert "at rest" in said[1.9] and "without odometry" in said[2.5] and "at rest" in said[7.9]


def test_a_fixed_sensor_does_not_follow_the_only_thing_that_it_sees():
    tracker = Tracker()
    for scan, _ in Scene(4, [Disc(walk((1.5, -1), (1.5, 3), speed=0.8, start=1), 0.35)]).run():
        tracks = tracker.step(scan).tracks
        assert "at rest" in tracker.status
    assert tracks.vy == pytest.approx([0.8], abs=0.15)


def test_a_fixed_sensor_with_no_wall_in_view_does_not_follow_the_half_of_a_crowd_that_goes_one_way():
    places = (4 + 2 * np.random.default_rng(0).random(24)) * np.exp(2j * np.pi * np.arange(24) / 24)
    ways = [3 if i % 2 else 4.5 * 1j ** (i / 2 + 0.5) for i in range(24)]
    people = [
        Disc(walk((start.real, start.imag), (end.real, end.imag), speed=abs(end - start) / 2.5), 0.2)
        for start, end in zip(places, places + ways, strict=True)
    ]
    assert "at rest" in run(Scene(2, people))[0].status


def test_odometry_that_starts_late_keeps_the_track():
    def late(scan):
        return scan if scan.stamp > 3 else replace(scan, pose=None, end_pose=None, has_odometry=False)

    scene = hall(6, Robot(STRAIGHT), [Person(walk((-2, 1.5), (7, 1.0), speed=1.0))])
    tracks, truth = run(scene, late)[1], stack(rows for _, rows in scene.run())
    assert len(set(tracks.id)) == 1
    assert clear_mot(tracks[tracks.stamp > 3.1], truth[truth.stamp > 3.1], 0.2).mota == 1


@pytest.mark.parametrize("odometry", ["drifting", "none"])
def test_two_lidars_with_partial_views_share_one_pose(odometry):
    front = Lidar(400, math.radians(200), range_max=12, mount=(0.3, 0, 0), frame="front")
    rear = replace(front, mount=(-0.3, 0, math.pi), delay=0.04, frame="rear")
    score = score_scene(hall(7, Robot(STRAIGHT, odometry), [Person(walk((4, 1), (-5, 1)))], [front, rear]))
    assert score.switches == 0 and score.mota > 0.85


def test_without_matching_odometry_alone_keeps_the_walls_out():
    tracker, tracks, _ = run(hall(6, Robot(STRAIGHT)), settings=Settings(scan_matching=False))
    assert len(tracks) == 0 and tracker.status.endswith("following odometry")


def test_a_glass_wall_whose_echo_keeps_pace_with_the_robot_gives_no_tracks():
    def glaze(scan):
        bearing = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        return replace(scan, ranges=np.where((bearing < 0) & (abs(bearing + math.pi / 2) > 0.1), np.inf, scan.ranges))

    walls = wall((-30, 1.5), (40, 1.5)) + wall((-30, -1.5), (40, -1.5))
    scene = Scene(8, [], walls, lidars=[ROBOT_LIDAR], robot=Robot(walk((0, 0), (20, 0), speed=1.0)))
    assert len(run(scene, glaze)[1]) == 0


def test_a_map_shows_a_person_who_never_moves_to_a_driving_robot():
    values = np.zeros((110, 160))
    for start, end in np.reshape(HALL, (-1, 2, 2)):
        columns, rows = np.rint(10 * np.linspace(start, end, 200) + (65, 55)).astype(int).T
        values[rows, columns] = 1
    tracker = Tracker()
    tracker.set_map(Grid(values, 0.1, (-6.5, -5.5)))
    scene = Scene(5, [Person(walk((2, 1)), legs=False)], HALL, [], [ROBOT_LIDAR], Robot(STRAIGHT))
    tracks = stack([tracker.step(scan).tracks for scan, _ in scene.run()])
    assert len(tracks) > 40
    assert np.hypot(tracks.x - 2, tracks.y - 1).max() < 0.2
