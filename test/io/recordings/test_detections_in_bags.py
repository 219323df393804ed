"""`detections_topic` in a recording."""

import logging
import math

import pytest
from input_bags import LASER, TF, write_bag
from input_messages import detection_array, laser, pillars, pose_array, tf

from pmbm_tracker import InputError, Settings, smooth, track
from pmbm_tracker.cli import main

POSES, BOXES = "geometry_msgs/msg/PoseArray", "vision_msgs/msg/Detection3DArray"
OPTICAL = (-0.5, 0.5, -0.5, 0.5)
"""The rotation of a camera that looks along x: its z is ahead, and its x to the right."""
CAMERA = Settings(detections_topic="people")


def bag(path, type_name, message, storage="MCAP", topic="/camera/people"):
    """`message` makes the detections of a stamp. They are recorded 0.25 s later."""
    entries = [("/tf_static", TF, pillars()[0].stamp, tf(0, "laser", "optical", 1.0, rotation=OPTICAL))]
    for scan in pillars():
        entries += [
            ("/scan", LASER, scan.stamp, laser(scan)),
            (topic, type_name, scan.stamp + 0.25, message(scan.stamp)),
        ]
    return write_bag(path, sorted(entries, key=lambda entry: entry[2]), storage)


def assert_one_track_on_the_left(results):
    (person,) = list(results)[-1].tracks
    assert (person.x, person.y) == pytest.approx((2, 1), abs=0.1)


def test_a_pose_array_in_a_ros_1_bag_gives_a_track_also_with_hindsight(tmp_path):
    path = bag(tmp_path / "a.bag", POSES, lambda stamp: pose_array(stamp, "/laser", (2.1, 1.1)), "ros1")
    assert not len(list(track(path))[-1].tracks)
    assert_one_track_on_the_left(smooth(path, CAMERA))


def test_only_the_people_of_a_detection_array_count_and_the_output_bag_keeps_them(tmp_path, monkeypatch):
    rows = [(-1.0, -0.8, 1.0, "Person", 0.8), (1.0, 0.2, 1.0, "chair", 0.99)]
    monkeypatch.chdir(tmp_path)
    bag(tmp_path / "in", BOXES, lambda stamp: detection_array(stamp, "optical", *rows))
    assert main(["track", "in", "--set", "detections_topic=/camera/people", "--bag-out", "out"]) == 0
    assert_one_track_on_the_left(track("out", CAMERA))
    for own, cause in [("/pmbm_tracker/detections", "itself publishes"), ("detections", "it has /camera/people$")]:
        with pytest.raises(InputError, match=cause):
            list(track("out", Settings(detections_topic=own)))


@pytest.mark.parametrize(
    ("frame", "late", "row", "cause"),
    [
        ("camera", 0, (2.0, 1.0, 0.0, "person", 0.9), "tf does not connect their frame, camera, to laser"),
        ("", 0, (2.0, 1.0, 0.0, "person", 0.9), "no frame_id"),
        ("laser", 100, (2.0, 1.0, 0.0, "person", 0.9), "s behind the scan's"),
        ("laser", -100, (2.0, 1.0, 0.0, "person", 0.9), "s ahead of the scan's"),
        ("laser", 0, (2.0, 1.0, math.nan, "person", 0.9), "not finite"),
        ("laser", 0, (2.0, 1.0, 0.0, "person", 90.0), "from 0 to 1, not 90"),
        ("laser", 0, (2.0, 1.0, 0.0, "56", 0.9), "not a person, such as '56'"),
    ],
)
def test_detections_that_cannot_be_used_are_logged_and_cost_no_scan(tmp_path, caplog, frame, late, row, cause):
    caplog.set_level(logging.INFO)
    results = list(track(bag(tmp_path / "in", BOXES, lambda stamp: detection_array(stamp - late, frame, row)), CAMERA))
    assert [len(each.tracks) for each in results] == [0] * len(pillars())
    assert cause in caplog.text
