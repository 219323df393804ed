"""Tracks as RViz markers: an ellipse, an id, a velocity arrow and a trail each, and a box for those that are one."""

import colorsys
import math
from collections import deque
from typing import Any

import numpy as np

from pmbm_tracker.messages.common import Make, Message, point, pose, vector
from pmbm_tracker.settings import Settings

ARROW, CYLINDER, LINE_STRIP, TEXT = 0, 3, 4, 9
DELETE = 2
NO_MARKER = ("ellipse", 0)
"""No track has this id. It is deleted when there is nothing else to say, since only a marker can carry the stamp."""

LIFETIME = 2
"""Seconds. Markers must not outlive a tracker that has stopped, and no lidar is slower than this."""
ARROW_TIME = 1.0
"""Seconds. An arrow ends where the object will be after this long."""
SLOWEST_ARROW = 0.1
"""m/s. Below this the direction is noise."""
TRAIL_POINTS = 30
"""Most points in a trail, so that its cost depends on neither the scan rate nor its duration."""
SMALLEST_AXIS = 0.02
"""Metres. RViz warns of a zero scale."""
CORNERS = ((1, 1), (-1, 1), (-1, -1), (1, -1), (1, 1))
HUE_STEP = (math.sqrt(5) - 1) / 2
"""Turns of the colour wheel between successive ids. The golden ratio keeps any few of them apart."""


class Markers:
    """Draws tracks, and remembers where they were for their trails."""

    def __init__(self, make: Make, settings: Settings | None = None) -> None:
        self.settings = settings or Settings()
        self._make = make
        self._trails: dict[int, deque[tuple[float, Message]]] = {}
        self._shown: set[tuple[str, int]] = set()
        self._lifetime = make("builtin_interfaces/msg/Duration", sec=LIFETIME, nanosec=0)

    def build(self, header: Message, tracks: np.recarray, now: float, trail_time: float) -> Message:
        """A MarkerArray that updates the markers of these tracks, and deletes those that have gone."""
        self._trails = {each: self._trails.get(each, deque()) for each in tracks.id.tolist()}
        markers = []
        for track in np.asarray(tracks):
            trail = self._extend_trail(track, now, trail_time)
            markers += self._draw(header, track, trail)
        before, self._shown = self._shown, {(marker.ns, marker.id) for marker in markers}
        for namespace, number in sorted(before - self._shown) or ([] if markers else [NO_MARKER]):
            fields = {"header": header, "ns": namespace, "id": number, "action": DELETE}
            markers.append(self._make("visualization_msgs/msg/Marker", **fields))
        return self._make("visualization_msgs/msg/MarkerArray", markers=markers)

    def _extend_trail(self, track: np.void, now: float, duration: float) -> list[Message]:
        trail = self._trails[int(track["id"])]
        while trail and trail[0][0] <= now - duration:
            trail.popleft()
        here = point(self._make, track["x"], track["y"])
        points = [*(earlier for _, earlier in trail), here]
        if not trail or now - trail[-1][0] >= duration / TRAIL_POINTS:
            trail.append((now, here))
        return points

    def _draw(self, header: Message, track: np.void, trail: list[Message]) -> list[Message]:
        make, settings, number, hidden = self._make, self.settings, int(track["id"]), bool(track["hidden"])
        x, y, speed = track["x"], track["y"], math.hypot(track["vx"], track["vy"])
        length, width = max(track["length"], SMALLEST_AXIS), max(track["width"], SMALLEST_AXIS)
        red, green, blue = colorsys.hsv_to_rgb(number * HUE_STEP % 1, 0.2 if hidden else 0.75, 1.0)
        colour = make("std_msgs/msg/ColorRGBA", r=red, g=green, b=blue, a=0.4 if hidden else 0.85)
        white = make("std_msgs/msg/ColorRGBA", r=1.0, g=1.0, b=1.0, a=1.0)

        def marker(namespace: str, shape: int, place: Message, scale: tuple[float, ...], **more: Any) -> Message:
            fields = {"ns": namespace, "id": number, "type": shape, "pose": place, "color": colour, **more}
            size = vector(make, *scale)
            return make("visualization_msgs/msg/Marker", header=header, scale=size, lifetime=self._lifetime, **fields)

        label, above = f"({number})" if hidden else str(number), pose(make, x, y + length / 2 + 0.25, z=0.3)
        if settings.class_names:
            label += f" {settings.class_names[track['class']]} {track['class_probability']:.0%}"
        markers = [  # The ellipse lies just under the scan, so as not to hide its points.
            marker("ellipse", CYLINDER, pose(make, x, y, track["yaw"], z=-0.03), (length, width, 0.04)),
            marker("id", TEXT, above, (0.0, 0.0, 0.4), text=label, color=white),
        ]
        if settings.by_class[track["class"]].outline == "box":
            corners = [point(make, along * length / 2, across * width / 2) for along, across in CORNERS]
            markers.append(marker("box", LINE_STRIP, pose(make, x, y, track["yaw"]), (0.05, 0.0, 0.0), points=corners))
        if speed >= SLOWEST_ARROW:
            course = pose(make, x, y, math.atan2(track["vy"], track["vx"]), z=0.05)
            markers.append(marker("velocity", ARROW, course, (speed * ARROW_TIME, 0.06, 0.06)))
        if len(trail) > 1:
            markers.append(marker("trail", LINE_STRIP, pose(make, 0.0, 0.0, z=0.02), (0.04, 0.0, 0.0), points=trail))
        return markers
