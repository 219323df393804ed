"""The build refuses what C would give another meaning, and says where it is."""

import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[2]))  # The build's own code is not installed.
from compiling.modules import Module  # noqa: E402
from compiling.rules import refusals  # noqa: E402

OTHER = """
class Cell:
    size: float
    def grow(self) -> None: ...
def scale(x: float, by: float = 2.0, plus: float = 0.0) -> float: ...
"""
REFUSED = [
    ("GAIN = 2.0\nGAIN *= 3  # here", "already set in line 1"),
    ("GAIN = 2.0\nif other:  # here\n    GAIN = 3.0", "already set"),
    ("GAIN = 2.0\nfor GAIN in (1, 2): pass  # here", "already set"),
    ("GAIN = 2.0\ndel GAIN  # here", "already set"),
    ("from math import sqrt\ndef sqrt(x): pass  # here", "already set"),
    ("def f(): pass\nf = cache(f)  # here", "already set"),
    ("GAIN = 2.0\ndef f():\n    global GAIN  # here", "Global"),
    ("def range(n): pass  # here", "hides Python's own"),
    ("GAIN: float  # here", "needs a value"),
    ("from math import *  # here", "an import cannot be"),
    ("from . import other  # here", "an import cannot be"),
    ("from own import x  # here", "in a circle"),
    ("def f(x):\n    return sum(y for y in x)  # here", "use a list comprehension"),
    ("def f(x):\n    return lambda: x  # here", "Lambda"),
    ("def f(x):\n    yield x  # here", "Yield"),
    ("def f(x):\n    return (y := x)  # here", "NamedExpr"),
    ("def f(x):\n    def g(): pass  # here", "at the top level"),
    ("if other:\n    class A: pass  # here", "at the top level"),
    ("@dataclass  # here\nclass A: pass", "only decorator"),
    ("from mine import final\n@final  # here\nclass A: pass", "only decorator"),
    ("class A(Exception): pass  # here", "must be a compiled class"),
    ("class Doubles: pass  # here", "name of a C type"),
    ("class A:\n    size: int = 3  # here", "annotations without values"),
    ("class A:\n    @staticmethod\n    def f(self): pass  # here", "only decorator"),
    ("class A:\n    def f(this): pass  # here", "must be `self`"),
    ("class A:\n    def __radd__(self, other): pass  # here", "works in another way"),
    ("class A:\n    def f(self):\n        self.size = 1  # here", "must be annotated in the body of A"),
    ("class A:\n    def f(self):\n        return self.__size  # here", "two underscores"),
    ("class A:\n    def _f(self): pass\ndef g(a):\n    a._f()  # here", "whose class is known"),
    ("from other import Cell\nclass A(Cell):\n    size: int  # here", "declared twice"),
    ("from other import Cell\nclass A(Cell):\n    def grow(self, *more): pass  # here", "declared twice"),
    ("from other import Cell\nclass A(Cell):\n    def grow(self):\n        super().grow()  # here", "`super`"),
    ("from other import scale\ndef f():\n    scale(1.0, plus=2.0)  # here", "keyword that skips"),
    ("from other import scale as s\ndef f(x):\n    s(*x)  # here", "`scale` can only be called"),
    ("from other import scale\nBEST = max([1.0], key=scale)  # here", "can only be called"),
    ("from math import sqrt\ndef f(x):\n    return map(sqrt, x)  # here", "can only be called"),
    ("def f(x=[]): pass  # here", "a default must be"),
    ("def f(x: float):\n    x: int = 1  # here", "another type"),
    ("def f(x: float, names):\n    return [x for x in names]  # here", "hides another `x`"),
    ("def f(x: float):\n    return x is None  # here", "`is` has no meaning"),
    ("def f(x: bool):\n    return x is True  # here", "`is` has no meaning"),
    ("def f(n: int):\n    return 2**n  # here", "negative power"),
    ("def f(n: int):\n    half = 1\n    half /= n  # here", "x = x / y"),
    ("def f(n: int):\n    return n**-1  # here", "negative power"),
    ("def f(n: int, k: int):\n    n **= k  # here", "negative power"),
    ("from arrays import Doubles\ndef f(x: Doubles):\n    return x == 0  # here", "operators do not work"),
    ("from arrays import Doubles\ndef f(x: Doubles):\n    x *= 2  # here", "operators do not work"),
    ("from arrays import Flags\ndef f(x: Flags):\n    y = x\n    return y.shape  # here", "no attribute but"),
    ("Entries = list[float]\ndef f(x: Entries): pass  # here", "only for attributes"),
]


def refused(source, folder, is_unchecked=False):
    modules = {}
    for name, text in {"own": source, "other": OTHER}.items():
        (folder / f"{name}.py").write_text(text)
        modules[name] = Module(name, folder / f"{name}.py", is_unchecked, modules)
    return refusals(list(modules.values()))


@pytest.mark.parametrize(("source", "reason"), REFUSED)
def test_a_refusal_names_the_file_the_line_and_the_reason(source, reason, tmp_path):
    line = source.partition("# here")[0].count("\n") + 1
    [message] = refused(source, tmp_path)
    assert message.startswith(f"{tmp_path / 'own.py'}:{line}: ") and reason in message


@pytest.mark.parametrize("index", ["-1", "LAST", ":-1", "0, -2"])
def test_only_a_module_with_bounds_checks_can_count_from_the_end(index, tmp_path):
    source = f"LAST = -1\ndef f(x):\n    return x[{index}]"
    assert not refused(source, tmp_path)
    assert "own.py:3: a module without bounds checks" in refused(source, tmp_path, is_unchecked=True)[0]
