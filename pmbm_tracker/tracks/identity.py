# Compiled
"""Ids for the estimates, which the paper leaves as future work. Positions are complex numbers, x + iy."""

from math import inf, sqrt, tau

import numpy as np

from pmbm_tracker.arrays import Complexes
from pmbm_tracker.geometry.plane import clamp, norm, squared
from pmbm_tracker.people.belief import Belief
from pmbm_tracker.pmbm.density import Component

HANDOVER_TIME = 1.5
"""Seconds for which the id of a track that left the estimate can pass to a new track on its way."""
DOUBT, DOUBT_TIME = 0.03, 0.5
"""A track that turns up where another may be, with more than this probability, waits for up to these seconds."""
TOP_SPEED, CATCH_UP_TIME = 2.5, 0.9
"""Typical speeds. No id moves faster, unless its track's own velocity does. A track that leaps is withheld until its
id could have caught up. It loses the id if the leap itself would take over so many seconds, or the chase twice that."""
STEP = 0.5
"""Object lengths within which two places are the same."""
SIDES = 32
"""A track's `Travel` keeps its outermost place in each of so many directions. That is short by 0.5 % at most."""
_OUTWARD: Complexes = np.exp(1j * tau * np.arange(SIDES) / SIDES)


class Ids:
    """Counts from 1. Unlike `itertools.count`, it can be pickled in every Python."""

    _last: int

    def __init__(self) -> None:
        self._last = 0

    def take(self) -> int:
        self._last += 1
        return self._last


class Travel:
    """How far a track has got about: the distance between the farthest two of its places."""

    metres: float
    _outermost: Complexes
    _is_new: bool

    def __init__(self) -> None:
        self.metres, self._outermost, self._is_new = 0.0, np.zeros(SIDES, complex), True

    def add(self, place: complex) -> None:
        farthest = 0.0
        for side in range(SIDES):
            way = 0j if self._is_new else place - self._outermost[side]
            farthest = max(farthest, way.real * way.real + way.imag * way.imag)
            if self._is_new or (way * _OUTWARD[side].conjugate()).real > 0:
                self._outermost[side] = place
        self.metres, self._is_new = max(self.metres, sqrt(farthest)), False


class Identity:
    """One reported object."""

    id: int
    """0 until it is first reported."""
    position: complex
    velocity: complex
    time: float
    """When it was last in the estimate."""
    birthplace: complex
    belief: Belief
    credit: float
    """Seconds in view, less seconds coasting."""
    known_at: float
    """When it was last detected and known to be itself."""
    doubted_since: float
    shown_at: float
    shown_place: complex
    """When and where it was last reported."""
    outran_since: float
    patience: float
    """Since when it has been farther from there than it can have gone, and for how many seconds it may be."""
    is_replaced: bool
    """Whether another track has taken over its id."""
    travel: Travel
    """Over the places at which it has had its id."""
    score: float
    """Of its latest sighting."""

    def __init__(self, position: complex, time: float) -> None:
        self.position = self.birthplace = self.shown_place = position
        self.time, self.belief = time, Belief(position)
        self.id, self.velocity, self.credit = 0, 0j, 0.0
        self.known_at, self.doubted_since = -inf, inf
        self.shown_at, self.outran_since, self.patience = -inf, inf, DOUBT_TIME
        self.travel, self.score, self.is_replaced = Travel(), 0.0, False

    def distance_to(self, position: complex, time: float) -> float:
        """From the nearest place that it may be in by now, whether it has kept its pace or stopped on the way."""
        way, offset = self.velocity * (time - self.time), position - self.position
        return norm(offset - way * clamp((offset * way.conjugate()).real / (squared(way) + 1e-12), 0.0, 1.0))

    def move_to(self, position: complex, velocity: complex, time: float, length: float) -> None:
        if self.distance_to(position, time) > STEP * length:  # Another hypothesis has taken the lead.
            self.known_at = -inf
        self.position, self.velocity, self.time = position, velocity, time

    def outruns(self, length: float, speed: float, scanned: float) -> bool:
        """Note whether it is too far from its last reported place for an object of this typical length and speed.

        `scanned` is the time of the scan that put it here, which may have come late.
        """
        pace = max(TOP_SPEED * speed, norm(self.velocity))
        lag = (norm(self.position - self.shown_place) - length) / pace - abs(scanned - self.shown_at)
        too_far = lag > 0
        if too_far and self.outran_since == inf:
            self.patience = DOUBT_TIME if lag > CATCH_UP_TIME else 2 * CATCH_UP_TIME
        self.outran_since = min(self.outran_since, self.time) if too_far else inf
        return too_far

    def take_id(self, before: "Identity", id: int) -> None:
        """Carry on from someone who was hidden under this id."""
        self.id = id
        if before.id == id:
            self.travel, self.shown_at, self.shown_place = before.travel, before.shown_at, before.shown_place
            before.drop_id()
            before.is_replaced = True

    def drop_id(self) -> None:
        self.id, self.travel, self.shown_at, self.outran_since = 0, Travel(), -inf, inf

    def is_shown(self, coasting: bool, dt: float) -> bool:
        """Count a step. What was only glimpsed is not worth showing for longer than it was seen."""
        self.credit = max(self.credit + (-dt if coasting else dt), 0.0)
        return self.credit > 0 or not coasting


