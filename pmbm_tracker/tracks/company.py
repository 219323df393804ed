# Compiled
"""People who walk together keep one pace. The paper's objects move independently of one another.

Of two who walk abreast, the nearer often hides the other. Left to itself the hidden track drifts, and the two swap.
"""

from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import norm
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import column, covariance, inv, times, transformed, zeros
from pmbm_tracker.lidar.objects import Object
from pmbm_tracker.people.belief import existence
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.pmbm.filter import EXISTS
from pmbm_tracker.settings import Settings

NEAR, ALIKE = 2.5, 0.3
"""Companions are within so many object widths, and their velocities differ by under this share of `object_speed`."""
STRAYING = 0.2
"""The share of `object_speed` by which someone's velocity, averaged over a second, differs from their companions'."""


def in_company(bernoullis: list[Component], tracks: list[Object], T: float, settings: Settings) -> list[Component]:
    """The Bernoullis, given that for the next T seconds each keeps to the pace of the `tracks` that go with it.

    Boxes are left alone, since vehicles overtake one another. So is an unlikely Bernoulli: it may be a piece of the
    track beside it, and would then live on as its companion.
    """
    if len(tracks) < 2 or T <= 0:
        return bernoullis
    centres, guided = Neighbours([each.centre for each in tracks]), []
    reaches: list[float] = [NEAR * own.object_width * (own.outline == "round") for own in settings.by_class]
    speeds: list[float] = [own.object_speed for own in settings.by_class]
    for each in bernoullis:
        total, count, speed = 0j, 0.0, speeds[each.kind]
        for index in centres.within(each.density.position(), reaches[each.kind] * (existence(each) > EXISTS)):
            other = tracks[index]
            if other.track != each.track and norm(other.velocity - each.density.velocity()) < ALIKE * speed:
                total, count = total + other.velocity, count + 1
        variance = (STRAYING * speed) ** 2 / T
        guided.append(each.child(each.weight, _with_pace(each.density, total / count, variance)) if count else each)
    return guided


def _with_pace(density: GGIW, velocity: complex, variance: float) -> GGIW:
    """Kalman's update by a measurement of the velocity."""
    P, cross = density.P, zeros(density.P.size(), 2)
    for row in range(P.size()):
        cross.put(row, 0, P.at(row, 2))
        cross.put(row, 1, P.at(row, 3))
    information = inv(covariance(P.at(2, 2) + variance, P.at(2, 3), P.at(3, 3) + variance))
    m = density.m + cross @ column(times(information, velocity - density.velocity()))
    return density.with_state(m, P - transformed(information, cross))
