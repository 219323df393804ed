"""What the front end knows of the confirmed tracks."""

from dataclasses import dataclass, field

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class Objects:
    """The confirmed tracks, in the tracking frame. `Objects()` is none."""

    ids: Ints = field(default_factory=lambda: np.zeros(0, int))
    centre: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    velocity: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    shape: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    """(k, 2, 2) the whole object's outline is (p - centre)' inv(shape) (p - centre) = 1."""
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    """(k, 2, 2) of the centre."""
    travelled: Floats = field(default_factory=lambda: np.zeros(0))
    """(k,) the farthest that it has been from where it was born, in metres."""
    still: Floats = field(default_factory=lambda: np.zeros(0))
    """(k,) seconds since it last moved."""
    hidden: Mask = field(default_factory=lambda: np.zeros(0, bool))
