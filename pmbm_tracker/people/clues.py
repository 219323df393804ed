# Compiled
"""What the score hands on of one sweep: each beam's log-odds, and a few of each piece's features, for its track."""

from typing import Any

import numpy as np

from pmbm_tracker.arrays import Indices, Singles2
from pmbm_tracker.people.features import START
from pmbm_tracker.people.history import BANDS, FREE, SAME_BEAM, SHIFTED, SIGNS, SILENCE, STRUCK
from pmbm_tracker.people.movement import LOOKS
from pmbm_tracker.people.pieces import Pieces

_CHOSEN = {
    "shape": [0, 1, 3, 4, 5, 6, 7, 8, 9],
    "surface": [0, 1, 2, 3, 4, 5],
    "signs": [
        *[BANDS * sign + band for sign in (STRUCK, FREE) for band in (1, 2, 4)],
        *[BANDS * SHIFTED + 1, BANDS * SHIFTED + 2, BANDS * SAME_BEAM + 2, BANDS * SILENCE + 2],
        *range(BANDS * SIGNS, BANDS * SIGNS + 5),
    ],
    "signs of the surroundings": [BANDS * SHIFTED + 2, BANDS * FREE + 2],
    "vacated nearby": [2],
    "trail": [2 * LOOKS + 1, 3 * LOOKS + 1],
    "scales": [0, 1, 3, 4, 5],
    "answers and range": [0],
    "rules": [0, 1],
    "map": [0, 1],
    "whole scan": [BANDS * FREE + 1, BANDS * SHIFTED + 2],
    "circumstances": [0, 2, 3, 4],
}
CLUES = np.array([START[block] + column for block, columns in _CHOSEN.items() for column in columns])
"""The columns of the score's inputs that a track gathers: the shape of its pieces, whether their place was free, how
they sway against their surroundings, and how well the pose is known."""


class Clues:
    scores: Any
    """The log-odds of each beam; -inf for those with no return, or one that is known to be static."""
    pieces: Pieces
    rows: Indices
    """For each piece, its row of the `table`; -1 if it was not scored."""
    table: Singles2
    """The `CLUES`."""
    wanted: Any
    """Whether each beam went to the filter."""
    owners: Any
    judged: Any
    """Once the tracks are judged: for each piece, which of them it was of, or -1; and the inputs of each one's belief.
    They are kept for fitting."""

    def __init__(self, scores: Any, pieces: Pieces, rows: Indices, table: Singles2) -> None:
        self.scores, self.pieces, self.rows, self.table = scores, pieces, rows, table
        self.wanted = self.owners = self.judged = None
