"""The detections of one object, and the states that follow from all of them together."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pmbm_tracker.arrays import Floats, Ints, Table
from pmbm_tracker.geometry.pose import as_complex, wrap
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.identity import Travel
from pmbm_tracker.tracks.smoothing.rts import IDENTITY, UNMEASURED, inv, smooth_extents, smooth_states, transpose
from pmbm_tracker.tracks.smoothing.steps import DETECTION

CONVINCING, SURE = 3, 0.7
"""So many detections with more than this existence make an object."""
VAGUE = 10.0
"""The prior of a first state, in object lengths and in typical speeds."""
FIRST_AGILITY, LEAST_AGILITY, AGILITY = 0.5, 0.05, 0.25
"""The process noise for scans: as a share of `acceleration` at first, and at least; then of the acceleration found."""
MANOEUVRE_TIME = 0.3
"""Seconds over which that is averaged."""
FREEDOM = 3.5
"""The degrees of freedom of a measured centre's Student's t."""


@dataclass(eq=False)
class Trajectory:
    detections: Table
    """`DETECTION`s in order of time. The old ones are let go."""
    waypoints: Table = field(default_factory=lambda: np.zeros(0, DETECTION))
    """The likeliest way through each long gap between them."""
    real: bool = False
    followed: bool = True
    """Whether the filter may yet add to it."""
    rooted: bool = False
    """Whether its beginning is settled."""
    furniture: list[complex] = field(default_factory=list)
    """The places of static things that the filter took for it."""
    sequel: "Trajectory | None" = None
    """The piece that the filter took to follow this one."""
    coasts_until: float = -math.inf
    """The time up to which it is carried on into a shadow, once it is known never to be seen again."""
    id: int = 0
    travel: Travel = field(default_factory=Travel)
    """Over all the detections that have had rows, or are about to."""

    def add(self, detections: Table) -> None:
        both = np.concatenate([self.detections, detections])
        both = both[np.unique(both["step"], return_index=True)[1]]
        self.detections = both[both["time"].argsort(kind="stable")]
        self.real |= bool(np.count_nonzero(both["existence"] > SURE) >= CONVINCING)

    def cut(self, index: int) -> "Trajectory":
        """Keep the detections before `index`, and return a piece with the rest."""
        rest = Trajectory(
            self.detections[:0], followed=self.followed, furniture=list(self.furniture), sequel=self.sequel
        )
        rest.add(self.detections[index:])
        self.detections, self.followed, self.sequel = self.detections[:index], False, rest
        return rest

    @property
    def end(self) -> float:
        """The time of its last row."""
        return max(float(self.detections["time"][-1]), self.coasts_until)

    @property
    def kind(self) -> int:
        return int(np.bincount(self.detections["kind"], self.detections["certainty"]).argmax())


class States(NamedTuple):
    m: Floats  # (k, 4)
    P: Floats  # (k, 4, 4)
    extent: Floats  # (k, 2, 2)


def smoothed(series: list[Table], kinds: Ints, settings: Settings, adaptive: bool) -> list[States]:
    """The states at each `DETECTION` of each series, of which those with no `error` are only asked for.

    With `adaptive`, the errors have heavy tails, and the process noise goes by what a first pass found.
    """
    if not series:
        return []
    table = np.zeros((max(map(len, series)), len(series)), DETECTION)
    for column, each in zip(table.T, series, strict=True):
        column[: len(each)], column["time"][len(each) :] = each, each["time"][-1]
    names = "object_length", "object_speed", "acceleration"
    length, speed, acceleration = (settings.of_classes(name)[kinds] for name in names)
    T, measured = np.diff(table["time"], axis=0, prepend=table["time"][:1]), table["error"][..., 0, 0] > 0
    fits = measured & (table["kind"] == kinds)  # Under another class, the centre and the extent were another's.
    fits |= measured & ~(fits & (table["evidence"] > 0)).any(axis=0)
    error = table["error"] + ((measured & ~fits) * length**2 / 16)[..., None, None] * IDENTITY
    error[~measured] = UNMEASURED
    start = np.pad(table["centre"][measured.argmax(axis=0), np.arange(len(series))], ((0, 0), (0, 2)))
    prior = start, (VAGUE * np.array([length, length, speed, speed]).T[:, None]) ** 2 * np.eye(4)
    G, Q = constant_velocity(T, settings.stepwise_noise)

    noise = acceleration * (FIRST_AGILITY if adaptive else 1.0)
    m, P = smooth_states(*prior, G, Q * noise[:, None, None] ** 2, table["centre"], error)
    if adaptive:
        residual = (table["centre"] - m[..., :2])[..., None]
        error *= np.maximum((FREEDOM + transpose(residual) @ inv(error) @ residual) / (FREEDOM + 2), 1.0)
        variance = (LEAST_AGILITY * acceleration) ** 2 + AGILITY**2 * _manoeuvring(m, T)
        variance = np.where(_nearby(1.0 * measured, T) > 0.5, variance, np.maximum(variance, noise**2))
        m, P = smooth_states(*prior, G, Q * variance[..., None, None], table["centre"], error)

    turning = (settings.of_classes("outline") == "box") | (settings.of_classes("turn_acceleration") > 0)
    evidence, V = table["evidence"] * fits, table["V"] * fits[..., None, None]
    extent = smooth_extents(evidence, V, np.exp(-T / settings.extent_memory), _turns(m, speed) * turning[kinds])
    return [States(m[: len(each), i], P[: len(each), i], extent[: len(each), i]) for i, each in enumerate(series)]


def constant_velocity(T: Floats, stepwise: bool) -> tuple[Floats, Floats]:
    """G, and Q for an `acceleration` of 1, over any array of times."""
    a, b, c = (T**4 / 4, T**3 / 2, T**2) if stepwise else (T**3 / 3, T**2 / 2, T)
    G, Q = np.zeros((2, *T.shape, 4, 4))
    G += np.eye(4)
    for p, v in ((0, 2), (1, 3)):
        G[..., p, v], Q[..., p, p], Q[..., p, v], Q[..., v, p], Q[..., v, v] = T, a, b, b, c
    return G, Q


def _manoeuvring(m: Floats, T: Floats) -> Floats:
    """The mean square of the acceleration about each step, times the second in which `acceleration` is given."""
    change = np.diff(m[..., 2:], axis=0, prepend=m[:1, :, 2:])
    return _nearby((change**2).sum(axis=2) / (T + 1e-6) ** 2, T)


def _nearby(values: Floats, T: Floats) -> Floats:
    """The mean over `MANOEUVRE_TIME` before and after each step."""
    means = np.empty_like(values)
    for i, (time, total) in enumerate(zip(T.cumsum(axis=0).T, (values * T).cumsum(axis=0).T, strict=True)):
        window = (time + [[-MANOEUVRE_TIME], [MANOEUVRE_TIME]]).clip(0.0, time[-1])
        means[:, i] = np.diff(np.interp(window, time, total), axis=0)[0] / (window[1] - window[0] + 1e-9)
    return means


def _turns(m: Floats, speed: Floats) -> Floats:
    """Of the direction of travel into each step, for an object that is under way. Reversing is no turn."""
    velocity = as_complex(m[..., 2:].reshape(-1, 2)).reshape(m.shape[:2])
    heading = np.angle(velocity)
    return wrap(2 * np.diff(heading, axis=0, prepend=heading[:1])) / 2 * (np.abs(velocity) > speed / 10)
