"""Murty's ranked assignment, over many assignment problems at once."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from pmbm_tracker.ggiw.matrices import Array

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
    matrix = np.full((len(rows), len(columns)), _FORBIDDEN)
    for i, options in enumerate(rows):
        for cost, column in options:
            matrix[i, place[column]] = cost
    chosen = [(matrix.item(i, j), columns[j]) for i, j in enumerate(_best_columns(matrix).tolist())]
    return chosen if max(chosen)[0] < _FORBIDDEN else None


def _best_columns(matrix: Array) -> Array:
    if lapjv is None:
        from scipy.optimize import linear_sum_assignment

        return linear_sum_assignment(matrix)[1]
    square = np.zeros((matrix.shape[1], matrix.shape[1]))
    square[: len(matrix)] = matrix
    return lapjv(square, return_cost=False)[0][: len(matrix)]


class Ranking:
    """The assignments of all the problems `(fixed cost, rows)`, cheapest first, while within `margin` of the best.

    Subproblems wait in one queue under a lower bound, the sum of their rows' cheapest options, and are solved only
    on reaching its head. Most never do. Once `effort` rows have been solved, no more subproblems are.
    """

    def __init__(
        self, problems: Sequence[tuple[float, Rows]], margin: float = math.inf, effort: float = math.inf
    ) -> None:
        self._problems, self._margin, self._order = problems, margin, count()
        self._effort = effort
        self._abandoned: list[_Node] = []
        self._queue: list[_Node] = [
            (fixed + sum([options[0][0] for options in rows]), next(self._order), index, rows, None)
            for index, (fixed, rows) in enumerate(problems)
        ]
        heapq.heapify(self._queue)

    def __iter__(self) -> Iterator[tuple[float, int, list[Option]]]:
        """Yields (total cost, index of the problem, each row's option)."""
        queue, ceiling = self._queue, math.inf
        while queue and queue[0][0] <= ceiling:
            cost, _, index, rows, solution = node = heapq.heappop(queue)
            if solution is None:
                if self._effort <= 0:
                    self._abandoned.append(node)
                    continue
                if (solution := solve(rows)) is None:
                    continue
                self._effort -= len(rows)
                cost = self._problems[index][0] + sum([option[0] for option in solution])
                if cost > ceiling or (queue and cost > queue[0][0]):
                    heapq.heappush(queue, (cost, next(self._order), index, rows, solution))
                    continue
            ceiling = min(ceiling, cost + self._margin)
            self._branch(cost, index, rows, solution)
            yield cost, index, solution

    def _branch(self, cost: float, index: int, rows: Rows, solution: list[Option]) -> None:
        """Murty's partition: child i keeps the choices of the rows before i, and forbids that of row i."""
        bound = self._problems[index][0] + sum([options[0][0] for options in rows])
        taken: set[int] = set()
        fixed: Rows = []
        for i, (options, choice) in enumerate(zip(rows, solution, strict=True)):
            bound -= options[0][0]
            taken.add(choice[1])
            if others := [option for option in options if option[1] not in taken]:
                child = [*fixed, others, *rows[i + 1 :]]
                heapq.heappush(self._queue, (max(cost, bound + others[0][0]), next(self._order), index, child, None))
            bound += choice[0]
            fixed.append([choice])

    def remainder(self, best: float) -> float:
        """An upper bound on Σ e^(best - cost) over the assignments that have not been yielded."""
        total = 0.0
        for least, _, index, rows, _ in self._queue + self._abandoned:
            bound = best - least + math.log(math.prod(map(len, rows)))
            if bound > _NEGLIGIBLE:  # Tighten it: the sum if rows could share columns is a product of sums.
                exponent = best - self._problems[index][0]
                for options in rows:
                    cheapest = options[0][0]
                    exponent += math.log(sum([math.exp(cheapest - cost) for cost, _ in options])) - cheapest
                if (bound := min(exponent, bound)) > _OVERWHELMING:
                    return math.inf
            total += math.exp(bound)
        return total
