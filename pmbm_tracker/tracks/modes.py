"""Motion modes: an object stands, goes straight, curves or swerves. This is the interacting multiple model filter.

To keep hold of an object, the PMBM's motion model must allow for a swerve at any time. That makes a steady walker's
velocity noisy, and its covariance too wide. So what is reported is filtered anew, from the centres that the best
hypothesis measured. Nothing flows back.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import IDENTITY, det, inv, outer, symmetric, transpose
from pmbm_tracker.pmbm.density import Components
from pmbm_tracker.pmbm.sensor import SIGHTING
from pmbm_tracker.settings import Settings

AGILITY = np.array([0.01, 0.02, 0.25, 1.6])
"""The process noise of objects that stand, go straight, curve and swerve, as a share of `acceleration`."""
SWITCHES = np.array([[0.0, 0.0, 0.13, 0.12], [0.0, 0.0, 0.13, 0.12], [0.3, 1.7, 0.0, 0.3], [0.3, 2.2, 0.6, 0.0]])
"""Switches a second, from the mode of the row to that of the column."""
SHARES = np.array([0.1, 0.4, 0.25, 0.25])
"""The probabilities of the modes for a new object."""
HALTING_TIME = 0.3
"""Seconds in which the velocity of a standing object dies away."""
SLOW = 0.4
"""An object comes to stand from below this share of `object_speed`."""
FREEDOM = 3.5
"""The degrees of freedom of a measured centre's Student's t: now and then a leg is missing."""
OUTLIER = 2.0
"""The squared Mahalanobis distance, in the mode that suits it best, beyond which a centre's pull stops growing."""
ASTRAY = 0.5
"""Object widths from the PMBM's position at which a track starts again from that."""
JITTER = 0.09
"""Metres by which a moving sensor's pose jitters, for each second between its scans."""
_SAME, _STILL, _DRIFT = np.eye(len(SHARES)), np.tile(np.eye(4), (len(SHARES), 1, 1)), np.eye(4, k=2)


class Mixtures(NamedTuple):
    """A Gaussian over x, y, vx and vy for each mode of n objects."""

    share: Floats  # (n, modes)
    m: Floats  # (n, modes, 4)
    P: Floats  # (n, modes, 4, 4)


class Modes:
    """Keeps the mixture of each reported track from one scan to the next."""

    def __init__(self) -> None:
        self._rows: dict[int, int] = {}
        self._mixtures, self._time = Mixtures(*np.empty((3, 0))), 0.0

    def refine(self, estimate: Components, ids: list[int], time: float, period: float, settings: Settings) -> GGIW:
        """The densities at `time`, with sharper states for the tracks that were just detected.

        `period` is the time between the scans of a sensor that moves, and 0 for one at rest.
        """
        density, n = estimate.density, len(ids)
        m, P = density.m[:, :4].copy(), density.P[:, :4, :4].copy()
        mixtures = Mixtures(SHARES[None].repeat(n, 0), *(each[:, None].repeat(len(SHARES), 1) for each in (m, P)))
        if known := [(row, self._rows[id]) for row, id in enumerate(ids) if id in self._rows]:
            rows, before = np.array(known).T
            names, kinds = ("acceleration", "object_speed", "object_width"), estimate.kind[rows]
            acceleration, speed, width = (settings.of_classes(name)[kinds] for name in names)
            sighting = np.zeros(len(rows), SIGHTING) if estimate.sighting is None else estimate.sighting[rows]
            prior = Mixtures(*(each.take(before, 0) for each in self._mixtures))
            updated = update(predict(prior, time - self._time, acceleration, speed), sighting, JITTER * period)
            mean, covariance = _merge(updated.share[:, None], updated)
            kept = np.hypot(*(mean[:, 0, :2] - m[rows, :2]).T) < ASTRAY * width
            if np.count_nonzero(kept) == n:
                mixtures = updated
            else:
                for whole, part in zip(mixtures, updated, strict=True):
                    whole[rows[kept]] = part[kept]
            kept &= sighting["bias"] > 0  # Of one that was missed, the PMBM knows more: shadows and walls.
            covariance[:, 0, :2, :2] += sighting["bias"][:, None, None] * IDENTITY
            m[rows[kept]], P[rows[kept]] = mean[kept, 0], covariance[kept, 0]
        self._rows, self._mixtures, self._time = {id: row for row, id in enumerate(ids)}, mixtures, time
        if settings.of_classes("turn_acceleration").any():  # A model with a turn rate has the better velocity.
            m[:, 2:], P[:, 2:], P[:, :2, 2:] = density.m[:, 2:4], density.P[:, 2:4, :4] * (0, 0, 1, 1), 0.0
        return replace(density, m=m, P=P)


def predict(prior: Mixtures, T: float, acceleration: Floats, speed: Floats) -> Mixtures:
    """Mix the modes, and move each by T seconds. T is negative for a scan that comes late."""
    t = abs(T)
    switches = -np.expm1(-t * SWITCHES)[None].repeat(len(speed), 0)
    switches[:, :, 0] *= np.exp(-(prior.m[:, :, 2] ** 2 + prior.m[:, :, 3] ** 2) / (SLOW * speed[:, None]) ** 2)
    switches /= np.maximum(switches.sum(axis=2, keepdims=True), 1.0)
    switches += _SAME * (1 - switches.sum(axis=2, keepdims=True))
    flows = transpose(switches) * prior.share[:, None] + 1e-12
    share = flows.sum(axis=2)
    m, P = _merge(flows / share[:, :, None], prior)

    G = _STILL + T * _DRIFT
    G[0, 2, 2] = G[0, 3, 3] = math.exp(-t / HALTING_TIME)
    a, b = t**3 / 3, T * t / 2
    Q = np.array([[a, 0, b, 0], [0, a, 0, b], [b, 0, t, 0], [0, b, 0, t]])
    P = G @ P @ transpose(G) + ((acceleration[:, None] * AGILITY) ** 2)[:, :, None, None] * Q
    return Mixtures(share, (G @ m[..., None])[..., 0], P)


def update(prior: Mixtures, sighting: Floats, jitter: float) -> Mixtures:
    """With a `SIGHTING` of each object. Zeros leave it as it is."""
    seen = sighting["bias"] > 0
    R = sighting["error"] + jitter**2 * IDENTITY
    S, innovation = prior.P[:, :, :2, :2] + R[:, None], (sighting["centre"][:, None] - prior.m[:, :, :2])[..., None]
    information = inv(S) * seen[:, None, None, None]
    distance = (transpose(innovation) @ information @ innovation)[:, :, 0, 0]
    share = prior.share * (1 + distance / FREEDOM) ** (-1 - FREEDOM / 2) * det(S) ** (-0.5 * seen[:, None])
    share /= share.sum(axis=1, keepdims=True)
    K = prior.P[..., :2] @ information / np.sqrt(np.maximum(distance.min(axis=1) / OUTLIER, 1.0))[:, None, None, None]
    m, P = prior.m + (K @ innovation)[..., 0], symmetric(prior.P - K @ prior.P[:, :, :2])
    return Mixtures(share, m, P)


def _merge(weights: Floats, mixtures: Mixtures) -> tuple[Floats, Floats]:
    """The mean and covariance over the modes, for each of k sets of `weights` (n, k, modes)."""
    m = weights @ mixtures.m
    spread = mixtures.P[:, None] + outer(mixtures.m[:, None] - m[:, :, None])
    return m, (weights[:, :, None] @ spread.reshape(*weights.shape, 16)).reshape(*m.shape, 4)
