"""Finds the type of an expression. Cython knows only that a `list[Cell]` is a list, and not what is taken out of it."""

import ast
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, cast

from compiling.modules import Module, Origin, bindings

NUMBERS = {"float": "double", "int": "Py_ssize_t", "bool": "bint", "complex": "double complex", "Single": "float"}
CONTAINERS = ("list", "dict", "set", "tuple")
ARRAYS = {
    **{"Doubles": "double[::1]", "Doubles2": "double[:, ::1]", "Complexes": "double complex[::1]"},
    **{"Singles": "float[::1]", "Singles2": "float[:, ::1]", "Singles3": "float[:, :, ::1]"},
    **{"Indices": "Py_ssize_t[::1]", "Shorts2": "short[:, ::1]"},
    **{"Flags": "unsigned char[::1]", "Flags2": "unsigned char[:, ::1]", "Bytes2": "signed char[:, ::1]"},
}
C_TYPES = NUMBERS | ARRAYS | {name: name for name in CONTAINERS} | {"Entries": "double[25]"}
"""By annotation. Anything else is a compiled class or a Python object."""
_ELEMENTS = {c_type: name for name, c_type in NUMBERS.items()}


class Type(NamedTuple):
    """`list[float]` is `Type("list", (Type("float"),))`. What is not known has no name."""

    name: str = ""
    parts: tuple["Type", ...] = ()
    origin: Origin | None = None
    """Of a compiled class. The name is then "class", or "optional" if the value may be None."""

    def in_c(self, module: Module) -> str:
        """How a module's declarations spell it."""
        if self.origin:
            return next((name for name in module.names if module.origin(name) == self.origin), "object")
        return C_TYPES.get(self.name, "object")

    def part(self, index: int) -> "Type":
        return self.parts[index] if -len(self.parts) <= index < len(self.parts) else Type()

    def item(self) -> "Type":
        """What a loop over it gives."""
        is_uniform = self.name in ("list", "set", "dict", "iterable", "Entries") or self.part(1).name == "..."
        return self.part(0) if is_uniform else Type()

    def at(self, index: ast.expr) -> "Type":
        """What a subscript gives."""
        if self.name in ARRAYS:
            element, _, axes = ARRAYS[self.name].partition("[")
            indices = index.elts if isinstance(index, ast.Tuple) else [index]
            is_one = len(indices) == axes.count(",") + 1 and not any(isinstance(each, ast.Slice) for each in indices)
            return Type(_ELEMENTS.get(element, "")) if is_one else Type()
        if isinstance(index, ast.Slice):
            return self if self.name == "list" or self.part(1).name == "..." else Type()
        if self.name == "tuple" and self.part(1).name != "..." and isinstance(index, ast.Constant):
            return self.part(index.value) if isinstance(index.value, int) else Type()
        return self.part(1) if self.name == "dict" else self.item()

    def members(self, name: str) -> Iterator[tuple[Module, ast.AST]]:
        """Where a compiled class, and then each of its bases, declares an attribute or a method."""
        if self.origin and self.origin.module and isinstance(self.origin.node, ast.ClassDef):
            for module, owner in self.origin.module.lineage(self.origin.node):
                yield from ((module, node) for node in owner.body if name == declared_name(node))


def declared_name(node: ast.AST) -> str:
    return ast.unparse(node.target) if isinstance(node, ast.AnnAssign) else getattr(node, "name", "")


def annotated(module: Module, annotation: ast.expr | None, within: tuple[Origin, ...] = ()) -> Type:
    """The type that an annotation in a module stands for. `within` holds the aliases that are being expanded."""
    match annotation:
        case ast.Constant(str(text)):
            return annotated(module, ast.parse(text, mode="eval").body, within)
        case ast.Constant(value) if value is Ellipsis:
            return Type("...")
        case ast.BinOp(kind, ast.BitOr(), ast.Constant(None)):  # In C, only a class's variable can hold None.
            return Type("optional", (), found) if (found := annotated(module, kind, within).origin) else Type()
        case ast.Subscript(outer, inner) if (name := annotated(module, outer, within).name) in CONTAINERS:
            parts = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            return Type(name, tuple(annotated(module, each, within) for each in parts))
        case ast.Name(name):
            origin = module.origin(name)
            if isinstance(origin.node, ast.ClassDef):
                return Type("class", (), origin)
            if origin.name in C_TYPES and (origin.package == "builtins" or origin.name[0].isupper()):
                return Type(origin.name, (Type("float"),) * (origin.name == "Entries"))
            if origin.module and isinstance(origin.node, ast.Assign) and origin not in within:
                return annotated(origin.module, origin.node.value, (*within, origin))
    return Type()


