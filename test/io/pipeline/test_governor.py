"""Along which path the node sets its speed limit, and when it falls to a crawl."""

import math
from types import SimpleNamespace as Message

import numpy as np
import pytest
from input_messages import EPOCH, header, laser, pipeline_with, tf

from pmbm_tracker.evaluation.simulator import Lidar, Robot, Scene, arc, room, walk

MAP = (10.0, -3.0, math.pi / 2)
"""The pose of odom in map."""


def plan(*corners, frame="map"):
    """A Path through these points of odom."""
    places = [complex(*each) * 1j + complex(*MAP[:2]) for each in corners]
    poses = [Message(pose=Message(position=Message(x=each.real, y=each.imag))) for each in places]
    return Message(header=header(0, frame), poses=poses)


def drive(route, path=None, duration=2.0, tf_until=math.inf):
    pipeline = pipeline_with(transform_timeout=0.0, max_speed=1.0)
    pipeline.source.add_static("map", "odom", *MAP)
    if path:
        pipeline.source.add_plan(path)
    scene = Scene(duration, walls=room(-8, -8, 8, 8), lidars=[Lidar(360)], robot=Robot(route), epoch=EPOCH)
    for scan, _ in scene.run():
        if (time := scan.stamp - EPOCH) < tf_until:
            pipeline.source.add_transforms(tf(scan.stamp, "odom", "laser", *route.at(time)[:3]), static=False)
        pipeline.source.add_scan(laser(scan), "scan", time)
        list(pipeline.process(time))
    return pipeline, pipeline.governor.limit(), pipeline.governor.path


def test_the_path_is_what_is_left_of_the_plan_even_if_that_comes_back_the_same_way():
    _, limit, path = drive(walk((0, 0), (5, 0), speed=0.5), plan((0, 0), (2, 0), (2, 2), (2, 0), (-3, 0)))
    assert (limit, path[0], path[-1]) == pytest.approx((1.0, 0.95, -3), abs=0.02)
    assert np.abs(path - (2 + 2j)).min() < 0.05 and path[1].real > 1.3


@pytest.mark.parametrize("path", [None, plan((0, 3), (5, 3)), plan((1, 0), (-5, 0)), plan((0, 0), (0.9, 0)), plan()])
def test_with_no_plan_or_one_that_the_robot_does_not_follow_it_is_the_robot_s_own_motion(path):
    _, _, found = drive(walk((0, 0), (5, 0), speed=0.5), path)
    assert np.abs(found.imag).max() < 0.1 and found[-1].real > 3


def test_a_robot_that_turns_is_taken_to_go_on_turning():
    _, _, path = drive(walk(*arc((0, 3), 3, -math.pi / 2, 1), speed=0.8))
    assert np.abs(path - 3j) == pytest.approx(3, abs=0.2)


@pytest.mark.parametrize(
    ("path", "cause"), [(plan((0, 0), (0, 4), frame="mars"), "mars"), (plan((math.nan, 0)), "finite")]
)
def test_a_plan_that_cannot_be_used_is_logged(path, cause):
    pipeline, limit, _ = drive(walk((0, 0), (5, 0), speed=0.5), path)
    assert limit == 1.0 and any(note.startswith("Ignoring") and cause in note for note in pipeline.source.take_notes())


def test_it_crawls_when_tf_is_lost_or_the_scans_stop():
    assert drive(walk((0, 0), (5, 0), speed=0.5), duration=3.0, tf_until=1.0)[1] == 0.1
    governor = drive(walk((0, 0), (5, 0), speed=0.5))[0].governor
    assert (governor.limit(wait=0.2), governor.limit(wait=0.6)) == (1.0, 0.1)
