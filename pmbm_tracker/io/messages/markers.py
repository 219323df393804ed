"""Tracks as RViz markers: an ellipse, an id, a velocity arrow and a trail each, and a box for those that are one."""

import cmath
import math
import struct
from collections import deque
from collections.abc import Iterator, Sequence
from colorsys import hsv_to_rgb
from typing import Any

import numpy as np

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import EMPTY, Part, block, header, pose, pose_of, sequence, serialise, string
from pmbm_tracker.result import TRACK_FIELDS
from pmbm_tracker.settings import Settings

ARROW, CYLINDER, LINE_STRIP, TEXT, TRIANGLE_LIST = 0, 3, 4, 9, 11
ADD, DELETE = 0, 2
NO_MARKER = ("ellipse", 0)
"""No track has this id. It is deleted when there is nothing else to say, since only a marker can carry the stamp."""

LIFETIME = 2
"""Seconds. Markers must not outlive a tracker that has stopped, and no lidar is slower than this."""
ARROW_TIME = 1.0
"""Seconds. An arrow ends where the object will be after this long."""
LETTER, LINE, ARROWHEAD = 0.75, 0.11, (0.45, 0.5)
"""In object widths: the height of a label, the width of a line, and the width and length of an arrow's head."""
LABEL_ROOM = 0.55
"""Object widths round a track's centre that its arrow leaves free for the id."""
SURE_CLASS = 0.9
"""A class that is less probable than this gets a question mark."""
TRAIL_POINTS = 30
"""Most points in a trail, so that its cost depends on neither the scan rate nor its duration."""
SMALLEST_AXIS = 0.02
"""Metres. RViz warns of a zero scale."""
CORNERS = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1))
BLACK = (0.0, 0.0, 0.0, 1.0)
HUES = (0.25, 0.92)
"""The part of the colour wheel that tracks take, from green to pink. The rest is the forecast's and the scan's."""
HUE_STEP = (math.sqrt(5) - 1) / 2
"""The share of that between successive ids. The golden ratio keeps any few of them apart."""

_NO_TEXTURE = block(EMPTY, string(""), header(0, 0, ""), string(""), EMPTY, EMPTY)  # From colors to uv_coordinates.
_NO_MESH = block(string(""), string(""), EMPTY, ("?", (False,)))  # From mesh_resource to the end.


def marker(
    header: Part,
    namespace: str,
    number: int,
    shape: int,
    place: Part,
    scale: tuple[float, ...],
    rgba: tuple[float, ...],
    points: Part = EMPTY,
    text: str = "",
    lifetime: int = LIFETIME,
    action: int = ADD,
) -> Sequence[Part]:
    name, look = ("3i", (number, shape, action)), ("3d4fiI?", (*scale, *rgba, lifetime, 0, False))  # Not frame_locked.
    return header, string(namespace), name, place, look, points, _NO_TEXTURE, string(text), _NO_MESH


def deletion(header: Part, namespace: str, number: int) -> Sequence[Part]:
    return marker(header, namespace, number, 0, pose(0.0, 0.0), (0.0,) * 3, (0.0,) * 4, lifetime=0, action=DELETE)


def point(x: float, y: float) -> bytes:
    return struct.pack("3d", x, y, 0.0)


def points(packed: Sequence[bytes]) -> Part:
    """A sequence of one or more Points. Each is packed already, since a trail keeps it for many scans."""
    return f"I0d{len(packed) * len(packed[0])}s", (len(packed), b"".join(packed))


