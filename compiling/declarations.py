"""Writes a module's .pxd file, which tells Cython the types of the .py file beside it.

That is the one way to give types that works both in Cython 0.29, which Ubuntu 22.04 has, and in Cython 3.
"""

import ast
from collections.abc import Iterator

from compiling.inference import ARRAYS, C_TYPES, CONTAINERS, Scope, Type, annotated, declared_name, scopes
from compiling.modules import Module, bindings, constructor, is_c_function

FAILURE = {"double": " except? -1", "float": " except? -1", "Py_ssize_t": " except? -1", "bint": " except -1"}
FAILURE["double complex"] = " except *"
"""How a function with such a result passes an exception on."""


def declarations(module: Module) -> str:
    """Each line ends with the place that it comes from, which Cython's errors then show."""
    return "".join(f"{text}  # {module.path.name}:{node.lineno}\n" for text, node in _lines(module))


def interface(module: Module) -> list[str]:
    """What other modules rest on: its name, and all declarations but those of local variables."""
    return [module.name, *(text for text, _ in _lines(module) if "@cython.locals" not in text)]


def item_type(kind: Type, module: Module) -> str:
    """The C type that is worth giving to what comes out of a container: a number, a list or a class. Else nothing."""
    is_worth_it = kind.name in ("float", "Single", "int", "complex", "list", "class")
    return spelt if is_worth_it and (spelt := kind.in_c(module)) != "object" else ""


def in_python(c_type: str) -> str:
    """How a C type is spelt in Python's syntax."""
    if c_type in CONTAINERS or c_type not in C_TYPES.values():
        return c_type
    return "cython." + c_type.replace("unsigned ", "u").replace("signed ", "s").replace("double c", "doublec")


def initialiser(module: Module, owner: ast.ClassDef) -> str:
    """The name of the C method that holds the body of `__init__`. It differs from that of every base."""
    return f"_init{len(list(module.lineage(owner)))}"


def _lines(module: Module) -> Iterator[tuple[str, ast.stmt]]:
    for node in module.tree.body[:1]:
        yield "cimport cython", node
    for name, origin in module.c_imports.items():
        package = "libc.math" if origin.package == "math" else origin.package
        for prefix in ("", "_new_") if constructor(origin.node) else ("",):
            yield f"from {package} cimport {prefix}{origin.name} as {prefix}{name}", module.names[name]
    for owner in module.classes:
        yield _heading(owner), owner
    for node in module.tree.body:
        if isinstance(node, ast.AnnAssign) and (kind := _spelt(module, node.annotation)) != "object":
            yield f"cdef {kind} {declared_name(node)}", node
    for owner in module.classes:
        if owner.decorator_list:
            yield "@cython.final", owner
        yield f"{_heading(owner)}:", owner
        yield from ((f"    {text}", node) for text, node in list(_members(module, owner)) or [("pass", owner)])
    for owner in module.classes:
        if init := constructor(owner):
            yield f"@cython.locals(self={owner.name})", init
            yield f"cdef {owner.name} _new_{owner.name}({', '.join(_parameters(module, init)[1:])})", init
    for function in filter(is_c_function, module.tree.body):
        yield from _function(scopes(module)[function], function.name)


def _heading(owner: ast.ClassDef) -> str:
    return f"cdef class {owner.name}" + "".join(f"({ast.unparse(base)})" for base in owner.bases)


def _members(module: Module, owner: ast.ClassDef) -> Iterator[tuple[str, ast.stmt]]:
    for node in owner.body:
        if isinstance(node, ast.AnnAssign):
            yield f"cdef public {_spelt(module, node.annotation)} {declared_name(node)}", node
        elif is_c_function(node):
            yield from _function(scopes(module)[node], node.name)
        elif (init := constructor(owner)) and node is init:
            yield from _function(scopes(module)[init], initialiser(module, owner))


def _function(scope: Scope, name: str) -> Iterator[tuple[str, ast.stmt]]:
    if variables := [f"{variable}={in_python(kind)}" for variable, kind in sorted(_variables(scope).items())]:
        yield f"@cython.locals({', '.join(variables)})", scope.function
    parameters, result = _parameters(scope.module, scope.function), _spelt(scope.module, scope.function.returns)
    if scope.owner:
        parameters[0] = "self"
    kind = "cdef" if name.startswith("_") else "cpdef"
    yield f"{kind} {result} {name}({', '.join(parameters)}){FAILURE.get(result, '')}", scope.function


def _parameters(module: Module, function: ast.FunctionDef) -> list[str]:
    taken = function.args.args
    required = len(taken) - len(function.args.defaults)
    return [f"{_spelt(module, each.annotation)} {each.arg}{'=*' * (i >= required)}" for i, each in enumerate(taken)]


def _variables(scope: Scope) -> dict[str, str]:
    """The local variables that Cython would not find the types of."""
    loops = [node for node in scope.nodes if isinstance(node, ast.For | ast.comprehension)]
    looped = {name for loop in loops for name, _ in bindings(loop.target)} - {"_"}
    found = {name: item_type(kind, scope.module) for name, kind in scope.inferred.items() if name in looped}
    # Cython 0.29 does not clear an array whose type it has inferred itself, and crashes on an early return.
    found |= {name: ARRAYS[kind.name] for name, kind in scope.inferred.items() if kind.name in ARRAYS}
    found |= {name: kind.in_c(scope.module) for name, kind in scope.declared.items()}
    parameters = {each.arg for each in scope.function.args.args}
    return {name: kind for name, kind in found.items() if kind not in ("", "object") and name not in parameters}


def _spelt(module: Module, annotation: ast.expr | None) -> str:
    return annotated(module, annotation).in_c(module)
