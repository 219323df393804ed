"""What a compiled module may not contain, because C would give it another meaning than Python does."""

import ast
import builtins
from collections.abc import Iterator

from compiling.inference import ARRAYS, C_TYPES, NUMBERS, Scope, Type, annotated, declared_name, scopes
from compiling.modules import Comprehension, Module, Origin, bindings, constructor, is_c_function

SYNTAX = (
    *(ast.Module, ast.Import, ast.ImportFrom, ast.alias, ast.ClassDef, ast.FunctionDef, ast.arguments, ast.arg),
    *(ast.Assign, ast.AnnAssign, ast.AugAssign, ast.Delete, ast.Expr, ast.Pass, ast.Return, ast.Raise, ast.Assert),
    *(ast.If, ast.For, ast.While, ast.Break, ast.Continue, ast.Try, ast.ExceptHandler, ast.With, ast.withitem),
    *(ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.Slice, ast.Starred, ast.Call, ast.keyword),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.JoinedStr, ast.FormattedValue),
    *(ast.Tuple, ast.List, ast.Set, ast.Dict, ast.ListComp, ast.SetComp, ast.DictComp, ast.comprehension),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop, ast.expr_context),
)
"""All else is refused, and so is whatever a later Python adds."""
OPERATORS = {"__add__", "__sub__", "__mul__", "__matmul__", "__truediv__"}
SPECIAL_METHODS = OPERATORS | {"__init__", "__call__", "__array__", "__repr__", "__len__", "__getitem__", "__neg__"}
SPECIAL_METHODS |= {"__lt__", "__le__", "__gt__", "__ge__"}
INTROSPECTION = ("super", "globals", "locals", "eval", "exec")
Faults = Iterator[tuple[ast.AST, str]]


def refusals(modules: list[Module]) -> list[str]:
    """Each as `file:line: reason`. The second round of checks rests on the first."""
    for checks in ((_syntax, _imports), (_top_level, _classes, _functions)):
        faults = [(module, *fault) for module in modules for check in checks for fault in check(module)]
        if found := {(module.path, getattr(node, "lineno", 1), reason) for module, node, reason in faults}:
            return [f"{path}:{line}: {reason}" for path, line, reason in sorted(found)]
    return []


def _syntax(module: Module) -> Faults:
    allowed = {*module.tree.body, *(function for function, _ in module.functions())}
    for node in ast.walk(module.tree):
        match node:
            case ast.GeneratorExp():
                yield node, "a generator expression cannot be compiled: use a list comprehension"
            case _ if not isinstance(node, SYNTAX) and hasattr(node, "lineno"):
                yield node, f"this kind of syntax ({type(node).__name__}) cannot be compiled"
            case ast.FunctionDef() | ast.ClassDef() if node not in allowed:
                yield node, f"`{node.name}` must be defined at the top level"
            case ast.Attribute(attr=name) | ast.Name(name) | ast.FunctionDef(name) if name[:2] == "__" != name[-2:]:
                yield node, f"`{name}` must not begin with two underscores"


def _imports(module: Module) -> Faults:
    reached, waiting = set(), module.imported()
    while waiting:
        reached |= waiting
        waiting = {other for each in waiting for other in each.imported()} - reached
    for node in module.tree.body:
        if isinstance(node, ast.ImportFrom):
            if node.level or node.names[0].name == "*" or node.module in ("cython", "__future__"):
                yield node, "an import cannot be relative, of `*`, or from `cython` or `__future__`"
            elif module in reached and node.module in {each.name for each in module.imported()}:
                yield node, "compiled modules cannot import each other in a circle"


def _top_level(module: Module) -> Faults:
    for statement in module.tree.body:
        for name, _ in bindings(statement):
            if module.names[name] is not statement:
                yield module.names[name], f"`{name}` is already set in line {statement.lineno}, and cannot change"
            if name in vars(builtins) and name[:2] != "__":
                yield statement, f"`{name}` hides Python's own"
        for node in () if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
            if isinstance(node, ast.AnnAssign) and (node is not statement or not node.value):
                yield node, "an annotated name of the module needs a value, and cannot be set in a block"
    yield from _expressions(scopes(module)[None])


