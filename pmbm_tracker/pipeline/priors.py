"""What is known before any scan: the robot's own body, and a map."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry import rigid
from pmbm_tracker.pipeline.decoding import rigid_of
from pmbm_tracker.pipeline.transforms import TransformBuffer, frame_name
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Scan

MAX_MAP_CELLS = 36_000_000
"""300 m square at 5 cm."""
MAP_SHIFT = 0.05
"""Metres by which a localiser may move the map at the sensor before it is placed anew: about one cell."""
MAP_TURN = 0.005
"""Radians of the same: one cell at 10 m."""


def mask_body(scan: Scan, boxes: tuple[float, ...], mount: Floats | None) -> Scan:
    """Mark the beams that end inside a box as blocked. `mount` (4, 4) is the sensor in the boxes' frame."""
    hits = np.flatnonzero((scan.ranges > scan.range_min) & (scan.ranges < scan.range_max))
    bearing = scan.angle_min + scan.angle_increment * hits
    xy = scan.ranges[hits, None] * np.column_stack([np.cos(bearing), np.sin(bearing)])
    if mount is not None:
        xy = xy @ mount[:2, :2].T + mount[:2, 3]
    corners = np.reshape(boxes, (-1, 1, 2, 2))
    inside = ((xy >= corners.min(axis=2)) & (xy <= corners.max(axis=2))).all(axis=2).any(axis=0)
    ranges = scan.ranges.copy()
    ranges[hits[inside]] = -np.inf
    return replace(scan, ranges=ranges)


class MapPrior:
    """An OccupancyGrid, placed in the fixed frame as tf has it."""

    def __init__(self, message: Any) -> None:
        info = message.info
        cells = info.width * info.height
        if not 0 < cells <= MAX_MAP_CELLS:
            raise InputError(f"it has {cells} cells, and must have from 1 to {MAX_MAP_CELLS}")
        self._origin = rigid.matrix(rigid_of(info.origin.position, info.origin.orientation))
        if len(message.data) != cells or not 0 < info.resolution < math.inf or not np.isfinite(self._origin).all():
            raise InputError("its size, resolution or origin is not valid")
        percent = np.asarray(message.data, np.int8).reshape(info.height, info.width)
        self._values = percent / np.float32(100)
        self._values[(percent < 0) | (percent > 100)] = np.nan
        self._resolution = float(info.resolution)
        self.frame = frame_name(message.header.frame_id) or "map"
        self.placed: Floats | None = None
        """(4, 4) the map's frame in the fixed frame, when it was last handed out."""

    def moved(self, transforms: TransformBuffer, fixed_frame: str, scan: Scan) -> Grid | None:
        """The map in the fixed frame; None if it is where it was, or tf does not say where it is."""
        pose = transforms.lookup(fixed_frame, self.frame, scan.stamp)
        if pose is None:
            return None
        if self.placed is not None:
            change = pose @ np.linalg.inv(self.placed)
            sensor = np.array([0, 0, 0, 1.0]) if scan.pose is None else scan.pose[:, 3]
            if np.linalg.norm(change @ sensor - sensor) < MAP_SHIFT and abs(_yaw(change)) < MAP_TURN:
                return None
        self.placed = pose
        corner = pose @ self._origin
        return Grid(self._values, self._resolution, (float(corner[0, 3]), float(corner[1, 3])), _yaw(corner))


def _yaw(pose: Floats) -> float:
    return math.atan2(pose[1, 0], pose[0, 0])
