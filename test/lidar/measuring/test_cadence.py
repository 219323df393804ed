"""A fast lidar does not update the filter with each sweep, and still gets an answer to each."""

from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import stack, track_scene
from pmbm_tracker.evaluation.scenes import corridor
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.lidar.measuring.cadence import Cadence
from pmbm_tracker.products.masking import tracked_beams
from pmbm_tracker.tracks.smoothing.smoother import Smoother

WALKER = Scene(4.0, [Person(walk((3, -3), (3, 3), speed=1.5))], room(-6, -5, 7, 5), lidars=[Lidar(rate=40.0)])


def updates(rate):
    """For one second: the sweeps that update, and the seconds that the grid is given."""
    cadence, due, looked = Cadence(0.0), [], 0.0
    for index in range(rate + 1):
        cadence.advance(index / rate)
        if cadence.is_due:
            due.append(index)
            looked += cadence.count_update()
    return due, looked


@pytest.mark.parametrize(("rate", "every"), [(5, 1), (10, 1), (25, 1), (40, 2), (100, 4)])
def test_only_lidars_over_28_hz_pass_over_sweeps(rate, every):
    due, looked = updates(rate)
    assert due == list(range(0, rate + 1, every))
    assert 1.0 < looked < 1.11  # The first sweep counts for 0.1 s.


def test_each_sweep_of_a_fast_lidar_has_its_own_tracks_and_foreground():
    tracker, scans = Tracker(), [scan for scan, _ in WALKER.run()]
    results = [tracker.step(scan) for scan in scans][60:]
    tracks = stack(result.tracks for result in results)
    assert tracks.stamp.tolist() == [scan.stamp for scan in scans[60:]]
    assert np.diff(tracks.y)[20:] == pytest.approx(1.5 / 40, abs=0.025)
    pairs = zip(scans[60:], results, strict=True)
    removed = [tracked_beams(scan, result, tracker.settings)[scan.ranges < 4.7].mean() for scan, result in pairs]
    assert min(np.mean(removed[::2]), np.mean(removed[1::2])) > 0.97


def test_sweeps_that_are_passed_over_are_smoothed_too():
    tracker, steps = Tracker(), list(WALKER.run())
    smoother = Smoother(tracker)
    for scan, _ in steps:
        tracker.step(scan)
        smoother.add_step()
    score = clear_mot(stack(each.tracks for each in smoother.take(final=True)), stack(rows for _, rows in steps), 0.5)
    assert score.mota > 0.97


def test_long_strides_seen_by_two_fast_lidars_do_not_give_each_leg_a_track():
    scene = corridor(5, 20.0)
    front = replace(scene.lidars[0], rate=20.0, sweep_time=0.04)
    rear = replace(front, frame="rear", mount=(-0.15, 0.0, 3.14))
    score = clear_mot(*track_scene(replace(scene, duration=12.0, lidars=[front, rear])), scene.match)
    assert score.false < 10 and score.switches == 0 and score.mota > 0.75
