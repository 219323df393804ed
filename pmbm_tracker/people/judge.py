# Compiled
"""Revises the belief of each estimate by the returns that lie within it, and marks the filter's Bernoullis."""

from math import inf, nan
from typing import Any

import numpy as np

from pmbm_tracker.arrays import Complexes, Doubles, Flags, Indices
from pmbm_tracker.geometry.plane import squared
from pmbm_tracker.lidar.measuring.measurement import Measurement
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.people.belief import UNWEIGHED, Belief, Verdict, probability
from pmbm_tracker.people.foreground import Foreground
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.pieces import Piece
from pmbm_tracker.people.plain_belief import follow_score
from pmbm_tracker.people.scorer import SCORE_EXCESS
from pmbm_tracker.people.track_features import TRACK_BLOCKS, Rows, ScoredPieces
from pmbm_tracker.pmbm.density import Component

RIGID_REACH, RIGID_SLIP = 6.0, 0.2
"""Two tracks may be parts of one thing within so many object widths, if their velocities differ by under this share."""

_INPUTS = sum(TRACK_BLOCKS.values())


class Judgement:
    """What the belief network was shown of one scan's tracks, and what it said."""

    owners: Any
    """For each piece, which of the tracks it was of, or -1."""
    inputs: Any
    """A row of the `TRACK_BLOCKS` for each track."""
    log_odds: list[float]
    """NaN for a track that the scan did not see."""

    def __init__(self, owners: Any, inputs: Any, log_odds: list[float]) -> None:
        self.owners, self.inputs, self.log_odds = owners, inputs, log_odds


def judge(
    estimate: list[Component],
    outlines: Objects,
    beliefs: list[Belief],
    network: Network | None,
    foreground: Foreground,
    measurement: Measurement,
    dt: float,
) -> Judgement | None:
    """Revise the `beliefs`, which like the `outlines` are those of the `estimate`. None if no network was asked."""
    each: Component
    belief: Belief
    assert measurement.ego
    settings = measurement.coverage.settings
    lengths = [own.object_length for own in settings.by_class]
    alone = len(lengths) == 1  # Among several classes, the features are at the scale of the round one.
    fitted = network is not None and settings.background  # Most of its inputs come from the views.
    by_network = [fitted and (alone or own.outline == "round") for own in settings.by_class]
    excess: float = 0.0 if network is None else SCORE_EXCESS
    settle_time: float = settings.settle_time if settings.background else inf
    for i in range(len(estimate)):
        each, belief = estimate[i], beliefs[i]
        belief.move_to(each.density.position(), dt, lengths[each.kind])
        belief.kinematics.existence = each.weight

    scores = [] if all(by_network) else _mean_scores(outlines, measurement)
    judgement: Judgement | None = None
    if network is not None and estimate and any(by_network):
        judgement = _ask(network, beliefs, outlines, foreground, measurement)
    for i in range(len(estimate)):
        each, belief = estimate[i], beliefs[i]
        if belief.kinematics.rested > settle_time and not belief.stood():
            belief.log_odds = min(belief.log_odds, 0.0)
        elif judgement is not None and by_network[each.kind]:
            belief.revise(judgement.log_odds[i], measurement.ego.unaided, not measurement.ego.driving)
        else:
            follow_score(belief, scores[i] - excess, dt, measurement.ego, settings)
    if foreground.detected is not None:
        _take_detected(foreground.detected, beliefs, outlines)
    return judgement


def _take_detected(bodies: list[tuple[complex, float]], beliefs: list[Belief], outlines: Objects) -> None:
    """Each body that another detector has found speaks for one track, which is the one that it lies in."""
    belief: Belief
    for belief in beliefs:
        belief.detected = -inf
    for centre, log_odds in bodies:
        owner = outlines.owner(centre)
        if owner >= 0:
            belief = beliefs[owner]
            belief.detected = max(belief.detected, log_odds)


def mark(table: list[Component], beliefs: dict[int, Belief], judged: set[int]) -> None:
    """Give each Bernoulli the belief of its track. `judged` are the tracks whose beliefs have just been revised."""
    each: Component
    belief: Belief | None
    before: Verdict | None
    for each in table:
        belief, before = beliefs.get(each.track), each.mark  # type: ignore[assignment]
        log_odds = UNWEIGHED if belief is None else max(belief.log_odds, belief.detected)
        suspect = each.track in judged and log_odds < 0 if judged else before is not None and before.suspect
        each.mark = Verdict(probability(log_odds), suspect)


def _mean_scores(outlines: Objects, measurement: Measurement) -> list[float]:
    """Of the returns within each outline; NaN if there are none."""
    places: Complexes = measurement.sources.places
    scores: Doubles = measurement.sources.scores
    totals: Doubles = np.zeros(len(outlines.all))
    counts: Doubles = np.zeros(len(outlines.all))
    for k in range(len(places) if outlines.all else 0):
        owner = outlines.owner(places[k])
        if owner >= 0:
            totals[owner] += scores[k]
            counts[owner] += 1
    return [totals[i] / counts[i] if counts[i] else nan for i in range(len(totals))]


def _ask(
    network: Network, beliefs: list[Belief], outlines: Objects, foreground: Foreground, measurement: Measurement
) -> Judgement:
    belief: Belief
    outline: Object
    speed: float = measurement.coverage.settings.object_speed
    viewpoint: complex = measurement.coverage.viewpoint
    owners, inputs = _gather(beliefs, outlines, foreground), np.zeros((len(beliefs), _INPUTS), np.float32)
    rows = Rows(inputs)
    companions: Doubles = _companions(outlines)
    seen = [belief.features.pieces > 0 for belief in beliefs]
    idle = [beliefs[i].kinematics.travelled < outlines.all[i].scale for i in range(len(beliefs))]
    idlers: float = sum(idle)
    for i in range(len(beliefs)):
        belief, outline = beliefs[i], outlines.all[i]
        if seen[i]:
            belief.kinematics.companions, belief.kinematics.idlers = companions[i], idlers - idle[i]
            belief.see(outline.velocity, viewpoint, speed)
            rows.begin(i)
            belief.features.describe(belief.kinematics, outline.scale, rows)
            belief.kinematics.unseen = 0.0
    log_odds = network(inputs).tolist()
    return Judgement(owners, inputs, [log_odds[i] if seen[i] else nan for i in range(len(beliefs))])


def _gather(beliefs: list[Belief], outlines: Objects, foreground: Foreground) -> Any:
    """Hand each piece that went to the filter to the track that it lies in. Returns which that is, or -1."""
    piece: Piece
    belief: Belief
    scored: ScoredPieces = foreground.pieces
    result = np.empty(len(scored.pieces.all), np.intp)
    owners: Indices = result
    wanted: Flags = foreground.wanted
    scores: Doubles = foreground.scores
    for k in range(len(owners)):
        piece = scored.pieces.all[k]
        beam = scored.pieces.beams[piece.probe(1)]
        owners[k] = outlines.owner(piece.centre) if wanted[beam] and scored.rows[k] >= 0 else -1
        if owners[k] >= 0:
            belief = beliefs[owners[k]]
            belief.features.add(piece, scores[beam], scored, scored.rows[k])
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
