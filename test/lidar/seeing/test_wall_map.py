"""Undetected objects and hidden tracks keep to the space between the walls."""

import numpy as np
import pytest
from arrivals import count_arrivals

from pmbm_tracker import Grid, Settings, Tracker
from pmbm_tracker.evaluation.fixtures import Door
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Robot, Scene, room, walk, wall

LIDAR = Lidar(range_max=10.0)
UNSEEN = Settings().object_density
WITH_DOORWAY = wall((5, 0.5), (5, 4), (-5, 4), (-5, -4), (5, -4), (5, -0.5))
STANDER = Disc(walk((2, -3), (2, 0), start=1), 0.25)
"""Hides the middle of the wall at x = 5 from 3.5 s on."""


def intensity(scene, x, y, grid=None):
    tracker = Tracker()
    if grid:
        tracker.set_map(grid)
    for scan, _ in scene.run():
        tracker.step(scan)
    left = tracker.undetected()
    cell = (complex(x, y) - complex(*left.origin)) * np.exp(-1j * left.yaw) / left.resolution
    return left.values[int(cell.imag), int(cell.real)]


def test_a_shadow_is_fed_by_a_doorway_and_not_by_a_wall():
    rooms = WITH_DOORWAY + wall((7, -3), (7, 3)), room(-5, -4, 5, 4)
    doorway, plain = (intensity(Scene(9, [STANDER], walls, lidars=[LIDAR]), 4.3, 0) for walls in rooms)
    assert doorway > 5 * plain > 0


def test_a_wall_that_is_taken_away_is_forgotten():
    doors = [Door((5, 0.5), [(0.5, -np.pi / 2), (1.0, end)], 1.0) for end in (0.0, -np.pi / 2)]
    opened, shut = (
        intensity(Scene(9, [STANDER], WITH_DOORWAY, lidars=[LIDAR], fixtures=[each]), 4.3, 0) for each in doors
    )
    assert opened > 5 * shut


def test_the_walls_of_a_map_hold_where_the_lidar_has_never_seen_them():
    scene = Scene(8, [], room(-5, -4, 5, 4), [(2, 0, 0.3)], [LIDAR])
    values = np.zeros((81, 101))
    values[[0, -1]] = values[:, [0, -1]] = values[38:43, 68:73] = 1.0
    assert intensity(scene, 4.3, 0) > 3 * intensity(scene, 4.3, 0, Grid(values, 0.1, (-5.05, -4.05)))


def test_a_wall_that_the_robot_has_left_behind_still_keeps_the_next_room_out():
    ahead = Lidar(361, np.pi, range_max=8.0)
    scene = Scene(9, [], room(-6, -1, 30, 1), lidars=[ahead], robot=Robot(walk((-5.7, 0), (9, 0), speed=1.5)))
    assert intensity(scene, 4, 0) < UNSEEN / 10 < UNSEEN / 2 < intensity(scene, 4, 2)


def test_sweeping_a_room_tells_nothing_of_the_other_side_of_its_walls():
    walls = wall((5, 0), (0, 4), (-5, 0), (0, -4), (5, 0))
    assert intensity(Scene(6, [], walls, lidars=[LIDAR]), 2.9, 2.4) == pytest.approx(UNSEEN, rel=0.1)


@pytest.mark.parametrize("start", [-2.5, 0.0], ids=["at a slant", "head on"])
def test_a_hidden_track_stops_at_a_wall(start):
    walker = Person(walk((4.2 + start, -2.6), (4.3, 0.9), start=1), legs=False, appear=1)
    screen = Door((2.0, -0.1), [(0.6, -np.pi), (0.9, -1.5 * np.pi)], 1.2)  # Swings out, and hides the wall.
    scene = Scene(7, [walker], room(-5, -4, 7, 1.3), lidars=[LIDAR], fixtures=[screen])
    tracks, _ = track_scene(scene, Settings(coast_limit=100))
    hidden = tracks[(tracks.hidden > 0) & (tracks.x > 3)]
    assert np.ptp(hidden.stamp) > 1.2
    assert 0.5 < hidden.y.max() < 1.3


def test_people_turn_up_where_the_intensity_was_swept():
    first_seen, swept = count_arrivals(seed=0, duration=45.0, density=0.12)
    assert first_seen.min() >= 8
    assert (first_seen / swept > 0.5).all() and (first_seen / swept < 2).all()


def test_a_track_that_brushes_a_wall_at_the_edge_of_the_view_does_not_coast_through_it():
    walker = Person(walk((4, 0), (0.6, -0.62), (0.3, -0.7), start=1), appear=1, vanish=4.0)
    lidar = Lidar(360, 3.4, 5.0, range_max=5.0)
    tracks, _ = track_scene(Scene(7, [walker], room(-3, -0.8, 4.5, 0.8), lidars=[lidar]))
    assert tracks.stamp.max() > 3.7
    assert tracks.y.min() > -0.8
