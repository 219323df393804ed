"""Reads several bags as the parts of one run."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from pmbm_tracker.io.pipeline.decoding import CLOUD_TYPE, LASER_TYPES
from pmbm_tracker.io.recordings.bags import Bag

_SCAN_TYPES = (*LASER_TYPES, CLOUD_TYPE)
GAP_SECONDS, GAP_PERIODS = 1.0, 5
"""A part may be missing if the wait between two is longer than both of these."""


class Gaps:
    """Finds the cuts at which a run's scans pause. Give it the scans in their order."""

    def __init__(self) -> None:
        self.warnings: list[str] = []
        self._part: Path | None = None
        self._time = self._period = 0.0

    def add(self, part: Path, time: float) -> None:
        wait = time - self._time
        if part == self._part:
            self._period = wait
        elif self._part and wait > max(GAP_SECONDS, GAP_PERIODS * self._period):
            self.warnings.append(f"No scans for {wait:.1f} s between {self._part} and {part}: a part may be missing.")
        self._part, self._time = part, time


class JoinedBag(Bag):
    """The parts are put in the order of their first scans. Where two overlap, the earlier is used."""

    def __init__(self, parts: Mapping[Path, Bag]) -> None:
        super().__init__([file for part in parts.values() for file in part.files], [])
        self._parts = dict(sorted(parts.items(), key=lambda item: _first_scan(item[1])))
        self._overlaps: Counter[Path] = Counter()
        self._gaps = Gaps()

    def messages(self, topics: Collection[str], unpack_tf: bool = False) -> Iterator[tuple[str, str, float, Any]]:
        self.undecodable.clear()
        self._overlaps.clear()
        self._gaps = Gaps()
        latest = dict.fromkeys(topics, -math.inf)
        for path, part in self._parts.items():
            before = dict(latest)
            for topic, type_name, time, message in part.messages(topics, unpack_tf):
                if time > before[topic] or (time == before[topic] and type_name not in _SCAN_TYPES):
                    latest[topic] = time
                    if type_name in _SCAN_TYPES:
                        self._gaps.add(path, time)
                    yield topic, type_name, time, message
                elif type_name in _SCAN_TYPES:
                    self._overlaps[path] += 1
            self.undecodable += part.undecodable

    @property
    def warnings(self) -> list[str]:
        of_parts = [warning for part in self._parts.values() for warning in part.warnings]
        return of_parts + [overlap_warning(*each) for each in self._overlaps.items()] + self._gaps.warnings


def overlap_warning(path: Path, scans: int) -> str:
    return f"Scans of {path} that are left out, since an earlier part covers their time: {scans}."


def _first_scan(bag: Bag) -> float:
    """Its bag time. Other messages will not do: a part may begin with a copy of the first part's static transforms."""
    names = [name for name, topic in bag.topics.items() if topic.type_name in _SCAN_TYPES]
    return next((time for _, _, time, _ in bag.messages(names)), -math.inf)
