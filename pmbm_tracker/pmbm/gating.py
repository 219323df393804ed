"""Section V-B: gating, and the grouping of tracks and points into independent problems."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from pmbm_tracker.ggiw.matrices import IDENTITY, Array, det, inv
from pmbm_tracker.pmbm.density import Components, Group
from pmbm_tracker.pmbm.model import Approximations

Gates = list[list[tuple[float, int]]]
"""For each point, (ln of the intensity of points from it, row) of the components that gate it, likeliest first."""

TINY = 1e-300


def gate(components: Components, trust: Array, xy: Array, noise: float, limits: Approximations) -> Gates:
    """Gate points (n, 2) on position, extent and uncertainty together.

    `trust` is the probability that each component is a real object, and so may shut its rivals out.
    """
    gates: Gates = [[] for _ in range(len(xy))]
    if not (len(components) and len(xy)):
        return gates
    density = components.density
    S = density.position_covariance + density.extent + noise**2 * IDENTITY
    offset = xy.T - density.position[:, :, None]
    whitened = inv(S) @ offset * offset
    distance = whitened[:, 0] + whitened[:, 1]
    inside = distance <= limits.gate**2
    rows, points = inside.nonzero()
    heights = (np.log(density.rate / np.sqrt(det(S))) - math.log(math.tau)).tolist()
    log_weight, log_trust = np.log(np.array([components.weight, trust]) + TINY).tolist()

    rival = [-math.inf] * len(xy)
    for row, point, squared in zip(rows.tolist(), points.tolist(), distance[inside].tolist(), strict=True):
        fit = heights[row] - squared / 2
        gates[point].append((fit + log_weight[row], row))
        rival[point] = max(rival[point], fit + log_trust[row])
    for point, gated in enumerate(gates):
        if len(gated) > 1:
            least = rival[point] - limits.rival_margin
            gates[point] = sorted([source for source in gated if source[0] >= least], reverse=True)
    return gates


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


def connect(nodes: int, links: Iterable[Sequence[int]]) -> list[int]:
    """The lowest node of each node's connected component. On graphs this small, SciPy's set-up costs more."""
    parent = list(range(nodes))
    for a, b in links:
        while parent[a] != a:
            a = parent[a]
        while parent[b] != b:
            b = parent[b]
        if a < b:
            parent[b] = a
        else:
            parent[a] = b
    for node in range(nodes):
        parent[node] = parent[parent[node]]
    return parent
