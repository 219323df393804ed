"""What drivers, clocks and tf do wrong, from the message to the tracks."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from input_messages import (
    EPOCH,
    UPSIDE_DOWN,
    Message,
    cloud,
    laser,
    odometry,
    pipeline_with,
    points_of,
    scans,
    tf,
    walker,
)

from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk


def run(messages, *static, **settings):
    """Feed scans at 10 Hz. A list holds messages that come together."""
    pipeline, steps = pipeline_with(**settings), []
    for message in static:
        pipeline.source.add_transforms(message, static=True)
    for index, group in enumerate(messages):
        for message in group if isinstance(group, list) else [group]:
            if hasattr(message, "transforms"):
                pipeline.source.add_transforms(message, static=False)
            elif hasattr(message, "pose"):
                pipeline.source.add_odometry(message)
            else:
                pipeline.source.add_scan(message, "scan", index / 10)
            steps += pipeline.process(index / 10)
    return pipeline, [step.result for step in [*steps, *pipeline.process(math.inf, flush=True)]]


def rows(results):
    return np.reshape([(i, t.id, t.x, t.y) for i, result in enumerate(results) for t in result.tracks], (-1, 4))


def follows_the_walker(results, shift=(0, 0)):
    """One id throughout, which ends where the person is."""
    [track], [truth] = results[-1].tracks, walker()[-1][1]
    assert set(rows(results)[:, 1]) == {track.id}
    assert (track.x - shift[0], track.y - shift[1]) == pytest.approx((truth.x, truth.y), abs=0.2)
    assert (track.vx, track.vy) == pytest.approx((truth.vx, truth.vy), abs=0.4)


@cache
def clean():
    return run([laser(scan) for scan in scans()])


def same_tracks(results):
    assert rows(results) == pytest.approx(rows(clean()[1]), abs=0.01)


def test_scans_alone_are_tracked_in_their_own_frame():
    pipeline, results = clean()
    follows_the_walker(results)
    assert (
        pipeline.source.fixed_frame,
        pipeline.scans,
        pipeline.source.drop_reasons.total(),
        pipeline.source.problem,
    ) == ("laser", 30, 0, "")


@pytest.mark.parametrize(("value", "range_min"), [(math.nan, 0.05), (0, 0.05), (0, 0), (8, 0), (9, 0), (0.01, 0.05)])
def test_every_way_to_say_no_return_gives_the_same_tracks(value, range_min):
    messages = [laser(s, ranges=np.where(np.isinf(s.ranges), value, s.ranges), range_min=range_min) for s in scans()]
    same_tracks(run(messages)[1])


@pytest.mark.parametrize("range_max", [math.inf, 1e9, 0.0, math.nan])
def test_a_range_max_that_says_nothing_is_ordinary(range_max):
    follows_the_walker(run([laser(scan, range_max=range_max) for scan in scans()])[1])


def test_a_beam_count_that_changes_each_scan_keeps_the_track():
    follows_the_walker(run([laser(scans((360, 347, 371)[i % 3])[i]) for i in range(30)])[1])


def test_a_first_beam_repeated_at_the_end_gives_the_same_tracks():
    same_tracks(run([laser(scan, ranges=np.append(scan.ranges, scan.ranges[0])) for scan in scans()])[1])


def test_a_clockwise_sweep_gives_the_same_tracks():
    step = scans()[0].angle_increment
    messages = [laser(s, ranges=s.ranges[::-1], angle_min=math.pi - step, angle_increment=-step) for s in scans()]
    same_tracks(run(messages)[1])


def test_a_lidar_mounted_upside_down_is_not_mirrored():
    messages = [laser(s, ranges=s.ranges[::-1], angle_min=-math.pi + s.angle_increment) for s in scans()]
    same_tracks(run(messages, tf(0, "base_link", "laser", rotation=UPSIDE_DOWN))[1])


def sectors(scan):
    step = scan.angle_increment
    return [laser(scan, ranges=scan.ranges[i : i + 100], angle_min=-math.pi + i * step) for i in range(0, 360, 100)]


def test_partial_sweeps_give_the_same_tracks():
    pipeline, results = run([sectors(scan) for scan in scans()])
    same_tracks(results)
    assert pipeline.scans == 30


def test_a_lost_sector_is_neither_free_space_nor_the_end_of_the_sweep():
    pipeline, _ = run([sectors(scans()[0]), [sectors(scans()[1])[i] for i in (0, 2, 3)]])
    assert pipeline.scans == 2
    assert np.flatnonzero(pipeline.latest.scan.ranges == -np.inf).tolist() == list(range(100, 200))


def test_several_echoes_give_the_tracks_of_the_nearest():
    messages = [laser(scan) for scan in scans()]
    for message in messages:
        message.ranges = [Message(echoes=[r + 1, 0.0, r] if r < 8 else []) for r in message.ranges]
    same_tracks(run(messages)[1])


@pytest.mark.parametrize(("rotation", "flip"), [(None, 1), (UPSIDE_DOWN, -1)])
def test_a_cloud_is_cut_to_the_height_band(rotation, flip):
    def with_floor(scan):
        floor = points_of(replace(scan, ranges=np.full(360, 1.0)), z=-0.5)
        return np.vstack([points_of(scan, 0.0), floor, points_of(scan, 0.5)]) * (1, flip, flip)

    messages = [cloud(scan.stamp, "laser", with_floor(scan)) for scan in scans()]
    follows_the_walker(run(messages, tf(0, "base", "laser", rotation=rotation), max_height=0.6)[1])


def test_leading_slashes_and_one_early_static_transform_lose_nothing():
    pipeline, results = run([laser(scan, frame="/laser") for scan in scans()], tf(0, "/base", "laser", 1.0, 2.0))
    follows_the_walker(results, shift=(1, 2))
    assert (pipeline.source.fixed_frame, pipeline.scans) == ("base", 30)


def test_a_late_scan_is_counted_and_the_track_is_kept():
    order = [*range(20), 21, 20, *range(22, 30)]
    pipeline, results = run([laser(scans()[i]) for i in order])
    follows_the_walker(results)
    assert pipeline.source.drop_reasons == {"late": 1}


@pytest.mark.parametrize("stamp", [lambda i: EPOCH + (i - (i == 20)) / 10, lambda i: 0], ids=["repeated", "zero"])
def test_stamps_that_do_not_advance_give_the_same_tracks(stamp):
    same_tracks(run([laser(scan, stamp=stamp(i)) for i, scan in enumerate(scans())])[1])


@pytest.mark.parametrize("jump", [0.0, -1000.0, 1000.0], ids=["loop", "back", "ahead"])
def test_a_jump_in_time_restarts_cleanly_with_one_line_and_new_ids(jump):
    stamped = [(scan, scan.stamp + shift) for shift in (0, jump) for scan in scans()]
    pipeline, results = run([[tf(stamp, "odom", "laser"), laser(scan, stamp=stamp)] for scan, stamp in stamped])
    follows_the_walker(results[:30])
    follows_the_walker(results[30:])
    assert results[29].tracks.id != results[59].tracks.id
    assert sum("jumped" in note for note in pipeline.source.take_notes()) == 1


@cache
def drive():
    """A robot that drives past a walking person, and its pose at each scan."""
    person = Person(walk((4, 1), (4, 5)), legs=False, appear=0.8)
    scene = Scene(
        3.0, [person], room(-3, -3, 7, 6), lidars=[Lidar(360)], robot=Robot(walk((0, 0), (4, 0))), epoch=EPOCH
    )
    return list(scene.run()), lambda stamp: scene.odometry(np.array([stamp - EPOCH]))[0]


@pytest.mark.parametrize("source", [tf, odometry])
@pytest.mark.parametrize("behind", [0.035, 0.2])
def test_poses_that_come_after_their_scans_lose_none(source, behind):
    run_of, pose = drive()
    stamps = [scan.stamp - behind for scan, _ in run_of]
    messages = [[source(t, "odom", "laser", *pose(t)), laser(s)] for t, (s, _) in zip(stamps, run_of, strict=True)]
    pipeline, results = run(messages)
    [track], [truth] = results[-1].tracks, run_of[-1][1]
    assert (pipeline.source.fixed_frame, pipeline.scans) == ("odom", 30)
    assert (track.x, track.y, track.vx) == pytest.approx((truth.x, truth.y, 0), abs=0.25)


@pytest.mark.parametrize("seed", range(4))
def test_no_message_raises_and_nothing_that_comes_out_is_infinite(seed):
    random = np.random.default_rng(seed)
    odd = [0.0, -1.0, 1e-30, 1e-3, 7.0, 1e30, math.nan, math.inf, -math.inf]
    messages = []
    for scan in scans():
        field = random.choice(["angle_min", "angle_increment", "time_increment", "scan_time", "range_min", "range_max"])
        ranges = random.choice([*odd, 1.0, 2.0], random.choice([0, 1, 2, 360]))
        stamp = scan.stamp + random.choice([0, 0, 0, -0.3, -50, 50])
        messages += [
            tf(stamp, "odom", "laser", *random.choice([*odd, *[0.1] * 20], 2), random.normal()),
            laser(scan, **{field: float(random.choice(odd))}),
            laser(scan, stamp=stamp, ranges=ranges),
            cloud(stamp, "laser", random.choice(odd, (random.integers(1, 50), 3))),
        ]
    pipeline, results = run(messages)
    assert pipeline.scans + pipeline.source.drop_reasons.total() == 90
    assert pipeline.scans > 30
    assert all(np.isfinite(result.tracks.tolist()).all() and np.isfinite(result.foreground).all() for result in results)
