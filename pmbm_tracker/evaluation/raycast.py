"""Where beams first meet walls, ellipses and rectangles. Each beam has its own origin and time."""

from collections.abc import Sequence

import numpy as np

from pmbm_tracker.arrays import Floats, Ints


def cast_walls(origins: Floats, directions: Floats, walls: Floats) -> Floats:
    """(n,) the range of each beam to the nearest of the (m, 4) segments, or inf. Beams are (n, 2) and (n, 2)."""
    ranges = np.full(len(origins), np.inf)
    if len(walls):
        normals = directions[:, ::-1] * (-1, 1)
        first, last = walls.reshape(-1, 2, 2).swapaxes(0, 1) @ normals.T - np.einsum("ij,ij->i", origins, normals)
        wall, beam = np.divmod(np.flatnonzero((first > 0) != (last > 0)), len(origins))  # Its ends are on either side.
        share = first[wall, beam] / (first[wall, beam] - last[wall, beam])
        crossing = walls[wall, :2] + share[:, None] * (walls[wall, 2:] - walls[wall, :2])
        ahead = np.einsum("ij,ij->i", crossing - origins[beam], directions[beam])
        np.minimum.at(ranges, beam, np.where(ahead > 0, ahead, np.inf))
    return ranges


def cast_posts(origins: Floats, directions: Floats, posts: Sequence[tuple[float, float, float]]) -> Floats:
    """(n,) the range of each beam to the nearest of the circles x, y, radius, or inf."""
    ranges = np.full(len(origins), np.inf)
    if len(posts):
        table, normals = np.asarray(posts), directions[:, ::-1] * (-1, 1)
        beside = table[:, :2] @ normals.T - np.einsum("ij,ij->i", origins, normals)
        post, beam = np.divmod(np.flatnonzero(np.abs(beside) < table[:, 2:]), len(origins))
        ahead = np.einsum("ij,ij->i", table[post, :2] - origins[beam], directions[beam])
        ahead -= np.sqrt(table[post, 2] ** 2 - beside[post, beam] ** 2)
        np.minimum.at(ranges, beam, np.where(ahead > 0, ahead, np.inf))
    return ranges


def cast_shapes(
    origins: Floats, directions: Floats, delays: Floats, shapes: Floats, velocities: Floats
) -> tuple[Floats, Ints]:
    """(n,) the range of each beam to the nearest shape, or inf, and (n,) that shape's index, or -1.

    `shapes` is (m, 6) rows of `bodies.Shape`. Each moves at its (m, 2) velocity for the beam's (n,) delay.
    """
    normals = np.column_stack([-directions[:, 1], directions[:, 0]])
    reach = np.hypot(shapes[:, 3], shapes[:, 4]) + np.hypot(*velocities.T) * np.abs(delays).max()
    passing = shapes[:, :2] @ normals.T - (origins * normals).sum(axis=1)
    shape, beam = np.divmod(np.flatnonzero(np.abs(passing) < reach[:, None]), len(origins))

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
