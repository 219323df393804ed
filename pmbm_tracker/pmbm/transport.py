"""How undetected objects move: they keep their heading for a while, and turn aside at walls.

An intensity is held in `layers[1 + sy, 1 + sx, row, column]`, one for each of the steps (sx, sy) to a neighbouring
cell. The middle layer stands still. A single layer could only diffuse, which is far too slow over a second or two.
"""

import math

import numpy as np

from pmbm_tracker.ggiw.matrices import Array

STRIDE = (1 + math.sqrt(2)) / 2
"""The mean length of a step, in cells."""
STANDING = 0.1
"""The share of its time for which an object stands."""
PAUSE_TIME, TURN_TIME = 4.0, 1.5
"""Mean seconds of one pause, and between turns of 45°."""

_STEPS = (np.arange(-1, 2) + 1j * np.arange(-1, 2)[:, None]).ravel()
SHARES = np.where(_STEPS == 0, STANDING, (1 - STANDING) / 8).astype(np.float32).reshape(3, 3, 1, 1)
"""Of each layer, where nothing is known."""


def _turn_rates() -> Array:
    """(9, 9) the share of each layer that goes to each other in a second."""
    moving = _STEPS != 0
    rates = ((np.abs(_STEPS[:, None] - _STEPS) == 1) & moving & moving[:, None]) / (2 * TURN_TIME)
    rates[moving, 4], rates[4, moving] = 1 / (8 * PAUSE_TIME), STANDING / (1 - STANDING) / PAUSE_TIME
    return (rates - np.diag(rates.sum(axis=0))).astype(np.float32)


_SAME, _TURNS = np.eye(9, dtype=np.float32), _turn_rates()


def turn(layers: Array, seconds: float) -> Array:
    """Exchange intensity between the layers, as objects turn, stop and set off."""
    return ((_SAME + _TURNS * min(seconds, TURN_TIME / 2)) @ layers.reshape(9, -1)).reshape(layers.shape)


def step(layers: Array, walls: tuple[Array, ...], outside: float | None) -> None:
    """Move each layer by its step, in place: along x, and then along y, so that none slips between two wall cells.

    `walls` are the rows and columns of cells that are empty and off the rim. What meets one is mirrored. Beyond the
    rim the intensity is `outside`, or with None the same as on the rim.
    """
    for view, (lines, places) in ((layers, walls), (layers.transpose(1, 0, 3, 2), walls[::-1])):
        back, forth = view[:, 0], view[:, 2]
        back[..., :-1], forth[..., 1:] = back[..., 1:], forth[..., :-1]
        if outside is not None:
            back[..., -1] = forth[..., 0] = outside * SHARES[0, 0]
        came_back, came_forth = back[:, lines, places], forth[:, lines, places]
        back[:, lines, places - 1], forth[:, lines, places + 1] = came_forth, came_back
        back[:, lines, places] = forth[:, lines, places] = 0
