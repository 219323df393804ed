# Compiled without bounds checks
"""How undetected objects move: they keep their heading for a while, and turn aside at walls.

An intensity is held in `layers[3 (1 + sy) + 1 + sx, row, column]`, one for each of the steps (sx, sy) to a neighbouring
cell. The middle layer stands still. A single layer could only diffuse, which is far too slow over a second or two.
"""

import numpy as np
from numpy.typing import NDArray

Single = float
Flags2 = NDArray[np.bool_]
Singles2 = NDArray[np.float32]
Singles3 = Singles2
"""Contiguous arrays, as in `pmbm_tracker.arrays`, or windows that compiled code has sliced from them."""

STRIDE = (1 + 2**0.5) / 2
"""The mean length of a step, in cells."""
STANDING = 0.1
"""The share of its time for which an object stands."""
PAUSE_TIME, TURN_TIME = 4.0, 1.5
"""Mean seconds of one pause, and between turns of 45°."""
STILL = 4
"""The layer that stands."""
SHARES = np.where(np.arange(9) == STILL, STANDING, (1 - STANDING) / 8).astype(np.float32).reshape(9, 1, 1)
"""Of each layer, where nothing is known."""


def age(values: Singles2, birth: Singles2, survival: Single, born: Single) -> None:
    """values = survival × values + born × birth."""
    _require(birth.shape[0] == values.shape[0] and birth.shape[1] == values.shape[1])
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            values[row, column] = survival * values[row, column] + born * birth[row, column]


def thin(values: Singles2, seen: Flags2, p_d: Singles2, found: Single) -> None:
    """values = (1 - found × p_D) values. A cell with any p_D is marked as `seen`."""
    whole: Single = 1
    _require(values.shape[0] == seen.shape[0] == p_d.shape[0] and values.shape[1] == seen.shape[1] == p_d.shape[1])
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            values[row, column] *= whole - found * p_d[row, column]
            seen[row, column] |= p_d[row, column] > 0


def relearn(birth: Singles2, seen: Flags2, walls: Flags2, forgotten: Single, in_the_open: Single) -> None:
    """Move `birth` by the share `forgotten` towards 1, but make it `in_the_open` where `seen`, and 0 at the `walls`."""
    whole: Single = 1
    _require(birth.shape[0] == seen.shape[0] == walls.shape[0] and birth.shape[1] == seen.shape[1] == walls.shape[1])
    for row in range(birth.shape[0]):
        for column in range(birth.shape[1]):
            lit: Single = seen[row, column] != 0
            free: Single = walls[row, column] == 0
            unlit: Single = birth[row, column] + (whole - birth[row, column]) * forgotten
            birth[row, column] = free * (lit * in_the_open + (whole - lit) * unlit)
            seen[row, column] = False


def changed(values: Singles2, walls: Flags2, low: Single, high: Single) -> tuple[int, int, int, int]:
    """The first and the last row, and column, with a wall or a value that is not between `low` and `high`.

    The middle cell always counts.
    """
    _require(values.shape[0] == values.shape[1] == walls.shape[0] == walls.shape[1])
    side = values.shape[0]
    columns: Flags2 = np.zeros((1, side), bool)
    top = bottom = left = right = side // 2
    for row in range(side):
        found: bool = False
        for column in range(side):
            is_odd: bool = (values[row, column] < low) | (values[row, column] > high) | (walls[row, column] != 0)
            columns[0, column] |= is_odd
            found |= is_odd
        top, bottom = (min(top, row), max(bottom, row)) if found else (top, bottom)
    for column in range(side):
        left, right = (min(left, column), max(right, column)) if columns[0, column] else (left, right)
    return top, bottom, left, right


def absorb(layers: Singles3, values: Singles2, walls: Flags2, birth: Singles2, born: Single) -> None:
    """Add born × birth objects, whose headings are unknown, and scale each cell's layers to sum to `values`."""
    standing: Single = STANDING
    moving: Single = (1 - STANDING) / 8
    least: Single = 1e-12
    _require(layers.shape[0] == 9 and values.shape[0] == walls.shape[0] == birth.shape[0] == layers.shape[1])
    _require(values.shape[1] == walls.shape[1] == birth.shape[1] == layers.shape[2])
    for row in range(layers.shape[1]):
        for column in range(layers.shape[2]):
            values[row, column] *= walls[row, column] == 0
        for column in range(layers.shape[2]):
            fresh: Single = born * birth[row, column] + least
            total: Single = fresh
            for layer in range(9):
                total += layers[layer, row, column]
            scale: Single = values[row, column] / total
            for layer in range(9):
                share: Single = standing if layer == 4 else moving
                layers[layer, row, column] = (layers[layer, row, column] + share * fresh) * scale


