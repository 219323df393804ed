"""What each place counted in each period, and for how much of it the lidar watched."""

import csv
import math
from dataclasses import dataclass
from datetime import date, tzinfo
from itertools import pairwise
from typing import TextIO

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.io.history.history import LINE, SPANNED, WATCHED, ZONE, History
from pmbm_tracker.io.history.periods import Period, periods_of
from pmbm_tracker.io.recordings.tables import as_text

COLUMNS = ("start", "place", *LINE, *ZONE, WATCHED)
OVERLAP = 5.0
"""Seconds for which two records of one place may overlap by chance."""

_FORMATS = dict.fromkeys((*LINE, "visits"), ".0f") | {"seconds": ".2f", WATCHED: ".4f"}
_NO_SPANS = np.zeros((0, 3))


@dataclass
class Totals:
    every: str
    periods: list[Period]
    places: dict[str, dict[str, Floats]]
    """Each place's columns, with a value for each period. It is NaN where it is unknown."""
    notes: list[str]

    def write_csv(self, file: TextIO) -> None:
        """What is unknown, or does not apply to the kind of place, is left empty."""
        table, blank = csv.writer(file, lineterminator="\n"), [""] * len(self.periods)
        table.writerow(COLUMNS)
        places = [
            zip([as_text(name)] * len(blank), *(_cells(own, what) or blank for what in COLUMNS[2:]), strict=True)
            for name, own in self.places.items()
        ]
        for period, *rows in zip(self.periods, *places, strict=True):
            table.writerows((period.local.isoformat(), *row) for row in rows)


def totals_of(history: History, every: str, zone: tzinfo | None, first: date | None, last: date | None) -> Totals:
    spans = np.vstack([_NO_SPANS, *(rows for place in history.spans.values() for rows in place.values())])
    periods, notes = periods_of(spans[:, :2], every, zone, first, last), list(history.notes)
    edges = np.array([period[1:] for period in periods]).reshape(-1, 2)
    notes += [
        f"Left out, since nothing was recorded: the time between {a.local.date()} and {b.local.date()}."
        for a, b in pairwise(periods)
        if a.stop < b.start
    ]
    names = sorted(history.spans, key=lambda name: (LINE[0] not in history.spans[name], name.casefold()))
    if twice := [repr(name) for name in names if _seconds_recorded_twice(history.spans[name], edges) > OVERLAP]:
        notes.append(f"Several records of {', '.join(twice)} cover the same time, and their counts are added up.")
    return Totals(every, periods, {name: _columns(history.spans[name], edges) for name in names}, notes)


def _columns(place: dict[str, Floats], edges: Floats) -> dict[str, Floats]:
    """Where nobody watched, a count of 0 would be a guess."""
    counts = {
        what: _seconds(rows, edges) if what == "seconds" else np.diff(np.sort(rows[:, 0]).searchsorted(edges))[:, 0]
        for what in (*LINE, *ZONE)
        if (rows := place.get(what)) is not None
    }
    watched = _seconds(place.get(WATCHED, _NO_SPANS), edges, most=1) / np.diff(edges)[:, 0]
    starts, stops, _ = np.sort(place.get(SPANNED, _NO_SPANS), axis=0).T
    in_a_table = starts.searchsorted(edges[:, 1]) > stops.searchsorted(edges[:, 0])
    is_known = in_a_table | np.any([watched, *counts.values()], axis=0)
    columns = {what: np.where(is_known, values, np.nan) for what, values in counts.items()}
    return columns | {WATCHED: np.where(in_a_table | (WATCHED not in place and SPANNED in place), np.nan, watched)}


def _seconds_recorded_twice(place: dict[str, Floats], edges: Floats) -> float:
    spans = np.vstack([place.get(WATCHED, _NO_SPANS), place.get(SPANNED, _NO_SPANS)])
    return float((_seconds(spans, edges) - _seconds(spans, edges, most=1)).sum())


def _seconds(spans: Floats, edges: Floats, most: float = math.inf) -> Floats:
    """The integral, between each of (n, 2) edges, of the number of spans that hold a time, up to the `most`."""
    if not len(spans):
        return np.zeros(len(edges))
    times = spans[:, :2].T.ravel()
    order = times.argsort(kind="stable")
    levels = np.where(order < len(spans), 1, -1).cumsum().clip(0, most)
    integral = np.r_[0, (levels[:-1] * np.diff(times[order])).cumsum()]
    return np.diff(np.interp(edges, times[order], integral))[:, 0]


def _cells(columns: dict[str, Floats], what: str) -> list[str]:
    """A share that is not 0 never reads as 0."""
    values = columns.get(what, np.zeros(0))
    values = np.where(values > 0, values.clip(1e-4), values) if what == WATCHED else values
    return ["" if math.isnan(value) else format(value, _FORMATS[what]) for value in values.tolist()]
