"""Tells Cython the types of a module, which are those of its annotations.

Cython reads the types of a .py file from a .pxd file beside it. That is the one way that works both in Cython 0.29,
which Ubuntu 22.04 has, and in Cython 3. Writing those files from the annotations keeps the source plain Python, and
says each type once. docs/architecture.md has the rules for a compiled module.
"""

import ast
import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TypeGuard

from compiling.inference import Scope, Type, named

C_TYPES = {
    **{"float": "double", "int": "Py_ssize_t", "bool": "bint", "complex": "double complex", "Single": "float"},
    **{"list": "list", "dict": "dict", "set": "set", "tuple": "tuple", "Entries": "double[25]"},
    **{"Doubles": "double[::1]", "Doubles2": "double[:, ::1]", "Complexes": "double complex[::1]"},
    **{"Singles": "float[::1]", "Singles2": "float[:, ::1]", "Singles3": "float[:, :, ::1]"},
    **{"Indices": "Py_ssize_t[::1]", "Shorts2": "short[:, ::1]"},
    **{"Flags": "unsigned char[::1]", "Flags2": "unsigned char[:, ::1]", "Bytes2": "signed char[:, ::1]"},
}
"""Any other annotation is a Python object, or one of the classes of a compiled module."""
C_MATH = {"acos", "atan", "atan2", "ceil", "cos", "erfc", "exp", "expm1", "floor", "isnan", "lgamma", "log", "log1p"}
C_MATH |= {"copysign", "sin", "sqrt", "tanh"}
"""Imported from `math`, these are C's own."""
FAILURE = {"double": " except? -1", "float": " except? -1", "Py_ssize_t": " except? -1", "bint": " except -1"}
FAILURE["double complex"] = " except *"
"""How a function with such a result passes an exception on."""
CLOSURES = (ast.Lambda, ast.GeneratorExp, ast.Yield, ast.YieldFrom, ast.FunctionDef)
POOLED = "@cython.freelist(1024)\n@cython.no_gc\n@cython.cclass"
"""Takes the place of `@final` and the two blank lines above it. Cython ignores these in a .pxd file."""


