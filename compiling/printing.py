"""Prints a syntax tree with each statement on the line that it came from, for tracebacks and Cython's errors."""

import ast
from pathlib import Path


def in_place(tree: ast.Module, first_line: str, path: Path) -> str:
    """What has no line of its own takes the next free one, which is a blank line of the source at `path`."""
    text = ast.unparse(tree)
    printed = _statements(ast.parse(text))
    starts = {new.lineno: old for new, old in zip(printed, _statements(tree), strict=True)}
    simple = [node for node in printed if not hasattr(node, "body")]
    continued = {number for node in simple for number in range(node.lineno, node.end_lineno or 0)}  # Docstrings.
    lines, before = [first_line], None
    for number, line in enumerate(text.split("\n"), 1):
        if statement := starts.get(number):
            if statement.lineno == before and not hasattr(statement, "body"):
                lines[-1] += (" " if lines[-1].endswith(":") else "; ") + line.lstrip()
            else:
                lines += [""] * (statement.lineno - 1 - len(lines)) + [line]
            before = statement.lineno
            if 0 < before < len(lines) and _can_raise(statement):
                raise SystemExit(f"{path}:{before}: the build needs a blank line above this, as `ruff format` leaves")
        elif line or number in continued:
            lines.append(line)
    return "\n".join(lines) + "\n"


def _can_raise(node: ast.stmt) -> bool:
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    return not (is_docstring or isinstance(node, ast.ClassDef | ast.FunctionDef | ast.Pass))


def _statements(tree: ast.Module) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]
