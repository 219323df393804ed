"""Reads the YAML that people type: parameter files, site files and maps. Each mistake is reported with its line."""

import difflib
import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from pmbm_tracker.errors import InputError
from pmbm_tracker.text import open_text

LARGEST = 2_000_000
"""Bytes. A larger file is some other kind, given by mistake. Aliases may repeat as much again."""
NODE_SIZE = 10
"""Bytes that each value, list or mapping in an alias counts for, besides its text."""

_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_CURLY_QUOTES = re.compile("^[\u2018\u201c\u201e](.*)[\u2019\u201d\u201c]$")
_DASHES = re.compile("[\N{MINUS SIGN}\N{EN DASH}]")
_TYPED = {f"tag:yaml.org,2002:{kind}" for kind in ("null", "bool", "int", "float")}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class MissingFile(InputError):
    """A file that was asked for is not there."""


class _Composer(yaml.SafeLoader):
    """Counts what aliases repeat. Ten lists that each name the one before ten times stand for 10^10 values."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._sizes: dict[Node, float] = {}
        self._total = self._repeated = 0.0

    def compose_node(self, parent: Any, index: Any) -> Any:
        event, before = self.peek_event(), self._total
        node = super().compose_node(parent, index)
        if isinstance(event, yaml.AliasEvent):
            size = self._sizes.get(node, math.inf)  # It has none yet if the alias lies within it.
            self._total, self._repeated = before + size, self._repeated + size
            if self._repeated > LARGEST:
                cause = f"with its aliases written out, the file would be over {LARGEST / 1e6:g} MB"
                raise InputError(f"line {_line(event.start_mark)}: {cause}")
        else:
            self._total += NODE_SIZE + len(getattr(event, "value", ""))
            self._sizes[node] = self._total - before
        return node


class YamlFile:
    """Values stay the text that was typed until their type is asked for, so that a zone may be named `no` or `007`."""

    def __init__(self, path: str | Path, kind: str) -> None:
        """`kind` names the file in messages, as in "site file"."""
        path = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user.)
        self.path, self._kind = path, kind
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long.)
            raise MissingFile(f"the {kind} {path} does not exist")
        opened = open_text(path, LARGEST)
        self.typed = opened.read()
        self.tidied = text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", self.typed)).expandtabs(4)
        """The text to which the marks of the nodes refer."""
        self.line_end = "\r\n" if opened.newlines == "\r\n" else "\n"
        try:
            self._documents = [each for each in yaml.compose_all(text, _Composer) if not _is_empty(each)]
        except InputError as error:
            raise InputError(f"{path}, {error}") from None
        except yaml.MarkedYAMLError as error:
            raise InputError(f"{path}, {_syntax_error(error)}") from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise InputError(f"{path}, line {line}: this is not a text file; a {kind} is YAML") from None
        except RecursionError:
            raise InputError(f"{path}: not valid YAML: it is nested too deeply") from None

    @property
    def root(self) -> Node | None:
        """The only document, or None if the file is empty."""
        if len(self._documents) > 1:
            raise self.error(self._documents[1], f"a second document begins, and a {self._kind} has one")
        return self._documents[0] if self._documents else None

    def as_ros_reads(self) -> dict[str, Any]:
        """The whole file as plain values. ROS knows no dates and no tags, and joins documents and repeated keys."""
        whole: dict[str, Any] = {}
        for document in self._documents:
            if not isinstance(document, MappingNode):
                raise self.error(document, f"a {self._kind} holds 'name: value' lines, with a space after the colon")
            try:
                _join(whole, self._plain(document))
            except RecursionError:
                raise self.error(document, "it is nested too deeply") from None
        return whole

    def error(self, node: Node | None, cause: str) -> InputError:
        return InputError(f"{self.path}, line {_line(node and node.start_mark)}: {cause}")

    @contextmanager
    def blaming(self, node: Node, what: str) -> Iterator[None]:
        """Give this node's line to an InputError from the block."""
        try:
            yield
        except InputError as error:
            raise type(error)(str(self.error(node, f"{what}: {error}"))) from None

    def entries(self, node: Node | None, what: str, known: Sequence[str] = ()) -> dict[str, Node]:
        """A mapping's values by their names. If there are `known` names, any other is refused."""
        if node is None or _is_empty(node):
            return {}
        if not isinstance(node, MappingNode):
            raise self.error(node, f"{what} must hold 'name: value' lines, with a space after the colon")
        entries: dict[str, Node] = {}
        merged, own = self._pairs(node)
        seen = set()
        for number, (key, value) in enumerate(merged + own):
            name = self.text(key, f"a name in {what}")
            name = name.lower() if known else name
            if known and name not in known:
                nearest = difflib.get_close_matches(name, known, n=1)
                advice = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(known)}"
                raise self.error(key, f"{name[:40]!r} is no key of {what}; {advice}")
            if name in seen:
                raise self.error(key, f"{name[:40]!r} is in {what} twice")
            entries[name] = value
            if number >= len(merged):
                seen.add(name)
        return entries

    def items(self, node: Node, what: str, form: str) -> list[Node]:
        """A list's items. `form` says what it should look like."""
        if not isinstance(node, SequenceNode):
            raise self.error(node, f"{what} must be {form}")
        return list(node.value)

    def text(self, node: Node, what: str) -> str:
        if not isinstance(node, ScalarNode) or not node.value.strip():
            raise self.error(node, f"{what} must be text, and not {'empty' if _is_empty(node) else 'a list'}")
        if any("\ud800" <= character <= "\udfff" or character == "\0" for character in node.value):
            raise self.error(node, f"{what} has an escape that is no character")
        return _unquoted(node)

    def number(self, node: Node, what: str) -> float:
        typed = node.value.strip() if isinstance(node, ScalarNode) else "a list"
        text = _DASHES.sub("-", typed)
        if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            raise self.error(node, f"{what} must be a number such as 0.5, not {typed[:40]!r}")
        return float(text)

    def file(self, node: Node, what: str) -> Path:
        """A path, which is relative to this file, and may have been typed on Windows."""
        typed = self.text(node, what)
        spellings = (os.path.expanduser(each) for each in (typed, typed.replace("\\", "/")))  # noqa: PTH111
        paths = [self.path.parent / each for each in spellings]
        return next(filter(os.path.exists, paths), paths[0])

    def _pairs(self, node: Node) -> tuple[list[tuple[Node, Node]], list[tuple[Node, Node]]]:
        """A mapping's keys and values: those that `<<` merges into it, the weakest first, and its own."""
        merged: list[tuple[Node, Node]] = []
        own = []
        for key, value in node.value:
            if not key.tag.endswith(":merge"):
                own.append((key, value))
                continue
            for source in reversed(value.value) if isinstance(value, SequenceNode) else [value]:
                if not isinstance(source, MappingNode):
                    raise self.error(key, "<< merges only 'name: value' lines")
                merged += chain(*self._pairs(source))
        return merged, own

    def _plain(self, node: Node) -> Any:
        if isinstance(node, SequenceNode):
            return [self._plain(each) for each in node.value]
        if isinstance(node, MappingNode):
            mapping: dict[str, Any] = {}
            for key, value in chain(*self._pairs(node)):
                _join(mapping, {str(self._plain(key)): self._plain(value)})
            return mapping
        if node.tag in _TYPED:
            with suppress(ValueError, LookupError):
                return yaml.constructor.SafeConstructor().construct_object(node)
        number = _DASHES.sub("-", node.value)
        return number if _NUMBER.fullmatch(number) else _unquoted(node)


