"""Text for RViz. It lies on a light plate, so that it reads on white floor, on black shadow and among scan dots."""

import unicodedata
from collections.abc import Iterator
from typing import Any

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.cdr import EMPTY, pose_of

CUBE, CYLINDER, TEXT = 1, 3, 9
BLACK = (0.0, 0.0, 0.0, 1.0)
WIDTHS = dict.fromkeys(" .,()fijlrt", 0.3) | dict.fromkeys("%mwABCDEFGHKMNOPQRSUVWXY", 0.72)
OTHER_WIDTH, MARGIN = 0.5, 0.6 + 0.2j
"""In line heights: about how wide RViz draws each character, and by how much a plate is larger than its text."""
THICKNESS = 0.01
"""Metres."""


def size_of(text: str) -> complex:
    """The width + i height of its plate, in the height of a line."""
    lines = text.split("\n")
    return MARGIN + complex(max(sum(WIDTHS.get(each, OTHER_WIDTH) for each in line) for line in lines), len(lines))


def label(
    text: str, place: Pose, z: float, letter: float, fill: tuple[float, ...], shape: int = CUBE
) -> Iterator[tuple[Any, ...]]:
    """For the plate and then the text, the arguments of `marker` from the shape to the text.

    A line is `letter` metres high. RViz turns text to the screen, so the yaw of `place` must be that of the view.
    """
    size = letter * size_of(text)
    yield shape, pose_of(place, z=z), (size.real, size.imag, THICKNESS), fill, EMPTY, ""
    space = 2 * WIDTHS[" "] * letter  # RViz draws a space half as wide as it is told to.
    yield TEXT, pose_of(place, z=z + 3 * THICKNESS), (space, 0.0, letter), BLACK, EMPTY, without_accents(text)


def without_accents(text: str) -> str:
    """RViz leaves a gap for each character that is not ASCII, and a topic's name may have none."""
    return "".join(each for each in unicodedata.normalize("NFKD", text) if not unicodedata.combining(each))
