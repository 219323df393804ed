# Compiled
"""Section V-B: gating, and the grouping of tracks and points into independent problems."""

from math import inf, log, sqrt, tau
from typing import Any, final

from pmbm_tracker.ggiw.density import Cell
from pmbm_tracker.ggiw.matrices import Matrix, det, inv, mahalanobis, plus, quadratic, widened
from pmbm_tracker.pmbm.density import TINY, Component, Group, heaviest
from pmbm_tracker.pmbm.model import Approximations

Gates = list[list[tuple[float, int]]]
"""For each point, (ln of the intensity of points from it, row) of the components that gate it, likeliest first."""


@final
class ByX:
    """Points from left to right. Those that are near each other lie close together in this order."""

    order: list[int]
    _x: list[float]

    def __init__(self, points: list[Cell]) -> None:
        self._x = [point.mean.real for point in points]
        self.order = sorted(range(len(points)), key=self._x.__getitem__)
        self._x.sort()

    def left_of(self, x: float) -> int:
        """How many of them are."""
        low: int = 0
        high: int = len(self._x)
        while low < high:
            middle: int = (low + high) >> 1
            if self._x[middle] < x:
                low = middle + 1
            else:
                high = middle
        return low


def gate(
    components: list[Component],
    trust: list[float],
    points: list[Cell],
    noise: float,
    limits: Approximations,
    errors: list[Matrix] | None = None,
) -> Gates:
    """Gate points on position, extent and uncertainty together.

    `trust` is the probability that each component is a real object, and so may shut its rivals out. `errors` has a
    covariance for each point, if they differ.
    """
    error: Matrix
    widest = 0.0
    for error in errors or []:
        widest = max(widest, error.at(0, 0))
    size: float = limits.gate
    gates: Gates = [[] for _ in points]
    margin: float = limits.rival_margin
    rival: list[float] = [-inf] * len(points)
    by_x = ByX(points)
    for row in range(len(components)):
        component = components[row]
        density = component.density
        S = widened(plus(density.P, density.extent(), 1.0), noise**2)
        centre, information, reach = density.position(), inv(S), size * sqrt(S.at(0, 0) + widest)
        height = log(density.rate() / sqrt(det(S))) - log(tau)
        log_weight, log_trust = log(component.weight + TINY), log(trust[row] + TINY)
        for i in range(by_x.left_of(centre.real - reach), by_x.left_of(centre.real + reach)):
            index = by_x.order[i]
            squared = quadratic(information, points[index].mean - centre)
            if errors:
                error = errors[index]
                own = plus(S, error, 1.0)
                squared = mahalanobis(own, points[index].mean - centre)
                height = log(density.rate() / sqrt(det(own))) - log(tau)
            if squared <= size**2:
                gates[index].append((height - squared / 2 + log_weight, row))
                rival[index] = max(float(rival[index]), height - squared / 2 + log_trust)
    for i in range(len(gates)):
        if len(gates[i]) > 1:
            least = rival[i] - margin
            gates[i] = sorted([source for source in gates[i] if source[0] >= least], reverse=True)
    return gates


@final
class Problem:
    """Groups and points whose association depends on nothing else."""

    groups: list[Group]
    points: list[int]

    def __init__(self, groups: list[Group], points: list[int]) -> None:
        self.groups, self.points = groups, points


def separate(groups: list[Group], gates: Gates, cluster: list[int]) -> list[Problem]:
    """Groups join when their gates share a point or a cluster. `cluster[i]` is a point of the same cluster as i."""
    group: Group
    problem: Problem
    node_of_row: dict[int, int] = {}
    first_group = len(gates)
    for g in range(len(groups)):
        group = groups[g]
        for rows in group:
            for row in rows:
                node_of_row[row] = first_group + g
    parent = list(range(first_group + len(groups)))
    for i in range(len(gates)):
        for source in gates[i]:
            if source[1] in node_of_row:
                link(parent, cluster[i], node_of_row[source[1]])
    problems: dict[int, Problem] = {}
    for node in range(len(parent)):
        root = _root(parent, cluster[node] if node < first_group else node)
        problem = problems[root] = problems.get(root) or Problem([], [])
        if node < first_group:
            problem.points.append(node)
        else:
            problem.groups.append(groups[node - first_group])
    return list(problems.values())


def halve(problem: Problem, gates: Gates, points: list[Cell], cluster: list[int], most: int) -> list[Problem]:
    """Halve a problem by position until no part has more than `most` clusters and Bernoullis, or is all one group's.

    Each group keeps the points that it explains best, and is taken out of the `gates` of the other half.
    """
    room: int = most
    for group in problem.groups:
        room -= len(heaviest(group))
    if len(problem.points) <= max(room, 1) or len({cluster[point] for point in problem.points}) <= room:
        return [problem]
    parts, anchors = _smallest_parts(problem, gates)
    if len(parts) < 2:
        return [problem]
    x, y = [points[i].mean.real for i in anchors], [points[i].mean.imag for i in anchors]
    order = sorted(range(len(parts)), key=(x if max(x) - min(x) >= max(y) - min(y) else y).__getitem__)
    middle = (len(order) + 1) // 2
    halves = [_joined([parts[i] for i in order[:middle]]), _joined([parts[i] for i in order[middle:]])]
    for half, other in zip(halves, halves[::-1], strict=True):
        foreign = {row for group in other.groups for hypothesis in group for row in hypothesis}
        for point in half.points:
            gates[point] = [source for source in gates[point] if source[1] not in foreign]
    return [part for half in halves for part in halve(half, gates, points, cluster, most)]


def _smallest_parts(problem: Problem, gates: Gates) -> tuple[list[Problem], list[int]]:
    """Each group with the points that it explains best, and each other point by itself; and the point that each of
    these parts fits best."""
    parts = [Problem([group], []) for group in problem.groups]
    best = [(-inf, problem.points[0])] * len(parts)
    part_of = {row: i for i in range(len(parts)) for hypothesis in problem.groups[i] for row in hypothesis}
    for point in problem.points:
        rivals = [(fit, part_of[row]) for fit, row in gates[point] if row in part_of]
        for fit, rival in rivals:
            best[rival] = max(best[rival], (fit, point))
        if rivals:
            parts[rivals[0][1]].points.append(point)
        else:
            parts.append(Problem([], [point]))
            best.append((0.0, point))
    return parts, [point for _, point in best]


def _joined(parts: list[Problem]) -> Problem:
    groups = [group for part in parts for group in part.groups]
    return Problem(groups, sorted([point for part in parts for point in part.points]))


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
