"""Sections V-B and V-C: recycling, merging of multi-Bernoullis, and the parting of groups."""

import math
from dataclasses import replace
from itertools import chain, combinations, islice

import numpy as np

from pmbm_tracker.ggiw.matrices import inv, quadratic
from pmbm_tracker.pmbm.bernoulli import bernoulli_divergence, merge_bernoullis
from pmbm_tracker.pmbm.density import Components, Group, Hypothesis, heaviest_first, indices, marginals
from pmbm_tracker.pmbm.gating import connect
from pmbm_tracker.pmbm.murty import solve

MOST_LEADERS = 20
"""A hypothesis is merged only into one of so many heaviest, or the cost would go by the square of their number."""

Neighbours = dict[int, list[tuple[float, int]]]
"""For a Bernoulli p, the (KL(p‖q), q) that are under the merging threshold, nearest first."""


def renumber(groups: list[Group], new_row: dict[int, int]) -> list[Group]:
    """Rewrite the rows of every hypothesis, leaving out those with no new row. Equal hypotheses add up."""
    rewritten = []
    for group in groups:
        new: Group = {}
        for rows, weight in group.items():
            hypothesis = tuple([new_row[row] for row in rows if row in new_row])
            new[hypothesis] = new.get(hypothesis, 0.0) + weight
        if any(new):
            rewritten.append(heaviest_first(new))
    return rewritten


def rows_in_use(groups: list[Group]) -> list[int]:
    return sorted({row for group in groups for rows in group for row in rows})


def recycle(table: Components, groups: list[Group], threshold: float, most: int) -> tuple[list[Group], Components]:
    """Take the Bernoullis with r below the threshold out of the groups, leaving no more than `most`.

    They become PPP terms of weight W r.
    """
    weak = table.weight < threshold
    if len(table) > most:
        weak[np.argsort(-marginals(groups, len(table)) * table.weight, kind="stable")[most:]] = True
    if not weak.any():
        return groups, table[:0]
    terms = replace(table, weight=marginals(groups, len(table)) * table.weight)[weak]
    return renumber(groups, {row: row for row in np.flatnonzero(~weak).tolist()}), terms


def merge_similar(table: Components, groups: list[Group], threshold: float) -> tuple[Components, list[Group]]:
    """Merge each multi-Bernoulli into a heavier one of its group if D_UB is below the threshold.

    The merged Bernoullis are appended to the table, on the tracks of the heavier hypothesis.
    """
    near = _neighbours(table, groups, threshold)
    if not near:
        return table, groups
    mixtures: list[dict[int, float]] = []
    merged_groups = []
    for group in groups:
        if len(group) > 1:
            group = _merge_group(group, near, threshold, mixtures, len(table))
        merged_groups.append(group)
    if mixtures:
        weights = np.array([weight for mixture in mixtures for weight in mixture.values()])
        parts = table[indices([row for mixture in mixtures for row in mixture])]
        table = Components.stack(table, merge_bernoullis(weights, parts, indices([len(each) for each in mixtures])))
    return table, merged_groups


def _neighbours(table: Components, groups: list[Group], threshold: float) -> Neighbours:
    """From each row to those of the heaviest hypotheses of its group."""
    sets = [(rows_in_use([group]), set(chain(*islice(group, MOST_LEADERS)))) for group in groups if len(group) > 1]
    pairs = [(p, q) for rows, leading in sets for p in rows for q in leading if p != q]
    if not (pairs and threshold):
        return {}
    p, q = np.fromiter(chain.from_iterable(pairs), np.intp).reshape(-1, 2).T
    # The positions alone bound the divergence from below, and rule out most pairs cheaply.
    position, information = table.density.position, inv(table.density.position_covariance)
    close = 0.5 * table.weight[p] * quadratic(information[q], position[p] - position[q]) < threshold
    if not close.any():
        return {}
    p, q = p[close], q[close]
    near: Neighbours = {}
    divergences = bernoulli_divergence(table[p], table[q]).tolist()
    for value, row, other in sorted(zip(divergences, p.tolist(), q.tolist(), strict=True)):
        if value < threshold:
            near.setdefault(row, []).append((value, other))
    return near


