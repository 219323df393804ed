"""The hours, days, weeks or months of a report, in local time.

Every time zone is a whole number of quarter hours from UTC, and changes at one. So each quarter hour is given its local
time, and a period is a run of those with the same hour or date. That covers days of 23 and 25 hours too.
"""

from collections.abc import Callable, Hashable, Iterator
from datetime import date, datetime, time, timedelta, tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.errors import InputError

QUARTER, DAY = 900, 86400
LONGEST_PERIOD, LONGEST_GAP, LONGEST_REPORT = 32 * DAY, 92 * DAY, 30 * 366 * DAY
"""Seconds. A longer gap in the records is left out: a clock that was never set would add every hour since 1970."""
EVERY: dict[str, Callable[[datetime], Hashable]] = {
    "hour": lambda local: (local.hour, local.utcoffset()),
    "day": datetime.date,
    "week": lambda local: local.isocalendar()[:2],
    "month": lambda local: local.month,
}


class Period(NamedTuple):
    local: datetime
    start: float
    stop: float
    """These two are in seconds since 1970."""


def periods_of(spans: Floats, every: str, zone: tzinfo | None, first: date | None, last: date | None) -> list[Period]:
    """From the `first` day to the `last`, or else over (n, 2) spans. With no `zone`, it is this computer's."""
    low = datetime.combine(first, time(), zone).timestamp() if first else -np.inf
    high = datetime.combine(last + timedelta(1), time(), zone).timestamp() if last else np.inf
    asked = [limit for limit in (low, high - 1) if np.isfinite(limit)]
    spans = np.vstack([spans.clip(low, high - 1), *([[asked[0], asked[-1]]] if asked else ())])
    stretches = _stretches(spans)
    if sum(stop - start for start, stop in stretches) > LONGEST_REPORT:
        raise InputError("the report would cover over 30 years; choose some days with --from and --to")
    return [
        period
        for start, stop in stretches
        for period in _periods(max(start - LONGEST_PERIOD, low), min(stop + LONGEST_PERIOD, high), every, zone)
        if period.stop > start and period.start <= stop
    ]


def _stretches(spans: Floats) -> list[tuple[float, float]]:
    """The start and stop of each run of spans that has no long gap."""
    if not len(spans):
        return []
    starts, stops = np.sort(spans[:, 0]), np.sort(spans[:, 1])
    breaks = starts[1:] - stops[:-1] > LONGEST_GAP
    return list(zip(starts[np.r_[True, breaks]].tolist(), stops[np.r_[breaks, True]].tolist(), strict=True))


def _periods(start: float, stop: float, every: str, zone: tzinfo | None) -> Iterator[Period]:
    quarters = range(int(start // QUARTER) * QUARTER, int(stop), QUARTER)
    for _, run in groupby((datetime.fromtimestamp(each, zone).astimezone(zone) for each in quarters), EVERY[every]):
        own = list(run)
        yield Period(own[0], own[0].timestamp(), own[-1].timestamp() + QUARTER)
