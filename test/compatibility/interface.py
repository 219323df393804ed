"""Prints all that a program can rely on, as JSON. `v1/interface.json` is its output under 58d241b."""

import argparse
import dataclasses
import inspect
import json
from importlib import import_module

import pmbm_tracker
from pmbm_tracker.cli import COMMANDS
from pmbm_tracker.messages.outputs import TOPICS
from pmbm_tracker.result import TRACK_FIELDS
from pmbm_tracker.settings import SPECS
from pmbm_tracker.settings.parameters import presets


def arguments(function):
    """Each one's name, with its default if it has one."""
    found = inspect.signature(function).parameters.values()
    return [[each.name, *[repr(each.default)] * (each.default is not each.empty)] for each in found]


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
        "presets": sorted(presets()),
    }


if __name__ == "__main__":
    print(json.dumps(interface()))
