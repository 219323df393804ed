"""What a fixed lidar takes for background."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pmbm_tracker import Scan, Settings, Tracker
from pmbm_tracker.evaluation.runs import score_scene, track_scene
from pmbm_tracker.evaluation.simulator import Car, Disc, Lidar, Person, Scene, room, walk, wall
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.sweep import Beams
from pmbm_tracker.result import Grid
from pmbm_tracker.settings.parameters import load_settings

ROOM = room(-6, -5, 7, 5)
FURNITURE = room(2, 2, 3, 2.6) + room(-4, -3, -3.6, -1)


def results(scans, settings=None, grid=None):
    tracker = Tracker(settings)
    if grid is not None:
        tracker.set_map(grid)
    return [tracker.step(scan) for scan in scans]


def scans_of(scene):
    return [scan for scan, _ in scene.run()]


def stamps_with_tracks(steps):
    return np.array([step.stamp for step in steps if len(step.tracks)])


def test_an_empty_room_has_no_tracks_despite_noise_dropouts_and_mixed_pixels():
    lidar = Lidar(noise=0.025, dropout=0.1, mixed_pixels=0.5)
    scene = Scene(15, [], ROOM + FURNITURE, [(1, -2, 0.03), (4, -1, 0.2)], [lidar])
    assert len(track_scene(scene)[0]) == 0


@pytest.mark.parametrize("behind", [math.inf, 6.5], ids=["dark", "glass"])
@pytest.mark.parametrize("chance", [0.2, 0.7])
def test_a_surface_that_answers_only_now_and_then_is_background(behind, chance):
    random, scans = np.random.default_rng(0), scans_of(Scene(15, [], ROOM + wall((3, -0.4), (3, 0.4))))
    for scan in scans:
        scan.ranges[(scan.ranges < 3.2) & (random.random(len(scan.ranges)) > chance)] = behind
    assert (stamps_with_tracks(results(scans)) < 3).all()


def test_a_wall_at_the_range_limit_is_background():
    scene = Scene(10, [], wall((5.58, -3), (5.58, 3)), lidars=[Lidar(range_max=5.6, noise=0.02)])
    assert len(track_scene(scene)[0]) == 0


@pytest.mark.parametrize("legs", [True, False])
@pytest.mark.parametrize("goal", [(6, 0), (1, 0), (3, 3)], ids=["away", "towards", "across"])
def test_a_person_there_from_the_first_scan_is_tracked_once_they_move_and_leaves_no_ghost(legs, goal):
    tracks, truth = track_scene(Scene(7, [Person(walk((3, 0), goal, start=2), legs)], ROOM))
    assert len(set(tracks.id)) == 1
    # Two legs side by side are known by their shape before they move. A torso is not, nor a leg that hides the other.
    side_by_side = legs and goal[1] == 0
    assert (0 if side_by_side else 2) < tracks.stamp[0] < 3.2
    assert (np.hypot(tracks.x - 3, tracks.y)[tracks.stamp <= 2] < 0.02).all()
    assert tracks.stamp[-1] == truth.stamp[-1]
    assert math.dist((tracks.x[-1], tracks.y[-1]), goal) < 0.2


def test_the_whole_of_a_person_is_foreground_and_not_only_the_leading_edge():
    scans = scans_of(Scene(2, [Disc(walk((2, 0), (2, 3), speed=0.6, start=1))], ROOM))
    scan, first = next((scan, step) for scan, step in zip(scans, results(scans), strict=True) if len(step.foreground))
    assert len(first.foreground) == np.count_nonzero(scan.ranges < 3)


def test_a_person_is_found_where_nothing_ever_came_back():
    assert score_scene(Scene(6, [Person(walk((5, -6), (1, 3)))], lidars=[Lidar(range_max=5.6)])).mota > 0.9


def test_a_slow_walker_is_tracked():
    tracks, _ = track_scene(Scene(14, [Person(walk((3, -1), (3, 2), speed=0.2, start=2), legs=False)], ROOM))
    assert len(set(tracks.id)) == 1
    assert tracks.stamp[0] < 5 and tracks.stamp[-1] > 13.8


def test_a_nudged_chair_is_not_reported():
    assert len(track_scene(Scene(8, [Disc(walk((4.5, 1), (4.5, 1.15), speed=0.15, start=4), 0.2)], ROOM))[0]) == 0


def test_moved_furniture_becomes_background_after_the_settle_time():
    route = walk((3, -2), (3, 1), speed=1.0, start=1)
    steps = results(scans_of(Scene(16, [Disc(route)], ROOM)), Settings(settle_time=6))
    assert route.end + 5 < stamps_with_tracks(steps)[-1] < route.end + 9
    assert not any(len(step.foreground) for step in steps[-20:])


def test_a_person_who_stood_hidden_for_a_long_while_is_found_again_and_kept():
    standing = Person(walk((4, 3), (4, 0)), legs=False)
    screen = Disc(walk((1.5, -4), (1.5, 0, 12), (1.5, 4.5), start=2), 0.3)
    tracks, truth = track_scene(Scene(26, [standing, screen], ROOM))
    last = tracks[tracks.stamp == truth.stamp[-1]]
    assert np.hypot(last.x - 4, last.y).min() < 0.2


def test_something_that_appears_and_goes_nowhere_is_background_after_the_settle_time():
    scans = scans_of(Scene(12, [Disc(walk((3, 1)), appear=3)], ROOM))
    stamps = stamps_with_tracks(results(scans, Settings(settle_time=4)))
    assert 3 <= stamps[0] < stamps[-1] < 8


def test_a_car_that_slides_along_its_own_side_is_foreground_from_end_to_end():
    car = Car(walk((0, 6), (30, 6), speed=5, start=1))
    scene = Scene(2, [car], wall((-30, 15), (30, 15)), lidars=[Lidar(range_max=40)])
    steps = results(scans_of(scene), load_settings("vehicles"))
    assert all(np.ptp(step.foreground[:, 0]) > 4.2 for step in steps[14:])


def test_a_lidar_that_changes_its_resolution_learns_anew():
    coarse, fine = (scans_of(Scene(4, [], ROOM + FURNITURE, lidars=[Lidar(beams)])) for beams in (180, 1440))
    assert not len(stamps_with_tracks(results(coarse[:20] + fine[20:])))


def test_a_map_shows_a_person_who_never_moves_and_keeps_its_own_pillar_out():
    values = np.zeros((100, 130))
    values[[0, -1], :] = values[:, [0, -1]] = values[28:32, 78:82] = 1.0
    scans = scans_of(Scene(5, [Person(walk((3, 1)), legs=False)], ROOM, [(2, -2, 0.2)]))
    tracks = results(scans, grid=Grid(values, 0.1, (-6, -5)))[-1].tracks
    assert len(tracks) == 1 and math.dist((tracks.x[0], tracks.y[0]), (3, 1)) < 0.2
    assert not len(stamps_with_tracks(results(scans)))


def test_a_map_that_lacks_the_furniture_still_shows_only_the_person_who_sways():
    values = np.zeros((100, 130))
    values[[0, -1], :] = values[:, [0, -1]] = 1.0
    chairs = [(x + dx, y + dy, 0.02) for x, y in [(2, -2), (-3, -1), (-1, 3)] for dx in (0, 0.45) for dy in (0, 0.45)]
    scene = Scene(6, [Person(walk((3, 1)), legs=False, sway=0.01)], ROOM + room(-3, 2, -2.2, 2.5), chairs)
    tracks = results(scans_of(scene), grid=Grid(values, 0.1, (-6, -5)))[-1].tracks
    assert len(tracks) == 1 and math.dist((tracks.x[0], tracks.y[0]), (3, 1)) < 0.2


@pytest.mark.parametrize("roll, pitch", [(0, 0), (math.pi, 0), (0.1, -0.2), (math.pi - 0.1, 0.2)])
@pytest.mark.parametrize("increment", [0.01, -0.01])
def test_returns_are_placed_by_the_whole_mount_in_order_of_bearing(roll, pitch, increment):
    pose, angles = np.eye(4), 0.3 + increment * np.arange(50)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", (roll, pitch, 0.7)).as_matrix(), (1, 2, 0.3)
    scan = Scan(0.0, np.full(50, 4.0), 0.3, increment, pose=pose)
    sweep = Beams.of(scan, 50).place(Pose.of(pose), Pose(), 0.0, 0.0)
    expected = (pose @ [4 * np.cos(angles), 4 * np.sin(angles), np.zeros(50), np.ones(50)])[:2].T @ (1, 1j)
    assert sweep.points == pytest.approx(expected[:: int(np.sign(increment * math.cos(roll)))])
    bearings = np.angle(sweep.points - sweep.origin)
    assert bearings == pytest.approx(sweep.first_bearing + sweep.step * np.arange(50), abs=0.02)
