"""The table of true objects that every simulation gives and every metric takes."""

from pathlib import Path

import numpy as np

from pmbm_tracker.arrays import Floats, Ints
from pmbm_tracker.io.recordings.tables import read_table

EXTENT_FIELDS = ("extent_xx", "extent_xy", "extent_yy")
TRUTH_FIELDS = ("stamp", "id", "x", "y", "vx", "vy", *EXTENT_FIELDS, "visible", "class")
TRUTH_DTYPE = np.dtype(
    [(name, np.int64 if name in ("id", "visible", "class") else np.float64) for name in TRUTH_FIELDS]
)


def truth_rows(
    stamp: float | Floats, ids: int | Ints, xy: Floats, velocity: Floats, yaw: Floats, spread: Floats
) -> np.recarray:
    """(n,) rows, visible and of class 0. `spread` is (n, 2): the extent's variances along and across `yaw`."""
    (along, across), cos, sin = spread.T, np.cos(yaw), np.sin(yaw)
    extent = along * cos**2 + across * sin**2, (along - across) * cos * sin, along * sin**2 + across * cos**2
    rows = np.empty(len(xy), TRUTH_DTYPE)
    for name, column in zip(TRUTH_FIELDS, (stamp, ids, *xy.T, *velocity.T, *extent, 1, 0), strict=True):
        rows[name] = column
    return rows.view(np.recarray)


def read_objects(path: Path) -> np.recarray:
    """A CSV of tracks or of truth: stamp, id, x and y, and whichever other `TRUTH_FIELDS` it has, but `class`."""
    columns = read_table(path, TRUTH_FIELDS[:4], TRUTH_FIELDS[4:-1])  # Others' files may name their classes in words.
    return np.rec.fromarrays(list(columns.values()), dtype=[(name, float) for name in columns])
