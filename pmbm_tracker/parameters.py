"""Builds `Settings` from presets, ROS parameter files and what users type."""

import difflib
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args, get_origin

from pmbm_tracker.errors import InputError
from pmbm_tracker.settings import NODE_NAME, Settings
from pmbm_tracker.text import open_text

DEFAULT_PRESET = "people"
ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides")
"""Every node has these, so they are at home in a parameter file."""

_TYPES: dict[str, Any] = {each.name: each.type for each in fields(Settings)}
_PRESET_FOLDERS = (Path(__file__).parent / "config", Path(__file__).resolve().parent.parent / "config")
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number, such as 0.5", str: "text"}


def load_settings(preset: str = DEFAULT_PRESET, params: str | Path | None = None, **overrides: Any) -> Settings:
    """The preset, then the ROS parameter file `params`, then `overrides`: the later wins.

    The file may name a `preset` of its own, which takes the place of the default one.
    """
    from_file = read_parameter_file(params) if params else {}
    file_preset = from_file.pop("preset", preset)
    from_preset = read_parameter_file(find_preset(file_preset if preset == DEFAULT_PRESET else preset))
    from_preset.pop("preset", None)
    return Settings(**{**from_preset, **from_file, **coerce_all(overrides)})


def presets() -> dict[str, Path]:
    """The presets by name: those installed in the package, or else those of the checkout."""
    for folder in _PRESET_FOLDERS:
        if found := sorted(folder.glob("*.yaml")):
            return {path.stem: path for path in found}
    return {}


def find_preset(name: str) -> Path:
    """The parameter file of a preset."""
    known = presets()
    if name not in known:
        raise InputError(f"there is no preset {name!r}; the presets are {', '.join(known)}")
    return known[name]


def is_ros_parameter(name: str) -> bool:
    """Whether a parameter belongs to ROS itself."""
    return name.split(".")[0] in ROS_PARAMETERS


def check_name(name: str) -> None:
    """Refuse a name that is not a parameter, and suggest the nearest."""
    if name not in _TYPES:
        nearest = difflib.get_close_matches(name.lower(), _TYPES, n=1, cutoff=0)[0]
        raise InputError(f"there is no parameter {name!r}; the nearest is {nearest!r}")


def coerce(name: str, value: Any) -> Any:
    """`value` in the type of parameter `name`: 10 or "1e1" for a float, "a, b" or a lone item for a list."""
    check_name(name)
    kind = _TYPES[name]
    if get_origin(kind) is tuple:
        return tuple(_scalar(f"each item of {name}", get_args(kind)[0], item) for item in _items(value))
    return _scalar(name, kind, value)


def coerce_all(values: Mapping[str, Any]) -> dict[str, Any]:
    """`coerce` for each entry, leaving out ROS's own parameters."""
    return {name: coerce(name, value) for name, value in values.items() if not is_ros_parameter(name)}


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parameters from `name=value`, or ROS's `name:=value`."""
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"a parameter is set as name=value, not {assignment!r}")
        values[name.strip().removesuffix(":")] = value
    return coerce_all(values)


def read_parameter_file(path: str | Path, node: str | None = None) -> dict[str, Any]:
    """The coerced parameters that a file gives to the tracker, with its `preset` if it names one.

    `node` is the node's full name, such as /robot/pmbm_tracker. Without it, any namespace matches.
    A plain mapping of names to values, with no node in it, is read too.
    """
    document = _read_yaml(Path(path))
    try:
        sections = list(_sections(document, ""))
        values = _choose(sections, node) if sections else document
        preset = {"preset": str(values.pop("preset"))} if "preset" in values else {}
        for name, value in values.items():
            if isinstance(value, dict) and not is_ros_parameter(str(name)) and name not in _TYPES:
                raise InputError(f"{name!r} is not a parameter; a node's go under 'ros__parameters', two underscores")
        return {**preset, **coerce_all({str(name): value for name, value in values.items()})}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item for item in re.split(r"[\s,\[\]()]+", value) if item.strip("'\"")]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):  # Rows, such as a polygon's corners, are joined.
        return [each for item in value for each in (item if isinstance(item, list | tuple) else [item])]
    return [] if value is None else [value]


def _scalar(name: str, kind: type, value: Any) -> Any:
    text = str(value).strip().strip("'\"")
    if kind is str and value is None:
        return ""
    if isinstance(value, str | numbers.Number) or kind is bool:
        try:
            if kind is str:
                return text
            if kind is bool:
                return _BOOLEANS[text.lower()]
            if kind is float or float(text).is_integer():
                return kind(float(text))
        except (KeyError, ValueError):
            pass
    shown = repr(value) if isinstance(value, str | numbers.Number) else "empty" if value is None else "a collection"
    raise InputError(f"{name} must be {_KINDS[kind]}, not {shown}")


def _read_yaml(path: Path) -> dict[Any, Any]:
    import yaml

    with open_text(path) as file:
        try:
            document = yaml.safe_load(file.read())
        except yaml.MarkedYAMLError as error:
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise InputError(f"{path}{line}: not valid YAML: {error.problem}") from None
        except (yaml.YAMLError, ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(document, dict | None):
        raise InputError(f"{path}: a parameter file holds 'name: value' lines, with a space after the colon")
    return document or {}


def _sections(tree: dict[Any, Any], name: str) -> Iterator[tuple[str, dict[Any, Any]]]:
    """(node name, parameters) for each `ros__parameters`, however the namespaces above it are nested."""
    for key, value in tree.items():
        if key == "ros__parameters":
            if not isinstance(value, dict | None):
                raise InputError("'ros__parameters' must hold 'name: value' lines, with a space after the colon")
            yield name or "/**", value or {}
        elif isinstance(value, dict) and value is not tree:
            yield from _sections(value, f"{name}/{str(key).strip('/')}")
        elif "ros__parameters" in tree:
            raise InputError(f"{key!r} must be indented under 'ros__parameters'")


def _matches(pattern: str, node: str | None) -> bool:
    if node is None:
        return pattern.rpartition("/")[2] in (NODE_NAME, "*", "**")
    expression = re.escape(pattern).replace(r"/\*\*", "(/[^/]+)*").replace(r"\*", "[^/]+")
    return re.fullmatch(expression, "/" + node.strip("/")) is not None


def _choose(sections: list[tuple[str, dict[Any, Any]]], node: str | None) -> dict[Any, Any]:
    """Merge the sections that are ours; a section with our own name wins over a wildcard."""
    ours = [(name, values) for name, values in sections if _matches(name, node)]
    named = {name for name, _ in ours if not name.endswith("*")}
    # A section for a mistyped node would otherwise hide behind a wildcard section.
    strays = [name for name, values in sections if not _matches(name, node) and _meant_for_us(values)]
    if not ours or (strays and not named):
        others = ", ".join(strays or [name for name, _ in sections])
        raise InputError(f"the parameters are for {others}, but the node is {node or NODE_NAME}; use that name or /**")
    if len(exact := sorted(name for name in named if "*" not in name)) > 1:
        raise InputError(f"there are parameters for several trackers ({', '.join(exact)}); give a file with one")
    ours.sort(key=lambda section: "*" not in section[0])
    return {key: value for _, values in ours for key, value in values.items()}


def _meant_for_us(values: dict[Any, Any]) -> bool:
    names = [name for name in values if not is_ros_parameter(str(name))]
    return bool(names) and all(name in _TYPES or name == "preset" for name in names)
