"""People and other objects in front of a fixed lidar, on default settings."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Settings, Tracker, load_settings
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Scene, room, walk

HALL = room(-12, -12, 12, 12)
either_height = pytest.mark.parametrize("legs", [True, False], ids=["legs", "torso"])


def walker(*waypoints, legs=True, speed=1.2, **more):
    """Someone who appears after half a second of empty hall."""
    return Person(walk(*waypoints, speed=speed, start=0.5), legs, appear=0.5, **more)


def follow(objects, duration=None, settings=None, **scene):
    """Checks that each object has one id from soon after it appears, and that there is no other. Returns the score."""
    scene = Scene(duration or max(each.route.end for each in objects), objects, **{"walls": HALL, **scene})
    tracks, truth = track_scene(scene, settings)
    score = clear_mot(tracks, truth, 0.5)
    assert len(set(tracks.id)) == len(objects)
    assert score.switches == 0
    assert score.mota > 0.88
    return score, tracks


@either_height
@pytest.mark.parametrize("rate", [5, 15, 50])
def test_a_person_is_one_track_at_any_scan_rate(legs, rate):
    score, tracks = follow([walker((3, -2), (3, 1), (4.5, 2.5), legs=legs)], lidars=[Lidar(rate=rate)])
    assert score.position_error < 0.07
    assert score.velocity_error < 0.2
    assert 0.25 < np.median(tracks.width) <= np.median(tracks.length) < 0.7


@either_height
@pytest.mark.parametrize("x", [-2.0, 0.4, 10.0], ids=["across the seam", "at 0.4 m", "at 10 m"])
def test_a_passing_person_keeps_one_id(legs, x):
    follow([walker((x, -2.5), (x, 2.5), legs=legs)])


@either_height
@pytest.mark.parametrize("offset", [(0.6, 0.0), (0.0, 0.8)], ids=["side by side", "in file"])
def test_two_people_together_are_two(legs, offset):
    follow([walker((2 + dx, -4 + dy), (2 + dx, 4 + dy), legs=legs) for dx, dy in ((0, 0), offset)])


def test_three_people_abreast_at_leg_height_are_three():
    follow([walker((6, y), (1.5, y)) for y in (-0.65, 0.0, 0.65)], lidars=[Lidar(beams=1440)])


def test_two_people_shoulder_to_shoulder_are_two():
    follow([walker((5, y), (1, y), legs=False) for y in (-0.26, 0.26)])


@either_height
def test_a_person_beside_a_wall_is_one_track(legs):
    follow([walker((-3, 2.7), (3, 2.7), legs=legs)], walls=room(-6, -3, 6, 3))


@either_height
@pytest.mark.parametrize("pole", [2.6, 3.4], ids=["behind", "in front"])
def test_a_person_who_passes_a_pole_keeps_their_id(legs, pole):
    follow([walker((3, -3), (3, 3), legs=legs)], pillars=[(pole, 0, 0.08)])


def test_a_person_who_stands_for_a_minute_stays_tracked_with_no_velocity():
    _, tracks = follow([walker((3, -3), (3, 0, 60.0), (3, 2))], lidars=[Lidar(beams=360, rate=5)])
    standing = tracks[(tracks.stamp > 5) & (tracks.stamp < 62)]
    assert len(standing) >= 57 * 5 - 1
    assert np.hypot(standing.vx, standing.vy).max() < 0.1


@pytest.mark.parametrize("rate", [5, 10, 50])
def test_a_person_who_vanishes_in_the_open_is_gone_in_half_a_second(rate):
    tracks, _ = track_scene(Scene(4.0, [walker((3, -2), (3, 4), vanish=2.5)], HALL, lidars=[Lidar(rate=rate)]))
    assert 2.3 < tracks.stamp.max() < 3.0


def test_a_person_who_leaves_the_field_of_view_is_gone_in_half_a_second():
    scene = Scene(6.0, [walker((2.4, 2), (-4, 2))], HALL, lidars=[Lidar(fov=math.pi)])
    assert 2.4 < track_scene(scene)[0].stamp.max() < 3.2  # The centre crosses the edge at 2.5 s.


@either_height
def test_a_person_hidden_for_two_seconds_coasts_as_hidden_and_keeps_their_id(legs):
    _, tracks = follow([walker((6, -4), (6, 4), legs=legs)], pillars=[(2, 0, 0.46)])
    assert tracks.hidden.sum() >= 15
    assert tracks[np.abs(tracks.y) < 1.0].hidden.all()
    assert not tracks[np.abs(tracks.y) > 2.0].hidden.any()


def test_someone_only_glimpsed_coasts_no_longer_than_they_were_seen():
    tracks, _ = track_scene(Scene(4.0, [walker((6, -2.1), (6, 4))], HALL, pillars=[(2, 0, 0.46)]))
    glimpse = tracks[tracks.y < 1.0]
    assert 0 < np.count_nonzero(glimpse.hidden) <= np.count_nonzero(glimpse.hidden == 0) + 1 < 10


def test_a_big_round_object_is_placed_at_its_centre_and_has_its_whole_size():
    score, tracks = follow([Disc(walk((4, -3), (4, 3), start=0.5), 0.5, appear=0.5)])
    assert score.position_error < 0.07
    assert (tracks.length[-1], tracks.width[-1]) == pytest.approx((1.0, 1.0), abs=0.25)


def test_a_person_keeps_their_id_from_one_lidar_to_another():
    front = Lidar(beams=360, fov=math.pi, mount=(0.25, 0, 0), frame="front")
    rear = replace(front, mount=(-0.25, 0, math.pi), frame="rear", delay=0.04, fov=4.0)
    _, tracks = follow([walker((3, 2), (-3, 2))], lidars=[front, rear])
    assert not tracks.hidden[np.abs(tracks.x) > 1].any()


def test_a_second_lidar_sees_into_the_shadows_of_the_first():
    lidars = [Lidar(), Lidar(mount=(10, 0, 0), frame="far", delay=0.05)]
    _, tracks = follow([walker((6, -3), (6, 0, 5.0), (6, 3))], pillars=[(2, 0, 0.5)], lidars=lidars)
    assert not tracks.hidden.any()


def test_only_the_region_of_interest_is_tracked():
    scene = Scene(5.0, [walker((3, -3), (3, 3)), walker((-3, -3), (-3, 3))], HALL)
    tracks, _ = track_scene(scene, Settings(region=(0, -5, 5, -5, 5, 0, 0, 0)))
    assert len(set(tracks.id)) == 1
    assert (tracks.x > 0).all()
    assert -0.2 < tracks.y.max() < 0.7


def test_a_speck_that_keeps_coming_back_in_one_place_is_tracked_only_the_first_time():
    flickers = [Disc(walk((5, 0)), 0.05, appear=time, vanish=time + 0.8) for time in (1.0, 5.0, 9.0)]
    tracks, _ = track_scene(Scene(11.0, flickers, lidars=[Lidar(beams=1440)]))
    assert not (tracks.stamp > 5).any()


def test_glints_all_over_the_scan_hide_no_person_and_start_no_tracks():
    random, tracker, rows = np.random.default_rng(0), Tracker(load_settings("following")), []
    for scan, _ in Scene(10.0, [Person(walk((1.5, 0)))], lidars=[Lidar(beams=245, fov=1.5, range_max=5.6)]).run():
        for beam in random.integers(0, 243, 12):
            scan.ranges[beam : beam + 2] = np.minimum(scan.ranges[beam : beam + 2], random.uniform(2.5, 5.5))
        rows.append(len(tracker.step(scan).tracks))
    assert min(rows[5:]) == 1
    assert np.mean(rows[30:]) < 1.3


def test_a_person_who_stands_still_in_the_scan_is_followed():
    scene = Scene(3.0, [Person(walk((1.5, 0.2)), legs=False)], room(-1, -4, 4, 4), lidars=[Lidar(beams=245, fov=1.5)])
    tracks, truth = track_scene(scene, load_settings("following"))
    assert clear_mot(tracks, truth, 0.2).mota > 0.9


def test_an_object_that_steps_out_of_a_shadow_is_believed_sooner_than_one_that_appears_in_the_open():
    def first_report(**scene):
        body = Disc(walk((6, 1.7), (6, 3), start=4.95), 0.2, appear=4.95)
        return track_scene(Scene(6.0, [body], HALL, **scene))[0].stamp.min()

    assert first_report(pillars=[(2, 0, 0.5)]) < first_report()


def test_someone_whose_dark_clothes_swallow_the_beams_for_over_a_second_keeps_their_id():
    person = walker((3, -3), (3, 0), (1, 3), blackouts=[(2.4, 3.8)])
    tracks, _ = track_scene(Scene(6.0, [person], room(-5, -5, 5, 5)))
    assert len(set(tracks.id)) == 1
    assert np.count_nonzero((tracks.stamp > 2.45) & (tracks.stamp < 3.35)) == 9
