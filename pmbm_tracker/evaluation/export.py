"""Simulations as files: a scene as a ROS 2 bag, a scenario as a CSV of points, and the truth of either."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from pmbm_tracker.errors import require_rosbags
from pmbm_tracker.evaluation.scenarios import Scenario
from pmbm_tracker.evaluation.simulator import ODOMETRY_STEP, Scene
from pmbm_tracker.evaluation.truth import TRUTH_FIELDS
from pmbm_tracker.io.messages import ros_objects
from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.recordings.output_files import NamedWriter
from pmbm_tracker.settings import Settings

_TRUTH_FORMATS = ["%d" if name in ("id", "visible") else "%.6f" for name in TRUTH_FIELDS]


def write_points(scenario: Scenario, path: Path, truth_path: Path) -> int:
    """Write rows of stamp, x and y, and return the number of steps. A step with no points has blank x and y."""
    with path.open("w") as file, _open_truth(truth_path) as truth_file:
        file.write("stamp,x,y\n")
        for points, truth in scenario.run():
            file.writelines([f"{points.stamp:g},{x:.6f},{y:.6f}\n" for x, y in points.xy] or f"{points.stamp:g},,\n")
            np.savetxt(truth_file, truth, _TRUTH_FORMATS, ",")
    return scenario.steps


def write_bag(scene: Scene, path: Path, truth_path: Path) -> int:
    """Write an MCAP bag, and return the number of scans.

    The first lidar is on /scan and any other on /scan_FRAME; tf has odom, if there is odometry, and base_link.
    """
    require_rosbags()
    from pmbm_tracker.io.recordings.bag_writer import BagWriter, make

    scans = readings = 0
    with BagWriter(path, Settings()) as bag, _open_truth(truth_path) as truth_file:
        for lidar in scene.lidars:
            bag.add_static("base_link", lidar.frame, *map(float, lidar.mount))
        for scan, truth in scene.run():
            # A scan is sent when its sweep ends, by which time odometry has covered it.
            latency = next(lidar.latency for lidar in scene.lidars if lidar.frame == scan.frame)
            ends = scan.stamp - scene.epoch + scan.time_increment * len(scan.ranges)
            due = math.ceil((ends + latency) / ODOMETRY_STEP - 1e-6)
            times = ODOMETRY_STEP * np.arange(readings, due + 1) if scene.has_odometry else np.empty(0)
            readings += len(times)
            for time, pose in zip((scene.epoch + times).tolist(), scene.odometry(times).tolist(), strict=True):
                link = ros_objects.transform(
                    make, ros_objects.header(make, ros_objects.time(make, time), "odom"), "base_link", *pose
                )
                bag.copy("/tf", ros_objects.TF_MESSAGE, time, make(ros_objects.TF_MESSAGE, transforms=[link]))
            topic = "/scan" if scan.frame == scene.lidars[0].frame else f"/scan_{scan.frame}"
            message = laser_scan(make, scan)
            sent = scene.epoch + due * ODOMETRY_STEP if scene.has_odometry else scan.stamp + latency
            bag.copy(topic, message.__msgtype__, sent, message)
            np.savetxt(truth_file, truth, _TRUTH_FORMATS, ",")
            scans += 1
    return scans


def _open_truth(path: Path) -> Any:
    file = NamedWriter(path, Path.open, "w")
    file.write(",".join(TRUTH_FIELDS) + "\n")
    return file
