"""A site's lines and zones, with their numbers, as RViz markers. Places are complex numbers, x + iy."""

import cmath
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import Part, pose_of, sequence, serialise
from pmbm_tracker.io.messages.labels import label, size_of
from pmbm_tracker.io.messages.markers import ARROW, ARROWHEAD, LINE, LINE_STRIP, deletion, marker, point, points
from pmbm_tracker.products.site.shapes import Polygon
from pmbm_tracker.products.site.site_file import MOST_SHAPES, Site
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.result import Counts, ZoneCounts

CLEAR = 0.95
"""A zone is drawn green from this probability on."""
SEEN = 0.5
"""A zone with less than this share of its floor in view is said to be hidden, and is never green."""
BLUE, GREEN, RED = (0.2, 0.55, 1.0, 1.0), (0.1, 0.75, 0.3, 1.0), (1.0, 0.25, 0.3, 1.0)
YELLOW, GREY = (0.9, 0.75, 0.0, 1.0), (0.6, 0.6, 0.6, 1.0)
"""Each shows both on white floor and on dark shadow."""
TINT = 0.25
"""A label's plate is white, with this share of its shape's colour."""
ARROW_LENGTH, LETTER, SMALLEST_LETTER, LABEL_SIDE = 1.5, 0.55, 0.35, 3.2
"""In drawing units. An area's label has a square of this side, or shrinks to fit a smaller area."""
NAME_WIDTH = 12
"""Characters in a line of a name."""
LABEL_HEIGHT = 0.15
"""Metres. The labels lie above the scan, and under the ids."""
FOR_EVER = 0
"""A marker's lifetime. The counts can then still be read when the scans have ended."""


def site_markers(
    header: Part,
    site: Site,
    place: Pose | None,
    counts: Counts,
    zones: Mapping[str, ZoneState],
    unit: float,
    view: float = 0.0,
) -> bytes:
    """A MarkerArray that draws a site at a pose in the fixed frame, or deletes it.

    `unit` is the `drawing_unit`, and `view` the yaw of the viewer's screen in the fixed frame.
    """
    drawn = enumerate(_draw(site, place or Pose(), counts, zones, unit, view))
    if place is None:
        markers = [deletion(header, look[0], number) for number, look in drawn]
    else:
        markers = [marker(header, look[0], number, *look[1:]) for number, look in drawn]
    return serialise(sequence(markers or [deletion(header, "lines", 0)]))  # Only a marker can carry the stamp.


def _draw(
    site: Site, place: Pose, counts: Counts, zones: Mapping[str, ZoneState], unit: float, view: float
) -> Iterator[tuple[Any, ...]]:
    """For each marker, its namespace and the arguments of `marker` from the shape on."""
    frame, arrow = pose_of(place, z=0.02), [each * unit for each in (LINE, *ARROWHEAD)]

    def path(corners: Sequence[complex]) -> Part:
        return points([point(corner.real, corner.imag) for corner in corners])

    def outline(namespace: str, corners: Sequence[complex], colour: tuple[float, ...]) -> tuple[Any, ...]:
        return namespace, LINE_STRIP, frame, (LINE * unit, 0.0, 0.0), colour, path(corners), "", FOR_EVER

    def written(namespace: str, text: str, at: complex, letter: float, colour: tuple[float, ...]) -> list[Any]:
        fill = tuple(1 - TINT * (1 - each) for each in colour)
        looks = label(text, Pose(place.apply(at), view), LABEL_HEIGHT, letter, fill)
        return [(namespace, *look, FOR_EVER) for look in looks]

    def area(namespace: str, polygon: Polygon, text: str, colour: tuple[float, ...]) -> list[Any]:
        (at, side), size = _square_in(polygon, LABEL_SIDE * unit), size_of(text)
        letter = min(max((side - LINE * unit) / max(size.real, size.imag), SMALLEST_LETTER * unit), LETTER * unit)
        corners = [*polygon.corners, polygon.corners[0]]
        return [outline(namespace, corners, colour), *written(namespace, text, at, letter, colour)]

    for name, line in site.lines.items():  # Its ends are often at walls, so its labels are out on either side.
        across, middle = -1j * (line.end - line.start) / line.length, (line.start + line.end) / 2
        yield outline("lines", (line.start, line.end), BLUE)
        for way, count, word in zip((across, -across), counts.lines[name], ("forward", "backward"), strict=True):
            tip, text = middle + ARROW_LENGTH * unit * way, f"{textwrap.fill(name, NAME_WIDTH)}\n{word} {count}"
            size, on_screen = LETTER * unit * size_of(text), way * cmath.rect(1.0, place.yaw - view)
            clearance = (abs(size.real * on_screen.real) + abs(size.imag * on_screen.imag)) / 2
            yield "lines", ARROW, frame, arrow, BLUE, path((middle, tip)), "", FOR_EVER
            yield from written("lines", text, tip + clearance * way, LETTER * unit, BLUE)
    for name, zone in site.zones.items():
        yield from area("zones", zone, *_zone_label(name, counts.zones[name], zones.get(name)))
    for ignored in site.ignored:
        yield from area("ignored", ignored, "ignored", GREY)


def _zone_label(name: str, counts: ZoneCounts, state: ZoneState | None) -> tuple[str, tuple[float, ...]]:
    """Its text and its colour. Smoothed results have no `state`."""
    text = f"{textwrap.fill(name, NAME_WIDTH)}\n{counts.count} now\n{counts.visits} in all"
    colour = RED if counts.count else YELLOW
    if state is None:
        return text, colour
    if state.in_view < SEEN:
        return f"{text}\nhidden\n{state.expected:.1f} expected", colour
    return f"{text}\n{int(100 * state.clear)}% clear", GREEN if state.clear >= CLEAR and not counts.count else colour


@lru_cache(2 * MOST_SHAPES)
def _square_in(polygon: Polygon, largest: float) -> tuple[complex, float]:
    """The middle and the side of the largest square that fits, at the top left, where it covers the fewest people."""
    from shapely import geometry  # Only a polygon needs it, and it slows every start.

    shape = geometry.Polygon([(corner.real, corner.imag) for corner in polygon.corners])
    for side in np.linspace(largest, largest / 2, 20).tolist():
        if inner := shape.buffer(-side / 2, join_style=2):  # With sharp corners.
            return complex(*max(inner.convex_hull.exterior.coords, key=lambda xy: xy[1] - xy[0])), side
    return complex(*shape.representative_point().coords[0]), 0.0
