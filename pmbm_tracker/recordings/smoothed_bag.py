"""The output bag of a smoothed run, whose tracks are known only some time after their scans."""

import heapq
from collections import deque
from collections.abc import Container, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from rosbags.interfaces import Connection

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.messages.common import Message
from pmbm_tracker.messages.outputs import GRID_TOPICS, Outputs
from pmbm_tracker.pipeline.stages import Handled
from pmbm_tracker.recordings.bag_out import EVERY_OUTPUT, BagWriter
from pmbm_tracker.result import Result
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

_TRACK_TOPICS = EVERY_OUTPUT.keys() - set(GRID_TOPICS)


class SmoothedBagWriter(BagWriter):
    """`add` writes the filter's grids, and `add_tracks` later the rest. All is held back, to be stored in order."""

    def __init__(self, path: str | Path, settings: Settings) -> None:
        super().__init__(path, settings)
        self._grids = Outputs(settings)
        self._stamps: list[Message] = []
        self._sweeps: list[tuple[Handled, Sequence[str], float]] = []
        """These two have come since the last step."""
        self._steps: deque[tuple[Any, ...]] = deque()
        self._held: list[tuple[float, int, Connection, bytes | memoryview]] = []
        self._order = count()

    def __exit__(self, *error: Any) -> None:
        if not any(error):
            for sweep in self._sweeps:
                super().add_static_scan(*sweep)
            self._release(float("inf"))
        super().__exit__(*error)

    def add_static_scan(self, handled: Handled, scan_topics: Sequence[str], bag_time: float) -> None:
        if self._steps or self._sweeps or handled.result:
            self._sweeps.append((handled, scan_topics, bag_time))
        else:  # Nothing has been tracked yet, so nothing need wait.
            super().add_static_scan(handled, scan_topics, bag_time)
            self._release(bag_time)

    def add_tracks(self, result: Result) -> None:
        """Take the smoothed result of the oldest step that has none."""
        stamps, sweeps, tracker, frame, bag_time, scan, robot = self._steps.popleft()
        for stamp in stamps:
            self._outputs.expect(stamp)
        for handled, *rest in sweeps:
            super().add_static_scan(handled._replace(result=handled.result and result), *rest)
        super()._publish(result, tracker, frame, bag_time, scan, robot, _TRACK_TOPICS)
        self._release(bag_time)

    def _publish(
        self,
        result: Result,
        tracker: Tracker,
        frame: str,
        bag_time: float,
        scan: Scan | None,
        robot: Pose | None,
        topics: Container[str] = GRID_TOPICS,
    ) -> None:
        for topic, data in self._grids.build(result, tracker, frame, bag_time, scan, topics, robot):
            self._write_output(topic, bag_time, data)
        self._steps.append((self._stamps, self._sweeps, tracker, frame, bag_time, scan, robot))
        self._stamps, self._sweeps = [], []

    def _expect(self, stamp: Message) -> None:
        self._grids.expect(stamp)
        self._stamps.append(stamp)

    def _store(self, connection: Connection, bag_time: float, data: bytes | memoryview) -> None:
        heapq.heappush(self._held, (bag_time, next(self._order), connection, data))

    def _release(self, until: float) -> None:
        while self._held and self._held[0][0] < until:
            bag_time, _, connection, data = heapq.heappop(self._held)
            super()._store(connection, bag_time, data)