def _classes(module: Module) -> Faults:
    for owner in module.classes:
        if owner.keywords or len(owner.bases) > 1 or (owner.bases and len(list(module.lineage(owner))) == 1):
            yield owner, "a compiled class can have one base, which must be a compiled class"
        if owner.name in C_TYPES:
            yield owner, f"`{owner.name}` is the name of a C type"
        for each in owner.decorator_list:
            if module.origin(ast.unparse(each))[:2] != ("typing", "final"):
                yield each, "the only decorator of a compiled class is `final`"
        for node in owner.body:
            yield from _member(module, owner, node)


def _member(module: Module, owner: ast.ClassDef, node: ast.stmt) -> Faults:
    match node:
        case ast.Pass() | ast.Expr(ast.Constant()):
            return
        case ast.FunctionDef(name):
            if [each.arg for each in node.args.args[:1]] != ["self"]:
                yield node, "a method's first parameter must be `self`"
            if [ast.unparse(each) for each in node.decorator_list] not in ([], ["property"]):
                yield node, "the only decorator of a compiled method is `property`"
            if name[:2] == "__" and name not in SPECIAL_METHODS:
                yield node, f"`{name}` works in another way in a compiled class"
        case ast.AnnAssign(ast.Name(name), value=None):
            pass
        case _:
            yield node, "a compiled class holds only methods, and annotations without values"
            return
    for _, other in annotated(module, ast.Name(owner.name)).members(name):
        are_alike = type(node) is type(other) is ast.FunctionDef and is_c_function(node) == is_c_function(other)
        if other is not node and (other in owner.body or not are_alike):
            yield node, f"`{name}` is declared twice: only a base's method can be replaced, by one of the same kind"


def _functions(module: Module) -> Faults:
    for function, owner in module.functions():
        scope = scopes(module)[function]
        for default in function.args.defaults if is_c_function(function) or function is constructor(owner) else ():
            if not _is_literal(module, default):
                yield default, "a default must be a number, a string, None or a tuple of such"
        for node in scope.nodes:
            match node:
                case ast.AnnAssign(ast.Name(name), hint) if annotated(module, hint) != scope.declared[name]:
                    yield node, f"`{name}` already has another type"
        if Type("Entries", (Type("float"),)) in [*scope.declared.values(), annotated(module, function.returns)]:
            yield function, "`Entries` is only for attributes"
        yield from _expressions(scope)


def _expressions(scope: Scope) -> Faults:
    parents = {child: node for node in scope.nodes for child in ast.iter_child_nodes(node)}
    for node in scope.nodes:
        if isinstance(node, ast.Name):
            yield from _name(scope, node, parents[node])
        elif isinstance(node, ast.Attribute):
            yield from _attribute(scope, node, parents[node])
        elif isinstance(node, Comprehension):
            yield from _comprehension(scope, node)
        else:
            yield from _operation(scope, node)


def _comprehension(scope: Scope, node: Comprehension) -> Faults:
    """Cython gives its variable the type of any outer one of that name. A bare annotation asks for just that."""
    bare = {declared_name(each) for each in scope.nodes if isinstance(each, ast.AnnAssign) and not each.value}
    assigned: dict[ast.AST, Type] = dict(scope.assigned())
    for name, target in [each for loop in node.generators for each in bindings(loop.target)]:
        kind = scope.declared.get(name, Type())
        differs = kind.in_c(scope.module) != "object" and name not in bare and kind != assigned.get(target)
        if differs or isinstance(scope.module.names.get(name), ast.AnnAssign):
            yield target, f"a comprehension's variable hides another `{name}`: rename it"


def _name(scope: Scope, node: ast.Name, parent: ast.AST) -> Faults:
    """A function that is imported from C has no name that Python could look up."""
    origin = scope.origin(node)
    if origin.package == "builtins" and origin.name in INTROSPECTION:
        yield node, f"`{origin.name}` does not work in compiled code"
    is_from_c = origin in scope.module.c_imports.values() and not isinstance(origin.node, ast.ClassDef)
    if is_from_c and not (isinstance(parent, ast.Call) and parent.func is node and _is_in_order(parent, origin)):
        yield node, f"`{origin.name}` can only be called here, with no `*` and no keyword that skips a parameter"


