# Compiled without bounds checks
"""How undetected objects move: they keep their heading for a while, and turn aside at walls.

An intensity is held in `layers[3 (1 + sy) + 1 + sx, row, column]`, one for each of the steps (sx, sy) to a neighbouring
cell. The middle layer stands still. A single layer could only diffuse, which is far too slow over a second or two.
"""

import numpy as np
from numpy.typing import NDArray

Single = float
Flags2 = NDArray[np.bool_]
Indices = NDArray[np.intp]
Singles = NDArray[np.float32]
Singles2 = Singles
Singles3 = Singles
"""Contiguous arrays, as in `pmbm_tracker.arrays`."""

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
_COMPASS: Indices = np.array([0, 1, 2, 5, 8, 7, 6, 3], np.intp)
"""The layers that move, in order of heading."""


def age(values: Singles2, birth: Singles2, survival: Single, born: Single) -> None:
    """values = survival × values + born × birth."""
    _require(birth.shape[0] == values.shape[0] and birth.shape[1] == values.shape[1])
    for row in range(values.shape[0]):
        for column in range(values.shape[1]):
            values[row, column] = survival * values[row, column] + born * birth[row, column]


def absorb(layers: Singles3, values: Singles2, fresh: Singles2) -> None:
    """Add the `fresh` objects, whose headings are unknown, and scale each cell's layers to sum to `values`."""
    share: Single
    rows, columns = layers.shape[1], layers.shape[2]
    _require(layers.shape[0] == 9 and values.shape[0] == fresh.shape[0] == rows)
    _require(values.shape[1] == fresh.shape[1] == columns)
    scale: Singles = np.empty(columns, np.float32)
    for row in range(rows):
        for column in range(columns):
            scale[column] = fresh[row, column]
        for layer in range(9):
            for column in range(columns):
                scale[column] += layers[layer, row, column]
        for column in range(columns):
            scale[column] = values[row, column] / scale[column]
        for layer in range(9):
            share = STANDING if layer == STILL else (1 - STANDING) / 8
            for column in range(columns):
                layers[layer, row, column] = (layers[layer, row, column] + share * fresh[row, column]) * scale[column]


def turn(layers: Singles3, seconds: float) -> None:
    """Let objects turn, stop and set off for so long, in place."""
    layer: int
    left: int
    right: int
    _require(layers.shape[0] == 9)
    seconds = min(seconds, TURN_TIME / 2)
    turns: Single = seconds / (2 * TURN_TIME)
    starts: Single = seconds / (8 * PAUSE_TIME)
    stops: Single = seconds * STANDING / (1 - STANDING) / PAUSE_TIME
    stays: Single = 1 - 2 * turns - stops
    waits: Single = 1 - 8 * starts
    before: Singles2 = np.empty((9, layers.shape[2]), np.float32)
    for row in range(layers.shape[1]):
        for layer in range(9):
            for column in range(layers.shape[2]):
                before[layer, column] = layers[layer, row, column]
        for column in range(layers.shape[2]):
            layers[STILL, row, column] *= waits
        for heading in range(8):
            left, layer, right = _COMPASS[(heading + 7) % 8], _COMPASS[heading], _COMPASS[(heading + 1) % 8]
            for column in range(layers.shape[2]):
                layers[layer, row, column] = (
                    stays * before[layer, column]
                    + turns * (before[left, column] + before[right, column])
                    + starts * before[STILL, column]
                )
            for column in range(layers.shape[2]):
                layers[STILL, row, column] += stops * before[layer, column]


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
