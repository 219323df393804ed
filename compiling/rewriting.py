"""Makes the syntax tree that Cython compiles: a module's own, less what its declarations replace, with some aids."""

import ast
from copy import copy
from typing import Any, cast

from compiling.declarations import in_python, initialiser, item_type
from compiling.inference import ARRAYS, Scope, scopes
from compiling.modules import Module, constructor
from compiling.rules import OPERATORS

POOLED = ("cython.freelist(1024)", "cython.no_gc", "cython.cclass")
"""These take the place of `@final`. Cython ignores them in a .pxd file."""


def rewritten(module: Module) -> ast.Module:
    body = _block(scopes(module)[None], module.tree.body)
    first = int(ast.get_docstring(module.tree) is not None)
    is_shared = body[first:] and not hasattr(body[first], "body")  # A simple statement can share its line.
    body[first:first] = _statements("import cython", body[first].lineno if is_shared else 0)
    for owner in module.classes:
        if init := constructor(owner):
            body += _stand_ins(module, owner, init)[1:]
    return ast.Module(body + _statements("__import__('pmbm_tracker').compiled.register(globals())", -1), [])


def _block(scope: Scope, body: list[ast.stmt]) -> list[ast.stmt]:
    found = [each for node in body for each in _statement(scope, node)]
    return found or _statements("pass", body[0].lineno if body else 2)


def _statement(scope: Scope, node: ast.stmt) -> list[ast.stmt]:
    module, new = scope.module, cast(Any, copy(node))
    match node:
        case ast.ClassDef():
            new.body = _block(scope, node.body)
            new.decorator_list = [_expression(each) for each in POOLED if node.decorator_list]
            if init := constructor(node):
                new.body += _stand_ins(module, node, init)[:1]
        case ast.FunctionDef():
            inner = scopes(module)[node]
            new.args, new.returns = _parameters(module, node), None
            new.body = _block(inner, node.body)
            if inner.owner and node is constructor(inner.owner):
                new.name = initialiser(module, inner.owner)
        case ast.ImportFrom(names=names) if node in module.tree.body:
            new.names = [each for each in names if (each.asname or each.name) not in module.c_imports]
            return [new] if new.names else []
        case ast.AnnAssign(target, _, value) if value:
            targets = [_rewrite(scope, target, node)]
            if node in module.tree.body:  # It may become a C variable, which other modules could not import.
                targets.append(_expression(f"globals()[{ast.unparse(target)!r}]"))
            return [ast.Assign(targets, _rewrite(scope, value, node), lineno=node.lineno)]
        case ast.AnnAssign():
            return []
        case _:
            new = _with_children(scope, node)
    return [new]


def _parameters(module: Module, function: ast.FunctionDef) -> ast.arguments:
    """Without annotations, and with defaults that are read outside the function."""
    new = _with_children(scopes(module)[None], function.args)
    for each in ast.walk(new):
        if isinstance(each, ast.arg):
            each.annotation = None
    return new


def _stand_ins(module: Module, owner: ast.ClassDef, init: ast.FunctionDef) -> list[ast.stmt]:
    """Cython gives a special method no C types, so the body of `__init__` becomes a C method.

    These two call it: a new `__init__` for Python, and a function that compiled code calls in place of the class.
    """
    taken, name = _parameters(module, init), owner.name
    call = f"self.{initialiser(module, owner)}({', '.join(each.arg for each in taken.args[1:])})"
    method = f"def __init__({ast.unparse(taken)}): {call}"
    del taken.args[0]
    function = f"def _new_{name}({ast.unparse(taken)}): self = {name}.__new__({name}); {call}; return self"
    return _statements(f"{method}\n{function}", 0)


def _with_children(scope: Scope, node: ast.AST) -> Any:
    """A copy whose parts are rewritten. Types are read from the original, so that must not change."""
    new = copy(node)
    for field, value in ast.iter_fields(node):
        if isinstance(value, list) and value and isinstance(value[0], ast.stmt):
            setattr(new, field, _block(scope, value))
        elif isinstance(value, list):
            setattr(new, field, [_rewrite(scope, each, node) for each in value])
        else:
            setattr(new, field, _rewrite(scope, value, node))
    return new


def _rewrite(scope: Scope, node: Any, parent: ast.AST) -> Any:
    if not isinstance(node, ast.AST):
        return node
    module, new = scope.module, _with_children(scope, node)
    match node:
        case ast.Name(name, ast.Load()) if name in module.constants and scope.origin(node).package:
            return _expression(repr(module.constants[name]).replace("inf", "1e999"))
        case ast.Name("self", ast.Load()) if scope.owner and scope.function.name in OPERATORS:
            return _cast(new, scope.owner.name)  # For `2 * x`, Cython 0.29 calls `__mul__` with 2 as `self`.
        case ast.Subscript(whole, _, ast.Load()) if scope.origin(whole).package in ("builtins", "collections.abc"):
            getitem = _expression("__import__('operator').getitem")  # Cython 0.29 cannot evaluate `list[int]`.
            return ast.Call(getitem, [new.value, new.slice], [])
        case ast.Subscript(whole, _, ast.Load()) if kind := item_type(scope.of(node), module):
            is_passed_on = isinstance(parent, ast.Call | ast.Tuple | ast.List | ast.ListComp | ast.SetComp)
            stays_object = is_passed_on and in_python(kind) != kind and scope.of(whole).name not in ARRAYS
            return new if stays_object else _cast(new, kind)
        case ast.Call(ast.Name(name) as called, arguments, keywords):
            origin = scope.origin(called)
            if origin[:2] in (("builtins", "min"), ("builtins", "max")):
                new.args[1:] = [_typed(scope, *pair) for pair in zip(arguments[1:], new.args[1:], strict=True)]
            elif constructor(origin.node) and not keywords and ast.Starred not in map(type, arguments):
                new.func = ast.Name(f"_new_{name}")
    return new


def _typed(scope: Scope, argument: ast.expr, new: ast.expr) -> ast.expr:
    """Cython 0.29 mistakes the type of a bare attribute in `min` and `max`, and then crashes now and then."""
    if not isinstance(argument, ast.Attribute):
        return new
    is_number = scope.of(argument).name in ("float", "Single", "int") or argument.attr in ("real", "imag")
    return ast.UnaryOp(ast.UAdd(), new) if is_number else _cast(new, "object")


def _cast(node: ast.expr, c_type: str) -> ast.expr:
    """Raises a `TypeError` if the value is of another type. A number's conversion does that by itself."""
    is_checked = in_python(c_type) == c_type != "object"
    check = [ast.keyword("typecheck", ast.Constant(True))] * is_checked
    return ast.Call(_expression("cython.cast"), [_expression(in_python(c_type)), node], check)


def _expression(text: str) -> ast.expr:
    return ast.parse(text, mode="eval").body


def _statements(text: str, line: int) -> list[ast.stmt]:
    """New statements, to be printed on this line, or on the next free one."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.stmt):
            node.lineno = line
    return tree.body
