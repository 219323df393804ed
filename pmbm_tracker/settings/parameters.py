"""Builds `Settings` from presets, ROS parameter files and what users type."""

import difflib
import numbers
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_origin

import numpy as np

from pmbm_tracker.checks import checked_path, of_type
from pmbm_tracker.errors import InputError
from pmbm_tracker.settings import NODE_NAME, Settings
from pmbm_tracker.yaml_file import YamlFile

DEFAULT_PRESET = "people"
ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides")
"""Every node has these, so they are at home in a parameter file."""
NEAR_MISS = 0.8
"""A name that is this much like one of ours may be a slip of the pen."""
NAMES_LISTED = 5
"""Other nodes named in a message, so that it stays one readable line."""

_TYPES: dict[str, Any] = {each.name: each.type for each in fields(Settings)}
_CLASS_TABLES = {"class_names", "class_outlines", "class_models"}
_PRESET_FOLDERS = (Path(__file__).parents[1] / "config", Path(__file__).resolve().parents[2] / "config")
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
_KINDS = {bool: "true or false", int: "a whole number", float: "a number, such as 0.5", str: "text"}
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


def load_settings(preset: str = DEFAULT_PRESET, params: str | Path | None = None, **overrides: Any) -> Settings:
    """Make `Settings` from a preset, a ROS parameter file `params` and keywords. Each overrides those before it.

    The file may name a `preset` of its own, which takes the place of the default one. It may also hold the parameters
    of other nodes. Those never raise an error, but can give a UserWarning.
    """
    of_type("preset", preset, str)
    from_file = read_parameter_file(checked_path("params", params), warn=warnings.warn) if params else {}
    file_preset = from_file.pop("preset", preset)
    from_preset = read_parameter_file(find_preset(file_preset if preset == DEFAULT_PRESET else preset))
    from_preset.pop("preset", None)
    return Settings(**{**from_preset, **from_file, **coerce_all(overrides)})


def as_settings(given: Settings | str | None) -> Settings:
    """Settings as they are, those of the preset with this name, or else the defaults."""
    if isinstance(given, str):
        return load_settings(given)
    if not isinstance(given, Settings | None):
        raise InputError(f"settings must be Settings or a preset's name, not {type(given).__name__}")
    return given or Settings()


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
        raise InputError(f"there is no parameter {name!r}; the nearest is {_resembling(name, 0.0)[0]!r}")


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


def objection(name: str, value: Any) -> str:
    """Why the tracker cannot take this parameter, or nothing."""
    try:
        if name == "preset":
            find_preset(str(value or ""))
        elif name in _CLASS_TABLES:  # They are judged together, once all are known.
            coerce(name, value)
        else:
            Settings(**coerce_all({name: value}))
    except InputError as error:
        return str(error)
    return ""


def read_parameter_file(
    path: str | Path, node: str | None = None, warn: Callable[[str], None] | None = None
) -> dict[str, Any]:
    """The coerced parameters that a file gives to the tracker, with its `preset` if it names one.

    `node` is the node's full name, such as /robot/pmbm_tracker. Without it, any namespace matches.
    With `warn`, the file may be a whole robot's: what seems meant for other nodes gets a warning, and no error.
    """
    sections = _read_sections(Path(path), node)
    doubt = (lambda line: warn(f"{path}: {line}")) if warn else _refuse
    try:
        values: dict[str, Any] = {}
        for section in _sections_for(node, sections, doubt):
            values |= _without_others(section, doubt) if section.shared and warn else section.values
        preset = {"preset": str(values.pop("preset") or "")} if "preset" in values else {}
        return {**preset, **coerce_all(values)}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _items(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item for item in re.split(r"[\s,\[\]()]+", value) if item.strip("'\"")]
    if isinstance(value, Iterable) and not isinstance(value, Mapping):  # Rows, such as a polygon's corners, are joined.
        return [each for item in value for each in (item if isinstance(item, list | tuple | np.ndarray) else [item])]
    return [] if value is None else [value]


def _scalar(name: str, kind: type, value: Any) -> Any:
    text = str(value).strip().strip("'\"")
    if kind is str and value is None:
        return ""
    if isinstance(value, str | Path | numbers.Number) or kind is bool:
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


def _read_sections(path: Path, node: str | None) -> list[Section]:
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


def _sections_for(node: str | None, sections: list[Section], warn: Callable[[str], None]) -> list[Section]:
    """The tracker's sections, the weakest first: one with its own name wins over a wildcard."""
    ours = [section for section in sections if section.matches(node)]
    named = {section.name for section in ours if not section.shared}
    # A section for a mistyped node would otherwise hide behind a wildcard section.
    strays = [section for section in sections if not section.matches(node) and _meant_for_a_tracker(section)]
    if not ours or (strays and not named):
        others = [section.name for section in strays or sections]
        listed = ", ".join(others[:NAMES_LISTED]) + ", ..." * (len(others) > NAMES_LISTED)
        warn(f"the parameters are for {listed}, but the node is {node or NODE_NAME}; ours go under /**/{NODE_NAME}")
    if len(exact := sorted(name for name in named if "*" not in name)) > 1:
        raise InputError(f"there are parameters for several trackers ({', '.join(exact)}); give a file with one")
    return sorted(ours, key=lambda section: (not section.shared, "*" not in section.name))


def _meant_for_a_tracker(section: Section) -> bool:
    names = [name for name in section.values if not is_ros_parameter(name)]
    return bool(names) and all(name in _TYPES or name == "preset" for name in names)


def _without_others(section: Section, warn: Callable[[str], None]) -> dict[str, Any]:
    """What the tracker can use of a section that it shares with other nodes."""
    objections = {name: why for name, value in section.values.items() if (why := objection(name, value))}
    if section.values.keys() & _CLASS_TABLES == {"class_names"}:  # Camera detectors have one too.
        objections["class_names"] = "it comes without class_outlines and class_models"
    foreign = [name for name in objections if name != "preset" and not _resembling(name, NEAR_MISS)]
    if foreign:
        warn(f"left to other nodes, under {section.name}: {', '.join(foreign)}")
    for name in sorted(objections.keys() - foreign):
        warn(f"{name} under {section.name} is left to other nodes: {objections[name]}")
    return {name: value for name, value in section.values.items() if name not in objections}


def _resembling(name: str, likeness: float) -> list[str]:
    return difflib.get_close_matches(name.lower(), _TYPES, n=1, cutoff=likeness)


def _refuse(doubt: str) -> None:
    raise InputError(doubt)
