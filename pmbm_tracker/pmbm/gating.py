# Compiled
"""Section V-B: gating, and the grouping of tracks and points into independent problems."""

from bisect import bisect_left
from math import inf, log, sqrt, tau
from typing import Any

from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.ggiw.matrices import block, det, identity, inv, quadratic
from pmbm_tracker.pmbm.density import TINY, Component, Group, heaviest
from pmbm_tracker.pmbm.model import Approximations

Gates = list[list[tuple[float, int]]]
"""For each point, (ln of the intensity of points from it, row) of the components that gate it, likeliest first."""


def by_x(points: list[Cell]) -> list[tuple[float, int]]:
    """The x and the index of each point, from left to right. Points that are near lie close together in it."""
    return sorted([(point.mean.real, index) for index, point in enumerate(points)])


def gate(
    components: list[Component], trust: list[float], points: list[Cell], noise: float, limits: Approximations
) -> Gates:
    """Gate points on position, extent and uncertainty together.

    `trust` is the probability that each component is a real object, and so may shut its rivals out.
    """
    component: Component
    point: Cell
    size: float = limits.gate
    gates: Gates = [[] for _ in points]
    rival, order = [-inf] * len(points), by_x(points)
    for row in range(len(components)):
        component = components[row]
        density = component.density
        S = block(density.P, 2, 2) + density.extent() + identity(2, noise**2)
        centre, information, reach = density.position(), inv(S), size * sqrt(S.at(0, 0))
        height = log(density.rate() / sqrt(det(S))) - log(tau)
        log_weight, log_trust = log(component.weight + TINY), log(trust[row] + TINY)
        for _, index in order[bisect_left(order, (centre.real - reach,)) : bisect_left(order, (centre.real + reach,))]:
            point = points[index]
            squared = quadratic(information, point.mean - centre)
            if squared <= size**2:
                gates[index].append((height - squared / 2 + log_weight, row))
                rival[index] = max(rival[index], height - squared / 2 + log_trust)
    for i in range(len(gates)):
        if len(gates[i]) > 1:
            least = rival[i] - limits.rival_margin
            gates[i] = sorted([source for source in gates[i] if source[0] >= least], reverse=True)
    return gates


class Problem:
    """Groups and points whose association depends on nothing else."""

    groups: list[Group]
    points: list[int]

    def __init__(self, groups: list[Group], points: list[int]) -> None:
        self.groups, self.points = groups, points


def separate(groups: list[Group], gates: Gates, cluster: list[int]) -> list[Problem]:
    """Groups join when their gates share a point or a cluster. `cluster[i]` is a point of the same cluster as i."""
    first_group = len(gates)
    node_of_row = {row: first_group + g for g in range(len(groups)) for rows in groups[g] for row in rows}
    links = [(cluster[i], node_of_row[row]) for i in range(len(gates)) for _, row in gates[i] if row in node_of_row]
    root = connect(first_group + len(groups), links)
    problems = {each: Problem([], []) for each in dict.fromkeys([root[c] for c in cluster] + root[first_group:])}
    for i in range(len(cluster)):
        problems[root[cluster[i]]].points.append(i)
    for g in range(len(groups)):
        problems[root[first_group + g]].groups.append(groups[g])
    return list(problems.values())


def halve(problem: Problem, gates: Gates, points: list[Cell], cluster: list[int], most: int) -> list[Problem]:
    """Halve a problem by position until no part has more than `most` clusters and Bernoullis.

    Each group goes with the point that it explains best, and is taken out of the `gates` of the other half.
    """
    members = problem.points
    size = len({cluster[point] for point in members}) + sum([len(heaviest(group)) for group in problem.groups])
    if size <= most or len(members) < 2:
        return [problem]
    x, y = [points[i].mean.real for i in members], [points[i].mean.imag for i in members]
    order = [i for _, i in sorted(zip(x if max(x) - min(x) >= max(y) - min(y) else y, members, strict=True))]
    middle = (len(order) + 1) // 2
    halves = [Problem([], sorted(order[:middle])), Problem([], sorted(order[middle:]))]
    best: dict[int, tuple[float, int]] = {}
    for side, half in enumerate(halves):
        for fit, row in [source for point in half.points for source in gates[point]]:
            best[row] = max(best.get(row, (fit, side)), (fit, side))
    side_of: dict[int, int] = {}
    for group in problem.groups:
        rows = {row for hypothesis in group for row in hypothesis}
        side = max([best.get(row, (-inf, 0)) for row in rows])[1]
        halves[side].groups.append(group)
        side_of.update(dict.fromkeys(rows, side))
    for side, half in enumerate(halves):
        for point in half.points:
            gates[point] = [source for source in gates[point] if side_of.get(source[1], side) == side]
    return [part for half in halves for part in halve(half, gates, points, cluster, most)]


def connect(nodes: int, links: list[Any]) -> list[int]:
    """The lowest node of each node's connected component."""
    parent = list(range(nodes))
    for a, b in links:
        link(parent, a, b)
    return roots(parent)


def link(parent: list[int], a: int, b: int) -> None:
    """Join two sets of a union-find forest, under the lower of their roots."""
    a, b = _root(parent, a), _root(parent, b)
    parent[max(a, b)] = min(a, b)


def roots(parent: list[int]) -> list[int]:
    return [_root(parent, node) for node in range(len(parent))]


def _root(parent: list[int], node: int) -> int:
    above: int = parent[node]
    while above != node:
        parent[node] = parent[above]
        node = parent[node]
        above = parent[node]
    return node
