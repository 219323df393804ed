"""GOSPA and CLEAR MOT. Tracks and truth are structured arrays with at least the fields stamp, id, x and y.

A true object whose field `visible` is 0 may be tracked or not, at no cost.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from pmbm_tracker.arrays import Floats, Ints, Mask, Table
from pmbm_tracker.evaluation.truth import EXTENT_FIELDS

SAME_SCAN = 0.002  # s; stamps this close are one scan, as files round them differently.
HIDDEN_SLACK = 2.0  # A coasting track may stray this many times the match distance from its hidden object.


@dataclass(frozen=True, eq=False)
class Gospa:
    """GOSPA with alpha = 2 at each of the (k,) stamps that have a track or a true object."""

    stamps: Floats
    localisation: Floats
    """The sum of distance^p over the assigned pairs."""
    missed: Ints
    """How many true objects have no track within c."""
    false: Ints
    """How many tracks have no true object within c."""
    c: float
    p: float

    @property
    def total(self) -> Floats:
        return (self.localisation + self.c**self.p / 2 * (self.missed + self.false)) ** (1 / self.p)


@dataclass(frozen=True)
class ClearMot:
    """Counts over a whole run, and median errors over its matches. What is undefined is NaN."""

    objects: int
    """Visible true objects, summed over the scans."""
    misses: int
    false: int
    switches: int
    motp: float
    """Mean distance of a match, in metres."""
    position_error: float
    velocity_error: float

    @property
    def mota(self) -> float:
        return 1 - (self.misses + self.false + self.switches) / self.objects if self.objects else math.nan

    @property
    def recall(self) -> float:
        return 1 - self.misses / self.objects if self.objects else math.nan


def gaussian_wasserstein(first: Table, second: Table) -> Floats:
    """(n, m) the paper's d = |p - q|² + tr(X + Y - 2 (X^½ Y X^½)^½), which is a squared distance.

    For 2×2 matrices, tr (X^½ Y X^½)^½ = (tr XY + 2 |XY|^½)^½. Unless both tables have extents, d = |p - q|².
    """
    distance = _gaps(first, second) ** 2
    if not have(EXTENT_FIELDS, first, second):
        return distance
    x, y = (_columns(rows, "extent_xx", "extent_xy", "extent_xy", "extent_yy") for rows in (first, second))
    determinants = np.outer(*(np.maximum(m[:, 0] * m[:, 3] - m[:, 1] ** 2, 0.0) for m in (x, y)))
    root = np.sqrt(np.maximum(x @ y.T + 2 * np.sqrt(determinants), 0.0))
    return distance + np.maximum(np.add.outer(x[:, 0] + x[:, 3], y[:, 0] + y[:, 3]) - 2 * root, 0.0)


def gospa(tracks: Table, truth: Table, c: float = 10.0, p: float = 1.0) -> Gospa:
    """GOSPA on the Gaussian Wasserstein distance, with cut-off `c` and order `p`."""
    stamps, localisation, missed, false = [], [], [], []
    for stamp, found, real in _scans(tracks, truth):
        visible = _visible(real)
        cost = gaussian_wasserstein(real, found) ** p
        change = np.minimum(cost - c**p / 2 * (1 + visible[:, None]), 0.0)  # Against leaving both unassigned.
        rows, columns = _assign(change, change < 0)
        stamps.append(stamp)
        localisation.append(cost[rows, columns].sum())
        missed.append(visible.sum() - visible[rows].sum())
        false.append(len(found) - len(columns))
    return Gospa(np.array(stamps), np.array(localisation), np.array(missed, int), np.array(false, int), c, p)


def clear_mot(tracks: Table, truth: Table, match: float = 0.5) -> ClearMot:
    """CLEAR MOT, matching centres closer than `match` metres. A hidden object must come back with the same id."""
    partners: dict[float, float] = {}
    position_errors: list[float] = []
    velocity_errors: list[float] = []
    objects = false = switches = 0
    for _, found, real in _scans(tracks, truth):
        visible, distance = _visible(real), _gaps(real, found)
        before = np.array([partners.get(each, math.nan) for each in real["id"]])
        same, hidden = before[:, None] == found["id"], ~visible[:, None]
        allowed = distance < match * np.where(same & hidden, HIDDEN_SLACK, 1.0)
        # First as many matches as can be, then those that held before, then visible objects, then the nearest.
        rank = (len(real) + 1) * (HIDDEN_SLACK + 1)
        rows, columns = _assign(np.where(allowed, distance / match + hidden - rank * same - rank**2, 0.0), allowed)
        objects += int(visible.sum())
        false += len(found) - len(columns)
        rows, columns = rows[visible[rows]], columns[visible[rows]]
        switches += int((~same[rows, columns] & ~np.isnan(before[rows])).sum())
        partners.update(zip(real["id"][rows], found["id"][columns], strict=True))
        position_errors.extend(distance[rows, columns])
        if have(("vx", "vy"), real, found):
            velocity_errors.extend(_gaps(real, found, ("vx", "vy"))[rows, columns])
    return ClearMot(
        objects,
        objects - len(position_errors),
        false,
        switches,
        motp=float(np.mean(position_errors or math.nan)),
        position_error=float(np.median(position_errors or math.nan)),
        velocity_error=float(np.median(velocity_errors or math.nan)),
    )


def matches(tracks: Table, truth: Table, match: float = 0.5) -> tuple[Table, Table]:
    """The rows of the tracks, and of the visible objects within `match` metres that they are assigned to."""
    pairs = [(np.asarray(tracks)[:0], np.asarray(truth)[:0])]
    for _, found, real in _scans(tracks, truth[_visible(truth)]):
        distance = _gaps(found, real)
        rows, columns = _assign(np.minimum(distance, match), distance < match)
        pairs.append((found[rows], real[columns]))
    found, real = (np.concatenate(side) for side in zip(*pairs, strict=True))
    return found, real


def in_scans_of(rows: Table, other: Table) -> Mask:
    """Whether each row is of a scan in which the other table has a row."""
    stamps, theirs = rows["stamp"], np.unique(other["stamp"])
    return np.searchsorted(theirs, stamps + SAME_SCAN, "right") > np.searchsorted(theirs, stamps - SAME_SCAN)


def have(names: tuple[str, ...], *tables: Table) -> bool:
    """Whether every table has all these fields."""
    return all(name in (table.dtype.names or ()) for name in names for table in tables)


def _scans(*tables: Table) -> Iterator[tuple[float, Table, Table]]:
    """Each stamp, with the rows of the two tables that belong to it."""
    stamps = np.unique(np.concatenate([table["stamp"] for table in tables]))
    starts = stamps[np.diff(stamps, prepend=-math.inf) > SAME_SCAN]
    ordered = (np.asarray(table)[np.argsort(table["stamp"], kind="stable")] for table in tables)
    first, second = (np.split(table, np.searchsorted(table["stamp"], starts))[1:] for table in ordered)
    return zip(starts, first, second, strict=True)


def _assign(cost: Floats, allowed: Mask) -> tuple[Ints, Ints]:
    rows, columns = linear_sum_assignment(cost)
    return rows[allowed[rows, columns]], columns[allowed[rows, columns]]


def _columns(rows: Table, *names: str) -> Floats:
    return np.column_stack([rows[name] for name in names])


def _gaps(first: Table, second: Table, names: tuple[str, str] = ("x", "y")) -> Floats:
    return np.hypot(*(np.subtract.outer(first[name], second[name]) for name in names))


def _visible(truth: Table) -> Mask:
    return truth["visible"] > 0 if have(("visible",), truth) else np.ones(len(truth), bool)
