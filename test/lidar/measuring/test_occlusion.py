"""The paper's experiment (section VII-B): shadows raise the undetected intensity, and tracks live through them."""

import numpy as np
import pytest

from pmbm_tracker import Points, Settings, Tracker
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk, wall

LIDAR = Lidar(beams=361, fov=np.pi, range_max=13.0)
STANDER = Person(walk((3, -3), (3, 0, 11.0), (3, 5), start=0.5), legs=False, appear=0.5)
"""Stands straight ahead from 3 s to 14 s."""


def value(grid, x, y):
    cell = (complex(x, y) - complex(*grid.origin)) * np.exp(-1j * grid.yaw) / grid.resolution
    return grid.values[int(cell.imag), int(cell.real)]


def grids_at(scene, *times):
    tracker, grids = Tracker(), []
    for scan, _ in scene.run():
        tracker.step(scan)
        if np.isclose(scan.stamp, times).any():
            grids.append((tracker.undetected(), tracker.detection_probability()))
    return grids


def test_the_intensity_rises_behind_a_standing_pedestrian_and_fades_when_they_leave():
    (early, _), (stood, p_d), (left, _) = grids_at(Scene(17.1, [STANDER], lidars=[LIDAR]), 3.5, 13.0, 17.0)
    behind, in_the_open = (9.0, 0.0), (9 * np.cos(0.6), -9 * np.sin(0.6))
    assert value(stood, *behind) >= 10 * value(stood, *in_the_open) > 0
    assert value(stood, *behind) > 2 * value(early, *behind)
    assert value(left, *behind) == pytest.approx(value(left, *in_the_open), rel=0.1)
    assert [value(p_d, *place) for place in (behind, in_the_open, (-3, 0), (10, 10))] == [0, 0.95, 0, 0]


@pytest.mark.parametrize(("occlusion", "ids"), [(True, 1), (False, 2)])
def test_a_walker_keeps_one_id_through_the_shadow_only_with_the_occlusion_model(occlusion, ids):
    walker = Person(walk((9, -2), (9, 2), speed=0.5, start=4.0), legs=False, appear=4.0)
    tracks, _ = track_scene(Scene(12.0, [STANDER, walker], lidars=[LIDAR]), Settings(occlusion=occlusion))
    assert len(set(tracks.id[tracks.x > 6])) == ids


@pytest.mark.parametrize(
    ("cover", "ids"),
    [({"pillars": [(2.0, 0.0, 0.3)]}, 1), ({"walls": wall((2, -0.3), (2, 9))}, 2)],
    ids=["pillar", "wall"],
)
def test_whoever_waits_in_a_narrow_shadow_keeps_their_id_but_behind_a_wall_it_could_be_anyone(cover, ids):
    walker = Person(walk((5, -4), (5, 0, 7.0), (5, -4), start=1.0), appear=1.0)
    tracks, _ = track_scene(Scene(14.0, [walker], lidars=[LIDAR], **cover))
    assert tracks.stamp.max() > 13
    assert len(set(tracks.id)) == ids


def test_the_grid_rolls_with_the_robot_low_where_it_has_swept_and_high_round_the_corner():
    walls = room(-3, -3, 30, 3) + wall((22, -3), (22, 1))
    scene = Scene(13.1, walls=walls, lidars=[Lidar(range_max=8.0)], robot=Robot(walk((0, 0), (20, 0), speed=1.5)))
    (first, _), (last, _) = grids_at(scene, 0.0, 13.0)
    unseen = Settings().object_density
    assert last.values.shape == first.values.shape
    assert value(last, 21, 0) < unseen / 100
    assert value(last, 25, -2) > unseen / 2
    assert value(last, 19, 6) == pytest.approx(unseen, rel=0.1)


@pytest.mark.parametrize(("sensor_position", "switches"), [((0.0, 0.0), 0), ((), 1)])
def test_without_a_scan_the_tracks_themselves_cast_the_shadows(sensor_position, switches):
    random, tracker, tracks, truth = (
        np.random.default_rng(0),
        Tracker(Settings(sensor_position=sensor_position)),
        [],
        [],
    )
    for stamp in np.arange(0, 6, 0.1):
        y = -3 + stamp
        seen = [(2.0, 0.0), *([(8.0, y)] if abs(y) > 0.9 else [])]
        points = np.repeat(seen, 5, axis=0) + random.normal(0, 0.11, (5 * len(seen), 2))
        tracks.append(tracker.step(Points(stamp, points)).tracks)
        truth += [(stamp, i, *place) for i, place in enumerate(seen)]
    truth = np.rec.fromrecords(truth, names="stamp,id,x,y")
    assert clear_mot(np.concatenate(tracks).view(np.recarray), truth, 0.5).switches == switches
