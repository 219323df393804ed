"""Reads ROS messages, whether rclpy or rosbags made them, and refuses those that make no sense."""

import math
import struct
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.geometry.rigid import Rigid
from pmbm_tracker.io.pipeline.transforms import frame_name
from pmbm_tracker.products.site.maps import MOST_CELLS, placed
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Scan

LASER_TYPES = ("sensor_msgs/msg/LaserScan", "sensor_msgs/msg/MultiEchoLaserScan")
CLOUD_TYPE = "sensor_msgs/msg/PointCloud2"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
MAP_TYPE = "nav_msgs/msg/OccupancyGrid"
PLAN_TYPE = "nav_msgs/msg/Path"
DETECTION_TYPES = ("geometry_msgs/msg/PoseArray", "vision_msgs/msg/Detection3DArray")
END_OF_TIME = 2**31 - 1
"""Seconds. A header holds no later stamp."""
MAX_BEAMS = 50_000
"""Beams in a scan. The finest lidars have under 30,000."""
MAX_CLOUD_POINTS = 2_500_000
"""Points in a cloud. A 128-ring lidar has 260,000, and a full-HD depth image 2.1 million."""
MAX_SPAN = 4 * math.pi
"""Radians. A scan of more than two turns has its angles in degrees, or is corrupt."""

Transform = tuple[str, str, float, Rigid]
"""Parent, child, stamp in seconds, and the child's pose in the parent."""

_FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}


def stamp_of(message: Any) -> float:
    """The header's stamp, in seconds."""
    stamp = message.header.stamp
    return float(stamp.sec + stamp.nanosec * 1e-9)


def frame_of(message: Any) -> str:
    """The header's frame; `laser` for a driver that leaves it empty."""
    return frame_name(message.header.frame_id) or "laser"


def rigid_of(position: Any, rotation: Any) -> Rigid:
    """A Point or Vector3, and a Quaternion."""
    return (position.x, position.y, position.z, rotation.x, rotation.y, rotation.z, rotation.w)


def read_link(message: Any, position: Any, rotation: Any) -> Transform:
    """A TransformStamped or an Odometry message, with the two halves of its pose."""
    return message.header.frame_id, message.child_frame_id, stamp_of(message), rigid_of(position, rotation)


def unpack_transforms(data: bytes, ros1: bool = False) -> list[Transform]:
    """A serialised TFMessage. A robot sends thousands of transforms a second, too many to make objects of."""
    order = "<" if ros1 or struct.unpack_from("xB", data)[0] & 1 else ">"
    number, header, pose = (struct.Struct(order + each) for each in ("I", "4x" * ros1 + "iII", "7d"))
    data, word, double = (data, 1, 1) if ros1 else (data[4:], 4, 8)  # CDR aligns each number to its size.
    transforms, at = [], number.size
    for _ in range(number.unpack_from(data)[0]):
        sec, nanosec, size = header.unpack_from(data, at)
        end = at + header.size + size
        parent, at = data[end - size : end].decode().rstrip("\0"), end + -end % word
        end = at + number.size + number.unpack_from(data, at)[0]
        child, at = data[at + number.size : end].decode().rstrip("\0"), end + -end % double
        transforms.append((parent, child, sec + nanosec * 1e-9, pose.unpack_from(data, at)))
        at += pose.size
    return transforms


