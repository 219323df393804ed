"""Reads another detector's messages, and holds them for the scan that they go with. No scan waits for them."""

import re
from collections import deque
from collections.abc import Callable
from logging import INFO
from typing import Any, NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.checks import FARTHEST, MOST_DETECTIONS, checked_detections
from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.io.pipeline.decoding import stamp_of
from pmbm_tracker.io.pipeline.transforms import TransformBuffer, frame_name
from pmbm_tracker.scan import MOST_DETECTION_LAG

UNRATED = 0.9
"""The probability of a detection that states none. Its detector has applied a threshold of its own."""
PERSON = re.compile(r"0?|(.*[\W_])?(person|people|pedestrian|human)s?([\W_].*)?", re.IGNORECASE)
"""The classes that may be a person: none at all, number 0 as in YOLO, and names with one of these words."""
MOST_WAITING = 100
"""Messages: over a second of two 30 Hz cameras."""


class _Message(NamedTuple):
    stamp: float
    frame: str
    rows: Floats
    """x, y, z and probability."""


class DetectionQueue:
    def __init__(
        self, transforms: TransformBuffer, complain: Callable[[str, str], None], log: Callable[[Note], None]
    ) -> None:
        """`complain` takes a kind of problem, and its line for the log."""
        self._transforms, self._complain, self._log = transforms, complain, log
        self._waiting: deque[_Message] = deque(maxlen=MOST_WAITING)
        self._has_given = self._has_left_out = False

    def add(self, message: Any) -> None:
        """Take a PoseArray or a Detection3DArray. Raises `InputError` if it makes no sense."""
        if hasattr(message, "poses"):
            found = [(each.position, UNRATED) for each in message.poses]
        else:
            found = [person for each in message.detections if (person := self._person(each))]
        rows = np.reshape([(at.x, at.y, at.z, probability) for at, probability in found], (-1, 4))
        if not np.abs(rows[:, :3]).max(initial=0) < FARTHEST:
            raise InputError(f"a position is not finite, or is over {FARTHEST:g} m from the origin")
        if checked_detections(rows[:, [0, 1, 3]]) is None:
            return
        if not (frame := frame_name(message.header.frame_id)):
            raise InputError("their header has no frame_id")
        self._waiting.append(_Message(stamp_of(message), frame, rows))

    def take(self, stamp: float, fixed_frame: str) -> Floats | None:
        """Rows of x, y and probability for the scan with this stamp: the newest message in each frame, up to then."""
        if not self._waiting:
            return None
        newest = {}
        for _ in range(len(self._waiting)):
            message = self._waiting.popleft()
            lag = stamp - (message.stamp or stamp)
            if abs(lag) > MOST_DETECTION_LAG:
                side = "behind" if lag > 0 else "ahead of"
                why = f"their stamp is {abs(lag):.1f} s {side} the scan's, and the limit is {MOST_DETECTION_LAG:g} s"
                if self._has_given or len(self._waiting) == 0:  # Those from before the first scan are no fault.
                    self._complain("detections' stamp", f"Ignoring detections: {why}.")
            elif lag < 0:
                self._waiting.append(message)
            else:
                newest[message.frame] = message
        placed = [rows for each in newest.values() if (rows := self._placed(each, stamp, fixed_frame)) is not None]
        return np.concatenate(placed)[:MOST_DETECTIONS] if placed else None

    def _placed(self, message: _Message, stamp: float, fixed_frame: str) -> Floats | None:
        if (pose := self._transforms.lookup(fixed_frame, message.frame, message.stamp or stamp)) is None:
            why = f"tf does not connect their frame, {message.frame}, to {fixed_frame}"
            self._complain("detections' frame", f"Ignoring detections: {why}.")
            return None
        if not self._has_given:
            self._has_given = True
            self._log(Note(f"Using detections in the frame {message.frame}.", INFO))
        rows = np.column_stack([message.rows[:, :3] @ pose[:2, :3].T + pose[:2, 3], message.rows[:, 3]])
        return rows[np.abs(rows).max(axis=1) < FARTHEST]  # The tracker would refuse the scan with them.

    def _person(self, detection: Any) -> tuple[Any, float] | None:
        """The position of a Detection3D, and its score for being a person."""
        centre = detection.bbox.center.position
        if not detection.results:
            return centre, UNRATED
        if people := [each for each in detection.results if PERSON.fullmatch(each.hypothesis.class_id)]:
            best = max(people, key=lambda each: each.hypothesis.score)
            return centre if centre.x or centre.y or centre.z else best.pose.pose.position, best.hypothesis.score
        if not self._has_left_out:
            self._has_left_out, name = True, detection.results[0].hypothesis.class_id
            self._log(Note(f"Leaving out detections whose class is not a person, such as {name!r}.", INFO))
        return None
