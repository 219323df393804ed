"""Ranked assignment against brute force, on both solvers."""

import itertools
import math

import numpy as np
import pytest

from pmbm_tracker.pmbm import murty


@pytest.fixture(autouse=True, params=["lap", "scipy"])
def solver(request, monkeypatch):
    monkeypatch.setattr(murty, "lapjv", pytest.importorskip("lap").lapjv if request.param == "lap" else None)


def random_problem(random):
    rows, columns = random.integers(0, 5), random.integers(1, 6)
    allowed = [random.permutation(columns)[: random.integers(1, columns + 1)].tolist() for _ in range(rows)]
    return random.normal(), [sorted((random.normal(0, 3), column) for column in each) for each in allowed]


def as_options(rows):
    return [[murty.Option(cost, column, 0) for cost, column in row] for row in rows]


def brute_force(problems):
    return sorted(
        (fixed + sum(cost for cost, _ in choice), index, list(choice))
        for index, (fixed, rows) in enumerate(problems)
        for choice in itertools.product(*rows)
        if len({column for _, column in choice}) == len(rows)
    )


@pytest.mark.parametrize("margin", [math.inf, 3.0])
def test_assignments_come_once_each_in_order_of_cost(margin):
    random = np.random.default_rng(0)
    for _ in range(100):
        problems = [random_problem(random) for _ in range(3)]
        every = brute_force(problems)
        expected = [each for each in every if each[0] <= every[0][0] + margin]
        ranking = murty.Ranking(margin)
        for fixed, rows in problems:
            ranking.add(fixed, as_options(rows))
        ranked = list(iter(ranking.take, None))
        choices = [(each.problem, [(option.cost, option.column) for option in each.solution]) for each in ranked]
        assert choices == [each[1:] for each in expected]
        assert [each.cost for each in ranked] == pytest.approx([each[0] for each in expected])


def test_rows_that_need_the_same_column_have_no_assignment():
    assert murty.solve(as_options([[(1.0, 0)], [(2.0, 0)], [(0.0, 1), (0.0, 2)]])) is None
