"""What is known before any scan: the robot's own body, and a map."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError
from pmbm_tracker.geometry import rigid
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.pipeline.decoding import rigid_of
from pmbm_tracker.io.pipeline.transforms import frame_name
from pmbm_tracker.products.site.maps import MOST_CELLS, placed
from pmbm_tracker.result import Grid
from pmbm_tracker.scan import Scan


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
