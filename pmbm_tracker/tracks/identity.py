"""Ids for the estimates, which the paper leaves as future work."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.pmbm.density import Components

HANDOVER_TIME = 1.5
"""Seconds for which the id of a track that left the estimate can pass to a new track on its way."""
DOUBT, DOUBT_TIME = 0.03, 0.5
"""A track that turns up where another may be, with more than this probability, waits for up to these seconds."""
LOYALTY, GLANCE = 3.0, 0.3
"""The odds that it takes to move an id from where it was in view within these seconds."""
STEP = 0.5
"""Object lengths within which two places are the same."""
WAIT_TIME, WAIT_REACH = 10.0, 4.0
"""Seconds for which someone may wait in a narrow shadow, and object lengths from there at which they come out."""


@dataclass(slots=True)
class Identity:
    """One reported object. Positions and the velocity are complex numbers, x + iy."""

    position: complex
    velocity: complex
    time: float
    """When it was last in the estimate."""
    birthplace: complex
    resting_place: complex
    resting_since: float
    travelled: float = 0.0
    """The farthest that it has been from its birthplace."""
    credit: float = 0.0
    """Seconds in view, less seconds coasting."""
    log_odds: float = math.inf
    """That it is an object and not a static thing, for a sensor that can tell."""
    id: int = 0
    """0 until it is first reported."""
    known_at: float = -math.inf
    """When it was last detected and known to be itself."""
    doubted_since: float = math.inf
    hiding_place: complex | None = None
    """Where it went into a narrow shadow, if it has not been detected since."""

    def distance_to(self, position: complex, time: float) -> float:
        """From the nearest place that it may be in by now, whether it has kept its pace or stopped on the way."""
        way, offset = self.velocity * (time - self.time), position - self.position
        share = (offset * way.conjugate()).real / (abs(way) ** 2 + 1e-12)
        return abs(offset - way * min(max(share, 0.0), 1.0))

    def is_shown(self, coasting: bool, dt: float) -> bool:
        """Count a step. What was only glimpsed is not worth showing for longer than it was seen."""
        self.credit = max(self.credit + (-dt if coasting else dt), 0.0)
        return self.credit > 0 or not coasting


def mark_hiding_places(
    identities: list[Identity], estimate: Components, coasting: list[bool], is_narrow: Callable[[complex], bool]
) -> None:
    """Note who has gone into a narrow shadow, and who has come out."""
    for each, r, coasts in zip(identities, estimate.weight.tolist(), coasting, strict=True):
        if r == 1:  # A detection sets r to 1.
            each.hiding_place = None
        elif coasts and each.hiding_place is None and is_narrow(each.position):
            each.hiding_place = each.position


class Roster:
    """Gives each track an identity when it is first estimated.

    Rival hypotheses can hold one object on different tracks. When the best hypothesis switches, a new track appears
    just where an old one goes, and takes over its identity.
    """

    def __init__(self) -> None:
        self._known: dict[int, Identity] = {}

    def identify(self, estimate: Components, alive: Components, time: float, size: Array | float) -> list[Identity]:
        """The identity of each estimate. `alive` are all the Bernoullis, and `size` is an object's length."""
        tracks, sizes = estimate.track.tolist(), np.full(len(estimate), size).tolist()
        present = set(tracks)
        absent = {track: each for track, each in self._known.items() if track not in present}
        identities = []
        for track, (x, y, vx, vy), length in zip(tracks, estimate.density.m[:, :4].tolist(), sizes, strict=True):
            position = complex(x, y)
            identity = self._known.get(track) or self._inherit(position, absent, time, length)
            if identity is None:
                identity = Identity(position, 0j, time, position, position, time)
            if identity.distance_to(position, time) > STEP * length:  # Another hypothesis has taken the lead.
                identity.known_at = -math.inf
            identity.position, identity.velocity, identity.time = position, complex(vx, vy), time
            identity.travelled = max(identity.travelled, abs(position - identity.birthplace))
            if abs(position - identity.resting_place) > length / 2:
                identity.resting_place, identity.resting_since = position, time
            self._known[track] = identity
            identities.append(identity)
        for track in absent.keys() - set(alive.track.tolist()) if absent else ():
            if time - absent[track].time > (HANDOVER_TIME if absent[track].hiding_place is None else WAIT_TIME):
                del self._known[track]
        return identities

    def name(self, reported: list[Identity], sizes: Array, ids: Iterator[int]) -> None:
        """Give an id to each that has none: that of someone who was lost in a shadow nearby, or the next of `ids`.

        A Gaussian that coasts leaves a narrow shadow, and its existence with it. Whoever did not come out has stopped.
        """
        hiding = {track: each for track, each in self._known.items() if each.id and each.hiding_place is not None}
        for each, size in zip(reported, sizes.tolist(), strict=True):
            if not each.id:
                lost = [
                    (abs(each.birthplace - other.hiding_place), track)  # type: ignore[operator]
                    for track, other in hiding.items()
                    if track in self._known and 0 < each.time - other.time <= WAIT_TIME
                ]
                distance, track = min(lost, default=(math.inf, 0))
                each.id = self._known.pop(track).id if distance < WAIT_REACH * size else next(ids)

    def loyalties(self, table: Components, time: float, sizes: Array) -> list[float]:
        """For each Bernoulli, `LOYALTY` if it carries on an object that is in view under the same id, and else 1.

        Hypotheses that differ only in who is who can stay level for good, and the ids would flicker with their lead.
        """
        factors = []
        places = table.density.position.tolist()
        for track, (x, y), size in zip(table.track.tolist(), places, sizes.tolist(), strict=True):
            each = self._known.get(track)
            held = each and time - each.known_at <= GLANCE and each.distance_to(complex(x, y), time) < STEP * size
            factors.append(LOYALTY if held else 1.0)
        return factors

    def settled(self, estimate: Components, table: Components, marginal: Array, sizes: Array) -> Array:
        """Whether it is time to say who each estimate is. `marginal` weighs the hypotheses of each row of `table`.

        The heaviest hypothesis is often wrong in the scan in which someone leaves a shadow, and right a few later.
        """
        verdicts = []
        for track, r, size in zip(estimate.track.tolist(), estimate.weight.tolist(), sizes.tolist(), strict=True):
            each = self._known[track]
            turns_up = r == 1 and each.time - each.known_at > GLANCE  # A detection sets r to 1.
            doubt = marginal[self._rivals(track, table, STEP * size)].sum() if turns_up else 0.0
            each.doubted_since = min(each.doubted_since, each.time) if doubt > DOUBT else math.inf
            verdicts.append(not 0 <= each.time - each.doubted_since < DOUBT_TIME)
            if verdicts[-1] and r == 1:
                each.known_at = each.time
        return np.array(verdicts, bool)

    def log_odds(self, track: int, otherwise: float) -> float:
        return self._known[track].log_odds if track in self._known else otherwise

    def _rivals(self, track: int, table: Components, reach: float) -> list[int]:
        """The rows of `table` in which another reported track was detected in this one's place."""
        here = self._known[track].position
        near = (np.hypot(*(table.density.position - (here.real, here.imag)).T) < reach) & (table.weight == 1)
        named = {other for other, each in self._known.items() if each.id and other != track}
        return [row for row in near.nonzero()[0].tolist() if table.track[row] in named]

    def _inherit(self, position: complex, absent: dict[int, Identity], time: float, size: float) -> Identity | None:
        candidates = [
            (each.distance_to(position, time), track)
            for track, each in absent.items()
            if time - each.time <= HANDOVER_TIME
        ]
        if not candidates or min(candidates)[0] > size:
            return None
        track = min(candidates)[1]
        del self._known[track]
        return absent.pop(track)
