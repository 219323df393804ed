# Compiled
"""Revises the belief of each estimate by the returns that lie within it, and marks the filter's Bernoullis."""

from math import inf, isnan, nan
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags, Indices, Singles2
from pmbm_tracker.geometry.plane import squared
from pmbm_tracker.lidar.frontend import Measurement
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.people.belief import UNWEIGHED, Belief, probability
from pmbm_tracker.people.clues import Clues
from pmbm_tracker.people.pieces import Piece
from pmbm_tracker.people.plain_belief import follow_score
from pmbm_tracker.people.scorer import WILLING
from pmbm_tracker.people.track_features import TRACK_BLOCKS
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.tracks.identity import Identity

RIGID_REACH, RIGID_SLIP = 6.0, 0.2
"""Two tracks may be parts of one thing within so many object widths, if their velocities differ by under this share."""

_INPUTS = sum(TRACK_BLOCKS.values())


def judge(
    estimate: list[Component],
    outlines: Objects,
    known: dict[int, Identity],
    table: list[Component],
    measurement: Measurement,
    dt: float,
) -> None:
    """`outlines` are those of the `estimate`, and `known` has the identities by the label of their tracks."""
    each: Component
    belief: Belief
    identity: Identity | None
    assert measurement.moment
    settings = measurement.coverage.settings
    beliefs = [known[each.track].belief for each in estimate]
    lengths = [own.object_length for own in settings.by_class]
    alone = len(lengths) == 1  # Among several classes, the clues are at the scale of the round one.
    fitted = measurement.belief is not None and settings.background  # Most of its inputs come from the views.
    by_network = [fitted and (alone or own.outline == "round") for own in settings.by_class]
    excess: float = 0.0 if measurement.belief is None else WILLING
    settle_time: float = settings.settle_time if settings.background else inf
    for i in range(len(estimate)):
        each, belief = estimate[i], beliefs[i]
        belief.move_to(each.density.position(), dt, lengths[each.kind])
        belief.course.existence = each.weight

    scores = [] if all(by_network) else _mean_scores(outlines, measurement)
    verdicts = _verdicts(beliefs, outlines, measurement) if estimate and any(by_network) else []
    suspects = set()
    for i in range(len(estimate)):
        each, belief = estimate[i], beliefs[i]
        if belief.course.rested > settle_time and not belief.features.came_on_foot():
            belief.log_odds = min(belief.log_odds, 0.0)
        elif not by_network[each.kind]:
            follow_score(belief, scores[i] - excess, dt, measurement.moment, settings)
        elif not isnan(verdicts[i]):
            belief.revise(verdicts[i], measurement.moment.unaided)
        elif belief.log_odds == inf:
            belief.log_odds = UNWEIGHED
        if belief.log_odds < 0:
            suspects.add(each.track)
    for each in table:
        identity = known.get(each.track)
        each.belief = probability(UNWEIGHED if identity is None else identity.belief.log_odds)
        each.suspect = each.track in suspects if estimate else each.suspect


def _mean_scores(outlines: Objects, measurement: Measurement) -> list[float]:
    """Of the returns within each outline; NaN if there are none."""
    places: Complexes = measurement.foreground
    scores: Doubles = measurement.scores
    totals: Doubles = np.zeros(len(outlines.all))
    counts: Doubles = np.zeros(len(outlines.all))
    for k in range(len(places) if outlines.all else 0):
        owner = outlines.owner(places[k])
        if owner >= 0:
            totals[owner] += scores[k]
            counts[owner] += 1
    return [totals[i] / counts[i] if counts[i] else nan for i in range(len(totals))]


def _verdicts(beliefs: list[Belief], outlines: Objects, measurement: Measurement) -> list[float]:
    """The belief network's log-odds for each track. NaN for those that this scan did not see."""
    belief: Belief
    outline: Object
    assert measurement.clues and measurement.belief
    clues: Clues = measurement.clues
    settings = measurement.coverage.settings
    speed: float = settings.object_speed
    viewpoint: complex = measurement.viewpoint
    by_shape: bool = not settings.background
    clues.owners, clues.judged = _gather(beliefs, outlines, clues), np.zeros((len(beliefs), _INPUTS), np.float32)
    inputs: Singles2 = clues.judged
    companions: Doubles = _companions(outlines)
    seen = [belief.features.pieces > 0 for belief in beliefs]
    idle = [beliefs[i].course.travelled < outlines.all[i].scale for i in range(len(beliefs))]
    idlers: float = sum(idle)
    for i in range(len(beliefs)):
        belief, outline = beliefs[i], outlines.all[i]
        if seen[i]:
            belief.course.companions, belief.course.by_shape = companions[i], by_shape
            belief.course.idlers = idlers - idle[i]
            belief.see(outline.velocity, viewpoint, speed)
            belief.features.describe(belief.course, outline.scale, inputs, i)
            belief.course.unseen = 0.0
    verdicts = measurement.belief(clues.judged).tolist()
    return [verdicts[i] if seen[i] else nan for i in range(len(beliefs))]


def _gather(beliefs: list[Belief], outlines: Objects, clues: Clues) -> Any:
    """Hand each piece that went to the filter to the track that it lies in. Returns which that is, or -1."""
    piece: Piece
    belief: Belief
    result = np.empty(len(clues.pieces.all), np.intp)
    owners: Indices = result
    wanted: Flags = clues.wanted
    scores: Doubles = clues.scores
    for k in range(len(owners)):
        piece = clues.pieces.all[k]
        beam = clues.pieces.beams[piece.probe(1)]
        owners[k] = outlines.owner(piece.centre) if wanted[beam] and clues.rows[k] >= 0 else -1
        if owners[k] >= 0:
            belief = beliefs[owners[k]]
            belief.features.add(piece, scores[beam], clues, clues.rows[k])
    return result


def _companions(outlines: Objects) -> Any:
    """For each track, how many others move as one with it."""
    each: Object
    result = np.zeros(len(outlines.all))
    counts: Doubles = result
    centres: Complexes = np.empty(len(counts), complex)
    velocities: Complexes = np.empty(len(counts), complex)
    for i in range(len(counts)):
        each = outlines.all[i]
        centres[i], velocities[i] = each.centre, each.velocity
        for j in range(i):
            if squared(centres[i] - centres[j]) < (RIGID_REACH * each.scale) ** 2:
                slip = squared(velocities[i] - velocities[j]) / (RIGID_SLIP**2 * squared(velocities[i]) + 1e-9)
                counts[i] += 1 / (1 + slip * slip)
                counts[j] += 1 / (1 + slip * slip)
    return result
