"""Tracks as RViz markers: an ellipse, an id, a velocity arrow and a trail each, and a box for those that are one."""

import cmath
import colorsys
import math
from collections import deque
from typing import Any

import numpy as np

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.messages.common import Make, Message, point, pose, vector
from pmbm_tracker.settings import Settings

MARKER, MARKERS = "visualization_msgs/msg/Marker", "visualization_msgs/msg/MarkerArray"
ARROW, CYLINDER, LINE_STRIP, TEXT, TRIANGLE_LIST = 0, 3, 4, 9, 11
DELETE = 2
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
HUES = (0.25, 0.92)
"""The part of the colour wheel that tracks take, from green to pink. The rest is the forecast's and the scan's."""
HUE_STEP = (math.sqrt(5) - 1) / 2
"""The share of that between successive ids. The golden ratio keeps any few of them apart."""


class Markers:
    """Draws tracks, and remembers where they were for their trails."""

    def __init__(self, make: Make, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._make = make
        self._trails: dict[int, deque[tuple[float, Message]]] = {}
        self._shown: set[tuple[str, int]] = set()
        self._lifetime = make("builtin_interfaces/msg/Duration", sec=LIFETIME, nanosec=0)

    def build(self, header: Message, tracks: np.recarray, now: float, drift: Pose) -> Message:
        """A MarkerArray that updates the markers of these tracks, and deletes those that have gone.

        `drift` is the room's pose in the fixed frame. Trails are kept in the room, so they stay put as odometry errs.
        """
        self._trails = {each: self._trails.get(each, deque()) for each in tracks.id.tolist()}
        markers = []
        for track in np.asarray(tracks):
            trail = self._extend_trail(int(track["id"]), drift.inverse().apply(complex(track["x"], track["y"])), now)
            markers += self._draw(header, track, trail, drift)
        before, self._shown = self._shown, {(marker.ns, marker.id) for marker in markers}
        for namespace, number in sorted(before - self._shown) or ([] if markers else [NO_MARKER]):
            markers.append(self._make(MARKER, header=header, ns=namespace, id=number, action=DELETE))
        return self._make(MARKERS, markers=markers)

    def _extend_trail(self, number: int, place: complex, now: float) -> list[Message]:
        trail, duration = self._trails[number], self.settings.trail_time
        while trail and trail[0][0] <= now - duration:
            trail.popleft()
        here = point(self._make, place.real, place.imag)
        points = [*(earlier for _, earlier in trail), here]
        if not trail or now - trail[-1][0] >= duration / TRAIL_POINTS:
            trail.append((now, here))
        return points

    def _draw(self, header: Message, track: np.void, trail: list[Message], drift: Pose) -> list[Message]:
        make, number, hidden = self._make, int(track["id"]), bool(track["hidden"])
        x, y, velocity, unit = track["x"], track["y"], complex(track["vx"], track["vy"]), self.settings.object_width
        length, width = max(track["length"], SMALLEST_AXIS), max(track["width"], SMALLEST_AXIS)
        hue, opacity = HUES[0] + (HUES[1] - HUES[0]) * (number * HUE_STEP % 1), 0.45 if hidden else 1.0
        fill, ink = self._colour(hue, 0.5, 1.0, opacity), self._colour(hue, 0.9, 0.75, opacity)

        def marker(namespace: str, shape: int, place: Message, scale: tuple[float, ...], **more: Any) -> Message:
            fields = {"ns": namespace, "id": number, "type": shape, "pose": place, "color": ink, **more}
            return make(MARKER, header=header, scale=vector(make, *scale), lifetime=self._lifetime, **fields)

        text, place = self._label(track, drift)
        label = pose(make, place.real, place.imag, z=0.3), (LETTER * unit * 0.55, 0.0, LETTER * unit)
        markers = [  # The ellipse lies just under the scan, so as not to hide its points.
            marker("ellipse", CYLINDER, pose(make, x, y, track["yaw"], z=-0.02), (length, width, 0.02), color=fill),
            marker("id", TEXT, *label, text=text, color=self._colour(0.0, 0.0, 0.0, 1.0)),
        ]
        line = (LINE * unit, 0.0, 0.0)
        if self.settings.by_class[track["class"]].outline == "box":
            corners = [point(make, along * length / 2, across * width / 2) for along, across in CORNERS]
            markers.append(marker("box", LINE_STRIP, pose(make, x, y, track["yaw"]), line, points=corners))
        if (reach := abs(velocity) * ARROW_TIME) > (LABEL_ROOM + ARROWHEAD[1] / 2) * unit:
            ends = [point(make, LABEL_ROOM * unit, 0.0), point(make, reach, 0.0)]
            course, scale = pose(make, x, y, cmath.phase(velocity), z=0.05), (LINE, *ARROWHEAD)
            markers.append(marker("velocity", ARROW, course, tuple(each * unit for each in scale), points=ends))
        if len(trail) > 1:  # It passes under the ellipse, and so under the id.
            room = pose(make, drift.shift.real, drift.shift.imag, drift.yaw, z=-0.04)
            markers.append(marker("trail", LINE_STRIP, room, line, points=trail))
        return markers

    def _label(self, track: np.void, drift: Pose) -> tuple[str, complex]:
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

    def _colour(self, hue: float, saturation: float, value: float, opacity: float) -> Message:
        red, green, blue = colorsys.hsv_to_rgb(hue, saturation, value)
        return self._make("std_msgs/msg/ColorRGBA", r=red, g=green, b=blue, a=opacity)
