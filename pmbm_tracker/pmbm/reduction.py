# Compiled
"""Sections V-B and V-C: recycling, merging of multi-Bernoullis, and the parting of groups."""

from itertools import combinations, islice
from math import inf, prod

from pmbm_tracker.ggiw.matrices import mahalanobis
from pmbm_tracker.pmbm.bernoulli import bernoulli_divergence, merge_bernoullis
from pmbm_tracker.pmbm.density import Component, Group, Hypothesis, heaviest, heaviest_first, marginals
from pmbm_tracker.pmbm.gating import connect
from pmbm_tracker.pmbm.murty import Option, solve, total_cost

MOST_LEADERS = 20
"""A hypothesis is merged only into one of so many heaviest, or the cost would go by the square of their number."""

Neighbours = dict[int, list[Option]]
"""For a Bernoulli p, the q whose KL(p‖q) is under the merging threshold, with that as their cost, nearest first."""


def renumber(groups: list[Group], new_row: dict[int, int]) -> list[Group]:
    """Rewrite the rows of every hypothesis, leaving out those with no new row. Equal hypotheses add up."""
    group: Group
    rows: Hypothesis
    rewritten = []
    for group in groups:
        new: Group = {}
        for rows, weight in group.items():
            hypothesis = tuple([new_row[row] for row in rows if row in new_row])
            new[hypothesis] = new[hypothesis] + weight if hypothesis in new else weight
        if len(new) > 1 or (new and () not in new):
            rewritten.append(heaviest_first(new))
    return rewritten


def rows_in_use(groups: list[Group]) -> list[int]:
    return sorted({row for group in groups for rows in group for row in rows})


def recycle(
    table: list[Component], groups: list[Group], threshold: float, most: int
) -> tuple[list[Group], list[Component]]:
    """Take the Bernoullis with r below the threshold out of the groups, leaving no more than `most`.

    They become PPP terms of weight W r.
    """
    weak = {row for row in range(len(table)) if table[row].weight < threshold}
    if not weak and len(table) <= most:
        return groups, []
    mass = [weight * table[row].weight for row, weight in enumerate(marginals(groups, len(table)))]
    if len(table) > most:
        weak.update(sorted(range(len(table)), key=mass.__getitem__, reverse=True)[most:])
    terms = [table[row].child(mass[row], table[row].density) for row in sorted(weak)]
    return renumber(groups, {row: row for row in range(len(table)) if row not in weak}), terms


def merge_similar(table: list[Component], groups: list[Group], threshold: float) -> tuple[list[Component], list[Group]]:
    """Merge each multi-Bernoulli into a heavier one of its group if D_UB is below the threshold.

    The merged Bernoullis are appended to the table, on the tracks of the heavier hypothesis.
    """
    table = list(table)
    return table, [_merge_group(table, group, threshold) if len(group) > 1 else group for group in groups]


def _neighbours(table: list[Component], group: Group, threshold: float) -> Neighbours:
    """From each row of a group to those of its heaviest hypotheses."""
    row: int
    other: int
    near: Neighbours = {}
    leading = {row for rows in islice(group, MOST_LEADERS) for row in rows}
    for row in rows_in_use([group]):
        for other in leading:
            p, q = table[row], table[other]
            # The positions alone bound the divergence from below, and rule out most pairs cheaply.
            bound = 0.5 * p.weight * mahalanobis(q.density.P, p.density.position() - q.density.position())
            value = bernoulli_divergence(p, q) if row != other and bound < threshold else inf
            if value < threshold:
                near[row] = sorted([*near.get(row, ()), Option(value, other, row)])
    return near


def divergence_bound(light: Hypothesis, heavy: Hypothesis, near: Neighbours) -> tuple[float, dict[int, int]]:
    """D_UB(light‖heavy): the least sum of Bernoulli divergences over assignments, and that assignment."""
    if len(light) != len(heavy):
        return inf, {}
    own, options = [row for row in light if row not in heavy], []
    for row in own:
        options.append(
            [option for option in near.get(row, []) if option.column in heavy and option.column not in light]
        )
        if not options[-1]:
            return inf, {}
    solution = solve(options)
    if solution is None:
        return inf, {}
    return total_cost(solution), {option.column: option.outcome for option in solution}


def _merge_group(table: list[Component], group: Group, threshold: float) -> Group:
    """The group after merging. Each new Bernoulli is appended to the `table`."""
    near = _neighbours(table, group, threshold)
    if not near:
        return group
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
                member = counterpart.get(row, row)
                mixture[member] = mixture.get(member, 0.0) + weight
            rows.append(row if len(mixture) == 1 else len(table))
            if len(mixture) > 1:
                table.append(merge_bernoullis(list(mixture.values()), [table[each] for each in mixture]))
        merged[tuple(sorted(rows))] = sum([weight for weight, _ in members])
    return heaviest_first(merged)


def part(group: Group, track: list[int], tolerance: float) -> list[Group]:
    """Split a group into independent ones. `track` gives the track of each row."""
    best = heaviest(group)
    if len(group) == 1:
        return [group] if len(best) == 1 else [{(row,): 1.0} for row in best]
    certain = set(best).intersection(*group)
    parts: list[Group] = [{(row,): 1.0} for row in sorted(certain)]
    if certain:
        group = {tuple([row for row in rows if row not in certain]): weight for rows, weight in group.items()}
    return parts + (_factors(group, track, tolerance) if len(group) > 2 and tolerance else [group])


def _factors(group: Group, track: list[int], tolerance: float) -> list[Group]:
    """The group as a product of its marginals over sets of correlated tracks, or whole if that is too far off."""
    best, weights = heaviest(group), list(group.values())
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
    products = [prod([factors[f][rows] for f, rows in piece.items()]) for piece in pieces]
    variation = 1 - sum(map(min, weights, products))
    return [heaviest_first(factor) for factor in factors.values()] if variation <= tolerance else [group]
