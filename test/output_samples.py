"""A track and a header, for the tests of the message builders, and rosbags' reading of what those make."""

import numpy as np

from pmbm_tracker.io.messages import cdr
from pmbm_tracker.io.recordings.bag_writer import EVERY_OUTPUT, TYPES
from pmbm_tracker.result import TRACK_DTYPE

HEADER = cdr.header(1, 0, "odom")


def read(topic, data):
    """The message in these bytes, which must be those that rosbags writes for it by the topic's definition."""
    message = TYPES.deserialize_cdr(data, EVERY_OUTPUT[topic])
    assert TYPES.serialize_cdr(message, EVERY_OUTPUT[topic]) == data
    return message


def one_track(**fields):
    tracks = np.zeros(1, TRACK_DTYPE).view(np.recarray)
    for name, value in {"id": 7, "length": 0.6, "width": 0.4, "class_probability": 1.0, **fields}.items():
        tracks[name] = value
    return tracks


def pose_of(position, rotation):
    """The place x + iy of a message's pose, and its heading as a unit complex number."""
    return complex(position.x, position.y), complex(rotation.w, rotation.z) ** 2


def points_of(marker):
    """A marker's points in the frame of its header."""
    place, heading = pose_of(marker.pose.position, marker.pose.orientation)
    return place + heading * np.array([complex(each.x, each.y) for each in marker.points])