class Module:
    """A compiled module. `modules` has all of them, by their full names."""

    def __init__(self, path: Path, modules: dict[str, "Module"]) -> None:
        self.path, self._modules = path, modules
        self.text = _with_c_constructors(path)
        self.tree = ast.parse(self.text)
        self.classes = {node.name: node for node in self.tree.body if isinstance(node, ast.ClassDef)}
        self.functions = {node.name: node for node in self.tree.body if _is_c_function(node)}
        self.imports = [node for node in self.tree.body if isinstance(node, ast.ImportFrom)]

    def definition(self, name: str) -> tuple["Module", ast.stmt | None]:
        """The compiled module whose top level defines a name that this one uses, and the statement that does."""
        for node in self.tree.body:
            match node:
                case (
                    ast.ClassDef(own)
                    | ast.FunctionDef(own)
                    | ast.Assign([ast.Name(own)])
                    | ast.AnnAssign(ast.Name(own))
                ):
                    if own == name:
                        return self, node
                case ast.ImportFrom(str(other), names) if other in self._modules:
                    if name in [alias.name for alias in names]:
                        return self._modules[other].definition(name)
        return self, None

    @cached_property
    def scopes(self) -> dict[ast.FunctionDef, Scope]:
        bodies = {"": self.tree.body} | {name: node.body for name, node in self.classes.items()}
        found = [(each, owner) for owner, body in bodies.items() for each in body if isinstance(each, ast.FunctionDef)]
        return {each: Scope(self, each, owner) for each, owner in found}

    def inferred_type(self, kind: Type) -> str:
        """The C type of a number, a list, or a class that this module can name. For anything else, nothing."""
        if kind.home:
            return kind.name if named(self, ast.Name(kind.name)) == kind else ""
        return C_TYPES[kind.name] if kind.name in ("float", "Single", "int", "complex", "list") else ""

    def c_imports(self, node: ast.ImportFrom) -> list[str]:
        """The names that an import gets straight from C."""
        other = self._modules.get(node.module or "")
        known = C_MATH if node.module == "math" else {*other.classes, *other.functions} if other else ()
        return [name for alias in node.names for name in (alias.name, f"_new_{alias.name}") if name in known]

    def dependencies(self) -> set["Module"]:
        """Itself, and the modules whose declarations its own rest on."""
        others = [
            self._modules[node.module or ""] for node in self.imports if node.module != "math" and self.c_imports(node)
        ]
        return {self}.union(*(each.dependencies() for each in others))

    @cached_property
    def constants(self) -> dict[str, float]:
        """The numbers that it names or imports at its top level."""
        names: dict[str, object] = {}
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom):
                other = self._modules.get(node.module or "")
                known = vars(math) if node.module == "math" else other.constants if other else {}
                names |= {alias.name: known[alias.name] for alias in node.names if alias.name in known}
            elif isinstance(node, ast.Assign):
                with suppress(NameError):  # Only arithmetic on what is known gives a number.
                    exec(ast.unparse(node), {"__builtins__": {}}, names)
        return {name: value for name, value in names.items() if type(value) in (int, float)}  # type: ignore[misc]

    def aliases(self) -> dict[str, str]:
        """The names that it gives to, or imports for, a kind of container: {"Group": "dict"}."""
        found: dict[str, str] = {}
        for node in self.tree.body:
            if isinstance(node, ast.ImportFrom) and node.module in self._modules:
                found |= self._modules[node.module].aliases()
            elif isinstance(node, ast.Assign) and (kind := _container(node)):
                found[ast.unparse(node.targets[0])] = kind
        return found

    def c_type(self, annotation: ast.expr | None) -> str:
        if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
            return self.c_type(ast.parse(annotation.value, mode="eval").body)
        if isinstance(annotation, ast.Subscript):
            return self.c_type(annotation.value)
        if isinstance(annotation, ast.BinOp):  # `X | None`, which only a class can be.
            return kind if (kind := self.c_type(annotation.left)) not in C_TYPES.values() else "object"
        if not isinstance(annotation, ast.Name):
            return "object"
        if annotation.id in self.classes or any(annotation.id in self.c_imports(node) for node in self.imports):
            return annotation.id
        return C_TYPES.get(annotation.id) or C_TYPES.get(self.aliases().get(annotation.id, ""), "object")

    def declarations(self) -> str:
        """The text of its .pxd file."""
        lines = ["cimport cython"]
        for node in self.imports:
            if names := self.c_imports(node):
                lines.append(f"from {'libc.math' if node.module == 'math' else node.module} cimport {', '.join(names)}")
        lines += [f"cdef {C_TYPES[type(value).__name__]} {name}" for name, value in self.constants.items()]
        lines += [f"cdef class {name}{_bases(node)}" for name, node in self.classes.items()]
        lines += [f"cdef {kind} {name}" for name, kind in self._annotated(self.tree.body).items() if kind != "object"]
        for name, owner in self.classes.items():
            members = [f"cdef public {kind} {field}" for field, kind in self._annotated(owner.body).items()]
            members += [line for each in filter(_is_c_function, owner.body) for line in self._signature(each)]
            lines += ["@cython.final"] * _is_final(owner)
            lines += [f"cdef class {name}{_bases(owner)}:", *(f"    {line}" for line in members or ["pass"])]
        lines += [line for each in self.functions.values() for line in self._signature(each)]
        return "\n".join(lines) + "\n"

    def interface(self) -> str:
        """The declarations that other modules depend on: all but those of local variables."""
        return "\n".join(line for line in self.declarations().splitlines() if "@cython.locals" not in line)

    def source(self) -> str:
        """Its text without the annotations and imports that the .pxd file replaces. Every line keeps its number."""
        text, ends = self.text, [0]
        for line in text.splitlines(keepends=True):
            ends.append(ends[-1] + len(line))
        cuts: list[tuple[int, int, bool, int, bytes]] = []
        edits = [each for node in ast.walk(self.tree) for each in self._cuts(node)]
        edits += [each for function, scope in self.scopes.items() for each in self._casts(function, scope)]
        edits += [each for function in self.scopes for each in self._literals(function)]
        for start, end, new in edits:
            first, last = (ends[line - 1] + column for line, column in (start, end))
            cuts.append((first, last, new == "_new_", len(cuts), new.encode()))
        for first, last, *_, put in sorted(cuts, reverse=True):  # What is put in at one place nests from the outside.
            first = first if put else text.rindex(b"->", 0, first)  # Only a return type leaves nothing behind.
            text = text[:first] + put + b"\\\n" * (text.count(b"\n", first, last) - put.count(b"\n")) + text[last:]
        shared = ", ".join(f"{name}={name}" for name in self.constants)
        return f"{text.decode()}globals().update({shared})\n__import__('pmbm_tracker').compiled.register(globals())\n"

    def _cuts(self, node: ast.AST) -> Iterator[tuple[tuple[int, int], tuple[int, int], str]]:
        if node is self.imports[0]:
            yield _start(self.imports[0]), _start(self.imports[0]), "import cython; "
        if isinstance(node, ast.arg) and node.annotation:
            yield _start(node), _end(node), node.arg
        elif isinstance(node, ast.FunctionDef) and node.returns:
            yield _start(node.returns), _end(node.returns), ""
        elif isinstance(node, ast.AnnAssign):
            yield _start(node), _end(node.annotation), ast.unparse(node.target) if node.value else "pass"
        elif isinstance(node, ast.Assign) and (kind := _container(node)):  # Cython 0.29 cannot evaluate `list[int]`.
            yield _start(node.value), _end(node.value), kind
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("min", "max"):
            # Cython 0.29 mistakes the type of a bare attribute here, and then crashes now and then.
            yield from ((_start(each), _start(each), "+") for each in node.args[1:] if isinstance(each, ast.Attribute))
        elif isinstance(node, ast.Call) and not node.keywords and self._is_made(node):
            yield _start(node), _start(node), "_new_"
        elif _is_final(node):
            yield (node.lineno - 3, 0), _end(node.decorator_list[0]), POOLED
        elif isinstance(node, ast.ImportFrom) and self.c_imports(node):
            left = [alias.name for alias in node.names if alias.name not in self.c_imports(node)]
            yield _start(node), _end(node), f"from {node.module} import {', '.join(left)}" if left else "pass"

    def _casts(self, parent: ast.AST, scope: Scope) -> Iterator[tuple[tuple[int, int], tuple[int, int], str]]:
        """Tell Cython the type of each `points[i]`. A number that only goes into another container is left as it is."""
        for node in () if isinstance(parent, ast.JoinedStr) else ast.iter_child_nodes(parent):
            is_read = isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Load)
            if isinstance(node, ast.Subscript) and is_read and (kind := self.inferred_type(scope.of(node))):
                is_number = kind in _LOCAL_TYPES
                is_passed_on = isinstance(parent, ast.Call | ast.Tuple | ast.List | ast.ListComp | ast.SetComp)
                if not (is_number and is_passed_on) or scope.of(node.value).is_array():
                    yield _start(node), _start(node), f"cython.cast({_LOCAL_TYPES.get(kind, kind)}, "
                    yield _end(node), _end(node), ")" if is_number else ", typecheck=True)"
            yield from self._casts(node, scope)

    def _literals(self, function: ast.FunctionDef) -> Iterator[tuple[tuple[int, int], tuple[int, int], str]]:
        """Put each constant's value in its place. Only then can the C compiler unroll a loop of that length."""
        nodes = [node for each in function.body for node in ast.walk(each)]
        names = [node for node in nodes if isinstance(node, ast.Name)]
        own = {node.id for node in names if isinstance(node.ctx, ast.Store)} | {each.arg for each in function.args.args}
        in_text = {node for each in nodes if isinstance(each, ast.JoinedStr) for node in ast.walk(each)}
        for node in names:
            if node.id not in own and node not in in_text and math.isfinite(self.constants.get(node.id, math.inf)):
                yield _start(node), _end(node), f"({self.constants[node.id]!r})"

    def _is_made(self, call: ast.Call) -> bool:
        """Whether it calls a class that has a C constructor, in a way that C can."""
        name, plain = f"_new_{ast.unparse(call.func)}", not any(isinstance(each, ast.Starred) for each in call.args)
        return plain and (name in self.functions or any(name in self.c_imports(node) for node in self.imports))

    def _annotated(self, nodes: list[ast.stmt] | Iterator[ast.AST]) -> dict[str, str]:
        found = [node for node in nodes if isinstance(node, ast.AnnAssign)]
        return {node.target.id: self.c_type(node.annotation) for node in found if isinstance(node.target, ast.Name)}

    def _signature(self, node: ast.FunctionDef) -> Iterator[str]:
        loops = [each for each in ast.walk(node) if isinstance(each, ast.For | ast.comprehension)]
        names = [each.id for loop in loops for each in ast.walk(loop.target) if isinstance(each, ast.Name)]
        inferred = {name: self.inferred_type(self.scopes[node].inferred.get(name, Type())) for name in names}
        counters = {name: kind for name, kind in inferred.items() if kind}
        counters |= {ast.unparse(each.target): "Py_ssize_t" for each in loops if ast.unparse(each.iter)[:6] == "range("}
        # Cython 0.29 does not clear an array whose type it has inferred itself, and crashes on an early return.
        counters |= {name: C_TYPES[kind.name] for name, kind in self.scopes[node].inferred.items() if kind.is_array()}
        annotated = {name: kind for name, kind in self._annotated(ast.walk(node)).items() if kind != "object"}
        if variables := {name: kind for name, kind in (counters | annotated).items() if name != "_"}:
            typed = (f"{name}={_LOCAL_TYPES.get(kind, kind)}" for name, kind in variables.items())
            yield f"@cython.locals({', '.join(typed)})"
        arguments, result = node.args.args, self.c_type(node.returns)
        required = len(arguments) - len(node.args.defaults)
        typed = (
            "self" if each.arg == "self" else f"{self.c_type(each.annotation)} {each.arg}{'=*' * (i >= required)}"
            for i, each in enumerate(arguments)
        )
        kind = "cdef" if node.name.startswith("_") else "cpdef"
        yield f"{kind} {result} {node.name}({', '.join(typed)}){FAILURE.get(result, '')}"


