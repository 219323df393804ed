"""The structure of a ROS parameter file: which of its sections speak to the tracker."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from pmbm_tracker.errors import InputError
from pmbm_tracker.settings import NODE_NAME
from pmbm_tracker.text import open_text

KEY = "ros__parameters"


class Section(NamedTuple):
    """The parameters that a file gives to the nodes that match a name."""

    name: str
    values: dict[str, Any]

    @property
    def shared(self) -> bool:
        """Whether it is for nodes of any name, so that what it holds may be meant for another."""
        return self.name.endswith("*")

    def matches(self, node: str | None) -> bool:
        """By ROS's rules, for a node's full name. For None: whether it matches a tracker in any namespace."""
        if node is None:
            return self.shared or self.name.endswith(f"/{NODE_NAME}")
        expression = re.escape(self.name).replace(r"/\*\*", "(/[^/]+)*").replace(r"\*", "[^/]+")
        return re.fullmatch(expression, "/" + node.strip("/")) is not None


class _Loader(yaml.SafeLoader):
    """Reads what ROS's parser reads: that knows no dates and no tags, and joins the mappings of a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        self.flatten_mapping(node)
        mapping: dict[str, Any] = {}
        for key, value in node.value:
            mapping = _joined(mapping, {str(self.construct_object(key, True)): self.construct_object(value, True)})
        return mapping

    def construct_untagged(self, node: yaml.Node) -> Any:
        if isinstance(node, yaml.MappingNode):
            return self.construct_mapping(node)
        return self.construct_sequence(node, True) if isinstance(node, yaml.SequenceNode) else node.value


for _tag in (None, "tag:yaml.org,2002:timestamp"):
    _Loader.add_constructor(_tag, _Loader.construct_untagged)  # type: ignore[arg-type]


def read_sections(path: Path, node: str | None) -> list[Section]:
    """The sections of a file. A plain mapping of names to values, with no node in it, is one section for `node`."""
    document = _read_yaml(path)
    try:
        if sections := list(_sections(document, "", node)):
            return sections
        for name, value in document.items():
            if isinstance(value, dict) and name != "qos_overrides":
                raise InputError(f"{name!r} is not a parameter; a node's go under {KEY!r}, two underscores")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [Section("/" + (node or NODE_NAME).strip("/"), document)]


def _read_yaml(path: Path) -> dict[str, Any]:
    with open_text(path) as file:
        try:
            documents = list(yaml.load_all(text := file.read(), _Loader))
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise InputError(f"{path}{line}: not valid YAML: {error.problem}{_odd_space(text)}") from None
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    whole: dict[str, Any] = {}
    for document in documents:
        if not isinstance(document, dict | None):
            raise InputError(f"{path}: a parameter file holds 'name: value' lines, with a space after the colon")
        whole = _joined(whole, document or {})
    return whole


def _odd_space(text: str) -> str:
    """Advice on a space that YAML takes for a letter, as in text copied from a web page. Nothing if there is none."""
    for number, line in enumerate(text.split("\n"), 1):
        if re.search(r"[^\S \t]", line.partition("#")[0]):
            return f"; line {number} has a no-break or other special space, so type its spaces again"
    return ""


def _joined(first: Any, second: Any) -> Any:
    """Two mappings as one, at every depth. Of any other two values, the second."""
    if not (isinstance(first, dict) and isinstance(second, dict)):
        return second
    return first | {key: _joined(first.get(key), value) for key, value in second.items()}


def _sections(tree: dict[str, Any], name: str, node: str | None) -> Iterator[Section]:
    """One for each `ros__parameters`, however the namespaces above it are nested. Others' mistakes are not judged."""
    here = Section(name or "/**", {})
    for key, value in tree.items():
        if key == KEY and isinstance(value, dict | None):
            yield here._replace(values=value or {})
        elif isinstance(value, dict):
            yield from _sections(value, f"{name}/{key.strip('/')}", node)
        elif key == KEY and here.matches(node):
            raise InputError(f"{KEY!r} must hold 'name: value' lines, with a space after the colon")
        elif KEY in tree and here.matches(node):
            raise InputError(f"{key!r} must be indented under {KEY!r}")
