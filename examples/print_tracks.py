"""Print each track as it comes. Run it beside the node: `python3 print_tracks.py`."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import PointCloud2
from sensor_msgs_py.point_cloud2 import read_points


def show(cloud):
    for number, x, y, vx, vy in read_points(cloud, ["id", "x", "y", "vx", "vy"]):
        print(f"track {number} at ({x:.2f}, {y:.2f}) m, moving ({vx:.2f}, {vy:.2f}) m/s", flush=True)


rclpy.init()
node = rclpy.create_node("print_tracks")
node.create_subscription(PointCloud2, "pmbm_tracker/tracks", show, 10)
with suppress(KeyboardInterrupt, ExternalShutdownException):
    rclpy.spin(node)
