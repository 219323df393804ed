"""Small modules are built as the package's are, and then give what they give as plain Python."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SETUP = """
from setuptools import setup
from compiling.build import BuildCompiled, extensions
setup(name="sample", packages=["pmbm_tracker"], ext_modules=extensions(), cmdclass={"build_ext": BuildCompiled})
"""
SHAPES = '''# Compiled
"""Laid out as no formatter would.

With "quotes" and a \\\\ too.
"""
from math import inf, sqrt as root, pi as PI
import numpy as np
from typing import final as last

Doubles = np.ndarray
GAIN, DEBT = 2.0, -3
TURN = 2 * PI
SIZES = [1]
SIZES.append(5)
LAST = SIZES[-1]
TABLE: Doubles = np.arange(3.0)
KEPT = 7

@last
class Tag:
    name: str
    weight: float
    is_set: bool

    def __init__(self, name: str, weight: float = GAIN, made: bool = False) -> None:
        self.name, self.weight, self.is_set = name, weight, made

    def __mul__(self, factor: float) -> float:
        return factor if self else 0.0


class Cell:
    size: float

    def __init__(self, size: float) -> None:
        self.size = 1 / size

    def area(self) -> float:
        return self.size**2


def scale(x: float, by: float = GAIN, limit: float = inf) -> float:
    return min(root(x) * by, limit)
'''
USES = """# Compiled
from math import isnan, nan

from pmbm_tracker.plain import replaced_by_text
from pmbm_tracker.shapes import DEBT, GAIN as G, LAST, TABLE, TURN, Cell as Base, Tag, scale as scaled

Rows = list[list[float]]
Tree = list["Tree"]


class Cell(Base):
    count: int

    def __init__(self, size: float) -> None:
        Base.__init__(self, size)
        self.count = 2

    def area(self) -> float:
        return self.count * Base.area(self)


def constants() -> tuple:
    return G, DEBT**2, -DEBT, LAST, TURN, f"{G:.2f} {DEBT!r}", float(TABLE[2])


def shadows(G: int, Tag, enumerate) -> tuple:
    TURN = "own"
    return G, TURN, Tag("3"), [x for x, _ in enumerate([1])], [DEBT for DEBT in "ab"]


def calls() -> tuple:
    return scaled(4.0), scaled(4.0, by=3.0), Tag("a").weight, Tag("a", made=True).is_set, Cell(2.0).area()


def extremes(a: Tag, b: Tag) -> tuple:
    least, name, flag = min(a.weight, b.weight), min(a.name, b.name), max(a.is_set, b.is_set)
    return least, max(a.weight, b.weight), name, flag, isnan(least)


def after_loops(n: int, sizes: list[float]) -> tuple:
    i, x = -1, 0.5
    for i in range(n):
        n -= 1
    for x in sizes:
        pass
    return i, n, x, [i for i in range(2)], i


def mixed(n: int, names: list[str], sizes: list[float]) -> list:
    found = []
    for x in range(n):
        found.append(x)
    for x in names:
        found.append(x)
    row = (*names, sizes[0])
    return [*found, row[1]]


def divisions(a: int, b: int) -> tuple:
    ratio, half = a / b, 1
    half = half / 2
    return ratio, a // b, a % b, half, 2.0**b, 1 << abs(20 * b)


def product(a: int, b: int) -> int:
    return a * b


def either(x: Tag | Base, y: float | None, z: Base | None, tree: Tree) -> tuple:
    return type(x).__name__, y is None, z is None, tree


@replaced_by_text
def sizes() -> list[float]:
    return [1.0]


def decorated() -> list:
    return [each for each in sizes()]


def named(x: float, *, by: float = 2.0, **more) -> tuple:
    assert x > 0, "not positive"
    return x * by, more, isnan(nan)


def fails(rows: Rows, size: float) -> float:
    firsts = [
        row
        for row in rows
    ]
    first = [row[0] for row in firsts]
    if size > 1: raise ValueError("large")
    elif size < 0: first = []; first.pop()
    else:

        return Cell(size).area()
    return first[0]


def gaps(cells: list[Base | None], last: Base | None) -> tuple:
    copies = [last for _ in cells]
    return cells[0], copies[0], [cell for cell in cells]