def read_scan(message: Any) -> Scan:
    """A LaserScan, or the nearest valid echoes of a MultiEchoLaserScan, with no pose yet."""
    beams = len(message.ranges)
    if not 0 < beams <= MAX_BEAMS:
        raise InputError(f"a scan has {beams} beams, and must have from 1 to {MAX_BEAMS}")
    angle_min, increment = float(message.angle_min), float(message.angle_increment)
    if not (abs(angle_min) <= MAX_SPAN and 0 < abs(increment) * beams <= MAX_SPAN):
        raise InputError(f"{beams} beams from angle_min {angle_min:g} by angle_increment {increment:g} are no sweep")
    range_min = _range_min(message)
    range_max = float(message.range_max) if message.range_max > range_min else math.inf  # Left at 0 by some drivers.
    with np.errstate(invalid="ignore"):  # A signalling NaN is one more way to say "no return".
        ranges = np.array(ranges_of(message), dtype=float)
    return Scan(
        stamp=stamp_of(message),
        ranges=ranges,
        angle_min=angle_min,
        angle_increment=increment,
        range_min=range_min,
        range_max=range_max,
        time_increment=float(message.time_increment) if math.isfinite(message.time_increment) else 0.0,
        scan_time=float(message.scan_time) if 0 < message.scan_time < math.inf else 0.0,
        frame=frame_of(message),
    )


def ranges_of(message: Any) -> Any:
    """A range for each beam of a LaserScan or a MultiEchoLaserScan."""
    if len(message.ranges) and hasattr(message.ranges[0], "echoes"):
        range_min = _range_min(message)
        return [_nearest_echo(beam.echoes, range_min) for beam in message.ranges]
    return message.ranges


def _range_min(message: Any) -> float:
    return float(message.range_min) if 0 < message.range_min < math.inf else 0.0


def _nearest_echo(echoes: Any, range_min: float) -> float:
    if len(echoes) == 1:
        return echoes[0]
    return min((echo for echo in echoes if echo > range_min), default=math.inf)


def read_cloud(message: Any) -> Floats:
    """(n, 3) the points of a PointCloud2."""
    if (count := message.width * message.height) > MAX_CLOUD_POINTS:
        raise InputError(f"a cloud has {count} points, and the limit is {MAX_CLOUD_POINTS}")
    if not count:
        return np.zeros((0, 3), np.float32)
    fields = [field for field in message.fields if field.name in ("x", "y", "z")]
    if not {"x", "y"} <= {field.name for field in fields}:
        raise InputError("a cloud has no fields x and y")
    order = ">" if message.is_bigendian else "<"
    layout: Any = {
        "names": [field.name for field in fields],
        "formats": [order + _FIELD_TYPES[field.datatype] for field in fields],
        "offsets": [field.offset for field in fields],
        "itemsize": message.point_step,
    }
    data = np.frombuffer(message.data, np.uint8)
    row_step = message.width * message.point_step
    if row_step < message.row_step <= len(data) / message.height:  # Padded rows; but many drivers get row_step wrong.
        row_step = message.row_step
    if row_step * message.height > len(data):
        raise InputError(f"a cloud of {message.width} by {message.height} points has only {len(data)} bytes")
    points = np.ndarray((message.height, message.width), np.dtype(layout), data, strides=(row_step, message.point_step))
    columns = [points[name].ravel() if name in layout["names"] else np.zeros(count) for name in "xyz"]
    with np.errstate(invalid="ignore", over="ignore"):
        return np.column_stack(columns).astype(np.float32)


def read_occupancy(message: Any) -> tuple[Grid, str]:
    """An OccupancyGrid as occupancy from 0 to 1, with NaN for unknown; and its frame."""
    info = message.info
    cells = info.width * info.height
    if not 0 < cells <= MOST_CELLS:
        raise InputError(f"it has {cells} cells, and must have from 1 to {MOST_CELLS}")
    origin = rigid.matrix(rigid_of(info.origin.position, info.origin.orientation))
    if len(message.data) != cells or not 0 < info.resolution < math.inf or not np.isfinite(origin).all():
        raise InputError("its size, resolution or origin is not valid")
    percent = np.asarray(message.data, np.int8).reshape(info.height, info.width)
    values = percent / np.float32(100)
    values[(percent < 0) | (percent > 100)] = np.nan
    grid = placed(Grid(values, float(info.resolution), (0.0, 0.0)), Pose.of(origin))
    return grid, frame_name(message.header.frame_id) or "map"
