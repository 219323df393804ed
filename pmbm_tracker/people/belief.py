# Compiled
"""Whether a track follows an object, or a thing that only looks like one. Positions are complex numbers, x + iy.

The filter takes each scan as fresh evidence. But a table leg looks like a leg in every scan, so repeated scores must
not be added up. The belief is therefore kept beside the filter, and multiplies its existence probability.
"""

from math import exp, inf, isnan, log

from pmbm_tracker.geometry.plane import angle, norm
from pmbm_tracker.people.track_features import Kinematics, TrackFeatures
from pmbm_tracker.pmbm.density import Component, Mark

UNWEIGHED = -2.0
"""The log-odds of a Bernoulli that has not been judged."""
HYSTERESIS = 0.7
"""Log-odds for a track that is believed already, so that it does not flicker at even odds."""
CAUTION, CAUTION_TIME, SLOW = 1.1, 1.0, 0.2
"""Log-odds against any other track for its first seconds in view, while it keeps its place relative to the sensor to
within this share of `object_speed`. Specks, and the robot's own echo in glass, do so."""
UNAIDED = 3.0
"""Log-odds against it too while the sensor moves with no odometry. The pose then comes from the same returns as the
track. It slides along a lone wall and is lost in the open, and furniture seems to walk."""
WALKED, BRISK, BODY = 1.5, 0.4, 0.45
"""Something is an object that has come so many metres, keeps up this share of `object_speed`, shows so many object
widths, and once scored as one. No door swings so far, no castor is so wide, and no piece of a wall scores so well."""
SHOVED, POST, HALT = 1.0, 0.22, 0.5
"""Something is none that has come under so many metres, shows under so many object widths, and has been at rest for so
many seconds. Such is the post of a chair that has been moved."""
SETTLED = 0.3
"""The least log-odds for the first, and against the second."""


class Belief:
    log_odds: float
    """That it is an object; inf until it is judged, and for a sensor that cannot tell."""
    detected: float
    """Another detector's log-odds for it, or -inf. They are a floor: both may be wrong for the same reason."""
    kinematics: Kinematics
    features: TrackFeatures
    sways: bool
    """Whether it has been seen to sway where it stands."""
    _birthplace: complex
    _resting_place: complex
    _watched_from: complex
    """Where it was when the sensor last moved."""
    _first_sight: complex
    _viewpoint: complex
    """Where the sensor was when it last saw the track."""

    def __init__(self, position: complex) -> None:
        self.log_odds, self.kinematics, self.features = inf, Kinematics(), TrackFeatures(position)
        self._first_sight, self.sways, self.detected = 0j, False, -inf
        self._birthplace = self._resting_place = self._watched_from = self._viewpoint = position

    def move_to(self, position: complex, dt: float, length: float) -> None:
        """`length` is that of an object. One that keeps within half of it is at rest."""
        kinematics = self.kinematics
        kinematics.travelled = max(kinematics.travelled, norm(position - self._birthplace))
        kinematics.rested, kinematics.unseen, kinematics.age = (
            kinematics.rested + dt,
            kinematics.unseen + dt,
            kinematics.age + dt,
        )
        if norm(position - self._resting_place) > length / 2:
            self._resting_place, kinematics.rested = position, 0.0

    def revise(self, verdict: float, unaided: bool, at_rest: bool) -> None:
        """Take the network's log-odds, which are NaN if it was not seen. The flags are of the sensor."""
        if not at_rest:
            self._watched_from = self._resting_place
        elif not isnan(verdict):
            verdict = self._within_reason(verdict)
        if isnan(verdict):
            self.log_odds = UNWEIGHED if self.log_odds == inf else self.log_odds
        elif 0 < self.log_odds < inf:
            self.log_odds = verdict + HYSTERESIS
        else:
            keeps_place = self.features.seen < CAUTION_TIME and self.kinematics.pace < SLOW
            self.log_odds = verdict - CAUTION * keeps_place - UNAIDED * unaided

    def _within_reason(self, verdict: float) -> float:
        """A sensor at rest measures travel truly, which settles what the network can only guess from looks."""
        kinematics, width = self.kinematics, self.features.width()
        walks = norm(self._resting_place - self._watched_from) > WALKED and kinematics.speed > BRISK
        if walks and width > BODY and self.features.best_score() > 0:
            return max(verdict, SETTLED)
        if kinematics.travelled < SHOVED and kinematics.rested > HALT and width < POST:
            return min(verdict, -SETTLED - (HYSTERESIS if self.log_odds > 0 else 0.0))
        return verdict

    def stood(self) -> float:
        """The seconds for which it has been at rest, if it is alive: it came on foot, or it sways."""
        return self.kinematics.rested if self.sways or self.features.came_on_foot() else 0.0

    def see(self, velocity: complex, viewpoint: complex, typical_speed: float) -> None:
        """Note that a sensor at `viewpoint` sees it move at this velocity."""
        kinematics = self.kinematics
        own = (viewpoint - self._viewpoint) * (1 / (kinematics.unseen + 1e-9)) if self.log_odds < inf else 0j
        kinematics.speed, kinematics.pace = norm(velocity) / typical_speed, norm(velocity - own) / typical_speed
        kinematics.velocity, self._viewpoint = velocity, viewpoint
        sight = self._resting_place - viewpoint
        self._first_sight = self._first_sight if norm(self._first_sight) else sight
        kinematics.parallax = max(kinematics.parallax, abs(angle(sight * self._first_sight.conjugate())))


class Verdict(Mark):
    """The belief as the filter carries it, on each Bernoulli of a track."""

    belief: float
    """The probability that it is an object, if it exists, and not a static thing."""
    suspect: bool
    """Whether it was last judged to be more likely a static thing."""

    def __init__(self, belief: float, suspect: bool) -> None:
        self.belief, self.suspect = belief, suspect

    def log_likelihood(self, evidence: float) -> float:
        """Evidence of an object speaks for a track only if that is one. A track on a post takes no passer's leg."""
        return log(self.belief + (1 - self.belief) * exp(-max(evidence, 0.0))) if self.suspect else 0.0


def existence(bernoulli: Component) -> float:
    """The probability that it exists and is an object."""
    verdict: Verdict | None = bernoulli.mark  # type: ignore[assignment]
    return bernoulli.weight if verdict is None else bernoulli.weight * verdict.belief


def probability(log_odds: float) -> float:
    return 1 / (1 + exp(min(-log_odds, 700.0)))