def _attribute(scope: Scope, node: ast.Attribute, parent: ast.AST) -> Faults:
    name, owner = node.attr, scope.of(node.value)
    member = next((each for _, each in owner.members(name)), None)
    if owner.origin and not isinstance(node.ctx, ast.Load) and not isinstance(member, ast.AnnAssign):
        yield node, f"`{name}` must be annotated in the body of {owner.origin.name}"

    candidates = [member] if member else [each for each, home in scope.module.functions() if home and each.name == name]
    is_only_in_c = name.startswith("_") and any(map(is_c_function, candidates))
    is_typed = owner.origin or isinstance(scope.origin(node.value).node, ast.ClassDef)
    if is_only_in_c and not (is_typed and isinstance(parent, ast.Call) and parent.func is node):
        yield node, f"`{name}` can only be called, and on a value whose class is known"

    is_one_size = name == "shape" and isinstance(parent, ast.Subscript) and _is_natural(scope, parent.slice)
    if owner.name in ARRAYS and not is_one_size:
        yield node, "a typed array has no attribute but `shape[0]`, `shape[1]` and so on"


def _operation(scope: Scope, node: ast.AST) -> Faults:
    operands = [each for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    match node:
        case ast.Compare(ops=[ast.Is() | ast.IsNot()]):
            if any(scope.of(each).name in NUMBERS for each in operands):
                yield node, "`is` has no meaning for a C number, which cannot be None either"
        case ast.BinOp() | ast.AugAssign() | ast.Compare() | ast.UnaryOp(ast.USub() | ast.Invert()) if any(
            scope.of(each).name in ARRAYS for each in operands
        ):
            yield node, "operators do not work on a typed array"
        case ast.BinOp(_, ast.Pow(), power) | ast.AugAssign(_, ast.Pow(), power):
            if not (_is_natural(scope, power) or any(_is_float(scope, each) for each in operands)):
                yield node, "C makes 0 of an integer to a negative power: let one side of `**` be a float"
        case ast.AugAssign(op=ast.Div()) if not any(_is_float(scope, each) for each in operands):
            yield node, "Cython 0.29 rounds `x /= y` of integers: write `x = x / y`, or annotate one side as a float"
        case ast.Subscript(_, index) if scope.module.is_unchecked:
            indices = index.elts if isinstance(index, ast.Tuple) else [index]
            bounds = [end for each in indices if isinstance(each, ast.Slice) for end in (each.lower, each.upper)]
            if any(each and (_number(scope, each) or 0) < 0 for each in [*indices, *bounds]):
                yield node, "a module without bounds checks cannot count from the end"


def _is_in_order(call: ast.Call, origin: Origin) -> bool:
    taken = [each.arg for each in origin.node.args.args] if isinstance(origin.node, ast.FunctionDef) else []
    following = taken[len(call.args) :][: len(call.keywords)]
    is_spread = any(isinstance(each, ast.Starred) for each in call.args)
    return not is_spread and {each.arg for each in call.keywords} == set(following)


def _is_literal(module: Module, node: ast.expr) -> bool:
    parts = [each for each in ast.walk(node) if isinstance(each, ast.expr)]
    plain = ast.Constant | ast.Tuple | ast.UnaryOp | ast.BinOp
    return all(isinstance(each, plain) or ast.unparse(each) in module.constants for each in parts)


def _number(scope: Scope, node: ast.expr) -> float | None:
    """Its value, if it is a literal or a constant."""
    match node:
        case ast.Constant(int(value) | float(value)):
            return value
        case ast.Name(name) if scope.origin(node).package:
            return scope.module.constants.get(name)
        case ast.UnaryOp(ast.USub(), operand) if (found := _number(scope, operand)) is not None:
            return -found
    return None


def _is_natural(scope: Scope, node: ast.expr) -> bool:
    return isinstance(value := _number(scope, node), int) and value >= 0


def _is_float(scope: Scope, node: ast.expr) -> bool:
    match node:
        case ast.BinOp(left, operator, right):
            return isinstance(operator, ast.Div) or _is_float(scope, left) or _is_float(scope, right)
        case ast.UnaryOp(ast.USub(), operand):
            return _is_float(scope, operand)
    return isinstance(_number(scope, node), float) or scope.of(node).name in ("float", "Single", "complex")
