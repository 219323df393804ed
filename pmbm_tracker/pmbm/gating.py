"""Section V-B: gating, and the grouping of tracks and points into independent problems."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
from scipy.spatial import cKDTree

from pmbm_tracker.ggiw.matrices import IDENTITY, Array, det, inv, principal_axes, quadratic
from pmbm_tracker.pmbm.density import Components, Group
from pmbm_tracker.pmbm.model import Approximations

Gates = list[list[tuple[float, int]]]
"""For each point, (ln of the intensity of points from it, row) of the components that gate it, likeliest first."""

TINY = 1e-300
FEW_PAIRS = 10_000
"""Up to this many pairs of a component and a point, trying them all is quicker than building a tree."""


def gate(components: Components, trust: Array, xy: Array, noise: float, limits: Approximations) -> Gates:
    """Gate points (n, 2) on position, extent and uncertainty together.

    `trust` is the probability that each component is a real object, and so may shut its rivals out.
    """
    gates: Gates = [[] for _ in range(len(xy))]
    if not (len(components) and len(xy)):
        return gates
    density = components.density
    S = density.position_covariance + density.extent + noise**2 * IDENTITY
    rows, points, distances = _inside(density.position, S, xy, limits.gate)
    heights = (np.log(density.rate / np.sqrt(det(S))) - math.log(math.tau)).tolist()
    log_weight, log_trust = np.log(np.array([components.weight, trust]) + TINY).tolist()

    rival = [-math.inf] * len(xy)
    for row, point, squared in zip(rows.tolist(), points.tolist(), distances.tolist(), strict=True):
        fit = heights[row] - squared / 2
        gates[point].append((fit + log_weight[row], row))
        rival[point] = max(rival[point], fit + log_trust[row])
    for point, gated in enumerate(gates):
        if len(gated) > 1:
            least = rival[point] - limits.rival_margin
            gates[point] = sorted([source for source in gated if source[0] >= least], reverse=True)
    return gates


def _inside(centres: Array, S: Array, xy: Array, gate: float) -> tuple[Array, Array, Array]:
    """The pairs of a Gaussian and a point within the gate, and their squared Mahalanobis distances."""
    if len(centres) * len(xy) <= FEW_PAIRS:
        offset = xy.T - centres[:, :, None]
        whitened = inv(S) @ offset * offset
        distance = whitened[:, 0] + whitened[:, 1]
        inside = distance <= gate**2
        return *inside.nonzero(), distance[inside]  # type: ignore[return-value]
    near = cKDTree(xy).query_ball_point(centres, gate * np.sqrt(principal_axes(S)[0]))
    rows, points = np.arange(len(near)).repeat([len(each) for each in near]), np.fromiter(chain(*near), np.intp)
    distance = quadratic(inv(S)[rows], xy[points] - centres[rows])
    inside = distance <= gate**2
    return rows[inside], points[inside], distance[inside]


@dataclass(slots=True)
class Problem:
    """Groups and points whose association depends on nothing else."""

    groups: list[Group] = field(default_factory=list)
    points: list[int] = field(default_factory=list)


def separate(groups: list[Group], gates: Gates, cluster: list[int]) -> list[Problem]:
    """Groups join when their gates share a point or a cluster. `cluster[i]` is a point of the same cluster as i."""
    first_group = len(gates)
    node_of_row = {row: first_group + g for g, group in enumerate(groups) for rows in group for row in rows}
    links = (
        (cluster[point], node_of_row[row])
        for point, gated in enumerate(gates)
        for _, row in gated
        if row in node_of_row
    )
    root = connect(first_group + len(groups), links)
    problems = {each: Problem() for each in (*(root[c] for c in cluster), *root[first_group:])}
    for point, c in enumerate(cluster):
        problems[root[c]].points.append(point)
    for group, each in zip(groups, root[first_group:], strict=True):
        problems[each].groups.append(group)
    return list(problems.values())


def bisect(problem: Problem, gates: Gates, xy: Array, cluster: list[int], most: int) -> list[Problem]:
    """Halve a problem by position until no part has more than `most` clusters and Bernoullis.

    Each group goes with the point that it explains best, and is taken out of the `gates` of the other half.
    """
    points = problem.points
    size = len({cluster[point] for point in points}) + sum([len(next(iter(group))) for group in problem.groups])
    if size <= most or len(points) < 2:
        return [problem]
    places = xy[points]
    order = places[:, np.ptp(places, axis=0).argmax()].argsort(kind="stable")
    halves = [Problem([], sorted([points[i] for i in half.tolist()])) for half in np.array_split(order, 2)]
    best: dict[int, tuple[float, int]] = {}
    for side, half in enumerate(halves):
        for fit, row in chain.from_iterable(gates[point] for point in half.points):
            best[row] = max(best.get(row, (fit, side)), (fit, side))
    side_of: dict[int, int] = {}
    for group in problem.groups:
        rows = set(chain(*group))
        _, side = max([best.get(row, (-math.inf, 0)) for row in rows])
        halves[side].groups.append(group)
        side_of |= dict.fromkeys(rows, side)
    for side, half in enumerate(halves):
        for point in half.points:
            gates[point] = [source for source in gates[point] if side_of.get(source[1], side) == side]
    return [part for half in halves for part in bisect(half, gates, xy, cluster, most)]


def connect(nodes: int, links: Iterable[Sequence[int]]) -> list[int]:
    """The lowest node of each node's connected component. On graphs this small, SciPy's set-up costs more."""
    parent = list(range(nodes))
    for a, b in links:
        while parent[a] != a:
            parent[a] = a = parent[parent[a]]
        while parent[b] != b:
            parent[b] = b = parent[parent[b]]
        if a < b:
            parent[b] = a
        else:
            parent[a] = b
    for node in range(nodes):
        parent[node] = parent[parent[node]]
    return parent
