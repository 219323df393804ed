# Compiled
"""Whether a track follows an object, or a thing that only looks like one. Positions are complex numbers, x + iy.

The filter takes each scan as fresh evidence. But a table leg looks like a leg in every scan, so repeated scores must
not be added up. The belief is therefore kept beside the filter, and multiplies its existence probability.
"""

from math import exp, inf

from pmbm_tracker.geometry.plane import angle, norm
from pmbm_tracker.people.track_features import Course, TrackFeatures

UNWEIGHED = -2.0
"""The log-odds of a Bernoulli that has not been judged."""
LOYALTY = 0.7
"""Log-odds for a track that is believed already, so that it does not flicker at even odds."""
CAUTION, CAUTION_TIME, SLOW = 1.1, 1.0, 0.2
"""Log-odds against any other track for its first seconds in view, while it keeps its place relative to the sensor to
within this share of `object_speed`. Specks, and the robot's own echo in glass, do so."""
UNAIDED = 3.0
"""Log-odds against it too while the sensor moves with no odometry. The pose then comes from the same returns as the
track. It slides along a lone wall and is lost in the open, and furniture seems to walk."""


class Belief:
    log_odds: float
    """That it is an object; inf until it is judged, and for a sensor that cannot tell."""
    course: Course
    features: TrackFeatures
    _birthplace: complex
    _resting_place: complex
    _first_sight: complex
    _viewpoint: complex
    """Where the sensor was when it last saw the track."""

    def __init__(self, position: complex) -> None:
        self.log_odds, self.course, self.features = inf, Course(), TrackFeatures(position)
        self._first_sight = 0j
        self._birthplace = self._resting_place = self._viewpoint = position

    def move_to(self, position: complex, dt: float, length: float) -> None:
        """`length` is that of an object. One that keeps within half of it is at rest."""
        course = self.course
        course.travelled = max(course.travelled, norm(position - self._birthplace))
        course.rested, course.unseen, course.age = course.rested + dt, course.unseen + dt, course.age + dt
        if norm(position - self._resting_place) > length / 2:
            self._resting_place, course.rested = position, 0.0

    def revise(self, verdict: float, unaided: bool) -> None:
        """Take the log-odds that the network gives. `unaided` is as in the scan's `Moment`."""
        if 0 < self.log_odds < inf:
            self.log_odds = verdict + LOYALTY
        else:
            keeps_place = self.features.seen < CAUTION_TIME and self.course.pace < SLOW
            self.log_odds = verdict - CAUTION * keeps_place - UNAIDED * unaided

    def stood(self) -> float:
        """The seconds for which it has been at rest, if it came on foot."""
        return self.course.rested if self.features.came_on_foot() else 0.0

    def see(self, velocity: complex, viewpoint: complex, typical_speed: float) -> None:
        """Note that a sensor at `viewpoint` sees it move at this velocity."""
        course = self.course
        own = (viewpoint - self._viewpoint) * (1 / (course.unseen + 1e-9)) if self.log_odds < inf else 0j
        course.speed, course.pace = norm(velocity) / typical_speed, norm(velocity - own) / typical_speed
        course.velocity, self._viewpoint = velocity, viewpoint
        sight = self._resting_place - viewpoint
        self._first_sight = self._first_sight if norm(self._first_sight) else sight
        course.parallax = max(course.parallax, abs(angle(sight * self._first_sight.conjugate())))


def probability(log_odds: float) -> float:
    return 1 / (1 + exp(min(-log_odds, 700.0)))
