# Compiled
"""Motion modes: an object stands, goes straight, curves or swerves. This is the interacting multiple model filter.

To keep hold of an object, the PMBM's motion model must allow for a swerve at any time. That makes a steady walker's
velocity noisy, and its covariance too wide. So what is reported is filtered anew, from the centres that the best
hypothesis measured. Nothing flows back.
"""

from math import exp, expm1, inf, sqrt
from typing import final

from pmbm_tracker.geometry.plane import norm, squared
from pmbm_tracker.ggiw.matrices import (
    Matrix,
    block,
    column,
    det,
    identity,
    inv,
    mahalanobis,
    pair,
    plus,
    scaled,
    times,
    transformed,
    widened,
    zeros,
)
from pmbm_tracker.ggiw.motion import drift, process_noise
from pmbm_tracker.pmbm.density import Component, Sighting
from pmbm_tracker.settings import Settings

MODES = 4
AGILITY: Matrix = Matrix([[0.01, 0.02, 0.25, 1.6]])
"""The process noise of objects that stand, go straight, curve and swerve, as a share of `acceleration`."""
SWITCHES: Matrix = Matrix([[0.0, 0.0, 0.13, 0.12], [0.0, 0.0, 0.13, 0.12], [0.3, 1.7, 0.0, 0.3], [0.3, 2.2, 0.6, 0.0]])
"""Switches a second, from the mode of the row to that of the column."""
SHARES = [0.1, 0.4, 0.25, 0.25]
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


@final
class Mode:
    """A weighted Gaussian over x, y, vx and vy."""

    share: float
    m: Matrix
    P: Matrix

    def __init__(self, share: float, m: Matrix, P: Matrix) -> None:
        self.share, self.m, self.P = share, m, P


def refine(
    before: list[Mode] | None, estimate: Component, T: float, period: float, settings: Settings
) -> tuple[list[Mode], Mode]:
    """A track's modes, given those that it had T seconds `before`, and the state to report.

    `period` is the time between the scans of a sensor that moves, and 0 for one at rest.
    """
    own, sighting = Mode(1.0, block(estimate.density.m, 4, 1), block(estimate.density.P, 4, 4)), estimate.sighting
    if before is not None:
        modes = predict(before, T, settings.acceleration, settings.object_speed)
        if sighting is not None:
            modes = update(modes, sighting, JITTER * period)
        merged = merge(modes)
        if norm(pair(merged.m, 0) - pair(own.m, 0)) < ASTRAY * settings.object_width:
            if sighting is None:  # Of one that was missed, the PMBM knows more: shadows and walls.
                return modes, own
            return modes, Mode(1.0, merged.m, merged.P + block(identity(2, sighting.bias), 4, 4))
    return [Mode(share, own.m, own.P) for share in SHARES], own


def with_velocity_of(state: Mode, estimate: Component) -> Mode:
    """For where the filter has the better velocity, as it does if its motion model has a turn rate."""
    m, P = block(block(state.m, 2, 1), 4, 1), block(block(state.P, 2, 2), 4, 4)
    for i in range(2, 4):
        m.put(i, 0, estimate.density.m.at(i, 0))
        for j in range(2, 4):
            P.put(i, j, estimate.density.P.at(i, j))
    return Mode(1.0, m, P)


def predict(modes: list[Mode], T: float, acceleration: float, speed: float) -> list[Mode]:
    """Mix the modes, and move each by T seconds. T is negative for a scan that comes late."""
    weights = zeros(MODES, MODES)
    for i in range(MODES):
        mode, leaving = modes[i], 0.0
        for j in range(MODES):
            if SWITCHES.at(i, j):
                slow = exp(-squared(pair(mode.m, 2)) / (SLOW * speed) ** 2) if j == 0 else 1.0
                weights.put(i, j, -expm1(-abs(T) * SWITCHES.at(i, j)) * slow)
                leaving += weights.at(i, j)
        for j in range(MODES):
            chance = max(1 - leaving, 0.0) if i == j else weights.at(i, j) / max(leaving, 1.0)
            weights.put(i, j, chance * mode.share + 1e-12)
    predicted, going, halting, Q = [], drift(T), drift(T), process_noise(T, acceleration**2, False)
    for i in range(2, 4):
        halting.put(i, i, exp(-abs(T) / HALTING_TIME))
    for j in range(MODES):
        mode, G = merge(modes, weights, j), going if j else halting
        mode.m, mode.P = G @ mode.m, transformed(mode.P, G)
        mode.P.gain(Q, AGILITY.at(0, j) ** 2)
        predicted.append(mode)
    return predicted


def update(modes: list[Mode], sighting: Sighting, jitter: float) -> list[Mode]:
    mode: Mode
    R, updated, least, total = widened(sighting.error, jitter**2), [], inf, 0.0
    for mode in modes:
        least = min(least, mahalanobis(plus(mode.P, R, 1.0), sighting.centre - pair(mode.m, 0)))
    for mode in modes:
        S, innovation, cross = plus(mode.P, R, 1.0), sighting.centre - pair(mode.m, 0), block(mode.P, 4, 2)
        share = mode.share * (1 + mahalanobis(S, innovation) / FREEDOM) ** (-1 - FREEDOM / 2) / sqrt(det(S))
        information = scaled(inv(S), 1 / sqrt(max(least / OUTLIER, 1.0)))
        m = mode.m + cross @ column(times(information, innovation))
        updated.append(Mode(share, m, mode.P - transformed(information, cross)))
        total += share
    for mode in updated:
        mode.share /= total
    return updated


def merge(modes: list[Mode], weights: Matrix | None = None, j: int = 0) -> Mode:
    """The summed weight, mean and covariance of the modes: by their shares, or by column j of the `weights`."""
    total, m, P = 0.0, zeros(4, 1), zeros(4, 4)
    for i in range(MODES):
        mode = modes[i]
        weight = mode.share if weights is None else weights.at(i, j)
        total += weight
        m.gain(mode.m, weight)
    m = scaled(m, 1 / total)
    for i in range(MODES):
        mode = modes[i]
        P.gain_about(m, mode.m, mode.P, (mode.share if weights is None else weights.at(i, j)) / total)
    return Mode(total, m, P)
