# Compiled
"""Whether a track follows an object, or a thing that only looks like one. Positions are complex numbers, x + iy.

The filter takes each scan as fresh evidence. But a table leg looks like a leg in every scan, so repeated scores must
not be added up. The belief is therefore kept beside the filter, and multiplies its existence probability.
"""

from math import exp, inf

from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.lidar.foreground.track_features import Course, TrackFeatures

UNWEIGHED = -2.0
"""The log-odds of a Bernoulli that has not been judged."""
PROBATION, SLOW = 1.25, 0.25
"""Seconds for which a doubtful track is watched before it is believed, if it stays where it is, or if it keeps pace
with the sensor to within this share of `object_speed`."""
SURE, BENEFIT = 5.0, 1.7
"""Log-odds. A track that has once been so sure gets this benefit of the doubt, until it is dropped. One that is
already under way in its second scan gets half of it."""
BENEFIT_TIME = 15.0
"""Seconds of rest in which that benefit wears off, unless it came on foot."""
FASTEST_FALL = 3.5
"""Log-odds a second. Someone who squeezes past a door shares its returns for a moment, and is still a person."""


class Belief:
    log_odds: float
    """That it is an object; inf until it is judged, and for a sensor that cannot tell."""
    course: Course
    features: TrackFeatures
    _was_sure: bool
    _birthplace: complex
    _resting_place: complex
    _viewpoint: complex
    """Where the sensor was when it last saw the track."""

    def __init__(self, position: complex) -> None:
        self.log_odds, self.course, self.features = inf, Course(), TrackFeatures(position)
        self._was_sure = False
        self._birthplace = self._resting_place = self._viewpoint = position

    def move_to(self, position: complex, dt: float, length: float) -> None:
        """`length` is that of an object. One that keeps within half of it is at rest."""
        course = self.course
        course.travelled = max(course.travelled, norm(position - self._birthplace))
        course.rested, course.unseen = course.rested + dt, course.unseen + dt
        if norm(position - self._resting_place) > length / 2:
            self._resting_place, course.rested = position, 0.0

    def revise(self, verdict: float, dt: float, width: float) -> None:
        """Take the log-odds that the network gives, `dt` seconds after the last update. `width` is an object's."""
        goes_nowhere = self.course.travelled < width / 4 or self.course.pace < SLOW
        if self.features.seen < PROBATION and goes_nowhere and verdict < SURE - BENEFIT:
            verdict = min(verdict, 0.0)
        self._was_sure = verdict > SURE or (self._was_sure and self.log_odds > 0)
        lasting = 1.0 if self.features.came_on_foot() else max(1 - self.course.rested / BENEFIT_TIME, 0.0)
        walks_in = self.features.seen < 2.5 * dt and not goes_nowhere  # It has gathered next to nothing yet.
        verdict += BENEFIT * (lasting if self._was_sure else 0.5 * walks_in)
        least = -inf if self.log_odds == inf else min(self.log_odds, SURE) - FASTEST_FALL * dt
        self.log_odds = max(verdict, least)

    def stood(self) -> float:
        """The seconds for which it has been at rest, if it came on foot."""
        return self.course.rested if self.features.came_on_foot() else 0.0

    def see(self, velocity: complex, viewpoint: complex, typical_speed: float) -> None:
        """Note that a sensor at `viewpoint` sees it move at this velocity."""
        course = self.course
        own = (viewpoint - self._viewpoint) * (1 / (course.unseen + 1e-9)) if self.log_odds < inf else 0j
        course.speed, course.pace = norm(velocity) / typical_speed, norm(velocity - own) / typical_speed
        course.velocity, self._viewpoint = velocity, viewpoint


def probability(log_odds: float) -> float:
    return 1 / (1 + exp(min(-log_odds, 700.0)))