"""
CASES = [
    *("shapes.KEPT", "shapes.PI", "shapes.TABLE.sum()", "shapes.__doc__", "Rows", "constants()", "calls()"),
    *("shadows(5, int, lambda each: ['ab'])", "decorated()", "gaps([None], None)"),
    *(f"extremes(Tag('b', {a}), Tag('a', {b}, True))" for a, b in [(1.0, 2.0), ("nan", 1.0), (1.0, "nan")]),
    *("after_loops(3, [1.5])", "after_loops(0, [])", "mixed(2, ['a', 'b'], [1.5])"),
    *("divisions(-7, 2)", "divisions(7, -2)", "divisions(1, 0)", "product(2**31, 2**31)"),
    *("either(Base(1), None, None, [[]])", "either(Tag('a'), 1.0, Cell(1), [])"),
    *("named(1.0, by=3.0, other=1)", "named(-1.0)", "Tag('a') * 2.0", "2.0 * Tag('a')"),
    *("fails([[]], 1.0)", "fails([], 2.0)", "fails([], -1.0)", "fails([], 0.0)"),
    "pickle.loads(pickle.dumps(Cell(4.0))).area()",
]
"""Python's result is expected, or its exception, raised from the same line."""
PROGRAM = """
import pickle, sys, traceback
from math import nan
from pmbm_tracker import shapes, uses
from pmbm_tracker.shapes import Cell as Base, Tag
from pmbm_tracker.uses import *
print(uses.__file__)
for case in sys.argv[1:]:
    try:
        print(repr(eval(case)))
    except Exception as error:
        frames = [each for each in traceback.extract_tb(error.__traceback__) if "pmbm_tracker" in each.filename]
        places = [(each.filename.rpartition("/")[2], each.lineno) for each in frames if "__mul__" not in each.name]
        print(type(error).__name__, places[-1:])
"""


def run(folder, *arguments, **variables):
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def build(folder):
    return run(folder, "setup.py", "--quiet", "build_ext", "--inplace")


def project(folder, **modules):
    """A package of these modules. It borrows Cython's runtime, which takes longest to build."""
    package = folder / "pmbm_tracker"
    package.mkdir()
    shutil.copytree(ROOT / "compiling", folder / "compiling")
    for path in [ROOT / "pmbm_tracker" / "compiled.py", *ROOT.glob("pmbm_tracker/_cython_runtime*")]:
        shutil.copy(path, package)
    (folder / "setup.py").write_text(SETUP)
    (package / "__init__.py").write_text("from pmbm_tracker import compiled\ncompiled.require_fresh_build()\n")
    for name, source in modules.items():
        (package / f"{name}.py").write_text(source)
    return package


def test_compiled_modules_give_what_python_gives(tmp_path):
    project(tmp_path, shapes=SHAPES, uses=USES, plain="replaced_by_text = lambda function: lambda: 'text'")
    assert (done := build(tmp_path)).returncode == 0, done.stderr
    runs = [run(tmp_path, "-c", PROGRAM, *CASES, PMBM_UNCOMPILED=flag) for flag in ("", "1")]
    assert not any(each.returncode for each in runs), [each.stderr for each in runs]
    (built, *found), (source, *expected) = (each.stdout.splitlines() for each in runs)
    assert built.endswith(".so") and source.endswith(".py")
    assert dict(zip(CASES, found, strict=True)) == dict(zip(CASES, expected, strict=True))

    beyond_c = ["product(2**32, 2**32)", "fails([None], 1.0)"]
    errors = [line.split()[0] for line in run(tmp_path, "-c", PROGRAM, *beyond_c).stdout.splitlines()[1:]]
    assert errors == ["OverflowError", "TypeError"]


@pytest.mark.parametrize(
    ("source", "place"),
    [
        ("GAIN = 2.0\nGAIN *= 3\n", "wrong.py:3: `GAIN` is already set"),
        ("def f(:\n", "wrong.py:2: "),
        ("def f():\n    return 1\n", "wrong.py:3: the build needs a blank line"),
        ("\ndef f(n: int) -> int:\n    for i in range(n):\n        pass\n    return i\n", "wrong.py:6:"),
        ("\ndef f(\n    x: float,\n) -> int:\n    y: int\n\n    return x\n", "wrong.py:8:"),
    ],
    ids=["a rule", "syntax", "no room for a line", "a variable that may not be set", "an error of Cython's"],
)
def test_a_fault_stops_the_build_at_its_line(source, place, tmp_path):
    package = project(tmp_path, wrong="# Compiled\n" + source)
    done = build(tmp_path)
    assert done.returncode and place in done.stderr and "Traceback" not in done.stderr, done.stderr
    assert not list(package.glob("wrong*.so"))


def test_an_extension_serves_only_the_name_and_the_source_that_it_was_built_from(tmp_path):
    package, suffix = project(tmp_path, first="# Compiled\nSIZE = 1\n"), EXTENSION_SUFFIXES[0]
    assert "Compiling" in build(tmp_path).stdout
    assert "Compiling" not in build(tmp_path).stdout

    for ending in (".py", suffix):
        shutil.copy(package / f"first{ending}", package / f"moved{ending}")
    assert "moved has changed since it was compiled" in run(tmp_path, "-c", "import pmbm_tracker").stderr
    (package / "first.py").write_text("SIZE = 2\n")
    assert "hides the source beside it" in run(tmp_path, "-c", "import pmbm_tracker").stderr

    build(tmp_path)
    program = "from pmbm_tracker import first, moved; print(first.SIZE, moved.SIZE, moved.__name__)"
    assert run(tmp_path, "-c", program).stdout == "2 1 pmbm_tracker.moved\n"