class Roster:
    """Gives each track an identity when it is first estimated. `lengths` are those of each class of object.

    Rival hypotheses can hold one object on different tracks. When the best hypothesis switches, a new track appears
    just where an old one goes, and takes over its identity.
    """

    known: dict[int, Identity]
    """By the label of their tracks."""
    lengths: list[float]

    def __init__(self, lengths: list[float]) -> None:
        self.known, self.lengths = {}, lengths

    def identify(self, estimate: list[Component], alive: list[Component], time: float) -> list[Identity]:
        """The identity of each estimate. `alive` are all the Bernoullis."""
        each: Component
        identity: Identity
        present = {each.track for each in estimate}
        absent = {track: other for track, other in self.known.items() if track not in present}
        identities = []
        for each in estimate:
            position, length = each.density.position(), self.lengths[each.kind]
            identity = self.known.get(each.track) or self._inherit(position, absent, time, length)
            if time - identity.outran_since >= identity.patience:  # The filter has put its track on someone else.
                identity.drop_id()
            identity.move_to(position, each.density.velocity(), time, length)
            self.known[each.track] = identity
            identities.append(identity)
        for track in absent.keys() - {each.track for each in alive} if absent else ():
            if time - absent[track].time > HANDOVER_TIME:
                del self.known[track]
        return identities

    def _inherit(self, position: complex, absent: dict[int, Identity], time: float, length: float) -> Identity:
        """The identity of a track that has just left the estimate near here, or else a new one."""
        recent = [
            (other.distance_to(position, time), track)
            for track, other in absent.items()
            if time - other.time <= HANDOVER_TIME
        ]
        if not recent or min(recent)[0] > length:
            return Identity(position, time)
        del self.known[min(recent)[1]]
        return absent.pop(min(recent)[1])

    def is_settled(self, estimate: Component, table: list[Component], marginal: list[float]) -> bool:
        """Whether it is time to say who an estimate is. `marginal` weighs the hypotheses of each row of `table`.

        The heaviest hypothesis is often wrong in the scan in which someone leaves a shadow, and right a few later.
        """
        identity: Identity = self.known[estimate.track]
        doubt = 0.0
        if estimate.is_detected() and identity.time - identity.known_at > DOUBT_TIME:
            doubt = sum([marginal[row] for row in range(len(table)) if self._is_rival(table[row], estimate)])
        identity.doubted_since = min(identity.doubted_since, identity.time) if doubt > DOUBT else inf
        if 0 <= identity.time - identity.doubted_since < DOUBT_TIME:
            return False
        if estimate.is_detected():
            identity.known_at = identity.time
        return True

    def _is_rival(self, other: Component, estimate: Component) -> bool:
        """Whether it is another reported track, detected in this one's place."""
        if other.track == estimate.track or not other.is_detected():
            return False
        near = norm(other.density.position() - estimate.density.position()) < STEP * self.lengths[estimate.kind]
        return near and other.track in self.known and self.known[other.track].id != 0