def add_up(layers: Singles3, values: Singles2) -> None:
    """Set the values to the sum of the layers."""
    _require(layers.shape[0] == 9 and values.shape[0] == layers.shape[1] and values.shape[1] == layers.shape[2])
    for row in range(layers.shape[1]):
        for column in range(layers.shape[2]):
            total: Single = 0
            for layer in range(9):
                total += layers[layer, row, column]
            values[row, column] = total


def turn(layers: Singles3, seconds: float) -> None:
    """Let objects turn, stop and set off for so long, in place. The layers are named as on a compass."""
    _require(layers.shape[0] == 9)
    seconds = min(seconds, TURN_TIME / 2)
    turns: Single = seconds / (2 * TURN_TIME)
    starts: Single = seconds / (8 * PAUSE_TIME)
    stops: Single = seconds * STANDING / (1 - STANDING) / PAUSE_TIME
    stays: Single = 1 - 2 * turns - stops
    waits: Single = 1 - 8 * starts
    for i in range(layers.shape[1]):
        for j in range(layers.shape[2]):
            sw, s, se = layers[0, i, j], layers[1, i, j], layers[2, i, j]
            w, still, e = layers[3, i, j], layers[4, i, j], layers[5, i, j]
            nw, n, ne = layers[6, i, j], layers[7, i, j], layers[8, i, j]
            layers[0, i, j] = stays * sw + turns * (w + s) + starts * still
            layers[1, i, j] = stays * s + turns * (sw + se) + starts * still
            layers[2, i, j] = stays * se + turns * (s + e) + starts * still
            layers[3, i, j] = stays * w + turns * (nw + sw) + starts * still
            layers[4, i, j] = waits * still + stops * ((w + s) + (sw + se) + (n + e) + (nw + ne))
            layers[5, i, j] = stays * e + turns * (se + ne) + starts * still
            layers[6, i, j] = stays * nw + turns * (n + w) + starts * still
            layers[7, i, j] = stays * n + turns * (nw + ne) + starts * still
            layers[8, i, j] = stays * ne + turns * (n + e) + starts * still


def step(layers: Singles3, walls: Flags2, outside: float) -> None:
    """Move each layer by its step, in place: along x, and then along y, so that none slips between two wall cells.

    The `walls` are empty cells, and what meets one is mirrored. Beyond the rim the intensity is `outside`, or if that
    is negative, the same as on the rim.
    """
    _require(layers.shape[0] == 9 and walls.shape[0] == layers.shape[1] > 0 and walls.shape[1] == layers.shape[2] > 0)
    for i in range(3):
        _shift_x(layers, 3 * i, 3 * i + 2, outside * (1 - STANDING) / 8)
    _mirror(layers, walls, 0, 1)
    for i in range(3):
        _shift_y(layers, i, i + 6, outside * (1 - STANDING) / 8)
    _mirror(layers, walls, 1, 0)


def _shift_x(layers: Singles3, back: int, forth: int, outside: float) -> None:
    last = layers.shape[2] - 1
    for row in range(layers.shape[1]):
        for column in range(last):
            layers[back, row, column] = layers[back, row, column + 1]
        for column in range(last, 0, -1):
            layers[forth, row, column] = layers[forth, row, column - 1]
        if outside >= 0:
            layers[back, row, last] = layers[forth, row, 0] = outside


def _shift_y(layers: Singles3, back: int, forth: int, outside: float) -> None:
    last = layers.shape[1] - 1
    for row in range(last):
        for column in range(layers.shape[2]):
            layers[back, row, column] = layers[back, row + 1, column]
        for column in range(layers.shape[2]):
            layers[forth, last - row, column] = layers[forth, last - row - 1, column]
    if outside >= 0:
        for column in range(layers.shape[2]):
            layers[back, last, column] = layers[forth, 0, column] = outside


def _mirror(layers: Singles3, walls: Flags2, dy: int, dx: int) -> None:
    """Send what has just stepped into a wall along this axis back to its cell, with its heading mirrored."""
    for row in range(1, walls.shape[0] - 1):
        for column in range(1, walls.shape[1] - 1):
            if walls[row, column]:
                for i in range(3):
                    back, forth = i * (dy + 3 * dx), i * (dy + 3 * dx) + 6 * dy + 2 * dx
                    layers[back, row - dy, column - dx] = layers[forth, row, column]
                    layers[forth, row + dy, column + dx] = layers[back, row, column]
                    layers[back, row, column] = layers[forth, row, column] = 0


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError("the rasters' shapes do not fit")
