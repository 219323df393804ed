"""The picture that RViz is given: its colours, and the frames in which it stands still."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

pytest.importorskip("rosbags")

from output_samples import HEADER, pose_of, read

from pmbm_tracker import Grid, Scan, Tracker
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.outputs import FRAMES, Outputs
from pmbm_tracker.io.messages.viewers import LatestScans
from pmbm_tracker.view import grid_images

ROOM = room(-5, -4, 6, 4)


def published(scene, *topics):
    """The messages of each step."""
    tracker = Tracker()
    outputs = Outputs(replace(tracker.settings, grid_rate=100.0), "robot1/pmbm_tracker")
    for scan, _ in scene.run():
        built = outputs.build(tracker.step(scan), tracker, "odom", scan.stamp, scan, topics)
        yield {topic: read(topic, data) for topic, data in built}


def places(cloud):
    rows = cloud.data.view("<f4").reshape(cloud.width, -1)
    return rows[:, 0] + 1j * rows[:, 1]


def brightness(grid, place):
    """From 0 to 255, as RViz's `map` colours draw it."""
    info = grid.info
    cell = (place - complex(info.origin.position.x, info.origin.position.y)) / info.resolution
    return 255 - 255 * int(grid.data[int(cell.imag) * info.width + int(cell.real)]) // 100


@pytest.mark.parametrize("rate", [10.0, 40.0])
def test_the_floor_in_view_a_walkers_shadow_and_the_far_side_of_a_wall_are_far_apart_in_brightness(rate):
    scene = Scene(2.55, [Person(walk((2, -3), (2, 3)), legs=False)], ROOM, lidars=[Lidar(range_max=12, rate=rate)])
    *_, last = published(scene, "undetected_picture")
    floor, shadow, beyond = (brightness(last["undetected_picture"], place) for place in (4 - 2j, 4 + 0j, 8 + 0j))
    assert floor == 255 and 130 < shadow < 200 and beyond == 87


def test_each_third_of_the_greys_is_a_power_of_ten():
    intensity = Grid(np.tile([0.0, 1e-5, 1e-4, 1e-3, 0.01, 0.07], (6, 1)), 1.0, (0, 0))
    p_d = replace(intensity, values=np.outer(np.arange(6) == 0, np.full(6, 0.95)))
    assert grid_images.shading(intensity, p_d, 0.03).values[:2].tolist() == [[0] * 6, [26, 26, 39, 53, 66, 66]]


@pytest.mark.parametrize(("around", "grey"), [(1e-3, 53), (0.03, 66)])
def test_furniture_that_may_be_someone_leaves_no_spot_and_a_likely_person_is_black(around, grey):
    places = 0.16 * (np.arange(-15, 16) + 1j * np.arange(-15, 16)[:, None])
    spot = np.exp(-(np.abs(places - 0.05) ** 2) / (2 * 0.11**2)) / (math.tau * 0.11**2)
    unseen = Grid(np.pad(np.zeros((30, 31)), ((1, 0), (0, 0)), constant_values=1.0), 0.16, (0, 0))
    faint, even, likely = (
        grid_images.shading(replace(unseen, values=around + chance * spot), unseen, 0.03).values
        for chance in (0.02, 0.5, 0.9)
    )
    assert (set(faint[1:].ravel().tolist()), even.max() <= 66, likely[15, 15]) == ({grey}, True, 100)


def test_in_a_picture_with_a_scale_what_is_behind_a_wall_does_not_spill_onto_the_floor_in_view():
    behind = np.arange(20) < 8
    intensity = Grid(np.tile(np.where(behind, 0.03, 1e-6), (20, 1)), 0.16, (0, 0))
    intensity.values[9:12, 7:10] = 0.5
    p_d = replace(intensity, values=np.tile(0.95 * ~behind, (20, 1)))
    shown = grid_images.evened(intensity, p_d, 0.03).values
    assert (shown[:, behind], shown[:, ~behind]) == (pytest.approx(0.03), pytest.approx(1e-6))


