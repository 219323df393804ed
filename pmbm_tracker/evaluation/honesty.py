"""Whether tracks are as sure as they should be: of their position, their velocity and their class."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

from pmbm_tracker.arrays import Table
from pmbm_tracker.evaluation.metrics import matches

SETTLING_TIME = 1.0  # s; a track's class is judged from this age on.


@dataclass(frozen=True)
class Honesty:
    """Shares of the rows that match a visible object."""

    position_in_50: float
    """Those whose error lies within their 50 % ellipse."""
    position_in_95: float
    velocity_in_50: float
    velocity_in_95: float
    right_class: float


def honesty(tracks: Table, truth: Table, match: float = 0.5) -> Honesty:
    found, real = matches(tracks, truth, match)
    ids, first = np.unique(tracks["id"], return_index=True)
    settled = found["stamp"] - tracks["stamp"][first][ids.searchsorted(found["id"])] >= SETTLING_TIME
    right = float(np.mean((found["class"] == real["class"])[settled]))
    return Honesty(*_inside(found, real, "x", "y"), *_inside(found, real, "vx", "vy"), right)


def _inside(found: Table, real: Table, a: str, b: str) -> tuple[float, float]:
    da, db = found[a] - real[a], found[b] - real[b]
    aa, ab, bb = (found[f"cov_{pair}"] for pair in (a + a, a + b, b + b))
    quantile = chi2.cdf((bb * da**2 - 2 * ab * da * db + aa * db**2) / (aa * bb - ab**2), 2)
    return float(np.mean(quantile < 0.5)), float(np.mean(quantile < 0.95))
