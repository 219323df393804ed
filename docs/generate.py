"""Writes the reference pages, parameters.md and api.md, from the settings and the docstrings. Run `make docs`.

The API is read from the source text, so that the page is the same for every version of Python and NumPy, and for
compiled modules too.
"""

import ast
import inspect
import math
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import ModuleType
from typing import Any

import pmbm_tracker
from pmbm_tracker.settings import SPECS, Settings, Spec
from pmbm_tracker.settings.parameters import load_settings, presets

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by `make docs`. To change it, edit the source or docs/generate.py. -->"
INTERNAL = "no part of the public interface"
"""A class or a member whose docstring says this is left out."""
LONGEST_SIGNATURE = 80
"""Characters. Longer arguments get a line each."""

PARAMETERS = """# Parameters

These are all the parameters of the node, of `pmbm-tracker track --set`, and of `Settings` in Python.
[Tuning](tuning.md) says how to set them, and which to try first. The defaults are those of the `people` preset.

A parameter marked *live* can be changed while the tracker runs, by `ros2 param set` or `Tracker.configure`, and the
tracks are kept. The others can be set only at the start. For a list, the allowed values hold for each item.

The [glossary](glossary.md) explains the terms, and "the paper" is [the one that describes the filter](paper.md)."""

API = """# Python API

These are the public names of `pmbm_tracker`, and the types that they return. None of them needs ROS. The
[library page](library.md) teaches them by example, and the [glossary](glossary.md) explains the terms. "The paper"
is [the one that describes the filter](paper.md).

| In the types below | Meaning |
|---|---|
| `Floats`, `Ints` | A NumPy array. Its description begins with its shape, such as (n, 2) |
| `Source` | The path of a bag or of a CSV of points, or any iterable of `Scan` or `Points` |
| `Links` | Static transforms, each as `(parent, child, x, y, yaw)` |
| `Pose` | A 2D transform. `yaw` is its rotation, and `shift` its translation as a complex number x + iy. \
`pose.apply(x + 1j * y)` transforms a point or an array of points, and `pose.inverse()` is the opposite transform |
| `TRACK_FIELDS` | The [columns of tracks.csv](recordings.md#trackscsv) |"""


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    parts = {"parameters.md": _parameters(), "api.md": _api()}
    return {name: "\n\n".join([NOTICE, *filter(None, blocks)]) + "\n" for name, blocks in parts.items()}


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [" | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) for row in (header, *rows)]
    return "\n".join([f"| {lines[0]} |", "|---" * len(header) + "|", *(f"| {line} |" for line in lines[1:])])


def _parameters() -> Iterator[str]:
    yield PARAMETERS
    defaults = Settings()
    for title, advanced in (("Common parameters", False), ("Advanced parameters", True)):
        rows = [
            [f"`{name}`", f"`{_yaml(getattr(defaults, name))}`", spec.unit, _allowed(spec)]
            + ["yes" if spec.live else "no", spec.description]
            for name, spec in SPECS.items()
            if spec.advanced == advanced
        ]
        yield f"## {title}"
        yield _table(["Name", "Default", "Unit", "Allowed", "Live", "Meaning"], rows)
    yield "## What each preset changes"
    yield "The parameter `preset` chooses one of these files. It can be set only at the start."
    rows = []
    for preset in sorted(presets()):
        settings = load_settings(preset)
        changed = [f"`{name}`" for name in SPECS if getattr(settings, name) != getattr(defaults, name)]
        rows.append([f"[{preset}](../config/{preset}.yaml)", ", ".join(changed) or "Nothing"])
    yield _table(["Preset", "Differs from the defaults in"], rows)


def _yaml(value: Any) -> str:
    """A value as it is typed in a parameter file."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_yaml, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value) or '""'


def _allowed(spec: Spec) -> str:
    if spec.choices:
        return ", ".join(f"`{choice}`" for choice in spec.choices)
    return f"{spec.low:g} to {spec.high:g}" if math.isfinite(spec.low) or math.isfinite(spec.high) else ""


def _api() -> Iterator[str]:
    yield API
    found = dict(_public(pmbm_tracker, ""))
    yield " ·\n".join(f"[`{name}`](#{name.lower().replace('.', '')})" for name in found)
    for name, node in found.items():
        yield f"## {name}"
        if isinstance(node, ast.FunctionDef):
            yield f"```text\n{_signature(name, node)}\n```"
        yield ast.get_docstring(node) or ""
        if name == Settings.__name__:
            yield "Its fields are the [parameters](parameters.md), as in `Settings(max_range=8.0)`."
        elif isinstance(node, ast.ClassDef):
            yield from _members(name, node)


def _public(module: ModuleType, prefix: str) -> Iterator[tuple[str, Any]]:
    """The definition of each name in `__all__`, followed by those of the classes beside it that its fields hold."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from _public(value, f"{prefix}{name}.")
            continue
        path = DOCS.parent.joinpath(*value.__module__.split("."))
        source = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text(encoding="utf-8")
        defined = {node.name: node for node in ast.parse(source).body if hasattr(node, "name")}
        wanted = [value.__name__]
        for each in wanted:  # The list grows as it is read.
            yield prefix + (name if each == value.__name__ else each), defined[each]
            held = [part for field, _ in _fields(defined[each]) for part in ast.walk(field.annotation)]
            for other in [part.id for part in held if isinstance(part, ast.Name)]:
                if other in defined and other not in [*wanted, *module.__all__]:
                    wanted.append(other)


def _fields(node: Any) -> Iterator[tuple[Any, str]]:
    """The public annotated attributes of a class, each with the docstring below it."""
    for each, below in pairwise([*node.body, None] if isinstance(node, ast.ClassDef) else []):
        if isinstance(each, ast.AnnAssign) and not ast.unparse(each.target).startswith("_"):
            is_docstring = isinstance(below, ast.Expr) and isinstance(below.value, ast.Constant)
            text = ast.literal_eval(ast.unparse(below)) if below and is_docstring else ""
            if INTERNAL not in text:
                yield each, text


def _members(name: str, node: ast.ClassDef) -> Iterator[str]:
    rows = []
    for field, text in _fields(node):
        default = ast.unparse(field.value) if field.value else ""
        default = f"`{default}`" if default and not default.startswith("field(") else ""
        rows.append([f"`{ast.unparse(field.target)}`", f"`{ast.unparse(field.annotation)}`", default, text])
    if rows:
        yield _table(["Field", "Type", "Default", "Meaning"], rows)
    for each in node.body:
        if isinstance(each, ast.FunctionDef) and (each.name == "__init__" or not each.name.startswith("_")):
            if INTERNAL in (text := ast.get_docstring(each) or ""):
                continue
            if each.name != "__init__":
                yield f"### {name}.{each.name}"
            yield f"```text\n{_signature(name if each.name == '__init__' else each.name, each)}\n```"
            yield text


def _signature(name: str, node: ast.FunctionDef) -> str:
    returns = ast.unparse(node.returns) if node.returns else "None"
    if any(ast.unparse(each).endswith("property") for each in node.decorator_list):
        return f"{name}: {returns}"
    arguments = ast.unparse(node.args).removeprefix("self").removeprefix(", ").replace("=", " = ")
    if len(arguments) > LONGEST_SIGNATURE:
        arguments = "\n    " + re.sub(r", (?=\*|\w+:)", ",\n    ", arguments) + ",\n"
    return f"{name}({arguments})" + f" -> {returns}" * (returns != "None")


if __name__ == "__main__":
    for file_name, page in pages().items():
        (DOCS / file_name).write_text(page, encoding="utf-8")
