"""What follows --ros-args: starting rclpy with it, and `Settings` as ROS parameters.

The node reads its own `-p` and `--params-file` arguments, by the same code as the command line. ROS's parser refuses
`[0, 1.5]` and files saved on Windows, and ignores a mistyped name.
"""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import rclpy
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.logging import LoggingSeverity, set_logger_level
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from pmbm_tracker.errors import InputError
from pmbm_tracker.settings import SPECS, Settings
from pmbm_tracker.settings.parameters import (
    DEFAULT_PRESET,
    coerce_all,
    is_ros_parameter,
    load_settings,
    presets,
    read_parameter_file,
)

ONLY_AT_START = "can be set only when the node starts"


@dataclass
class Arguments:
    """What follows --ros-args, sorted by who reads it."""

    for_ros: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    assignments: list[tuple[str, str]] = field(default_factory=list)
    """(name or node:name, value)."""

    @classmethod
    def parse(cls, words: Sequence[str]) -> "Arguments":
        arguments, rest = cls(), list(words)
        while rest:
            word = rest.pop(0)
            name, assigned, value = rest[0].partition(":=") if rest else ("", "", "")
            if word == "--params-file" and rest:
                arguments.files.append(path := rest.pop(0))
                if not refusal([word, path]):  # It may also set use_sim_time.
                    arguments.for_ros += [word, path]
            elif word in ("-p", "--param") and assigned and not is_ros_parameter(name.rpartition(":")[2]):
                arguments.assignments.append((name, value))
                rest.pop(0)
            else:
                arguments.for_ros.append(word)
        return arguments


def declare_settings(node: Node, arguments: Arguments) -> Settings:
    """Declare every parameter, with the preset's value, or else the files', or else that of -p."""
    values: dict[str, Any] = {}
    doubts: list[str] = []
    for path in arguments.files:
        values |= read_parameter_file(path, node.get_fully_qualified_name(), doubts.append)
        if path not in arguments.for_ros:
            doubts.append(f"ROS itself cannot parse {path}, so use_sim_time and qos_overrides in it have no effect")
    for name, value in arguments.assignments:
        addressee, _, name = name.rpartition(":")
        if addressee in ("", node.get_name(), node.get_fully_qualified_name()):
            values[name] = value
        else:
            doubts.append(f"{name} is set for the node {addressee!r}, but this is {node.get_name()!r}")
    for doubt in doubts:
        node.get_logger().warning(f"{doubt}.")
    preset = values.pop("preset", DEFAULT_PRESET).strip("'\"")
    settings = load_settings(preset, **coerce_all(values))

    about_preset = ParameterDescriptor(
        description="The file that the other parameters start from.",
        additional_constraints=f"one of {', '.join(presets())}; {ONLY_AT_START}",
    )
    node.declare_parameter("preset", preset, about_preset, ignore_override=True)
    for name in SPECS:
        node.declare_parameter(name, getattr(settings, name), _descriptor(name), ignore_override=True)
    return settings


def changed_settings(node: Node, settings: Settings, parameters: Sequence[Parameter]) -> Settings:
    """`settings` with a change asked for at run time. Raises InputError with the reason to refuse it."""
    asked = {parameter.name: parameter.value for parameter in parameters}
    if unset := [name for name, value in asked.items() if value is None]:
        raise InputError(f"{unset[0]} needs a value")
    preset = node.get_parameter("preset").value
    if asked.pop("preset", preset) != preset:
        raise InputError(f"preset {ONLY_AT_START}")
    values = coerce_all(asked)
    for name, value in values.items():
        if not SPECS[name].live and value != getattr(settings, name):
            raise InputError(f"{name} {ONLY_AT_START}")
    return replace(settings, **values)


def describe_changes(before: Settings, after: Settings) -> list[str]:
    """A log line for each parameter that differs."""
    values = ((name, getattr(before, name), getattr(after, name)) for name in SPECS)
    return [f"{name} changed from {_shown(old)} to {_shown(new)}." for name, old, new in values if old != new]


def _shown(value: Any) -> str:
    return repr(list(value) if isinstance(value, tuple) else value)


def _descriptor(name: str) -> ParameterDescriptor:
    spec, default = SPECS[name], getattr(Settings(), name)
    constraints = [f"one of {', '.join(spec.choices)}"] if spec.choices else []
    descriptor = ParameterDescriptor(
        description=spec.description + (f" [{spec.unit}]" if spec.unit else "") + (" (advanced)" * spec.advanced),
        additional_constraints="; ".join(constraints + ([] if spec.live else [ONLY_AT_START])),
        dynamic_typing=True,  # So that 10 is taken for 10.0, and [] for a list of any type.
    )
    if type(default) is float:
        low, high = max(spec.low, -sys.float_info.max), min(spec.high, sys.float_info.max)
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
    elif type(default) is int:
        low, high = max(spec.low, -sys.maxsize), min(spec.high, sys.maxsize)
        descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return descriptor


@contextmanager
def ros_context(arguments: Sequence[str]) -> Iterator[None]:
    """ROS without its signal handlers, which would shut it down in the middle of a callback."""
    if cause := refusal(arguments):
        raise InputError(f"ROS refuses its arguments: {cause}")
    rclpy.init(args=["pmbm-tracker", "--ros-args", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.shutdown()


def refusal(arguments: Sequence[str]) -> str:
    """Why ROS would not start with these arguments, in one line, or nothing."""
    context = rclpy.Context()
    set_logger_level("rcl", LoggingSeverity.FATAL)
    try:
        context.init(["pmbm-tracker", "--ros-args", *arguments], initialize_logging=False)
    except Exception as error:  # Which class it is depends on the distribution.
        return re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
    finally:
        set_logger_level("rcl", LoggingSeverity.UNSET)
    context.shutdown()
    return ""
