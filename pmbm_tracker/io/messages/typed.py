"""Tracks in the message types of other packages. interfaces/ has their fields."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.io.messages.cdr import EMPTY, Part, pose, sequence, serialise, string
from pmbm_tracker.settings import Settings

DEFINITIONS = Path(__file__).with_name("interfaces")
LARGEST_PERSON, SMALLEST_CAR = 1.0, 2.5
"""Metres of `object_length`."""
UNKNOWN_VARIANCE = 1e6
"""For what a planar lidar does not tell: the height, and the angles."""
_TRACKED, _BOX = 1, 1
_LAST_COVARIANCE_ROWS: Part = ("24d", (UNKNOWN_VARIANCE * np.eye(6))[2:].ravel().tolist())


class Kind(NamedTuple):
    """What the tracks are taken to be."""

    name: str
    classification: int
    """As derived_object_msgs numbers it."""
    height: float
    """Metres. The lidar does not measure it, but a box needs one."""


UNKNOWN, PERSON, CAR = Kind("unknown", 0, 1.0), Kind("person", 4, 1.7), Kind("car", 6, 1.5)


def kinds_of(settings: Settings) -> list[Kind]:
    """The kind of object that each class describes, under the class's own name if it has one."""
    kinds = [_kind(each) for each in settings.by_class]
    return [kind._replace(name=name) for kind, name in zip(kinds, settings.class_names, strict=False)] or kinds


def _kind(settings: Settings) -> Kind:
    if settings.outline == "box":
        return CAR if settings.object_length >= SMALLEST_CAR else UNKNOWN
    return PERSON if settings.object_length <= LARGEST_PERSON else UNKNOWN


def _rows(tracks: np.recarray, kinds: list[Kind], *names: str) -> Iterator[tuple[Any, ...]]:
    """Each track's kind, the probability that it exists and is of that kind, and the named fields."""
    columns = np.asarray(tracks)[["class", "class_probability", "existence", *names]]
    for number, probability, existence, *rest in columns.tolist():
        yield kinds[number], probability * existence, *rest


def objects(header: Part, tracks: np.recarray, kinds: list[Kind]) -> bytes:
    """The twist is in the header's frame."""
    rows = _rows(tracks, kinds, "id", "x", "y", "yaw", "vx", "vy", "length", "width")
    items = [
        (
            header,
            ("IB?", (id, _TRACKED, kind.classification != UNKNOWN.classification)),
            pose(x, y, yaw, kind.height / 2),
            ("6d6d", (vx, vy, *[0.0] * 10)),  # twist, accel
            EMPTY,  # polygon
            ("BI3dI", (_BOX, 3, length, width, kind.height, 0)),  # shape: a type, three dimensions and no polygon
            ("BBI", (kind.classification, round(255 * score), 0)),  # classification, with its certainty and age
        )
        for kind, score, id, x, y, yaw, vx, vy, length, width in rows
    ]
    return serialise(header, sequence(items))


def detections(header: Part, tracks: np.recarray, kinds: list[Kind]) -> bytes:
    items = []
    names = ["id", "x", "y", "yaw", "length", "width", "cov_xx", "cov_xy", "cov_yy"]
    for kind, score, id, x, y, yaw, length, width, xx, xy, yy in _rows(tracks, kinds, *names):
        centre, size = pose(x, y, yaw, kind.height / 2), ("3d", (length, width, kind.height))
        covariance = ("12d", (xx, xy, 0.0, 0.0, 0.0, 0.0, xy, yy, 0.0, 0.0, 0.0, 0.0)), _LAST_COVARIANCE_ROWS
        results = ("I", (1,)), string(kind.name), ("d", (score,)), centre, *covariance  # A sequence of one.
        items.append((header, *results, centre, size, string(str(id))))
    return serialise(header, sequence(items))


def people(header: Part, tracks: np.recarray, kinds: list[Kind]) -> bytes:
    """Only the tracks that are people, with no tags."""
    items = [
        (string(str(id)), ("3d3dd", (x, y, 0.0, vx, vy, 0.0, score)), EMPTY, EMPTY)
        for kind, score, id, x, y, vx, vy in _rows(tracks, kinds, "id", "x", "y", "vx", "vy")
        if kind.classification == PERSON.classification
    ]
    return serialise(header, sequence(items))