def present(entries: dict[str, Node]) -> dict[str, Node]:
    """Those that have a value."""
    return {name: node for name, node in entries.items() if not _is_empty(node)}


def _join(mapping: dict[str, Any], more: dict[str, Any]) -> None:
    """Add one mapping to another, at every depth. Of any other two values, the later one stays."""
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(mapping.get(key), dict):
            _join(mapping[key], value)
        else:
            mapping[key] = value


def _unquoted(node: Any) -> str:
    """A word processor curls the quotes, and YAML then takes them for letters."""
    return str(node.value if node.style else _CURLY_QUOTES.sub(r"\1", node.value))


def _line(mark: Any) -> int:
    return mark.line + 1 if mark else 1


def _is_empty(node: Node) -> bool:
    return isinstance(node, ScalarNode) and (node.tag.endswith(":null") or not node.value.strip())


def _syntax_error(error: yaml.MarkedYAMLError) -> str:
    """A bracket that is never closed shows only some lines later, so the line where it opens comes first."""
    found = _line(error.problem_mark)
    unclosed = error.context_mark and re.search("flow (sequence|mapping)|quoted|simple key", error.context or "")
    began = _line(error.context_mark) if unclosed else found
    return f"line {began}: not valid YAML: {error.problem}" + f" in line {found}" * (began != found)
