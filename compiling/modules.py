"""Reads a compiled module, and finds what each name of its top level stands for."""

import ast
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeGuard

C_MATH = {"acos", "atan", "atan2", "ceil", "cos", "erfc", "exp", "expm1", "floor", "isnan", "lgamma", "log", "log1p"}
C_MATH |= {"copysign", "sin", "sqrt", "tanh"}
"""Imported from `math`, these are C's own."""
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp


class Origin(NamedTuple):
    """Where a name comes from: `from math import pi as PI` gives PI the origin ("math", "pi")."""

    package: str
    name: str
    module: "Module | None" = None
    node: ast.stmt | None = None
    """The statement that defines it, if that is in a compiled module."""

    def is_in_c(self) -> bool:
        """Whether it is a function or a class that C code calls directly."""
        if self.package == "math":
            return self.name in C_MATH
        return isinstance(self.node, ast.ClassDef) or is_c_function(self.node)


class Module:
    """A compiled module. `modules` has all of them, by their full names."""

    def __init__(self, name: str, path: Path, is_unchecked: bool, modules: dict[str, "Module"]) -> None:
        self.name, self.path, self.is_unchecked, self._modules = name, path, is_unchecked, modules
        self.tree = ast.parse(path.read_bytes(), str(path))
        self.names = {name: statement for statement in self.tree.body for name, _ in bindings(statement)}
        self.classes = [node for node in self.tree.body if isinstance(node, ast.ClassDef)]

    def functions(self) -> Iterator[tuple[ast.FunctionDef, ast.ClassDef | None]]:
        """Each function, and the class whose method it is."""
        for owner in [None, *self.classes]:
            yield from ((node, owner) for node in (owner or self.tree).body if isinstance(node, ast.FunctionDef))

    def origin(self, name: str) -> Origin:
        """Follows imports through the compiled modules."""
        match self.names.get(name):
            case None:
                return Origin("builtins", name)
            case ast.ImportFrom(str(package), aliases):
                name = next(each.name for each in aliases if (each.asname or each.name) == name)
                return self._modules[package].origin(name) if package in self._modules else Origin(package, name)
            case node:
                return Origin(self.name, name, self, node)

    @cached_property
    def c_imports(self) -> dict[str, Origin]:
        """The functions and classes of other modules that it gets straight from C."""
        origins = {name: self.origin(name) for name in self.names}
        return {name: origin for name, origin in origins.items() if origin.module is not self and origin.is_in_c()}

    def dependencies(self) -> set["Module"]:
        """Itself, and the modules whose declarations its own rest on."""
        others = {origin.module for origin in self.c_imports.values() if origin.module}
        return {self}.union(*(each.dependencies() for each in others))

    def imported(self) -> set["Module"]:
        """The compiled modules that its top level imports from."""
        packages = [node.module for node in self.tree.body if isinstance(node, ast.ImportFrom)]
        return {self._modules[package] for package in packages if package in self._modules}

    @cached_property
    def constants(self) -> dict[str, float]:
        """The numbers that its top level imports, or computes from other such numbers; but not NaN."""
        known: dict[str, Any] = {}
        for statement in self.tree.body:
            found: dict[str, Any] = {}
            if isinstance(statement, ast.ImportFrom):
                for name, _ in bindings(statement):
                    package, there, module, _ = self.origin(name)
                    found[name] = (module.constants if module else vars(math) if package == "math" else {}).get(there)
            elif isinstance(statement, ast.Assign | ast.AnnAssign):
                with suppress(Exception):  # It uses something else than those numbers.
                    exec(ast.unparse(statement), {"__builtins__": {"int": int, "float": float}, **known}, found)
            known |= {name: value for name, value in found.items() if type(value) in (int, float) and value == value}
        return known

    def lineage(self, node: ast.ClassDef) -> Iterator[tuple["Module", ast.ClassDef]]:
        """A class of this module, its base, and so on."""
        yield self, node
        for base in node.bases:
            _, _, module, found = self.origin(ast.unparse(base))
            if module and isinstance(found, ast.ClassDef) and found is not node:
                yield from module.lineage(found)


def bindings(node: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """The names that a statement binds or deletes in its own scope, and the node that does it."""
    match node:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            yield name, node
            return
        case ast.Name(name, ast.Store() | ast.Del()) | ast.ExceptHandler(name=str(name)) | ast.arg(name):
            yield name, node
        case ast.alias(name, asname):
            yield asname or name.partition(".")[0], node
    if not isinstance(node, Comprehension):
        for child in ast.iter_child_nodes(node):
            yield from bindings(child)


def is_c_function(node: ast.AST | None) -> TypeGuard[ast.FunctionDef]:
    """Special methods and decorated functions stay Python functions, with compiled bodies."""
    return isinstance(node, ast.FunctionDef) and not node.name.startswith("__") and _is_plain(node)


def constructor(node: ast.AST | None) -> ast.FunctionDef | None:
    """The `__init__` of a class, if C can call it."""
    body = node.body if isinstance(node, ast.ClassDef) else []
    methods = [each for each in body if isinstance(each, ast.FunctionDef)]
    return next((each for each in methods if each.name == "__init__" and _is_plain(each)), None)


def _is_plain(node: ast.FunctionDef) -> bool:
    taken = node.args
    return not (node.decorator_list or taken.vararg or taken.kwarg or taken.kwonlyargs or taken.posonlyargs)
