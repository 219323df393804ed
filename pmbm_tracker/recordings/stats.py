"""The figures of a run, in memory that does not grow with its length."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from pmbm_tracker.result import Result

BINS_PER_E_FOLD = 500
"""Step times are counted in bins 0.2 % wide."""


class RunStats:
    """Counts steps and tracks, and keeps a histogram of step times."""

    def __init__(self) -> None:
        self.scans = 0
        self.tracks = 0
        self._bins: Counter[int] = Counter()
        self._slowest = self._total = 0.0
        self._ids: dict[int, int] = {}
        self._most_at_once = 0

    def add(self, result: Result, step_ms: float) -> None:
        """Count one step, and its tracks."""
        self.add_step(step_ms)
        self.add_tracks(result)

    def add_step(self, step_ms: float) -> None:
        self.scans += 1
        self._bins[round(BINS_PER_E_FOLD * math.log(max(step_ms, 1e-6)))] += 1
        self._slowest = max(self._slowest, step_ms)
        self._total += step_ms

    def add_tracks(self, result: Result) -> None:
        self._most_at_once = max(self._most_at_once, len(result.tracks))
        for track_id in result.tracks["id"].tolist():  # One bit an id, in words of 64.
            word, bit = self._ids.get(track_id >> 6, 0), 1 << (track_id & 63)
            if not word & bit:
                self._ids[track_id >> 6] = word | bit
                self.tracks += 1

    def step_ms(self, share: float) -> float:
        """The time within which this share of the steps were done."""
        counted = 0
        for index in sorted(self._bins):
            counted += self._bins[index]
            if counted >= share * self.scans:
                return round(min(math.exp(index / BINS_PER_E_FOLD), self._slowest), 4)
        return 0.0

    def report(self, drop_reasons: Mapping[str, int]) -> dict[str, Any]:
        """The content of stats.json."""
        return {
            "scans": self.scans,
            "dropped": sum(drop_reasons.values()),
            "drop_reasons": dict(drop_reasons),
            "step_ms": {
                "median": self.step_ms(0.5),
                "p99": self.step_ms(0.99),
                "max": round(self._slowest, 4),
                "mean": round(self._total / max(self.scans, 1), 4),
            },
            "tracks": self.tracks,
            "most_tracks_at_once": self._most_at_once,
        }
