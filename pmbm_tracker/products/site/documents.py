"""Reads a YAML file that a person has typed, so that each mistake is reported with its line."""

import difflib
import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import yaml
from yaml import MappingNode, Node, ScalarNode, SequenceNode

from pmbm_tracker.errors import InputError
from pmbm_tracker.text import read_text

LARGEST = 2_000_000
"""Bytes. A larger file is some other kind, given by mistake."""

_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\x1a]")
_CURLY_QUOTES = re.compile("^[\u2018\u201c\u201e](.*)[\u2019\u201d\u201c]$")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class MissingFile(InputError):
    """A file that was asked for is not there."""


class Document:
    """Values stay the text that was typed until their type is asked for, so that a zone may be named `no` or `007`."""

    def __init__(self, path: Path, kind: str) -> None:
        """`kind` names the file in messages, as in "site file"."""
        self.path, self._kind = path, kind
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long.)
            raise MissingFile(f"the {kind} {path} does not exist")
        text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", read_text(path, LARGEST))).expandtabs(4)
        try:
            documents = [each for each in yaml.compose_all(text, yaml.SafeLoader) if not _is_empty(each)]
        except yaml.MarkedYAMLError as error:
            raise InputError(f"{path}, {_syntax_error(error)}") from None
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            raise InputError(f"{path}, line {line}: this is not a text file; a {kind} is YAML") from None
        except RecursionError:
            raise InputError(f"{path}: not valid YAML: it is nested too deeply") from None
        if len(documents) > 1:
            raise self.error(documents[1], f"a second document begins, and a {kind} has one")
        self.root: Node | None = documents[0] if documents else None

    def error(self, node: Node | None, cause: str) -> InputError:
        return InputError(f"{self.path}, line {node.start_mark.line + 1 if node else 1}: {cause}")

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
        for key, value in node.value:
            name = self.text(key, f"a name in {what}")
            name = name.lower() if known else name
            if known and name not in known:
                nearest = difflib.get_close_matches(name, known, n=1)
                advice = f"did you mean {nearest[0]!r}?" if nearest else f"the keys are {', '.join(known)}"
                raise self.error(key, f"{name[:40]!r} is no key of {what}; {advice}")
            if name in entries:
                raise self.error(key, f"{name[:40]!r} is in {what} twice")
            entries[name] = value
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
        return str(node.value if node.style else _CURLY_QUOTES.sub(r"\1", node.value))

    def number(self, node: Node, what: str) -> float:
        typed = node.value.strip() if isinstance(node, ScalarNode) else "a list"
        text = re.sub("[\N{MINUS SIGN}\N{EN DASH}]", "-", typed)
        if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
            raise self.error(node, f"{what} must be a number such as 0.5, not {typed[:40]!r}")
        return float(text)

    def file(self, node: Node, what: str) -> Path:
        """A path, which is relative to this file, and may have been typed on Windows."""
        typed = self.text(node, what)
        spellings = (os.path.expanduser(each) for each in (typed, typed.replace("\\", "/")))  # noqa: PTH111
        paths = [self.path.parent / each for each in spellings]
        return next(filter(os.path.exists, paths), paths[0])


def present(entries: dict[str, Node]) -> dict[str, Node]:
    """Those that have a value."""
    return {name: node for name, node in entries.items() if not _is_empty(node)}


def _is_empty(node: Node) -> bool:
    return isinstance(node, ScalarNode) and (node.tag.endswith(":null") or not node.value.strip())


def _syntax_error(error: yaml.MarkedYAMLError) -> str:
    """A bracket that is never closed shows only some lines later, so the line where it opens comes first."""
    found = error.problem_mark.line + 1 if error.problem_mark else 1
    unclosed = error.context_mark and re.search("flow (sequence|mapping)|quoted|simple key", error.context or "")
    began = error.context_mark.line + 1 if error.context_mark and unclosed else found
    return f"line {began}: not valid YAML: {error.problem}" + f" in line {found}" * (began != found)
