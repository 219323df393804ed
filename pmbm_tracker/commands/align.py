"""`pmbm-tracker align`: a bag in which someone walks in; the transforms between its lidars out."""

import argparse
import math
import shlex
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pmbm_tracker.alignment.chaining import Placed, place_all
from pmbm_tracker.alignment.links import Link, Mounted, link_between, link_for_robot, reference, told_by_tf
from pmbm_tracker.collector import calm_collector
from pmbm_tracker.commands import input_options
from pmbm_tracker.commands.input_options import OFF_LEVEL
from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.bags import Bag, open_bag
from pmbm_tracker.io.recordings.replay import BagReplay
from pmbm_tracker.io.recordings.topics import every_lidar, first_frames
from pmbm_tracker.settings import Settings
from pmbm_tracker.text import printable

NOTABLE_OFFSET = 0.15
"""Seconds by which two lidars' clocks must differ to be reported. Less may be the timing of a sweep."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("recording", type=Path, help="a bag in which someone walks where the lidars' views overlap")
    input_options.add_arguments(parser, "every lidar")


def run(options: argparse.Namespace) -> int:
    """Print an option for each further lidar on standard output, and all else on standard error."""
    settings = _settings(options)
    with open_bag(options.recording) as bag, calm_collector():
        topics, lidars = _topics(bag, settings, options), {}
        for frame, topic in topics.items():
            _say(f"Reading {topic}.")
            lidars[frame] = Mounted.read(BagReplay(bag, settings, [topic], input_options.links(options)), frame)
        _say(*bag.warnings)
    first = reference(list(lidars.values()))
    placed, refusals = place_all({each.frame: each.observed for each in (first, *lidars.values())})
    for frame, place in placed.items():
        _say(*_findings(first, lidars[frame], place))
        _say(f"For the node: {_publisher(link_for_robot(first, lidars[frame], place.fit.mount, set(placed)))}")
    if placed:
        used = " ".join(topics[frame] for frame in (first.frame, *placed))
        _say(f"For a bag, give `track` the option --topic {used}, and:")
    for frame, place in placed.items():
        print(printable(_option(Link.of(first.frame, frame, link_between(first, lidars[frame], place.fit.mount)))))
    if refusals:
        raise InputError(". Also, ".join(refusals.values()))
    return 0


def _settings(options: argparse.Namespace) -> Settings:
    """Without what hides tracks, or is tied to one fixed frame, since each lidar is tracked in its own."""
    settings = replace(input_options.settings(options), min_existence=0.0, min_travel=0.0)
    return replace(settings, fixed_frame="", site_file="", map_topic="", detections_topic="", region=())


def _topics(bag: Bag, settings: Settings, options: argparse.Namespace) -> dict[str, str]:
    """One for each frame, by that frame. Two in one frame are one lidar, raw and filtered."""
    frames = first_frames(bag, every_lidar(bag, settings, input_options.topics(options)))
    topics: dict[str, str] = {}
    for topic, frame in frames.items():
        topics.setdefault(frame, topic)
    if len(topics) < 2:
        found = ", ".join(f"{topic} in the frame {frame}" for topic, frame in frames.items()) or "no scan"
        raise InputError(
            f"align needs two or more lidars, and found only {found}. "
            "Record each lidar on its own topic and with its own frame_id, or name the topics with --topic"
        )
    return topics


def _findings(first: Mounted, lidar: Mounted, place: Placed) -> Iterator[str]:
    (shift_error, yaw_error), mount = place.fit.errors, place.fit.mount
    yield (
        f"Placed {lidar.frame} to within about {100 * shift_error:.0f} cm and {math.degrees(yaw_error):.1f} degrees, "
        f"from {place.fit.walked:.1f} m of walking that {place.neighbour} saw too."
    )
    if mount.mirrored:
        yield f"It is upside down against {first.frame}, or against what tf says of the two."
    elif told := told_by_tf(first, lidar):
        shift, yaw = told[0].pose.to(mount.pose)
        yield f"The present tf differs from that by {100 * abs(shift):.0f} cm and {math.degrees(abs(yaw)):.1f} degrees."
    if abs(offset := mount.clock_offset) > NOTABLE_OFFSET:
        side = "early" if offset > 0 else "late"
        yield f"It is stamped {abs(offset):.2f} s {side} against {first.frame}. Synchronise their clocks."


def _numbers(link: Link) -> dict[str, str]:
    """To a millimetre and 0.1 mrad, and without what is zero of z, roll and pitch."""
    digits = {"x": 3, "y": 3, "yaw": 4, "z": 3, "roll": 4, "pitch": 4}
    values = {name: round(getattr(link, name), places) + 0.0 for name, places in digits.items()}
    return {name: f"{value:.{digits[name]}f}" for name, value in values.items() if value or name not in OFF_LEVEL}


def _option(link: Link) -> str:
    words = [f"{name}={text}" if name in OFF_LEVEL else text for name, text in _numbers(link).items()]
    return shlex.join(["--static-tf", link.parent, link.child, *words])


def _publisher(link: Link) -> str:
    options = {"frame-id": link.parent, "child-frame-id": link.child, **_numbers(link)}
    words = (f"--{name} {shlex.quote(text)}" for name, text in options.items())
    return f"ros2 run tf2_ros static_transform_publisher {' '.join(words)}"


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr, flush=True)
