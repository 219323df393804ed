"""Where beams first meet walls, ellipses and rectangles. Each beam has its own origin and time."""

from collections.abc import Sequence

import numpy as np

from pmbm_tracker.arrays import Floats, Ints


def cast_walls(origins: Floats, directions: Floats, walls: Floats) -> Floats:
    """(n,) the range of each beam to the nearest of the (m, 4) segments, or inf. Beams are (n, 2) and (n, 2)."""
    dx, dy = directions.T
    ex, ey = (walls[:, 2:] - walls[:, :2]).T[:, :, None]
    wx, wy = walls[:, :1] - origins[:, 0], walls[:, 1:2] - origins[:, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        cross = dx * ey - dy * ex
        ranges, along = (wx * ey - wy * ex) / cross, (wx * dy - wy * dx) / cross
    hit = (ranges > 0) & (np.abs(along - 0.5) <= 0.5 + 1e-9)  # No beam slips through a corner by rounding.
    return np.where(hit, ranges, np.inf).min(axis=0, initial=np.inf)


def cast_posts(origins: Floats, directions: Floats, posts: Sequence[tuple[float, float, float]]) -> Floats:
    """(n,) the range of each beam to the nearest of the circles x, y, radius, or inf."""
    if not len(posts):
        return np.full(len(origins), np.inf)
    shapes = np.array([(x, y, 0.0, radius, radius, False) for x, y, radius in posts])
    return cast_shapes(origins, directions, np.zeros(len(origins)), shapes, np.zeros((len(posts), 2)))[0]


def cast_shapes(
    origins: Floats, directions: Floats, delays: Floats, shapes: Floats, velocities: Floats
) -> tuple[Floats, Ints]:
    """(n,) the range of each beam to the nearest shape, or inf, and (n,) that shape's index, or -1.

    `shapes` is (m, 6) rows of `bodies.Shape`. Each moves at its (m, 2) velocity for the beam's (n,) delay.
    """
    normals = np.column_stack([-directions[:, 1], directions[:, 0]])
    reach = np.hypot(shapes[:, 3], shapes[:, 4]) + np.hypot(*velocities.T) * np.abs(delays).max()
    passing = shapes[:, :2] @ normals.T - (origins * normals).sum(axis=1)
    shape, beam = np.nonzero(np.abs(passing) < reach[:, None])

    # In a shape's own frame and units, it is the unit circle or the square of side 2; ranges keep their value.
    start = origins[beam] - shapes[shape, :2] - velocities[shape] * delays[beam, None]
    cos, sin, half = np.cos(shapes[shape, 2]), np.sin(shapes[shape, 2]), shapes[shape, 3:5].T
    p, d = (np.array([cos * x + sin * y, cos * y - sin * x]) / half for x, y in (start.T, directions[beam].T))
    with np.errstate(divide="ignore", invalid="ignore"):
        a, b, c = (d * d).sum(axis=0), (p * d).sum(axis=0), (p * p).sum(axis=0) - 1
        to_circle = (-b - np.sqrt(b * b - a * c)) / a
        enter, leave = ((-np.copysign(1, d) - p) / d).max(axis=0), ((np.copysign(1, d) - p) / d).min(axis=0)
    distance = np.where(shapes[shape, 5] > 0, np.where(enter <= leave, enter, np.nan), to_circle)

    hits = np.flatnonzero(distance > 0)
    hits = hits[np.argsort(distance[hits])]
    nearest = hits[np.unique(beam[hits], return_index=True)[1]]
    ranges, index = np.full(len(origins), np.inf), np.full(len(origins), -1)
    ranges[beam[nearest]], index[beam[nearest]] = distance[nearest], shape[nearest]
    return ranges, index
