"""Ids for the estimates, which the paper leaves as future work."""

import math
from dataclasses import dataclass

import numpy as np

from pmbm_tracker.ggiw.matrices import Array
from pmbm_tracker.pmbm.density import Components

HANDOVER_TIME = 1.5
"""Seconds for which the id of a track that left the estimate can pass to a new track on its way."""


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

    def distance_to(self, position: complex, time: float) -> float:
        """From the nearest place that it may be in by now, whether it has kept its pace or stopped on the way."""
        way, offset = self.velocity * (time - self.time), position - self.position
        share = (offset * way.conjugate()).real / (abs(way) ** 2 + 1e-12)
        return abs(offset - way * min(max(share, 0.0), 1.0))

    def is_shown(self, coasting: bool, dt: float) -> bool:
        """Count a step. What was only glimpsed is not worth showing for longer than it was seen."""
        self.credit = max(self.credit + (-dt if coasting else dt), 0.0)
        return self.credit > 0 or not coasting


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
            identity.position, identity.velocity, identity.time = position, complex(vx, vy), time
            identity.travelled = max(identity.travelled, abs(position - identity.birthplace))
            if abs(position - identity.resting_place) > length / 2:
                identity.resting_place, identity.resting_since = position, time
            self._known[track] = identity
            identities.append(identity)
        for track in absent.keys() - set(alive.track.tolist()) if absent else ():
            if time - absent[track].time > HANDOVER_TIME:
                del self._known[track]
        return identities

    def log_odds(self, track: int, otherwise: float) -> float:
        return self._known[track].log_odds if track in self._known else otherwise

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
