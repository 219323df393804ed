"""Prints all that a program can rely on, as JSON. Each release's `interface.json` is its output under that release."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import pmbm_tracker
from pmbm_tracker.cli import COMMANDS
from pmbm_tracker.evaluation.simulator import Lidar
from pmbm_tracker.io.messages.outputs import TOPICS
from pmbm_tracker.result import TRACK_FIELDS
from pmbm_tracker.ros.launch_arguments import ARGUMENTS, LIDAR_ARGUMENTS
from pmbm_tracker.settings import SPECS

SOURCE = Path(pmbm_tracker.__file__).parents[1]
CLONE = SOURCE if (SOURCE / "launch").is_dir() else Path(__file__).parents[2]  # An install keeps these elsewhere.
TAUGHT = ("evaluation.runs", "evaluation.simulator")
"""The modules outside `pmbm_tracker.__all__` that the docs tell users to import."""


def arguments(function):
    """Each one's name, with its default if it has one."""
    found = inspect.signature(function).parameters.values()
    return [[each.name, *[shown(each.default)] * (each.default is not each.empty)] for each in found]


def shown(default):
    """The default lidar is not spelled out, since its repr grows with each new field."""
    return repr(default).replace(repr(Lidar()), "Lidar()")


def offered(path):
    """A module's `__all__`, or else the functions that it defines, by their full names."""
    module = import_module(f"pmbm_tracker.{path}")
    own = [name for name, each in inspect.getmembers(module, inspect.isfunction) if each.__module__ == module.__name__]
    return {f"{path}.{name}": getattr(module, name) for name in getattr(module, "__all__", own) if name[0] != "_"}


def flags(command):
    parser = argparse.ArgumentParser()
    import_module(f"pmbm_tracker.commands.{command}").add_arguments(parser)
    return {
        name: repr((each.nargs, each.default))
        for each in parser._actions
        for name in each.option_strings or [each.dest]
    }


def interface():
    public = {name: getattr(pmbm_tracker, name) for name in pmbm_tracker.__all__ if name != "InputError"}
    public |= {name: value for path in TAUGHT for name, value in offered(path).items()}
    members = {
        f"{name}.{member}": value
        for name, owner in public.items()
        for member, value in vars(owner).items()
        if not member.startswith("_") and (inspect.isfunction(value) or isinstance(value, property))
    }
    calls = {name: arguments(getattr(value, "fget", value)) for name, value in (public | members).items()}
    calls["Settings"] = [[each.name, "any"] for each in dataclasses.fields(pmbm_tracker.Settings)]
    return {
        "calls": calls,
        "flags": {command: flags(command) for command in COMMANDS},
        "ranges": {
            name: [repr(spec.low), repr(spec.high), list(spec.choices), spec.live] for name, spec in SPECS.items()
        },
        "topics": TOPICS,
        "columns": list(TRACK_FIELDS),
        "presets": sorted(path.stem for path in CLONE.glob("config/*.yaml")),
        "launch": {"lidar.launch.py": list(LIDAR_ARGUMENTS), "tracker.launch.py": list(ARGUMENTS)},
    }


if __name__ == "__main__":
    print(json.dumps(interface()))
