"""The site's topics: the counts, whether each zone is clear, and its lines and zones with their numbers for RViz."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import EMPTY, Part, pose, pose_of, sequence, serialise
from pmbm_tracker.io.messages.markers import (
    ARROW,
    ARROWHEAD,
    LETTER,
    LINE,
    LINE_STRIP,
    TEXT,
    deletion,
    marker,
    point,
    points,
)
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.result import Counts

COUNT, ESTIMATE = "std_msgs/msg/Int32", "std_msgs/msg/Float32"
LONGEST_NAME = 60
"""Characters of a name that go into a topic's, which ROS limits to about 250."""
CLEAR = 0.95
"""A zone is drawn green from this probability on."""
SEEN = 0.5
"""A zone with less than this share of its floor in view is said to be hidden, and is never green."""
BLUE, GREEN, RED, GREY = (0.0, 0.25, 0.8, 1.0), (0.0, 0.45, 0.15, 1.0), (0.75, 0.0, 0.1, 1.0), (0.25, 0.25, 0.25, 1.0)
ARROW_LENGTH = 1.5
"""Object widths."""
FOR_EVER = 0
"""A marker's lifetime. The counts can then still be read when the scans have ended."""


class SiteTopics:
    """Their names under the node's, and their messages."""

    def __init__(self, site: Site) -> None:
        self._lines = {name: f"lines/{word}" for name, word in topic_words(site.lines).items()}
        self._zones = {name: f"zones/{word}" for name, word in topic_words(site.zones).items()}
        self.counts = [f"{stem}/{way}" for stem in self._lines.values() for way in ("forward", "backward")]
        self.counts += [f"{stem}/count" for stem in self._zones.values()]
        """These are latched."""
        self.estimates = [f"{stem}/{what}" for stem in self._zones.values() for what in ("clear", "expected")]
        self.types = dict.fromkeys(self.counts, COUNT) | dict.fromkeys(self.estimates, ESTIMATE)
        self._sent: dict[str, int] = {}

    @property
    def notes(self) -> list[str]:
        """Log lines about the names that a topic cannot have."""
        stems = [*self._lines.items(), *self._zones.items()]
        return [f"The topics of {name!r} are under ~/{stem}." for name, stem in stems if stem.partition("/")[2] != name]

    def changed_counts(self, counts: Counts) -> Iterator[tuple[str, bytes]]:
        """The counts that differ from those of the last call."""
        values = [*(way for line in counts.lines.values() for way in line), *(z.count for z in counts.zones.values())]
        for topic, value in zip(self.counts, values, strict=True):
            if self._sent.get(topic) != value:
                self._sent[topic] = value
                yield topic, serialise(("i", (value,)))

    def estimated(self, zones: Mapping[str, ZoneState]) -> Iterator[tuple[str, bytes]]:
        for name, zone in zones.items():
            yield f"{self._zones[name]}/clear", serialise(("f", (zone.clear,)))
            yield f"{self._zones[name]}/expected", serialise(("f", (zone.expected,)))


def topic_words(names: Collection[str]) -> dict[str, str]:
    """For each name, a different word that ROS allows in a topic: `front_door` for `front door`, and `n1` for `1`."""
    words = {name: name for name in names if re.fullmatch(rf"[A-Za-z]\w{{,{LONGEST_NAME - 1}}}", name, re.ASCII)}
    for name in [name for name in names if name not in words]:
        plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
        stem = re.sub("[^A-Za-z0-9]+", "_", plain)[:LONGEST_NAME].strip("_")
        stem = stem if stem[:1].isalpha() else f"n{stem}"
        candidates = (stem, *(f"{stem}_{number}" for number in range(2, len(names) + 2)))
        words[name] = next(word for word in candidates if word not in words.values())
    return {name: words[name] for name in names}


def site_markers(
    header: Part, site: Site, place: Pose | None, counts: Counts, zones: Mapping[str, ZoneState], unit: float
) -> bytes:
    """A MarkerArray that draws a site at a pose in the fixed frame, or deletes it. `unit` is an object's width."""
    drawn = enumerate(_draw(site, place or Pose(), counts, zones, unit))
    if place is None:
        markers = [deletion(header, look[0], number) for number, look in drawn]
    else:
        markers = [marker(header, look[0], number, *look[1:]) for number, look in drawn]
    return serialise(sequence(markers or [deletion(header, "lines", 0)]))  # Only a marker can carry the stamp.


def _draw(
    site: Site, place: Pose, counts: Counts, zones: Mapping[str, ZoneState], unit: float
) -> Iterator[tuple[Any, ...]]:
    """For each marker, its namespace and the arguments of `marker` from the shape on."""
    frame, letter, arrow = pose_of(place, z=0.02), LETTER * unit, [each * unit for each in (LINE, *ARROWHEAD)]

    def path(corners: Sequence[complex]) -> Part:
        return points([point(corner.real, corner.imag) for corner in corners])

    def outline(namespace: str, corners: Sequence[complex], colour: tuple[float, ...]) -> tuple[Any, ...]:
        return namespace, LINE_STRIP, frame, (LINE * unit, 0.0, 0.0), colour, path(corners), "", FOR_EVER

    def label(namespace: str, at: complex, colour: tuple[float, ...], text: str) -> tuple[Any, ...]:
        at = place.apply(at)
        return (
            namespace,
            TEXT,
            pose(at.real, at.imag, z=0.35),
            (0.4 * letter, 0.0, letter),
            colour,
            EMPTY,
            text,
            FOR_EVER,
        )

    for name, line in site.lines.items():
        along, middle = (line.end - line.start) / line.length, (line.start + line.end) / 2
        yield outline("lines", (line.start, line.end), BLUE)
        yield label("lines", line.start - 2 * letter * along, BLUE, name)
        for way, count, text in zip(
            (-1j * along, 1j * along), counts.lines[name], ("forward", "backward"), strict=True
        ):
            tip = middle + ARROW_LENGTH * unit * way
            yield "lines", ARROW, frame, arrow, BLUE, path((middle, tip)), "", FOR_EVER
            yield label("lines", tip + 2 * letter * way, BLUE, f"{text}\n{count}")
    for name, zone in site.zones.items():
        count, visits, _ = counts.zones[name]
        state = zones.get(name)
        is_seen = state is not None and state.in_view >= SEEN
        colour = RED if count else GREEN if is_seen and state and state.clear >= CLEAR else GREY
        text = f"{name}\n{count} now, {visits} in all"
        text += "" if state is None else f"\n{int(100 * state.clear)}% clear" + "\nhidden" * (not is_seen)
        yield outline("zones", [*zone.corners, zone.corners[0]], colour)
        yield label("zones", complex(zone.samples.mean()), colour, text)
    for area in site.ignored:
        yield outline("ignored", [*area.corners, area.corners[0]], GREY)
        yield label("ignored", complex(area.samples.mean()), GREY, "ignored")