def divergence_bound(light: Hypothesis, heavy: Hypothesis, near: Neighbours) -> tuple[float, dict[int, int]]:
    """D_UB(light‖heavy): the least sum of Bernoulli divergences over assignments, and that assignment."""
    if len(light) != len(heavy):
        return math.inf, {}
    own, options = [row for row in light if row not in heavy], []
    for row in own:
        options.append([option for option in near.get(row, ()) if option[1] in heavy and option[1] not in light])
        if not options[-1]:
            return math.inf, {}
    if (solution := solve(options)) is None:
        return math.inf, {}
    return sum([cost for cost, _ in solution]), {other: row for row, (_, other) in zip(own, solution, strict=True)}


def _merge_group(
    group: Group, near: Neighbours, threshold: float, mixtures: list[dict[int, float]], first_row: int
) -> Group:
    """The group after merging. The mixture {row: W} behind each new Bernoulli is appended to `mixtures`."""
    leaders: dict[Hypothesis, list[tuple[float, dict[int, int]]]] = {}
    for hypothesis, weight in group.items():
        for leader, members in islice(leaders.items(), MOST_LEADERS):
            bound, counterpart = divergence_bound(hypothesis, leader, near)
            if bound < threshold:
                members.append((weight, counterpart))
                break
        else:
            leaders[hypothesis] = [(weight, {})]
    if len(leaders) == len(group):
        return group
    merged: Group = {}
    for leader, members in leaders.items():
        rows = []
        for row in leader:
            mixture: dict[int, float] = {}
            for weight, counterpart in members:
                part = counterpart.get(row, row)
                mixture[part] = mixture.get(part, 0.0) + weight
            rows.append(row if len(mixture) == 1 else first_row + len(mixtures))
            if len(mixture) > 1:
                mixtures.append(mixture)
        merged[tuple(sorted(rows))] = sum([weight for weight, _ in members])
    return heaviest_first(merged)


def part(group: Group, track: list[int], tolerance: float) -> list[Group]:
    """Split a group into independent ones. `track` gives the track of each row."""
    best = next(iter(group))
    if len(group) == 1:
        return [group] if len(best) == 1 else [{(row,): 1.0} for row in best]
    certain = set(best).intersection(*group)
    parts: list[Group] = [{(row,): 1.0} for row in sorted(certain)]
    if certain:
        group = {tuple([row for row in rows if row not in certain]): weight for rows, weight in group.items()}
    return parts + (_factors(group, track, tolerance) if len(group) > 2 and tolerance else [group])


def _factors(group: Group, track: list[int], tolerance: float) -> list[Group]:
    """The group as a product of its marginals over sets of correlated tracks, or whole if that is too far off."""
    best, weights = next(iter(group)), list(group.values())
    deviating: dict[int, set[int]] = {}  # For each track, the hypotheses where it differs from the best.
    for h, rows in enumerate(group):
        for row in set(best).symmetric_difference(rows):
            deviating.setdefault(track[row], set()).add(h)
    sets = list(deviating.values())
    chance = [sum([weights[h] for h in each]) for each in sets]
    links = [
        (a, b)
        for a, b in combinations(range(len(sets)), 2)
        if abs(sum([weights[h] for h in sets[a] & sets[b]]) - chance[a] * chance[b]) > tolerance / 2
    ]
    factor_of = dict(zip(deviating, connect(len(sets), links), strict=True))
    factors: dict[int, Group] = {each: {} for each in factor_of.values()}
    if len(factors) == 1:
        return [group]
    pieces = [{f: tuple([row for row in rows if factor_of[track[row]] == f]) for f in factors} for rows in group]
    for piece, weight in zip(pieces, weights, strict=True):
        for f, rows in piece.items():
            factors[f][rows] = factors[f].get(rows, 0.0) + weight
    products = [math.prod([factors[f][rows] for f, rows in piece.items()]) for piece in pieces]
    variation = 1 - sum(map(min, weights, products))
    return [heaviest_first(factor) for factor in factors.values()] if variation <= tolerance else [group]
