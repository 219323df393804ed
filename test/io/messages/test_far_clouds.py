"""Clouds in a UTM frame, where a float32 is 0.5 m coarse, against the same scene at the origin."""

from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.simulator import Person, Scene, room, walk
from pmbm_tracker.io.messages.outputs import FRAMES, TOPICS, Outputs
from pmbm_tracker.io.messages.viewers import without_viewing_frames
from pmbm_tracker.io.pipeline.decoding import read_cloud

pytest.importorskip("rosbags")

from output_samples import read

CLOUDS = [topic for topic, kind in TOPICS.items() if kind.endswith("PointCloud2")]
UTM = complex(-500_000, 5_000_000)


def last_messages(shift):
    scene = Scene(2.0, [Person(walk((3, -2), (3, 4), speed=1.0), legs=False)], room(-4, -5, 6, 5))
    tracker, pose = Tracker(), np.eye(4)
    pose[:2, 3] = shift.real, shift.imag
    for scan, _ in scene.run():
        result = tracker.step(placed := replace(scan, pose=pose))
    built = Outputs(tracker.settings).build(result, tracker, "utm", 0.0, placed, [*CLOUDS, FRAMES])
    return {topic: read(topic, data) for topic, data in built}


@pytest.fixture(scope="module")
def near_and_far():
    return last_messages(0j), last_messages(UTM)


@pytest.mark.parametrize("topic", [each for each in CLOUDS if each != "tracks"])
def test_a_cloud_placed_by_tf_keeps_its_millimetres(near_and_far, topic):
    near, far = near_and_far
    (link,) = (each for each in far[FRAMES].transforms if each.child_frame_id == far[topic].header.frame_id)
    assert (near[topic].header.frame_id, link.header.frame_id) == ("utm", "utm")
    assert link.header.stamp == far[topic].header.stamp
    shift = link.transform.translation.x - UTM.real, link.transform.translation.y - UTM.imag
    assert near[topic].width >= 5
    assert read_cloud(far[topic])[:, :2].astype(float) + shift == pytest.approx(
        read_cloud(near[topic])[:, :2], abs=2e-3
    )


def test_the_tracks_stay_in_the_fixed_frame_and_have_their_position_in_double_precision(near_and_far):
    near, far = (each["tracks"] for each in near_and_far)
    offsets = {each.name: each.offset for each in far.fields}
    x, y = (np.frombuffer(far.data, "<f8", 1, offsets[name])[0] for name in ("x_double", "y_double"))
    assert far.header.frame_id == "utm"
    assert (x - UTM.real, y - UTM.imag) == pytest.approx(tuple(read_cloud(near)[0, :2]), abs=1e-3)


def test_the_clouds_frame_is_not_copied_when_an_output_bag_is_tracked_again(near_and_far):
    transforms = near_and_far[1][FRAMES].transforms
    assert (len(transforms), without_viewing_frames(transforms)) == (3, [])
