# Compiled
"""Furniture is a hypothesis: a surface of a person's size that keeps still may be someone who has no track.

Each starts from how much it looks like a person. Before a lidar at rest, its range then tells more: people sway by a
centimetre or so, and furniture does not. Positions are complex numbers, x + iy.
"""

from math import exp, expm1, inf, log, log1p
from typing import final

from pmbm_tracker.arrays import Doubles
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import clamp, norm, unit
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.people.belief import probability
from pmbm_tracker.people.pieces import Patch, Pieces
from pmbm_tracker.people.scorer import STATIC
from pmbm_tracker.people.track_features import ScoredPieces
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import UNDER_WAY

PERIOD = 0.09
"""Seconds between the sweeps of one lidar that are looked at."""
THINNEST, TORSO, WIDEST = 0.125, 0.65, 1.75
"""Object widths across a surface: at least a leg, from where it is a whole body, and at most."""
SAME_PLACE, STILL_TIME = 0.4, 0.5
"""A surface is still once it has kept within so many object widths for so many seconds."""
LEG_ODDS, TORSO_ODDS, MOST_ODDS = 1.0, 2.0, 0.0
"""Log-odds added to a score, which was fitted to raise few false alarms and cannot tell a torso from a pillar; and the
most that the sum counts for. What looks more like a person gets a track."""
LOOK_TIME = 1.0
"""Seconds over which scores are averaged. At rest a torso's do not fall after that, since its sway says more."""
SWAY, SWAY_TIME, SHAKE = 0.005, 0.6, 0.0015
"""Metres by which the stillest people sway, and the seconds that one lean lasts; and metres by which a rigid thing
seems to, as the lidar's speed varies."""
REST_TIME = 5.0
"""Seconds over which a surface's range, and the noise, are averaged."""
MOST_EVIDENCE, RIGID, SWAYING = 1.0, -4.0, 6.0
"""Log-odds: the most that one second's ranges count for, and the least and the most that all of them do."""
TRUST = 0.6
"""The share of that evidence which counts. Sway may be across the beams, where it hardly shows."""
MOST_STILLS = 300


@final
class Sway:
    """Weighs two accounts of a surface's range: that it sways, as a Kalman filter follows, and that it is fixed.

    Sway moves the even beams and the odd ones alike, so the difference between their means shows the noise alone.
    """

    _mean: float
    _difference: float
    _noise: float
    """The variance of a measured range."""
    _lean: float
    _doubt: float
    """How far it now is from the `_mean`, if it sways, and the variance of that."""
    _count: float

    def __init__(self, even: float, odd: float) -> None:
        self._mean, self._difference = (even + odd) / 2, even - odd
        self._lean, self._doubt, self._noise, self._count = 0.0, SWAY**2, 0.0, 1.0

    def weigh(self, even: float, odd: float, dt: float) -> float:
        """The log-odds for sway that these mean ranges add, `dt` seconds after the last."""
        self._count += 1
        share, kept = max(1 / self._count, -expm1(-dt / REST_TIME)), exp(-dt / SWAY_TIME)
        self._noise += max(1 / (self._count - 1), share) * ((even - odd - self._difference) ** 2 / 8 - self._noise)
        offset, noise = (even + odd) / 2 - self._mean, self._noise * (1 + share) + SHAKE**2
        lean, doubt = kept * self._lean, SWAY**2 + kept * kept * (self._doubt - SWAY**2)
        odds = _log_density(offset - lean, doubt + noise) - _log_density(offset, noise)
        self._lean, self._doubt = lean + (offset - lean) * doubt / (doubt + noise), doubt * noise / (doubt + noise)
        self._mean, self._difference = self._mean + share * offset, even - odd
        return odds if self._count > 5 else 0.0


def _log_density(error: float, variance: float) -> float:
    """Student's t with 7 degrees of freedom, up to a constant: now and then a beam grazes an edge."""
    return -4 * log1p(error * error / (7 * variance)) - log(variance) / 2


