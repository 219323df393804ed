"""Lidars are placed where the simulator mounted them, or else refused with the reason."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from input_lidars import MOUNTS, ROOM, WALK, in_room, scans_of, upside_down

from pmbm_tracker import Settings
from pmbm_tracker.alignment.chaining import place_all
from pmbm_tracker.alignment.links import Link
from pmbm_tracker.alignment.observing import observe
from pmbm_tracker.evaluation.fixtures import Furniture
from pmbm_tracker.evaluation.simulator import Person, Robot, room, walk, wall
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose


def observed(scans):
    return observe([replace(scan, pose=None) for scan in scans], Settings())


@cache
def first():
    return observed(in_room("a"))


def assert_placed(place, parent, child, mirrored=False):
    """The mounts are x, y and yaw."""
    parent, child = (Pose(complex(x, y), yaw) for x, y, yaw in (parent, child))
    shift, yaw = parent.to(child).to(place.fit.mount.pose)
    assert place.fit.mount.mirrored == mirrored
    assert abs(shift) < min(0.05, place.fit.errors[0])
    assert abs(yaw) < min(math.radians(1), place.fit.errors[1])


def test_a_high_lidar_with_a_late_clock_is_placed_though_it_sees_other_furniture():
    shelf = Furniture(wall((-2, 2.5), (1, 2.5)), heights=(0.9, 2.0))
    scene = replace(ROOM, objects=[replace(WALK, legs=False)], fixtures=[shelf])
    high = observed(scans_of(scene, "b", MOUNTS["b"], height=1.2, stamp_offset=0.6))
    placed, _ = place_all({"a": first(), "b": high})
    assert_placed(placed["b"], MOUNTS["a"], MOUNTS["b"])
    assert placed["b"].fit.mount.clock_offset == pytest.approx(-0.6, abs=0.1)


def test_a_third_lidar_is_placed_through_an_upside_down_one_among_two_walkers():
    walkers = [Person(walk((x - 1, -1), (x + 1, 1), (x + 1, -1), (x - 1, y))) for x, y in ((-3, 1), (3, 0))]
    scene = replace(ROOM, duration=5.0, objects=walkers, walls=room(-5, -2, 5.5, 2.4))
    left, middle, right = (-3.5, 1.8, 1.0), (0.0, -1.0, 2.0), (4.0, 1.9, -0.5)
    lidars = {
        "left": observed(scans_of(scene, "left", left, range_max=4.0)),
        "right": observed(scans_of(scene, "right", right, range_max=4.0)),
        "middle": observed(upside_down(scans_of(scene, "middle", middle))),
    }
    placed, _ = place_all(lidars)
    assert placed["right"].neighbour == "middle"
    assert_placed(placed["middle"], left, middle, mirrored=True)
    assert_placed(placed["right"], left, right)


def test_the_lidars_of_a_robot_that_drives_and_turns_are_placed():
    scene = replace(ROOM, duration=5.0, robot=Robot(walk((-2, 2), (2, 1.8), speed=0.4), "none", spin=0.3))
    front, rear = (0.3, 0.1, 0.2), (-0.3, 0.0, 3.0)
    lidars = {"a": observed(scans_of(scene, "a", front)), "b": observed(scans_of(scene, "b", rear, delay=0.08))}
    assert_placed(place_all(lidars)[0]["b"], front, rear)


def turned_half_way():
    scans = in_room("b")
    return scans[:30] + [replace(scan, angle_min=scan.angle_min + 0.15) for scan in scans[30:]]


def in_a_like_room():
    return scans_of(replace(ROOM, objects=[Person(walk((3, -2), (0, -2), (-2, 2), speed=1.3))]), "b", MOUNTS["b"])


@pytest.mark.parametrize(
    ("scans", "cause"),
    [
        (lambda: scans_of(replace(ROOM, duration=1.0, objects=[]), "b", MOUNTS["b"]), "nobody walks in view of b"),
        (lambda: [replace(scan, stamp=scan.stamp + 50) for scan in in_room("b")[:3]], "begin 50.0 s apart"),
        (turned_half_way, "one was moved"),
        (in_a_like_room, "share no view"),
    ],
)
def test_a_recording_that_cannot_settle_it_is_refused(scans, cause):
    placed, refusals = place_all({"a": first(), "b": observed(scans())})
    assert not placed
    assert cause in refusals["b"]


def test_a_straight_walk_down_a_bare_corridor_is_ambiguous():
    scene = replace(ROOM, duration=4.0, objects=[Person(walk((-3, 0), (3, 0)))], walls=room(-40, -1.5, 40, 1.5))
    lidars = {frame: observed(scans_of(scene, frame, mount)) for frame, mount in (("a", (-1, 1, 0)), ("b", (1, -1, 2)))}
    assert "ambiguous" in place_all(lidars)[1]["b"]


@pytest.mark.parametrize("angles", [(2.0, math.pi, 0.0), (-1.0, 0.3, -0.2), (0.5, 0.0, math.pi / 2)])
def test_a_link_has_the_angles_of_a_urdf(angles):
    from scipy.spatial.transform import Rotation

    (yaw, roll, pitch), pose = angles, np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", [roll, pitch, yaw]).as_matrix(), (1, 2, 3)
    numbers = Link.of("a", "b", pose)[2:]
    assert numbers == pytest.approx((1, 2, yaw, 3, roll, pitch))
    assert rigid.matrix(rigid.spatial(*numbers)) == pytest.approx(pose)
