"""Tracks in the message types of other packages. interfaces/ has their fields, for bags and tests."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.messages.common import Make, Message, point, pose, vector
from pmbm_tracker.settings import Settings

DEFINITIONS = Path(__file__).with_name("interfaces")
LARGEST_PERSON, SMALLEST_CAR = 1.0, 2.5
"""Metres of `object_length`."""
UNKNOWN_VARIANCE = 1e6
"""For what a planar lidar does not tell: the height, and the angles."""
_TRACKED, _BOX = 1, 1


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
    for number, probability, existence, *rest in tracks[["class", "class_probability", "existence", *names]].tolist():
        yield kinds[number], probability * existence, *rest


def objects(make: Make, header: Message, tracks: np.recarray, kinds: list[Kind]) -> Message:
    """The twist is in the header's frame."""
    still = vector(make, 0.0, 0.0, 0.0)
    no_acceleration = make("geometry_msgs/msg/Accel", linear=still, angular=still)
    no_polygon = make("geometry_msgs/msg/Polygon")
    rows = _rows(tracks, kinds, "id", "x", "y", "yaw", "vx", "vy", "length", "width")
    items = [
        make(
            "derived_object_msgs/msg/Object",
            header=header,
            id=id,
            detection_level=_TRACKED,
            object_classified=kind.classification != UNKNOWN.classification,
            pose=pose(make, x, y, yaw, kind.height / 2),
            twist=make("geometry_msgs/msg/Twist", linear=vector(make, vx, vy, 0.0), angular=still),
            accel=no_acceleration,
            polygon=no_polygon,
            shape=make("shape_msgs/msg/SolidPrimitive", type=_BOX, dimensions=np.array([length, width, kind.height])),
            classification=kind.classification,
            classification_certainty=round(255 * score),
        )
        for kind, score, id, x, y, yaw, vx, vy, length, width in rows
    ]
    return make("derived_object_msgs/msg/ObjectArray", header=header, objects=items)


def detections(make: Make, header: Message, tracks: np.recarray, kinds: list[Kind]) -> Message:
    items = []
    names = ["id", "x", "y", "yaw", "length", "width", "cov_xx", "cov_xy", "cov_yy"]
    for kind, score, id, x, y, yaw, length, width, xx, xy, yy in _rows(tracks, kinds, *names):
        centre, covariance = pose(make, x, y, yaw, kind.height / 2), UNKNOWN_VARIANCE * np.eye(6)
        covariance[:2, :2] = (xx, xy), (xy, yy)
        result = make(
            "vision_msgs/msg/ObjectHypothesisWithPose",
            hypothesis=make("vision_msgs/msg/ObjectHypothesis", class_id=kind.name, score=score),
            pose=make("geometry_msgs/msg/PoseWithCovariance", pose=centre, covariance=covariance.ravel()),
        )
        box = make("vision_msgs/msg/BoundingBox3D", center=centre, size=vector(make, length, width, kind.height))
        items.append(make("vision_msgs/msg/Detection3D", header=header, results=[result], bbox=box, id=str(id)))
    return make("vision_msgs/msg/Detection3DArray", header=header, detections=items)


def people(make: Make, header: Message, tracks: np.recarray, kinds: list[Kind]) -> Message:
    """Only the tracks that are people."""
    items = [
        make(
            "people_msgs/msg/Person",
            name=str(id),
            position=point(make, x, y),
            velocity=point(make, vx, vy),
            reliability=score,
        )
        for kind, score, id, x, y, vx, vy in _rows(tracks, kinds, "id", "x", "y", "vx", "vy")
        if kind.classification == PERSON.classification
    ]
    return make("people_msgs/msg/People", header=header, people=items)
