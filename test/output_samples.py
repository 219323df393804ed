"""A track and a header, for the tests of the message builders. They use rosbags' types."""

import numpy as np

from pmbm_tracker.messages import common
from pmbm_tracker.recordings.bag_out import make
from pmbm_tracker.result import TRACK_DTYPE

HEADER = common.header(make, common.time(make, 1.0), "odom")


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