_LOCAL_TYPES = {
    kind: "cython." + kind.replace("double complex", "doublecomplex").replace("unsigned ", "u").replace("signed ", "s")
    for kind in C_TYPES.values()
    if kind not in ("list", "dict", "set", "tuple")
}


def _is_c_function(node: ast.stmt) -> TypeGuard[ast.FunctionDef]:
    """Special methods, decorated functions and those with closures stay Python functions, with compiled bodies."""
    if not isinstance(node, ast.FunctionDef) or node.name.startswith("__") or node.decorator_list or node.args.vararg:
        return False
    return not any(isinstance(each, CLOSURES) for each in ast.walk(node) if each is not node)


def _is_final(node: ast.AST) -> TypeGuard[ast.ClassDef]:
    return isinstance(node, ast.ClassDef) and [ast.unparse(each) for each in node.decorator_list] == ["final"]


def _with_c_constructors(path: Path) -> bytes:
    """A module's text, in which each `__init__` has become a C method. Cython gives special methods no C types.

    A new `__init__` on the blank line above calls that method, and so does a function that stands in for the class.
    """
    lines = path.read_bytes().splitlines(keepends=True)
    for owner in ast.parse(b"".join(lines), str(path)).body:
        for init in owner.body if isinstance(owner, ast.ClassDef) else ():
            if isinstance(owner, ast.ClassDef) and isinstance(init, ast.FunctionDef) and init.name == "__init__":
                name, init.name = owner.name, f"_init_{owner.name}"
                if _is_c_function(init) and not init.args.kwonlyargs and lines[init.lineno - 2].isspace():
                    taken = ast.unparse(init.args).removeprefix("self")
                    call = f"{init.name}({', '.join(each.arg for each in init.args.args[1:])})"
                    lines[init.lineno - 2] = f"    def __init__(self{taken}): self.{call}\n".encode()
                    lines[init.lineno - 1] = lines[init.lineno - 1].replace(b"__init__", init.name.encode())
                    body = f"made: {name} = {name}.__new__({name}); made.{call}; return made"
                    lines.append(f"def _new_{name}({taken.lstrip(', ')}) -> {name}: {body}\n".encode())
    return b"".join(lines)


def _container(node: ast.Assign) -> str:
    kind = ast.unparse(node.value.value) if isinstance(node.value, ast.Subscript) else ""
    return kind if kind in ("list", "dict", "set", "tuple", "frozenset", "Callable") else ""


def _bases(node: ast.ClassDef) -> str:
    return "".join(f"({ast.unparse(base)})" for base in node.bases)


def _start(node: ast.expr | ast.stmt | ast.arg) -> tuple[int, int]:
    return node.lineno, node.col_offset


def _end(node: ast.expr | ast.stmt | ast.arg) -> tuple[int, int]:
    return node.end_lineno or 0, node.end_col_offset or 0
