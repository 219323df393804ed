"""Plain stand-ins for the data of ROS messages, and a small scene to fill them from."""

import math
from functools import cache
from types import SimpleNamespace as Message

import numpy as np

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.io.pipeline.pipeline import Pipeline
from pmbm_tracker.io.pipeline.source import ScanSource

EPOCH = 1_700_000_000.0
UPSIDE_DOWN = (1.0, 0.0, 0.0, 0.0)


def header(stamp, frame):
    sec, nanosec = divmod(round(stamp * 1e6) * 1000, 10**9)
    return Message(stamp=Message(sec=sec, nanosec=nanosec), frame_id=frame)


def laser(scan, **changes):
    """The LaserScan of a `Scan`, with some of the scan's fields changed."""
    fields = {**vars(scan), **changes}
    names = ("angle_min", "angle_increment", "time_increment", "scan_time", "range_min", "range_max")
    ranges = np.asarray(fields["ranges"], np.float32)
    return Message(
        header=header(fields["stamp"], fields["frame"]),
        ranges=ranges,
        intensities=np.zeros(0, np.float32),
        angle_max=fields["angle_min"] + fields["angle_increment"] * (len(ranges) - 1),
        **{name: fields[name] for name in names},
    )


def _pose(x, y, yaw, rotation):
    i, j, k, w = rotation or (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    return Message(x=x, y=y, z=0.0), Message(x=i, y=j, z=k, w=w)


def tf(stamp, parent, child, x=0.0, y=0.0, yaw=0.0, rotation=None):
    translation, rotation = _pose(x, y, yaw, rotation)
    transform = Message(translation=translation, rotation=rotation)
    return Message(transforms=[Message(header=header(stamp, parent), child_frame_id=child, transform=transform)])


def odometry(stamp, parent, child, x=0.0, y=0.0, yaw=0.0):
    position, orientation = _pose(x, y, yaw, None)
    pose = Message(pose=Message(position=position, orientation=orientation))
    return Message(header=header(stamp, parent), child_frame_id=child, pose=pose)


def pose_array(stamp, frame, *places):
    poses = [_pose(x, y, 0.0, None) for x, y in places]
    return Message(header=header(stamp, frame), poses=[Message(position=at, orientation=turn) for at, turn in poses])


def detection_array(stamp, frame, *rows):
    """A Detection3DArray, from rows of x, y, z, class and score."""
    detections = []
    for x, y, z, name, score in rows:
        centre = Message(position=Message(x=x, y=y, z=z), orientation=_pose(0.0, 0.0, 0.0, None)[1])
        pose, box = Message(pose=centre, covariance=np.zeros(36)), Message(center=centre, size=centre.position)
        result = Message(hypothesis=Message(class_id=name, score=score), pose=pose)
        detections.append(Message(header=header(stamp, frame), results=[result], bbox=box, id=""))
    return Message(header=header(stamp, frame), detections=detections)


@cache
def pillars():
    """Scans for 2 s at 10 Hz, of two things that the lidar takes for furniture: at (2, 1) and at (2, -1)."""
    scene = Scene(2.0, [], room(-3, -3, 5, 3), [(2, 1, 0.18), (2, -1, 0.18)], [Lidar(beams=360)], epoch=EPOCH)
    return [scan for scan, _ in scene.run()]


def occupancy(frame, rows, resolution, x=0.0, y=0.0):
    position, orientation = _pose(x, y, 0.0, None)
    origin = Message(position=position, orientation=orientation)
    info = Message(width=len(rows[0]), height=len(rows), resolution=resolution, origin=origin)
    return Message(header=header(0, frame), info=info, data=np.ravel(rows).astype(np.int8))


def cloud(stamp, frame, xyz, dtype="<f4", height=1, row_padding=0):
    """A PointCloud2 with an intensity before x, y and z."""
    size = np.dtype(dtype).itemsize
    rows = np.column_stack([np.ones(len(xyz)), xyz]).astype(dtype).reshape(height, -1).view(np.uint8)
    rows = np.pad(rows, ((0, 0), (0, row_padding)))
    names = ("intensity", "x", "y", "z")
    return Message(
        header=header(stamp, frame),
        height=height,
        width=len(xyz) // height,
        fields=[Message(name=name, offset=i * size, datatype=6 + size // 4, count=1) for i, name in enumerate(names)],
        is_bigendian=dtype[0] == ">",
        point_step=4 * size,
        row_step=rows.shape[1],
        data=rows.ravel(),
        is_dense=False,
    )


def points_of(scan, z=0.0):
    """(n, 3) the returns of a scan."""
    bearing = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
    hit = np.isfinite(scan.ranges)
    ranges, bearing = scan.ranges[hit], bearing[hit]
    return np.column_stack([ranges * np.cos(bearing), ranges * np.sin(bearing), np.full(len(ranges), z)])


@cache
def walker(beams=360):
    """(scan, truth) for 3 s at 10 Hz: one person, left of the x axis, in a room whose far end is out of range."""
    person = Person(walk((2, 1), (2, 4.5)), legs=False, appear=0.5)
    lidar = Lidar(beams=beams, range_max=8.0)
    return list(Scene(3.0, [person], walls=room(-12, -3, 5, 6), lidars=[lidar], epoch=EPOCH).run())


def scans(beams=360):
    return [scan for scan, _ in walker(beams)]


def pipeline_with(live=False, **changes):
    settings = Settings(**changes)
    return Pipeline(ScanSource(settings, live), Tracker(settings))
