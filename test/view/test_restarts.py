"""A run that restarts is drawn as one room."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from input_bags import LASER, TF, write_bag
from input_messages import laser, tf
from input_sites import visitors
from PIL import Image

from pmbm_tracker import Tracker
from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.simulator import Lidar, Robot, Scene, room, walk
from pmbm_tracker.view.overview import Overview, Restarts


def drawn(path, odometry_from, *options):
    """The lidar stands far from the origin of `odom`, and turned. That frame is known from the scan of this number."""
    entries = []
    for number, scan in enumerate(visitors()[:30]):
        entries += [("/tf", TF, scan.stamp, tf(scan.stamp, "odom", "laser", 9.0, 4.0, 2.0))] * (number >= odometry_from)
        entries.append(("/scan", LASER, scan.stamp, laser(scan)))
    assert main(["track", str(write_bag(path.with_suffix(".bag"), entries)), "--plot", str(path), *options]) == 0
    return path


def walls_of(path):
    page = path.read_text("utf-8")
    x, y, unit, offsets = json.loads(re.search(r'"walls":(\[.*?\])', page)[1])
    return complex(x, y) + unit * np.frombuffer(base64.b64decode(offsets), "<i2").reshape(-1, 2) @ (1, 1j)


def off_the_walls(places, low, high):
    """The share of them that is over 0.25 m from each side of a rectangle."""
    sides = [places.real - low.real, places.real - high.real, places.imag - low.imag, places.imag - high.imag]
    return np.mean(np.abs(sides).min(axis=0) > 0.25)


@pytest.mark.parametrize("suffix", ["png", "gif"])
def test_a_plot_is_as_if_the_last_frame_had_been_there_from_the_start(tmp_path, suffix):
    late, whole = (Image.open(drawn(tmp_path / f"{first}.{suffix}", first)) for first in (20, 0))
    assert late.size == pytest.approx(whole.size, rel=0.01)
    floors = [np.asarray(each.convert("L").resize((120, 120))) > 160 for each in (late, whole)]
    assert np.mean(floors[0] != floors[1]) < 0.03


@pytest.mark.parametrize("options", [[], ["--smooth"]])
def test_the_page_has_one_set_of_walls(tmp_path, options):
    walls = walls_of(drawn(tmp_path / "run.html", 20, *options))
    assert len(walls) > 300 and off_the_walls(walls, -2 - 5j, 6 + 5j) < 0.03


def test_the_walls_of_a_lidar_that_tf_never_joins_to_the_last_are_left_out(tmp_path):
    earlier = [replace(scan, stamp=scan.stamp - 8, frame="other", ranges=scan.ranges / 2) for scan in visitors()[:9]]
    entries = [("/scan", LASER, scan.stamp, laser(scan)) for scan in earlier + visitors()[:9]]
    assert main(["track", str(write_bag(tmp_path / "a.bag", entries)), "--plot", str(tmp_path / "a.html")]) == 0
    assert off_the_walls(walls_of(tmp_path / "a.html"), -2 - 5j, 6 + 5j) < 0.03


@pytest.mark.parametrize(("frame", "pause"), [("other", 0.0), ("odom", 60.0)])
def test_the_walls_of_a_driving_robot_stay_single_across_a_change_of_frame_or_a_pause(frame, pause):
    robot = Robot(walk((-4, 0), (5, 0), speed=1.5), "drifting", drift=0.1)
    scene = Scene(6, [], room(-5, -3, 9, 3), [(x, 2, 0.05) for x in (-2, 2, 6)], [Lidar(range_max=8)], robot)
    tracker, restarts, overview = Tracker(), Restarts(), Overview()
    shift = np.array([[0.0, -1, 0, 7], [1, 0, 0, 2], [0, 0, 1, 0], [0, 0, 0, 1]]) if frame == "other" else np.eye(4)
    for number, (scan, _) in enumerate(scene.run()):
        if number >= 40:
            scan = replace(scan, stamp=scan.stamp + pause, pose=shift @ scan.pose, end_pose=None)
        if number == 40 and frame == "other":
            tracker.reset()
        assert restarts.add(result := tracker.step(scan), scan, frame if number >= 40 else "odom", 10.0)
        overview.add(result, scan, number / 10, restarts.drift)
    walls = restarts.drift.inverse().apply(overview.walls(restarts.drift) @ (1, 1j))
    assert off_the_walls(walls, -5 - 3j, 9 + 3j) < 0.04