class Markers:
    """Draws tracks, and remembers where they were for their trails."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._trails: dict[int, deque[tuple[float, bytes]]] = {}
        self._shown: set[tuple[str, int]] = set()

    def build(self, header: Part, tracks: np.recarray, now: float, drift: Pose) -> bytes:
        """A MarkerArray that updates the markers of these tracks, and deletes those that have gone.

        `drift` is the room's pose in the fixed frame. Trails are kept in the room, so they stay put as odometry errs.
        """
        rows = [dict(zip(TRACK_FIELDS, row, strict=True)) for row in tracks.tolist()]
        self._trails = {track["id"]: self._trails.get(track["id"]) or deque() for track in rows}
        markers, to_room = {}, drift.inverse()
        for track in rows:
            trail = self._extend_trail(track["id"], to_room.apply(complex(track["x"], track["y"])), now)
            for namespace, *look in self._draw(track, trail, drift):
                markers[namespace, track["id"]] = marker(header, namespace, track["id"], *look)
        gone = sorted(self._shown - markers.keys()) or ([] if markers else [NO_MARKER])
        self._shown = set(markers)
        return serialise(sequence([*markers.values(), *(deletion(header, *each) for each in gone)]))

    def _extend_trail(self, number: int, place: complex, now: float) -> list[bytes]:
        trail, duration = self._trails[number], self.settings.trail_time
        while trail and trail[0][0] <= now - duration:
            trail.popleft()
        places, here = [earlier for _, earlier in trail], point(place.real, place.imag)
        if not trail or now - trail[-1][0] >= duration / TRAIL_POINTS:
            trail.append((now, here))
        return [*places, here]

    def _draw(self, track: dict[str, Any], trail: list[bytes], drift: Pose) -> Iterator[tuple[Any, ...]]:
        """For each of a track's markers, its namespace and the arguments of `marker` from the shape on."""
        x, y, velocity, unit = track["x"], track["y"], complex(track["vx"], track["vy"]), self.settings.object_width
        length, width = max(track["length"], SMALLEST_AXIS), max(track["width"], SMALLEST_AXIS)
        hue, opacity = HUES[0] + (HUES[1] - HUES[0]) * (track["id"] * HUE_STEP % 1), 0.45 if track["hidden"] else 1.0
        fill, ink = (*hsv_to_rgb(hue, 0.5, 1.0), opacity), (*hsv_to_rgb(hue, 0.9, 0.75), opacity)
        line, letters = (LINE * unit, 0.0, 0.0), (LETTER * unit * 0.55, 0.0, LETTER * unit)
        # The ellipse lies just under the scan, so as not to hide its points.
        yield "ellipse", CYLINDER, pose(x, y, track["yaw"], z=-0.02), (length, width, 0.02), fill
        text, place = self._label(track, drift)
        yield "id", TEXT, pose(place.real, place.imag, z=0.3), letters, BLACK, EMPTY, text
        if self.settings.by_class[track["class"]].outline == "box":
            corners = [point(along * length / 2, across * width / 2) for along, across in CORNERS]
            yield "box", LINE_STRIP, pose(x, y, track["yaw"]), line, ink, points(corners)
        if (reach := abs(velocity) * ARROW_TIME) > (LABEL_ROOM + ARROWHEAD[1] / 2) * unit:
            course, scale = pose(x, y, cmath.phase(velocity), z=0.05), [each * unit for each in (LINE, *ARROWHEAD)]
            yield "velocity", ARROW, course, scale, ink, points([point(LABEL_ROOM * unit, 0.0), point(reach, 0.0)])
        if len(trail) > 1:  # It passes under the ellipse, and so under the id.
            yield "trail", LINE_STRIP, pose_of(drift, z=-0.04), line, ink, points(trail)

    def _label(self, track: dict[str, Any], drift: Pose) -> tuple[str, complex]:
        """The text and the place of its middle. The id is on the track, and any class on a line away from the arrow."""
        settings, centre = self.settings, complex(track["x"], track["y"])
        number = f"({track['id']})" if track["hidden"] else str(track["id"])
        if not settings.class_names:
            return number, centre
        name = settings.class_names[track["class"]] + "?" * int(track["class_probability"] < SURE_CLASS)
        number = " " * round(0.9 * max(len(name) - len(number), 0)) + number  # RViz starts every line on the left.
        up = 1j * cmath.rect(1.0, drift.yaw)
        half_line = up * LETTER * settings.object_width / 2
        if (complex(track["vx"], track["vy"]) / up).real < -settings.object_speed / 4:
            return f"{name}\n{number}", centre + half_line
        return f"{number}\n{name}", centre - half_line
