"""What goes wrong on real robots mends itself, or is named."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import stack, track_scene
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, arc, room, walk

ROOM = room(-5, -4, 5, 4) + room(3, 2.5, 4.2, 3.2) + room(-4.5, -2, -4, -0.5)
PILLARS = [(-2, 2.8, 0.15), (3.5, -2.5, 0.04), (3.9, -2.5, 0.04)]
LIDAR = Lidar(beams=360, rate=7.0, range_max=12.0, sweep_time=1 / 7)
SQUARE = walk((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1), (1, -1), speed=0.6, smooth=1.5)


def run(lidar, robot, duration=14, people=(), change=lambda scan: scan):
    """The tracker, its results and their notes."""
    tracker = Tracker()
    steps = [tracker.step(change(scan)) for scan, _ in Scene(duration, people, ROOM, PILLARS, [lidar], robot).run()]
    return tracker, steps, [note for step in steps for note in step.notes]


def tracks_a_scan(steps):
    return np.mean([len(step.tracks) for step in steps])


@pytest.mark.parametrize("offset", [1 / 7, 0.35, -0.12], ids=["at the end", "when sent", "early"])
def test_an_offset_of_the_stamps_is_found_and_gives_no_tracks(offset):
    tracker, steps, notes = run(replace(LIDAR, stamp_offset=offset), Robot(SQUARE, "drifting"))
    advice = re.findall(r"add (\S+) to stamp_offset", " ".join(notes))
    assert float(advice[-1]) == pytest.approx(-offset, rel=0.35)
    assert tracks_a_scan(steps) < 0.05
    assert not tracker.warning


def test_sound_odometry_is_neither_shifted_nor_doubted():
    tracker, _, notes = run(LIDAR, Robot(SQUARE, "drifting", drift=0.08))
    assert notes == ["The sensor is following odometry, refined by scan matching."]
    assert not tracker.warning


@pytest.mark.parametrize("degrees", [180, 90])
def test_a_lidar_mounted_askew_is_named_with_its_angle_and_gives_no_tracks(degrees):
    tracker, steps, notes = run(replace(LIDAR, yaw_error=math.radians(degrees)), Robot(SQUARE), 9)
    [said] = re.findall(r"yaw in tf seems to lack about (\S+) degrees", " ".join(notes))
    assert abs((float(said) - degrees + 180) % 360 - 180) <= 10
    assert tracker.warning in notes and "set aside" in tracker.status
    assert tracks_a_scan(steps) < 0.1


def test_a_lidar_that_is_upside_down_is_named():
    def flip(scan):
        return replace(scan, angle_min=-scan.angle_min, angle_increment=-scan.angle_increment)

    assert "upside down" in run(LIDAR, Robot(spin=0.5), 5, change=flip)[0].warning


def test_odometry_that_stalls_is_set_aside_and_taken_back_when_it_recovers():
    def stall(scan):
        return replace(scan, pose=np.eye(4), end_pose=np.eye(4)) if scan.stamp < 5 else scan

    tracker, steps, notes = run(LIDAR, Robot(walk((-3, 0), (4, 0), speed=0.5)), change=stall)
    assert sum("may have stalled" in note for note in notes) == 1
    assert "Odometry agrees with the scans again." in notes and not tracker.warning
    assert tracks_a_scan(steps) < 0.05


def test_the_robots_own_frame_gives_no_tracks_and_hides_nobody_between_its_posts():
    posts = [(x, y, 0.04) for x in (-0.2, 0.2) for y in (-0.16, 0.16)]
    robot = Robot(walk(*arc((0, 1), 1.0, -math.pi / 2, 2 * math.pi), speed=0.5), body=posts)
    _, alone, _ = run(LIDAR, robot, 10)
    assert tracks_a_scan(alone) < 0.1
    # One pillar is as wide as a torso, and two stand like legs. The score leaves such things to the belief, so some of
    # their returns are foreground, but none is likely an object's. Nor is anything else, but for a stray return.
    foreground = np.concatenate([step.foreground for step in alone[-20:]])
    assert sum(min(math.dist(point, (x, y)) - r for x, y, r in PILLARS) > 0.1 for point in foreground) <= 1
    assert all((step.scores < 0).all() and not len(step.tracks) for step in alone[-20:])
    scene = Scene(8, [Person(walk((-3, -1.5), (3, -1.5), speed=0.7))], ROOM, PILLARS, [LIDAR], robot)
    assert clear_mot(*track_scene(scene), 0.5).mota > 0.7


@pytest.mark.parametrize("latency", [0.15, 0.4])
def test_a_scan_that_comes_late_from_a_second_lidar_updates_the_state_of_its_own_time(latency):
    lidars = [Lidar(mount=(-1, 0, 0)), Lidar(mount=(1, 0, 0), frame="late", delay=0.05, latency=latency)]
    scene = Scene(6, [Person(walk((-4, 1.8), (4, 1.8), speed=1.3), legs=False)], ROOM, lidars=lidars)
    tracker = Tracker()
    steps = [(tracker.step(scan).tracks, truth) for scan, truth in scene.run()]
    tracks, truth = (stack(each) for each in zip(*steps[20:], strict=True))
    assert len(set(tracks.id)) == 1 and len(tracks) == len(truth)
    assert np.hypot(tracks.x - truth.x, tracks.y - truth.y).max() < 0.12
