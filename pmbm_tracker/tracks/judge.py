# Compiled
"""Revises the belief of each estimate by the returns that lie within it, and marks the filter's Bernoullis."""

from math import nan

import numpy as np

from pmbm_tracker.arrays import Doubles
from pmbm_tracker.lidar.frontend import Measurement
from pmbm_tracker.lidar.measuring.segments import Segment
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.tracks.belief import UNWEIGHED, probability
from pmbm_tracker.tracks.identity import Identity


def judge(
    estimate: list[Component],
    outlines: Objects,
    known: dict[int, Identity],
    table: list[Component],
    measurement: Measurement,
    time: float,
    dt: float,
) -> None:
    """`outlines` are those of the `estimate`, and `known` has the identities by the label of their tracks."""
    each: Component
    identity: Identity | None
    segment: Segment
    place: complex
    score: float
    assert measurement.moment
    origin: complex = measurement.origin
    totals: Doubles = np.zeros(len(estimate))
    counts: Doubles = np.zeros(len(estimate))
    for segment in measurement.segments if estimate else ():
        for k in range(segment.size):
            place, score = segment.returns[k], segment.scores[k]
            owner = outlines.owner(origin + place)
            if owner >= 0:
                totals[owner] += score
                counts[owner] += 1
    for i in range(len(estimate)):
        each, score = estimate[i], totals[i] / counts[i] if counts[i] else nan
        settings = measurement.coverage.settings
        known[each.track].belief.revise(each.density.position(), score, dt, measurement.moment, settings)
    suspects = {each.track for each in estimate if known[each.track].belief.log_odds < 0}
    for each in table:
        identity = known.get(each.track)
        each.belief = probability(UNWEIGHED if identity is None else identity.belief.log_odds)
        each.suspect = each.track in suspects if estimate else each.suspect
