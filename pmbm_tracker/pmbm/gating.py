"""Section V-B: gating, and the grouping of tracks and points into independent problems."""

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
    information = inv(S)[:, None]
    dx, dy = xy[:, 0] - density.m[:, :1], xy[:, 1] - density.m[:, 1:2]
    distance = (information[..., 0, 0] * dx + 2 * information[..., 0, 1] * dy) * dx + information[..., 1, 1] * dy * dy
    rows, points = np.nonzero(distance <= limits.gate**2)
    fit = np.log(density.rate / (2 * np.pi * np.sqrt(det(S))))[rows] - 0.5 * distance[rows, points]

    rival = np.full(len(xy), -np.inf)
    np.maximum.at(rival, points, fit + np.log(trust + TINY)[rows])
    score = fit + np.log(components.weight + TINY)[rows]
    kept = np.flatnonzero(score >= rival[points] - limits.rival_margin)
    kept = kept[np.argsort(-score[kept], kind="stable")]
    for point, value, row in zip(points[kept].tolist(), score[kept].tolist(), rows[kept].tolist(), strict=True):
        gates[point].append((value, row))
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
