"""The output bag of a smoothed run, whose tracks are known only some time after their scans."""

import heapq
from collections import deque
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from pmbm_tracker.io.messages.common import Message
from pmbm_tracker.io.messages.outputs import GRID_TOPICS, Outputs
from pmbm_tracker.io.pipeline.stages import Handled
from pmbm_tracker.io.recordings.bag_out import EVERY_OUTPUT, BagWriter
from pmbm_tracker.io.recordings.replay import Step
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracker import Tracker

_TRACK_TOPICS = EVERY_OUTPUT.keys() - set(GRID_TOPICS)


class SmoothedBagWriter(BagWriter):
    """`add` writes what only the filter knows, and `add_tracks` later the rest. All waits, to be stored in order."""

    def __init__(self, path: str | Path, settings: Settings, site: Site | None = None) -> None:
        super().__init__(path, settings, site)
        self._grids = Outputs(settings, site=site)
        self._stamps: list[Message] = []
        self._sweeps: list[tuple[Handled, Sequence[str], float]] = []
        """These two have come since the last step."""
        self._steps: deque[tuple[Any, ...]] = deque()
        self._held: list[tuple[float, int, str, str, bytes | memoryview]] = []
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
        stamps, sweeps, step, tracker = self._steps.popleft()
        for stamp in stamps:
            self._outputs.expect(stamp)
        for handled, *rest in sweeps:
            super().add_static_scan(handled._replace(result=handled.result and result), *rest)
        self._add_counts(result, step.bag_time)
        self._publish(self._outputs, _TRACK_TOPICS, step._replace(result=result), tracker, hindsight=True)
        self._release(step.bag_time)

    def _add_outputs(self, step: Step, tracker: Tracker) -> None:
        self._publish(self._grids, (*GRID_TOPICS, *self._grids.site_topics.clear), step, tracker)
        self._steps.append((self._stamps, self._sweeps, step, tracker))
        self._stamps, self._sweeps = [], []

    def _expect(self, stamp: Message) -> None:
        self._grids.expect(stamp)
        self._stamps.append(stamp)

    def _store(self, bag_time: float, topic: str, type_name: str, data: bytes | memoryview) -> None:
        heapq.heappush(self._held, (bag_time, next(self._order), topic, type_name, data))

    def _release(self, until: float) -> None:
        while self._held and self._held[0][0] < until:
            bag_time, _, topic, type_name, data = heapq.heappop(self._held)
            super()._store(bag_time, topic, type_name, data)