@final
class Still:
    place: complex
    """The middle of the surface."""
    centre: complex
    """Of the body behind it."""
    is_torso: bool
    """Only a torso can prove rigid. A planted foot is as still as the leg of a chair."""
    looks: float
    evidence: float
    """Log-odds that it is a person: by its looks, and added to those by its sway."""
    tracked: bool
    """Whether it was of a confirmed track when it was last seen."""
    sensor: str
    began: float
    seen_at: float
    _sway: Sway | None
    _aim: complex
    _spread: float
    """The direction and the half-width, in metres, of the beams whose mean range is weighed."""
    _gathered: float
    _gathered_at: float

    def __init__(self, place: complex, sensor: str, time: float) -> None:
        self.place, self.sensor, self.began, self.seen_at = place, sensor, time, time
        self.looks, self.evidence, self._sway, self.tracked = -inf, 0.0, None, False
        self.is_torso = False

    def chance(self) -> float:
        """The probability that it is someone who has no track."""
        evidence = self.evidence if self.is_torso else max(self.evidence, 0.0)
        is_still = self.seen_at - self.began >= STILL_TIME and not self.tracked
        return probability(min(self.looks, MOST_ODDS) + evidence) if is_still else 0.0

    def see(
        self, place: complex, across: float, score: float, origin: complex, width: float, time: float, at_rest: bool
    ) -> None:
        is_torso, dt = across > TORSO * width, time - self.seen_at
        if score > -inf and not (
            at_rest and is_torso and time - self.began > LOOK_TIME and score + TORSO_ODDS < self.looks
        ):
            odds = score + (TORSO_ODDS if is_torso else LEG_ODDS)
            weight = -expm1(-dt / LOOK_TIME) / -expm1(-(time - self.began + 1e-6) / LOOK_TIME)
            self.looks = odds if self.looks == -inf else self.looks + weight * (odds - self.looks)
        self.place = place if not at_rest or dt == 0 else self.place + (place - self.place) * -expm1(-dt / REST_TIME)
        self.centre = self.place + unit(self.place - origin) * (0.4 * across)
        self.is_torso, self.seen_at = is_torso, time

    def weigh_sway(self, pieces: Pieces, patch: Patch, origin: complex, time: float, at_rest: bool) -> None:
        """Call it before `see`."""
        if self._sway is None:
            self._aim, self._spread = unit(self.place - origin).conjugate(), 0.42 * patch.width
        even = odd = evens = odds = 0.0
        for i in range(patch.start, patch.start + patch.count if at_rest else 0):
            if abs(((pieces.points[i] - origin) * self._aim).imag) < self._spread:
                if pieces.beams[i] % 2:
                    odd, odds = odd + pieces.depth[i], odds + 1
                else:
                    even, evens = even + pieces.depth[i], evens + 1
        if not at_rest or time - self.seen_at > REST_TIME:
            self._sway = None
        elif evens * odds and self._sway is None:
            self._sway, self._gathered, self._gathered_at = Sway(even / evens, odd / odds), 0.0, time
        elif evens * odds and self._sway is not None:
            self._gathered += self._sway.weigh(even / evens, odd / odds, time - self.seen_at)
            if time - self._gathered_at >= 1:
                gained = clamp(TRUST * self._gathered, -MOST_EVIDENCE, MOST_EVIDENCE)
                self.evidence = clamp(self.evidence + gained, RIGID - 1, SWAYING)
                self._gathered, self._gathered_at = 0.0, time


class Stills:
    all: list[Still]
    _due: dict[str, float]

    def __init__(self) -> None:
        self.all, self._due = [], {}

    def update(
        self, scored: ScoredPieces, view: Visibility, tracks: Objects, time: float, at_rest: bool, settings: Settings
    ) -> None:
        """Take in a sweep. `tracks` are the confirmed ones."""
        still: Still
        if time < self._due.get(view.sensor, time):
            return
        self._due = {sensor: due for sensor, due in self._due.items() if due > time} | {view.sensor: time + PERIOD}
        width: float = settings.object_width
        walking: float = UNDER_WAY * settings.object_speed
        pieces, places = scored.pieces, Neighbours([still.place for still in self.all])
        for patch in pieces.patches:
            across = _width(pieces, patch, view)
            if THINNEST * width < across < WIDEST * width and patch.count > 1:
                place, score = _middle(pieces, patch), _best_score(scored, patch)
                owner = tracks.owner(place)
                if owner >= 0 and norm(tracks.all[owner].velocity) > walking:
                    continue
                found = places.nearest(place, SAME_PLACE * width)
                if found < 0 and (score <= STATIC or len(self.all) >= MOST_STILLS):
                    continue
                still = self.all[found] if found >= 0 else Still(place, view.sensor, time)
                if found < 0:
                    self.all.append(still)
                elif still.seen_at == time:
                    continue
                if still.sensor == view.sensor:
                    still.weigh_sway(pieces, patch, view.origin, time, at_rest)
                still.see(place, across, score, view.origin, width, time, at_rest)
                still.tracked = owner >= 0
        lifetime: float = settings.lifetime
        self.all = [still for still in self.all if _may_remain(still, view, time, width, lifetime)]

    def rigid(self) -> list[complex]:
        """The centres of those that have proved to be furniture."""
        return [still.centre for still in self.all if still.is_torso and still.evidence <= RIGID]

    def sway_evidence(self, place: complex, reach: float) -> float:
        """The most log-odds that sway has given a surface within reach of a place, and at least 0."""
        return max([0.0] + [still.evidence for still in self.all if norm(still.place - place) < reach])

    def sways(self, place: complex, reach: float, did: bool) -> bool:
        """Whether a surface within reach of a place moves as a person does. If one `did`, it must prove not to."""
        least = RIGID if did else MOST_EVIDENCE
        return len([still for still in self.all if still.evidence > least and norm(still.place - place) < reach]) > 0


def _width(pieces: Pieces, patch: Patch, view: Visibility) -> float:
    """With the rest of it, if the seam of a sweep that goes all round has cut it in two."""
    first, last = pieces.patches[0], pieces.patches[len(pieces.patches) - 1]
    if view.closed and first is not last and (patch is first or patch is last):
        gap = norm(pieces.points[0] - pieces.points[len(pieces.points) - 1])
        return first.width + last.width if gap < 4 * pieces.depth[0] * view.step else patch.width
    return patch.width


def _middle(pieces: Pieces, patch: Patch) -> complex:
    total = 0j
    for i in range(patch.start, patch.start + patch.count):
        total = total + pieces.points[i]
    return total * (1.0 / patch.count)


def _best_score(scored: ScoredPieces, patch: Patch) -> float:
    scores: Doubles = scored.scores
    best = -inf
    for i in range(patch.start, patch.start + patch.count):
        best = max(best, scores[scored.pieces.beams[i]])
    return best


def _may_remain(still: Still, view: Visibility, time: float, width: float, lifetime: float) -> bool:
    """One that was not found again remains while something hides it, but no longer than an object stays."""
    unseen = time - still.seen_at
    if unseen < STILL_TIME / 2:
        return True
    if still.seen_at - still.began < STILL_TIME or unseen > lifetime:
        return False
    return (
        unseen < STILL_TIME
        or still.sensor != view.sensor
        or view.share(still.place, THINNEST * width, -width / 2) < 0.9
    )
