"""The static scan, against the simulator's label for each beam."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from input_messages import laser, pipeline_with
from scipy.spatial import cKDTree

from pmbm_tracker import Result, Scan, Settings, Tracker
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.io.messages.outputs import Outputs
from pmbm_tracker.products.masking import tracked_beams
from pmbm_tracker.scan import returns

pytest.importorskip("rosbags")

from output_samples import one_track, read


def shares(scene, as_messages=lambda scan: [laser(scan)], batch=1, since=2.0):
    """Of the returns on people those removed, and of the others those kept. Of each batch the last is tracked.

    Only the scans `since` that time count, by which a person has a track.
    """
    settings, out, labels, hits = Settings(transform_timeout=0.0), [], [], []
    pipeline, outputs = pipeline_with(live=True, transform_timeout=0.0), Outputs(settings)
    pipeline.source.on_handled = lambda handled: out.extend(outputs.static_scans(handled))
    for index, (scan, _, ids) in enumerate(scene.run_labelled(), 1):
        labels.append(ids)
        hits.append(np.isfinite(scan.ranges) & (scan.stamp >= since))
        for message in as_messages(scan):
            pipeline.source.add_scan(message, "scan", scan.stamp)
        for step in pipeline.process(scan.stamp, flush=True) if index % batch == 0 else ():
            list(outputs.build(step.result, pipeline.tracker, "laser", scan.stamp, None, ()))
    kept = np.isfinite(np.concatenate([read("static_scan", each).ranges for each in out]))
    on_people, hit = np.concatenate(labels) > 0, np.concatenate(hits)
    return 1 - kept[hit & on_people].mean(), kept[hit & ~on_people].mean(), pipeline


BY_A_WALL = Scene(8.0, [Person(walk((3, -4), (3, 4), speed=1.0), legs=False, appear=0.2)], room(-4, -5, 3.37, 5))


def test_a_crowd_is_removed_and_the_hall_is_kept():
    removed, kept, _ = shares(SCENES["crowd"](seed=4, duration=10.0), since=0.0)
    assert removed >= 0.95 and kept >= 0.995


def test_the_wall_that_someone_walks_along_is_kept():
    removed, kept, _ = shares(BY_A_WALL)
    assert removed >= 0.95 and kept >= 0.999


def test_scans_that_the_tracker_skips_lose_their_people_too():
    removed, kept, pipeline = shares(BY_A_WALL, batch=4)
    assert pipeline.source.drop_reasons.total() >= 20
    assert removed >= 0.95 and kept >= 0.995


def test_each_sector_comes_out_as_its_own_message():
    def sectors(scan):
        size = len(scan.ranges) // 4
        parts = [
            replace(scan, ranges=scan.ranges[at : at + size], angle_min=scan.angle_min + at * scan.angle_increment)
            for at in range(0, len(scan.ranges), size)
        ]
        return [laser(part, stamp=scan.stamp + index / 100) for index, part in enumerate(parts)]

    removed, kept, pipeline = shares(BY_A_WALL, sectors)
    assert pipeline.scans == 80
    assert removed >= 0.95 and kept >= 0.999


def test_of_several_echoes_the_nearest_comes_out():
    def echoes(scan):
        message = laser(scan)
        message.ranges = [SimpleNamespace(echoes=[each + 1, each]) for each in message.ranges]
        return [message]

    removed, kept, _ = shares(BY_A_WALL, echoes)
    assert removed >= 0.95 and kept >= 0.999


def mirrored(scan):
    """The same beams, listed clockwise and so from the last in time to the first."""
    last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
    return replace(scan, ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment)


DRIVERS = {
    "true": lambda scan: scan,
    "reverse time order": mirrored,
    "no time_increment": lambda scan: replace(scan, time_increment=0.0, end_pose=None),
    "no odometry": lambda scan: replace(scan, pose=None, end_pose=None, has_odometry=False),
}


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_tracked_person_is_removed_while_the_robot_turns_however_tf_places_the_beams(driver):
    person = Person(walk((4, -3), (4, 3), speed=1.0), legs=False)
    scene = Scene(6.0, [person], room(-4, -5, 6, 5), lidars=[Lidar(sweep_time=0.1)], robot=Robot(spin=1.0))
    tracker, on_person, elsewhere = Tracker(), [], []
    for true_scan, _, ids in scene.run_labelled():
        scan = DRIVERS[driver](true_scan)
        result, ids = tracker.step(scan), ids[:: 1 if scan.angle_increment > 0 else -1]
        if (result.tracks.hidden == 0).any():
            removed = tracked_beams(scan, result, tracker.settings)
            on_person += removed[ids > 0].tolist()
            elsewhere += removed[ids == 0].tolist()
    assert len(on_person) > 300
    assert np.mean(on_person) >= 0.97 and np.mean(elsewhere) <= 0.001


@pytest.mark.parametrize("beams", [360, 20_000])
def test_the_beams_removed_are_those_within_ten_centimetres_of_a_cluster_however_dense_the_scan(beams):
    scan = Scan(0.0, np.random.default_rng(0).uniform(0.7, 1.3, beams), -1.0, 2 / beams)
    xy = returns(scan)
    chosen = np.flatnonzero(np.hypot(xy[:, 0] - 1, xy[:, 1]) < 0.2)
    tracks, cluster = one_track(x=1.0, extent_xx=0.01, extent_yy=0.01), xy[chosen]
    result = Result(0.0, tracks, cluster + 0.02, np.zeros(len(cluster), int), beams=chosen)
    assert (tracked_beams(scan, result, Settings()) == (cKDTree(cluster).query(xy)[0] < 0.1)).all()
