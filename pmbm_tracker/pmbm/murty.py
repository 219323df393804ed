# Compiled
"""Murty's ranked assignment, over many assignment problems at once."""

from heapq import heapify, heappop, heappush
from math import exp, inf, log
from typing import Any

import numpy as np

try:
    from lap import lapjv
except ImportError:  # It has no apt package, so a plain rosdep install lacks it.
    lapjv = None

Option = tuple[float, int]
"""The cost of a column, and the column."""
Rows = list[list[Option]]
"""For each row its options, cheapest first. Every row takes one, and no two take the same column."""
_Node = tuple[float, int, int, Rows, list[Option] | None]
"""A subproblem: its cost or a lower bound on it, a tie-breaker, its problem, its rows, and its solution if known."""

_FORBIDDEN = 1e9
_NEGLIGIBLE, _OVERWHELMING = -9.0, 15.0  # Nats, relative to the best assignment.


def solve(rows: Rows) -> list[Option] | None:
    """The cheapest assignment, or None if there is none."""
    greedy = [options[0] for options in rows]
    if len({column for _, column in greedy}) == len(rows):
        return greedy
    columns = list({column: None for options in rows for _, column in options})
    if len(columns) < len(rows):
        return None
    place = {column: j for j, column in enumerate(columns)}
    costs = [[_FORBIDDEN] * len(columns) for _ in rows]
    for i in range(len(rows)):
        for cost, column in rows[i]:
            costs[i][place[column]] = cost
    chosen = [(costs[i][j], columns[j]) for i, j in enumerate(_best_columns(costs).tolist())]
    return chosen if max(chosen)[0] < _FORBIDDEN else None


def _best_columns(costs: list[list[float]]) -> Any:
    if lapjv is None:
        from scipy.optimize import linear_sum_assignment

        return linear_sum_assignment(costs)[1]
    square = np.zeros((len(costs[0]), len(costs[0])))
    square[: len(costs)] = costs
    return lapjv(square, return_cost=False)[0][: len(costs)]


class Ranking:
    """The assignments of all the problems `(fixed cost, rows)`, cheapest first, while within `margin` of the best.

    Subproblems wait in one queue under a lower bound, the sum of their rows' cheapest options, and are solved only
    on reaching its head. Most never do. Once `effort` rows have been solved, no more subproblems are.
    """

    _problems: list[tuple[float, Rows]]
    _queue: list[_Node]
    _abandoned: list[_Node]
    _margin: float
    _effort: float
    _ceiling: float
    _order: int

    def __init__(self, problems: list[tuple[float, Rows]], margin: float = inf, effort: float = inf) -> None:
        self._problems, self._margin, self._effort, self._ceiling = problems, margin, effort, inf
        self._queue = [(fixed + _cheapest(rows), i, i, rows, None) for i, (fixed, rows) in enumerate(problems)]
        self._abandoned, self._order = [], len(problems)
        heapify(self._queue)

    def take(self) -> tuple[float, int, list[Option]] | None:
        """The next assignment: its total cost, the index of its problem, and each row's option. None after the last."""
        cost: float
        queue = self._queue
        while queue and queue[0][0] <= self._ceiling:
            node = heappop(queue)
            cost, _, index, rows, solution = node
            if solution is None:
                if self._effort <= 0:
                    self._abandoned.append(node)
                    continue
                solution = solve(rows)
                if solution is None:
                    continue
                self._effort -= len(rows)
                cost = self._problems[index][0] + sum([option[0] for option in solution])
                if cost > self._ceiling or (queue and cost > queue[0][0]):
                    self._push(cost, index, rows, solution)
                    continue
            self._ceiling = min(self._ceiling, cost + self._margin)
            self._branch(cost, index, rows, solution)
            return cost, index, solution
        return None

    def _push(self, cost: float, index: int, rows: Rows, solution: list[Option] | None) -> None:
        heappush(self._queue, (cost, self._order, index, rows, solution))
        self._order += 1

    def _branch(self, cost: float, index: int, rows: Rows, solution: list[Option]) -> None:
        """Murty's partition: child i keeps the choices of the rows before i, and forbids that of row i."""
        bound: float = self._problems[index][0] + _cheapest(rows)
        taken: set[int] = set()
        fixed: Rows = []
        for i in range(len(rows)):
            bound -= rows[i][0][0]
            taken.add(solution[i][1])
            others = [option for option in rows[i] if option[1] not in taken]
            if others:
                self._push(max(cost, bound + others[0][0]), index, [*fixed, others, *rows[i + 1 :]], None)
            bound += solution[i][0]
            fixed.append([solution[i]])

    def remainder(self, best: float) -> float:
        """An upper bound on Σ e^(best - cost) over the assignments that have not been taken."""
        least: float
        options: list[Option]
        total = 0.0
        for least, _, index, rows, _ in self._queue + self._abandoned:
            bound = best - least
            for options in rows:
                bound += log(len(options)) if len(options) > 1 else 0.0
            if bound > _NEGLIGIBLE:  # Tighten it: the sum if rows could share columns is a product of sums.
                exponent: float = best - self._problems[index][0]
                for options in rows:
                    exponent += _log_total(options)
                bound = min(exponent, bound)
                if bound > _OVERWHELMING:
                    return inf
            total += exp(bound)
        return total


def _cheapest(rows: Rows) -> float:
    cost: float
    total = 0.0
    for options in rows:
        cost = options[0][0]
        total += cost
    return total


def _log_total(options: list[Option]) -> float:
    """ln Σ e^-cost."""
    cost: float
    cheapest: float = options[0][0]
    total = 0.0
    for cost, _ in options:
        total += exp(cheapest - cost)
    return log(total) - cheapest