def test_in_the_demo_the_pillars_shadow_is_black_while_someone_waits_there_and_clears_when_they_come_out():
    scene, spot = SCENES["lobby"](duration=22.0), -1.9 - 3.2j
    waits, away, ids = [], [], []
    for (_, truth), messages in zip(scene.run(), published(scene, "undetected_picture", "markers"), strict=True):
        distance = np.abs(truth.x + 1j * truth.y - spot).min()
        if distance < 0.05:
            waits.append(brightness(messages["undetected_picture"], spot))
        elif distance > 1.7:
            away.append(brightness(messages["undetected_picture"], spot))
        labels = (each for each in messages["markers"].markers if each.ns == "id" and not each.action)
        ids += [m.text for m in labels if abs(complex(m.pose.position.x, m.pose.position.y) - spot) < 1.2]
    assert len(waits) > 100 and max(waits[10:]) < 20
    assert len(away) > 30 and min(away) >= 87
    assert [text for text, _ in groupby(ids)] == [ids[0], f"({ids[0]})", ids[0]]


def test_the_forecast_is_an_orange_cloud_that_fades_out_and_leaves_unknown_space_alone():
    *_, last = published(Scene(3, [Person(walk((3, -3), (3, 3), speed=1.0))], ROOM), "forecast_picture")
    cloud = last["forecast_picture"]
    blue, green, red, alpha = cloud.data.reshape(-1, 16)[:, 12:].T
    distance = np.abs(places(cloud) - (3 - 0.1j))
    assert (red > green).all() and (green > blue).all()
    assert alpha[distance < 0.15].min() > 180 and alpha[distance > 2.5].max() < 50 and distance.max() < 4
    assert len(set(alpha)) > 50


@pytest.mark.parametrize(("chance", "side", "shown"), [(0.3, 7, 0), (0.9, 7, 49), (0.3, 20, 400)])
def test_a_small_patch_of_the_forecast_is_shown_only_if_someone_is_likely_there(chance, side, shown):
    forecast = Grid(np.pad(np.full((side, side), chance), 20), 0.1, (0, 0))
    assert len(grid_images.cloud(forecast, 0.05)[0]) == shown


@pytest.mark.parametrize("odometry", ["drifting", "none"])
def test_the_walls_stand_still_in_the_room_frame_and_the_lidar_frame_and_mark_turn_with_the_robot(odometry):
    robot = Robot(odometry=odometry, spin=0.5, drift=0.2)
    scene = Scene(4, [], ROOM, [(2, 1, 0.3)], [Lidar(range_max=12, mount=(0.2, 0, 0))], robot)
    for step, messages in enumerate(published(scene, FRAMES, "returns", "lidars")):
        links = {each.child_frame_id: each.transform for each in messages[FRAMES].transforms}
        frames = (links[f"robot1/pmbm_tracker/{name}"] for name in ("room", "lidar"))
        (origin, axis), (lidar, heading) = (pose_of(each.translation, each.rotation) for each in frames)
        walls = (places(messages["returns"]) - origin) / axis
        assert (walls.imag.min(), walls.imag.max()) == pytest.approx((-4, 4), abs=0.25)
        assert (heading / axis, (lidar - origin) / axis) == pytest.approx(
            np.exp(0.05j * step) * np.array([1, 0.2]), abs=0.05
        )
        (mark,) = messages["lidars"].markers
        assert pose_of(mark.pose.position, mark.pose.orientation) == pytest.approx((lidar, heading))
    assert abs(np.angle(axis)) > 0.2


def test_every_lidar_is_shown_in_its_place_in_the_room_until_it_falls_silent():
    upside_down = np.array([[1.0, 0, 0, 10], [0, -1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1]])
    ranges = np.array([np.inf, 2.0, np.nan, 0.0])
    front, rear = Scan(0, ranges, 0, math.pi / 2), Scan(0, ranges, 0, math.pi / 2, frame="rear", pose=upside_down)
    latest = LatestScans()
    latest.add(front, Pose(), 0.0)
    latest.add(rear, Pose(1 + 0j), 0.1)
    assert places(read("returns", latest.returns(HEADER))) == pytest.approx([1 + 2j, 10 - 2j], abs=1e-6)
    assert [each.pose.position.x for each in read("lidars", latest.marks(HEADER, 0.4)).markers] == [1, 10]
    latest.add(rear, Pose(), 5.0)
    assert read("returns", latest.returns(HEADER)).width == 1
    assert [each.action for each in read("lidars", latest.marks(HEADER, 0.4)).markers] == [0, 2]


def test_the_demo_has_people_in_sight_throughout_and_walls_all_round():
    scene = SCENES["lobby"]()
    for scan, truth in replace(scene, lidars=[replace(scene.lidars[0], rate=1.0)]).run():
        assert truth.visible.sum() >= 2
        assert np.isfinite(scan.ranges).reshape(4, -1).mean(axis=1).min() > 0.6
