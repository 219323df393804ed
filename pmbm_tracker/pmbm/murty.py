# Compiled
"""Murty's ranked assignment, over many assignment problems at once."""

from heapq import heappop, heappush
from math import exp, inf, log
from typing import Any, final

import numpy as np
from numpy.typing import NDArray

try:
    from lap import lapjv
except ImportError:  # It has no apt package, so a plain rosdep install lacks it.
    lapjv = None

Doubles2 = NDArray[np.floating]
"""A contiguous array, as in `pmbm_tracker.arrays`."""

_FORBIDDEN = 1e9
_NEGLIGIBLE, _OVERWHELMING = -9.0, 15.0  # Nats, relative to the best assignment.


@final
class Option:
    """A column that a row may take. Options sort by their cost."""

    cost: float
    column: int
    outcome: int
    """For the caller: the number of what comes of taking it."""

    def __init__(self, cost: float, column: int, outcome: int) -> None:
        self.cost, self.column, self.outcome = cost, column, outcome

    def __lt__(self, other: "Option") -> bool:
        return _is_cheaper(self, other)


def _is_cheaper(a: Option, b: Option) -> bool:
    return a.cost < b.cost or (a.cost == b.cost and a.column < b.column)


Rows = list[list[Option]]
"""For each row its options, cheapest first. Every row takes one, and no two take the same column."""


def solve(rows: Rows) -> list[Option] | None:
    """The cheapest assignment, or None if there is none."""
    greedy: list[Option] = []
    for options in rows:
        option = options[0]
        if is_taken(option.column, greedy, len(greedy)):
            break
        greedy.append(option)
    else:
        return greedy
    place: dict[int, int] = {}
    for options in rows:
        for option in options:
            place.setdefault(option.column, len(place))
    if len(place) < len(rows):
        return None
    table = np.zeros((len(place), len(place)))  # Rows of zeros make it square.
    costs: Doubles2 = table
    for i in range(len(rows)):
        for j in range(len(place)):
            costs[i, j] = _FORBIDDEN
        for option in rows[i]:
            j = place[option.column]
            costs[i, j] = option.cost
    best = _best_columns(table).tolist()
    chosen = [option for i in range(len(rows)) for option in rows[i] if place[option.column] == best[i]]
    return chosen if len(chosen) == len(rows) else None


def is_taken(column: int, chosen: list[Option], count: int) -> bool:
    """Whether one of the first `count` of these options has a column."""
    for i in range(count):
        option = chosen[i]
        if option.column == column:
            return True
    return False


def total_cost(chosen: list[Option]) -> float:
    total = 0.0
    for option in chosen:
        total += option.cost
    return total


def _best_columns(costs: Any) -> Any:
    if lapjv is None:
        from scipy.optimize import linear_sum_assignment

        return linear_sum_assignment(costs)[1]
    return lapjv(costs, return_cost=False)[0]


@final
class Assignment:
    """The cheapest assignment of some `rows`, which are those of a problem with some options taken out."""

    cost: float
    """With the problem's `fixed` cost. Until the `solution` is known, it is a lower bound."""
    order: int
    """Breaks ties."""
    problem: int
    fixed: float
    rows: Rows
    solution: list[Option] | None

    def __init__(self, cost: float, order: int, problem: int, fixed: float, rows: Rows) -> None:
        self.cost, self.order, self.problem, self.fixed, self.rows = cost, order, problem, fixed, rows
        self.solution = None

    def __lt__(self, other: "Assignment") -> bool:
        return _comes_first(self, other)


def _comes_first(a: Assignment, b: Assignment) -> bool:
    return a.cost < b.cost or (a.cost == b.cost and a.order < b.order)


@final
class Ranking:
    """The assignments of many problems, cheapest first, while within `margin` of the best. `add` all, then `take`.

    Subproblems wait in one queue under a lower bound, the sum of their rows' cheapest options, and are solved only
    on reaching its head. Most never do. Once `effort` rows have been solved, no more subproblems are.
    """

    _queue: list[Assignment]
    _abandoned: list[Assignment]
    _margin: float
    _effort: float
    _ceiling: float
    _order: int

    def __init__(self, margin: float = inf, effort: float = inf) -> None:
        self._margin, self._effort, self._ceiling = margin, effort, inf
        self._queue, self._abandoned, self._order = [], [], 0

    def add(self, fixed: float, rows: Rows) -> None:
        """A problem whose assignments all cost `fixed` more. Problems are numbered from 0."""
        self._push(Assignment(fixed + _cheapest(rows), 0, self._order, fixed, rows))

    def take(self) -> Assignment | None:
        """The next assignment, or None after the last."""
        while self._queue and self._least() <= self._ceiling:
            node: Assignment = heappop(self._queue)
            if node.solution is None:
                if self._effort <= 0:
                    self._abandoned.append(node)
                    continue
                node.solution = solve(node.rows)
                if node.solution is None:
                    continue
                self._effort -= len(node.rows)
                node.cost = node.fixed + total_cost(node.solution)
                if node.cost > self._ceiling or (self._queue and node.cost > self._least()):
                    self._push(node)
                    continue
            self._ceiling = min(self._ceiling, node.cost + self._margin)
            self._branch(node, node.solution)
            return node
        return None

    def _least(self) -> float:
        head: Assignment = self._queue[0]
        return head.cost

    def _push(self, node: Assignment) -> None:
        node.order, self._order = self._order, self._order + 1
        heappush(self._queue, node)

    def _branch(self, node: Assignment, solution: list[Option]) -> None:
        """Murty's partition: child i keeps the choices of the rows before i, and forbids that of row i."""
        options: list[Option]
        bound, rows = node.fixed + _cheapest(node.rows), list(node.rows)
        for i in range(len(rows)):
            options = rows[i]
            bound -= _first_cost(options)
            rows[i] = others = [option for option in options if not is_taken(option.column, solution, i + 1)]
            if others:
                least = max(node.cost, bound + _first_cost(others))
                self._push(Assignment(least, 0, node.problem, node.fixed, list(rows)))
            option = solution[i]
            bound, rows[i] = bound + option.cost, [option]

    def remainder(self, best: float) -> float:
        """An upper bound on Σ e^(best - cost) over the assignments that have not been taken."""
        total = 0.0
        for node in self._queue + self._abandoned:
            bound = best - node.cost
            for options in node.rows:
                bound += log(len(options)) if len(options) > 1 else 0.0
            if bound > _NEGLIGIBLE:  # Tighten it: the sum if rows could share columns is a product of sums.
                exponent = best - node.fixed
                for options in node.rows:
                    exponent += _log_total(options)
                bound = min(exponent, bound)
                if bound > _OVERWHELMING:
                    return inf
            total += exp(bound)
        return total


def _first_cost(options: list[Option]) -> float:
    first: Option = options[0]
    return first.cost


def _cheapest(rows: Rows) -> float:
    total = 0.0
    for options in rows:
        total += _first_cost(options)
    return total


def _log_total(options: list[Option]) -> float:
    """ln Σ e^-cost."""
    cheapest, total = _first_cost(options), 0.0
    for option in options:
        total += exp(cheapest - option.cost)
    return log(total) - cheapest
