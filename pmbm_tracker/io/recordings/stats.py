"""The figures of a run, in memory that does not grow with its length."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from pmbm_tracker.result import Counts, Result

BINS_PER_E_FOLD = 500
"""Step times are counted in bins 0.2 % wide."""
USUAL_SHARE, GAP = 0.9, 1.5
"""A wait for the next scan is a gap if it is this many times as long as that share of all waits."""


class RunStats:
    """Counts steps and tracks, and keeps a histogram of step times."""

    def __init__(self) -> None:
        self.scans = 0
        self.tracks = 0
        self._unplaced = 0
        """Steps in which tf did not connect the site's frame."""
        self._bins: Counter[int] = Counter()
        self._slowest = self._total = 0.0
        self._ids: dict[int, int] = {}
        self._most_at_once = 0
        self._latest: Result | None = None
        self._waits: Counter[int] = Counter()
        self._waited: defaultdict[int, float] = defaultdict(float)
        """The number and the sum of the times between scans, in the same bins."""

    def add_step(self, step_ms: float) -> None:
        self.scans += 1
        self._bins[_bin(step_ms)] += 1
        self._slowest = max(self._slowest, step_ms)
        self._total += step_ms

    def add_tracks(self, result: Result) -> None:
        if self._latest:
            wait = result.time - self._latest.time
            self._waits[index := _bin(wait)] += 1
            self._waited[index] += wait
        self._latest = result
        self._unplaced += result.counts is not None and result.placement is None
        self._most_at_once = max(self._most_at_once, len(result.tracks))
        for track_id in result.tracks["id"].tolist():  # One bit an id, in words of 64.
            word, bit = self._ids.get(track_id >> 6, 0), 1 << (track_id & 63)
            if not word & bit:
                self._ids[track_id >> 6] = word | bit
                self.tracks += 1

    def step_ms(self, share: float) -> float:
        """The time within which this share of the steps were done."""
        return round(min(_quantile(self._bins, share), self._slowest), 4)

    @property
    def rate(self) -> float:
        """Scans a second, of all lidars together, with the gaps left out. 0 if there was only one."""
        longest = _bin(GAP * _quantile(self._waits, USUAL_SHARE))
        usual = [index for index in self._waits if index <= longest]
        seconds = sum(self._waited[index] for index in usual)
        return round(sum(self._waits[index] for index in usual) / seconds, 4) if seconds else 0.0

    @property
    def site_warning(self) -> str:
        """Says so if the counts cover only a part of the run."""
        scans = f"{self._unplaced} of {self.scans} scans"
        return f"Nothing was counted in {scans}: tf did not connect the site's frame." if self._unplaced else ""

    def report(self, drop_reasons: Mapping[str, int]) -> dict[str, Any]:
        """The content of stats.json. Counts that were never measured are left out."""
        counts = self._latest.counts if self._latest and self._unplaced < self.scans else None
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
            "rate": self.rate,
            **(_totals(counts) if counts else {}),
        }


def _totals(counts: Counts) -> dict[str, Any]:
    return {
        "lines": {name: line._asdict() for name, line in counts.lines.items()},
        "zones": {name: {"visits": z.visits, "seconds": round(z.seconds, 3)} for name, z in counts.zones.items()},
    }


def _bin(value: float) -> int:
    return round(BINS_PER_E_FOLD * math.log(max(value, 1e-6)))


def _quantile(bins: Counter[int], share: float) -> float:
    counted, wanted = 0, share * bins.total()
    for index in sorted(bins):
        counted += bins[index]
        if counted >= wanted:
            return math.exp(index / BINS_PER_E_FOLD)
    return 0.0
