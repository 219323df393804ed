"""The C types that the build gives to what a compiled module leaves unannotated."""

import ast
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1]))  # The build's own code is not installed.
from compiling.declarations import Module  # noqa: E402

SOURCE = """# Compiled
from typing import Any

Rows = list[list[float]]


class Cell:
    sizes: list[int]

    def __init__(self, sizes: list[int]) -> None:
        self.sizes = sizes


def f(cells: list[Cell], rows: Rows, weights: dict[int, float], other: Any) -> None:
    BODY
"""


def module_with(body, folder):
    (folder / "module.py").write_text(SOURCE.replace("BODY", body))
    return Module(folder / "module.py", {})


@pytest.mark.parametrize(
    ("body", "declared"),
    [
        ("[size for cell in cells for size in cell.sizes]", "cell=Cell, size=cython.Py_ssize_t"),
        ("[x for row, x in weights.items()]", "row=cython.Py_ssize_t, x=cython.double"),
        ("[x for x in rows[0]]", "x=cython.double"),
        ("[x for x in rows[0]], [x for x in other]", ""),
        ("[x for x in rows[0]], [x for x in cells]", ""),
    ],
)
def test_a_loop_s_variable_gets_a_type_only_if_it_always_has_that_one(body, declared, tmp_path):
    above = module_with(body, tmp_path).declarations().partition("cpdef object f(")[0].splitlines()[-1]
    assert above.partition("@cython.locals(")[2].removesuffix(")") == declared


def test_an_item_of_a_list_is_checked_and_every_line_keeps_its_number(tmp_path):
    source = module_with("other.x = cells[0].sizes[1] + 1", tmp_path).source()
    line = SOURCE.splitlines().index("    BODY")
    cast = "cython.cast(cython.Py_ssize_t, cython.cast(Cell, cells[0], typecheck=True).sizes[1])"
    assert source.splitlines()[line] == f"    other.x = {cast} + 1"
    ast.parse(source)
