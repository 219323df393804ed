"""The tracks' outlines along their predicted paths, as a cloud for Nav2's collision monitor."""

import numpy as np

from pmbm_tracker.io.messages.cdr import Part
from pmbm_tracker.io.messages.clouds import XYZ, of_places
from pmbm_tracker.settings import Settings

HEIGHT = 0.25
"""Metres above the fixed frame's floor. By default the collision monitor takes points from 0.05 to 0.5 m."""
OUTLINE_POINTS = 16
STRIDE = 0.5
"""Object widths between one outline and the next, so that they overlap and no zone fits between them."""
MOST_OUTLINES = 40
"""Along one path, however fast the track."""

_POINT = np.dtype([*XYZ, ("id", "<u4"), ("time", "<f4")])
_CIRCLE = np.exp(2j * np.pi * np.arange(OUTLINE_POINTS) / OUTLINE_POINTS)
_OUTLINES = {"round": _CIRCLE / 2, "box": _CIRCLE / np.maximum(np.abs(_CIRCLE.real), np.abs(_CIRCLE.imag)) / 2}


def swept(header: Part, records: np.recarray, settings: Settings, origin: complex = 0j) -> bytes:
    """At constant velocity, from now until `forecast_time`. Each point has its track's `id`, and its `time` ahead.

    `origin` is that of the header's frame, in the fixed frame.
    """
    tracks, horizon = np.asarray(records), settings.forecast_time
    unit = np.array([_OUTLINES[each.outline] for each in settings.by_class])[tracks["class"]]
    centre, velocity = tracks["x"] + 1j * tracks["y"], tracks["vx"] + 1j * tracks["vy"]
    outlines = tracks["length"][:, None] * unit.real + 1j * tracks["width"][:, None] * unit.imag
    outlines = centre[:, None] + outlines * np.exp(1j * tracks["yaw"])[:, None]

    width = settings.of_classes("object_width")[tracks["class"]]
    strides = np.ceil(np.abs(velocity) * horizon / (STRIDE * width)).astype(int)
    strides = np.minimum(strides, MOST_OUTLINES - 1)
    track, stride = (np.arange(MOST_OUTLINES) <= strides[:, None]).nonzero()
    time = horizon * stride / np.maximum(strides[track], 1)
    places = outlines[track] + (velocity[track] * time)[:, None]
    return of_places(header, _POINT, places - origin, z=HEIGHT, id=tracks["id"][track, None], time=time[:, None])
