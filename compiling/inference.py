"""Finds the types of what is taken out of a container. Cython knows only that `list[Cell]` is a list."""

import ast
from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from compiling.declarations import Module

ARRAY_ITEMS = {"Doubles": "float", "Singles": "Single", "Complexes": "complex", "Indices": "int"}
"""The types of array, less the digit for their dimensions, and what is read from them. Cython 0.29 cannot tell."""


class Type(NamedTuple):
    """`list[float]` is `Type("list", (Type("float"),))`. What is not known has no name."""

    name: str = ""
    parts: tuple["Type", ...] = ()
    home: "Module | None" = None
    """Of a compiled class."""

    def part(self, index: int) -> "Type":
        return self.parts[index] if -len(self.parts) <= index < len(self.parts) else Type()

    def is_array(self) -> bool:
        return self.name.rstrip("23") in ARRAY_ITEMS

    def element(self, index: ast.expr) -> "Type":
        """Of an array, if the index picks one number."""
        indices = index.elts if isinstance(index, ast.Tuple) else [index]
        dimensions = int(self.name[-1]) if self.name[-1].isdigit() else 1
        is_one = len(indices) == dimensions and not any(isinstance(each, ast.Slice) for each in indices)
        return Type(ARRAY_ITEMS[self.name.rstrip("23")]) if is_one else Type()

    def item(self) -> "Type":
        """What a loop over it gives."""
        return self.part(0) if self.name in ("list", "set", "dict", "sequence") else Type()


def named(module: "Module", annotation: ast.expr | None) -> Type:
    """The type that an annotation in this module stands for."""
    match annotation:
        case ast.Constant(str(text)):
            return named(module, ast.parse(text, mode="eval").body)
        case ast.Subscript(ast.Name("tuple"), ast.Tuple([item, ast.Constant(value)])) if value is Ellipsis:
            return Type("sequence", (named(module, item),))
        case ast.Subscript(ast.Name(name), inner):
            parts = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            return Type(name, tuple(named(module, each) for each in parts))
        case ast.Name(name) if Type(name).is_array():
            return Type(name)
        case ast.Name(name):
            home, node = module.definition(name)
            if isinstance(node, ast.Assign):
                return named(home, node.value)
            return Type(name, (), home if isinstance(node, ast.ClassDef) else None)
    return Type()


class Scope:
    """The variables of one function, by their annotations, or else by all that is assigned to them."""

    def __init__(self, module: "Module", function: ast.FunctionDef, owner: str) -> None:
        self._module, self._declared = module, {"self": Type(owner, (), module)} if owner else {}
        for node in ast.walk(function):
            if isinstance(node, ast.arg) and node.annotation:
                self._declared[node.arg] = named(module, node.annotation)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                self._declared[node.target.id] = named(module, node.annotation)
        self.inferred: dict[str, Type] = {}
        for _ in range(4):  # Each pass sees through one more level of nesting.
            self._bound: dict[ast.Name, Type] = {}
            for node in ast.walk(function):
                if isinstance(node, ast.For | ast.comprehension):
                    self._bind(node.target, self.of(node.iter).item())
                elif isinstance(node, ast.Assign):
                    self._bind(node.targets[0], self.of(node.value))
            found = defaultdict(set)
            for node in ast.walk(function):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store) and node.id not in self._declared:
                    found[node.id].add(self._bound.get(node, Type()))
            self.inferred = {name: kinds.pop() for name, kinds in found.items() if len(kinds) == 1}

    def _bind(self, target: ast.expr, kind: Type) -> None:
        if isinstance(target, ast.Name):
            self._bound[target] = kind
        elif isinstance(target, ast.Tuple) and kind.name == "tuple" and len(kind.parts) == len(target.elts):
            for each, part in zip(target.elts, kind.parts, strict=True):
                self._bind(each, part)

    def of(self, node: ast.expr) -> Type:
        match node:
            case ast.Name(name):
                home, found = self._module.definition(name)
                outer = named(home, found.annotation) if isinstance(found, ast.AnnAssign) else Type()
                return self._declared.get(name) or self.inferred.get(name) or outer
            case ast.Tuple(items):
                return Type("tuple", tuple(map(self.of, items)))
            case ast.ListComp(item):
                return Type("list", (self.of(item),))
            case ast.BinOp(left, ast.Add(), right) if self.of(left).name == "list" and self.of(left) == self.of(right):
                return self.of(left)
            case ast.Attribute(value, name):
                return _member(self.of(value), name, ast.AnnAssign)
            case ast.Subscript(value, index):
                whole = self.of(value)
                if whole.is_array():
                    return whole.element(index)
                if isinstance(index, ast.Slice):
                    return whole if whole.name in ("list", "sequence") else Type()
                if whole.name == "tuple" and isinstance(index, ast.Constant) and isinstance(index.value, int):
                    return whole.part(index.value)
                return whole.part(1) if whole.name == "dict" else whole.item()
            case ast.Call(ast.Name("range")):
                return Type("sequence", (Type("int"),))
            case ast.Call(ast.Name("enumerate"), [inner]):
                return Type("sequence", (Type("tuple", (Type("int"), self.of(inner).item())),))
            case ast.Call(ast.Attribute(value, "items" | "values" as name)) if (whole := self.of(value)).name == "dict":
                return Type("sequence", (Type("tuple", whole.parts) if name == "items" else whole.part(1),))
            case ast.Call(ast.Attribute(value, name)):
                return _member(self.of(value), name, ast.FunctionDef)
            case ast.Call(ast.Name(name) as called):
                home, found = self._module.definition(name)
                if isinstance(found, ast.FunctionDef):
                    return named(home, found.returns)
                return named(self._module, called) if isinstance(found, ast.ClassDef) else Type()
        return Type()


def _member(owner: Type, name: str, kind: type) -> Type:
    """The type of a compiled class's attribute, or of what its method returns."""
    if owner.home is None:
        return Type()
    definition = owner.home.classes[owner.name]
    for node in definition.body:
        if kind is ast.AnnAssign and isinstance(node, ast.AnnAssign) and ast.unparse(node.target) == name:
            return named(owner.home, node.annotation)
        if kind is ast.FunctionDef and isinstance(node, ast.FunctionDef) and node.name == name:
            return named(owner.home, node.returns)
    return _member(named(owner.home, definition.bases[0]), name, kind) if definition.bases else Type()
