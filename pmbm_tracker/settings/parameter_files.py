"""The structure of a ROS parameter file: which of its sections speak to the tracker."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pmbm_tracker.errors import InputError
from pmbm_tracker.settings import NODE_NAME
from pmbm_tracker.yaml_file import YamlFile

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


def read_sections(path: Path, node: str | None) -> list[Section]:
    """The sections of a file. A plain mapping of names to values, with no node in it, is one section for `node`."""
    document = YamlFile(path, "parameter file").as_ros_reads()
    try:
        if sections := list(_sections(document, "", node)):
            return sections
        for name, value in document.items():
            if isinstance(value, dict) and name != "qos_overrides":
                raise InputError(f"{name!r} is not a parameter; a node's go under {KEY!r}, two underscores")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [Section("/" + (node or NODE_NAME).strip("/"), document)]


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