class Scope:
    """The variables of one function, by their annotations, or else by all that is assigned to them."""

    def __init__(self, module: Module, function: ast.FunctionDef, owner: ast.ClassDef | None) -> None:
        self.module, self.function, self.owner = module, function, owner
        self.nodes = [node for each in function.body for node in ast.walk(each)]
        self.declared = {"self": annotated(module, ast.Name(owner.name))} if owner else {}
        for node in [*ast.walk(function.args), *self.nodes]:
            match node:
                case ast.arg(name, hint) | ast.AnnAssign(ast.Name(name), hint) if hint:
                    self.declared.setdefault(name, annotated(module, hint))
        self._bindings = {each for node in [function.args, *self.nodes] for each in bindings(node)}
        self._own = {name for name, _ in self._bindings}
        self.inferred: dict[str, Type] = {}
        for _ in range(4):  # Each pass sees through one more level of nesting.
            self._infer()

    def origin(self, node: ast.expr) -> Origin:
        """Where a name comes from, unless it is the function's own."""
        is_outer = isinstance(node, ast.Name) and node.id not in self._own
        return self.module.origin(ast.unparse(node)) if is_outer else Origin("", "")

    def of(self, node: ast.expr) -> Type:
        match node:
            case ast.Name(name) if name in self._own:
                return (self.inferred | self.declared).get(name, Type())
            case ast.Name():
                return _type_of(*self.origin(node)[2:])
            case ast.Tuple(items) if not any(isinstance(each, ast.Starred) for each in items):
                return Type("tuple", tuple(map(self.of, items)))
            case ast.ListComp(item):
                return Type("list", (self.of(item),))
            case ast.BinOp(left, ast.Add(), right) if (kind := self.of(left)).name == "list" and kind == self.of(right):
                return kind
            case ast.Attribute(value, name):
                return _type_of(*next(self.of(value).members(name), (None, None)))
            case ast.Subscript(value, index):
                return self.of(value).at(index)
            case ast.Call(ast.Attribute(value, "items" | "values" as name)) if (whole := self.of(value)).name == "dict":
                return Type("iterable", (Type("tuple", whole.parts) if name == "items" else whole.part(1),))
            case ast.Call(ast.Attribute(value, name)):
                return _result_of(*next(self.of(value).members(name), (None, None)))
            case ast.Call(called, arguments):
                match origin := self.origin(called):
                    case Origin("builtins", "range"):
                        return Type("iterable", (Type("int"),))
                    case Origin("builtins", "enumerate") if arguments:
                        return Type("iterable", (Type("tuple", (Type("int"), self.of(arguments[0]).item())),))
                    case Origin(node=ast.ClassDef()):
                        return Type("class", (), origin)
                return _result_of(origin.module, origin.node)
        return Type()

    def assigned(self) -> Iterator[tuple[ast.Name, Type]]:
        """Each place where a loop or an assignment sets a variable, with the type of the value."""
        for node in self.nodes:
            if isinstance(node, ast.For | ast.comprehension):
                yield from _unpacked(node.target, self.of(node.iter).item())
            elif isinstance(node, ast.Assign):
                yield from _unpacked(node.targets[0], self.of(node.value))

    def _infer(self) -> None:
        assigned: dict[ast.AST, Type] = dict(self.assigned())
        found = defaultdict(set)
        for name, node in self._bindings:
            found[name].add(assigned.get(node, Type()))
        self.inferred = {name: kinds.pop() for name, kinds in sorted(found.items()) if len(kinds) == 1}


@cache
def scopes(module: Module) -> dict[ast.FunctionDef | None, Scope]:
    """Of each function. Under None is that of the top level, whose names are all the module's."""
    statements = [node for node in module.tree.body if not isinstance(node, ast.FunctionDef | ast.ClassDef)]
    nested = [node for each in statements for node in ast.walk(each) if isinstance(node, ast.stmt)]
    values = [each for node in nested for each in ast.iter_child_nodes(node) if isinstance(each, ast.expr)]
    top = cast(ast.FunctionDef, ast.parse("def top(): pass").body[0])
    top.body = [ast.Expr(each) for each in values if not any(bindings(each))]
    return {None: Scope(module, top, None)} | {node: Scope(module, node, owner) for node, owner in module.functions()}


def _unpacked(target: ast.expr, kind: Type) -> Iterator[tuple[ast.Name, Type]]:
    if isinstance(target, ast.Name):
        yield target, kind
    elif isinstance(target, ast.Tuple) and kind.name == "tuple":
        parts = (kind.item(),) * len(target.elts) if kind.part(1).name == "..." else kind.parts
        for each, part in zip(target.elts, parts, strict=True) if len(parts) == len(target.elts) else ():
            yield from _unpacked(each, part)


def _type_of(module: Module | None, node: ast.AST | None) -> Type:
    return annotated(module, node.annotation) if module and isinstance(node, ast.AnnAssign) else Type()


def _result_of(module: Module | None, node: ast.AST | None) -> Type:
    """A decorator may change what a function returns."""
    if module and isinstance(node, ast.FunctionDef) and not node.decorator_list:
        return annotated(module, node.returns)
    return Type()
