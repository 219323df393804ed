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
from pmbm_tracker.io.messages.labels import CYLINDER, label
from pmbm_tracker.result import TRACK_FIELDS, Hidden
from pmbm_tracker.settings import Settings

ARROW, LINE_STRIP, TRIANGLE_LIST = 0, 4, 11
ADD, DELETE = 0, 2
NO_MARKER = ("ellipse", 0)
"""No track has this id. It is deleted when there is nothing else to say, since only a marker can carry the stamp."""

LIFETIME = 2
"""Seconds. Markers must not outlive a tracker that has stopped, and no lidar is slower than this."""
ARROW_TIME = 1.0
"""Seconds. An arrow ends where the object will be after this long."""
LETTER, LINE, ARROWHEAD = 0.75, 0.11, (0.45, 0.5)
"""In drawing units: the height of a label, the width of a line, and the width and length of an arrow's head."""
LABEL_ROOM = 0.55
"""Drawing units round a track's centre that its arrow leaves free for the id."""
LABEL_HEIGHT = 0.3
"""Metres. An id lies above all else."""
LEGIBLE = 0.65
"""The view suits the widest class. A label can still be read there at this share of the size that suits that class."""
SURE_CLASS = 0.9
"""A class that is less probable than this gets a question mark."""
TRAIL_POINTS = 30
"""Most points in a trail, so that its cost depends on neither the scan rate nor its duration."""
SMALLEST_AXIS = 0.02
"""Metres. RViz warns of a zero scale."""
CORNERS = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1))
HUES = (0.25, 0.92)
"""The part of the colour wheel that tracks take, from green to pink. The rest is the forecast's and the scan's."""
HUE_STEP = (math.sqrt(5) - 1) / 2
"""The share of that between successive ids. The golden ratio keeps any few of them apart."""

_NO_TEXTURE = block(EMPTY, string(""), header(0, 0, ""), string(""), EMPTY, EMPTY)  # From colors to uv_coordinates.
_NO_MESH = block(string(""), string(""), EMPTY, ("?", (False,)))  # From mesh_resource to the end.


def drawing_unit(settings: Settings) -> float:
    """Metres to which labels and lines are scaled. With one class, this is its width."""
    widths = [each.object_width for each in settings.by_class]
    return max(min(widths), LEGIBLE * max(widths))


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

    def build(self, header: Part, tracks: np.recarray, now: float, drift: Pose, hidden: Sequence[Hidden] = ()) -> bytes:
        """A MarkerArray that updates the markers of these tracks and `hidden` people, and deletes those that have gone.

        `drift` is the room's pose in the fixed frame. Trails are kept in the room, so they stay put as odometry errs.
        """
        rows = [dict(zip(TRACK_FIELDS, row, strict=True)) for row in tracks.tolist()]
        self._trails = {track["id"]: self._trails.get(track["id"]) or deque() for track in rows}
        markers, to_room, self._unit = {}, drift.inverse(), drawing_unit(self.settings)
        for track in rows:
            trail = self._extend_trail(track["id"], to_room.apply(complex(track["x"], track["y"])), now)
            for namespace, *look in self._draw(track, trail, drift):
                markers[namespace, track["id"]] = marker(header, namespace, track["id"], *look)
        for number, x, y, _ in hidden:
            for namespace, *look in self._id(number, Pose(complex(x, y), drift.yaw), is_hidden=True):
                markers[namespace, number] = marker(header, namespace, number, *look)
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
        x, y, velocity, unit = track["x"], track["y"], complex(track["vx"], track["vy"]), self._unit
        length, width = max(track["length"], SMALLEST_AXIS), max(track["width"], SMALLEST_AXIS)
        hue, opacity = _hue(track["id"]), 0.45 if track["hidden"] else 1.0
        fill, ink = (*hsv_to_rgb(hue, 0.5, 1.0), opacity), (*hsv_to_rgb(hue, 0.9, 0.75), opacity)
        line, centre = (LINE * unit, 0.0, 0.0), Pose(complex(x, y), drift.yaw)
        # The ellipse lies just under the scan, so as not to hide its points.
        yield "ellipse", CYLINDER, pose(x, y, track["yaw"], z=-0.02), (length, width, 0.02), fill
        yield from self._id(track["id"], centre, track["hidden"])
        if self.settings.class_names:
            yield from self._class(track, centre)
        if self.settings.by_class[track["class"]].outline == "box":
            corners = [point(along * length / 2, across * width / 2) for along, across in CORNERS]
            yield "box", LINE_STRIP, pose(x, y, track["yaw"]), line, ink, points(corners)
        if (reach := abs(velocity) * ARROW_TIME) > (LABEL_ROOM + ARROWHEAD[1] / 2) * unit:
            course, scale = pose(x, y, cmath.phase(velocity), z=0.05), [each * unit for each in (LINE, *ARROWHEAD)]
            yield "velocity", ARROW, course, scale, ink, points([point(LABEL_ROOM * unit, 0.0), point(reach, 0.0)])
        if len(trail) > 1:  # It passes under the ellipse, and so under the id.
            yield "trail", LINE_STRIP, pose_of(drift, z=-0.04), line, ink, points(trail)

    def _id(self, number: int, place: Pose, is_hidden: bool) -> list[tuple[Any, ...]]:
        text, fill = f"({number})" if is_hidden else str(number), _plate(number, is_hidden)
        plate, letters = label(text, place, LABEL_HEIGHT, LETTER * self._unit, fill, CYLINDER)
        return [("id_plate", *plate), ("id", *letters)]

    def _class(self, track: dict[str, Any], centre: Pose) -> list[tuple[Any, ...]]:
        """It is above or below the id, away from the arrow."""
        name = self.settings.class_names[track["class"]] + "?" * int(track["class_probability"] < SURE_CLASS)
        downwards = -(complex(track["vx"], track["vy"]) * cmath.rect(1.0, -centre.yaw)).imag
        letter = LETTER * self._unit
        place = centre @ Pose(1.1j * letter * (1 if downwards > self.settings.object_speed / 4 else -1))
        plate, letters = label(name, place, LABEL_HEIGHT, letter, _plate(track["id"], track["hidden"]))
        return [("class_plate", *plate), ("class", *letters)]


def _hue(number: int) -> float:
    return HUES[0] + (HUES[1] - HUES[0]) * (number * HUE_STEP % 1)


def _plate(number: int, is_hidden: bool) -> tuple[float, ...]:
    return *hsv_to_rgb(_hue(number), 0.2 if is_hidden else 0.5, 1.0), 1.0
