"""The options that say how a recording is read. `track`, `learn` and `align` share them."""

import argparse
import sys
import warnings
from itertools import takewhile
from pathlib import Path
from typing import Any

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.topics import StaticTransform
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import DEFAULT_PRESET, coerce, load_settings, parse_assignments, presets
from pmbm_tracker.text import printable

OFF_LEVEL = "z", "roll", "pitch"
"""What may follow a link's yaw, as in roll=3.1416."""


def add_arguments(parser: argparse.ArgumentParser, default_topics: str) -> None:
    """Declare the options. `default_topics` says, for the help, which lidars are read if none is named."""
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add = parser.add_argument_group("parameters (the later wins)").add_argument
    add("--preset", default=DEFAULT_PRESET, metavar="NAME", help=f"{', '.join(presets())} (default: %(default)s)")
    add("--params", type=Path, metavar="FILE.yaml", help="a ROS parameter file")
    add("--set", **many, metavar="NAME=VALUE", help="single parameters")
    add = parser.add_argument_group("bags").add_argument
    add("--topic", **many, help=f"the scan topics (default: {default_topics})")
    add("--fixed-frame", metavar="FRAME", help="the frame of the tracks (default: odom, or else the root of tf)")
    links_help = "links that tf lacks, in metres and radians; z=, roll= and pitch= may follow each"
    add("--static-tf", **many, metavar="PARENT CHILD X Y YAW", help=links_help)


def settings(options: argparse.Namespace, site: Path | None = None) -> Settings:
    """It prints a warning for each that is doubtful."""
    overrides = parse_assignments(options.set)
    if options.fixed_frame is not None:
        overrides["fixed_frame"] = options.fixed_frame
    if site is not None:
        overrides["site_file"] = str(site)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        loaded = load_settings(options.preset, options.params, **overrides)
    for doubt in doubts:
        print(printable(f"Warning: {doubt.message}."), file=sys.stderr)
    return loaded


def topics(options: argparse.Namespace) -> tuple[str, ...]:
    return tuple(coerce("scan_topics", " ".join(options.topic)))


def links(options: argparse.Namespace) -> list[StaticTransform]:
    transforms: list[StaticTransform] = []
    words = options.static_tf
    while words:
        extras = list(takewhile(lambda word: word.partition("=")[0] in OFF_LEVEL and "=" in word, words[5:]))
        try:
            parent, child, x, y, yaw = words[:5]
            link, given = (parent, child, float(x), float(y), float(yaw)), dict(word.split("=") for word in extras)
            z, roll, pitch = (float(given.get(name, 0.0)) for name in OFF_LEVEL)
        except ValueError:
            raise InputError(f"--static-tf takes PARENT CHILD X Y YAW, not {' '.join(words)!r}") from None
        transforms.append((*link, z, roll, pitch) if extras else link)
        words = words[5 + len(extras) :]
    return transforms
