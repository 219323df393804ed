"""Table VI: the global hypotheses that follow from one problem, with weights W = W₊ ∏ L_C."""

import math
from typing import NamedTuple

from pmbm_tracker.pmbm.density import Group, heaviest_first
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.murty import Option, Ranking
from pmbm_tracker.pmbm.scores import Scores

ROWS_PER_HYPOTHESIS = 100
"""Bounds the work on a dense knot of objects. It is a count and not a time, so that results are reproducible."""
TRIES_PER_HYPOTHESIS = 3
"""Bounds the work spent on associations that turn out to repeat an earlier one."""


class Outcome(NamedTuple):
    group: Group
    """Hypotheses over the updated Bernoullis, as numbered by `Scores`."""
    kept: float
    """The share of the weight that was not cut."""
    partition: list[int]
    """The cells of the best hypothesis."""


def join(groups: list[Group], limits: Approximations) -> tuple[Group, float]:
    """The heaviest hypotheses of the product of independent groups, and the share of the weight that they hold."""
    if len(groups) == 1:
        return groups[0], 1.0
    joint: Group = {(): 1.0}
    for group in groups:
        joint = heaviest_first({a + b: v * w for a, v in joint.items() for b, w in group.items()})
        least = limits.prune * next(iter(joint.values()))
        joint = {rows: weight for rows, weight in list(joint.items())[: limits.max_hypotheses] if weight >= least}
    return joint, min(sum(joint.values()), 1.0)


def _clear(
    prior: Group, partitions: list[list[int]], scores: Scores, log_missed: list[float], limits: Approximations
) -> Outcome | None:
    """The outcome for one track, if all the points are so surely its own that any other hypothesis would be cut."""
    if len(prior) > 1 or len(rows := next(iter(prior))) != 1:
        return None
    background, found = scores.log_background, {cell: rest for cell, *rest in scores.detections[rows[0]]}
    log_weights = []
    for partition in partitions:
        unclaimed = sum([background[cell] for cell in partition])
        log_weights.append((unclaimed + log_missed[rows[0]], -1, partition))
        log_weights += [(unclaimed - background[c] + found[c][0], c, partition) for c in partition if c in found]
    (best, cell, partition), *others = sorted(log_weights, reverse=True)
    rest = [math.exp(each[0] - best) for each in others]
    if partition != [cell] or rest[0] >= limits.prune:
        return None
    return Outcome({(int(found[cell][1]),): 1.0}, 1 / (1 + sum(rest)), partition)


def associate(
    prior: Group, partitions: list[list[int]], scores: Scores, log_missed: list[float], limits: Approximations
) -> Outcome:
    """Rank the assignments of cells to Bernoullis, over every prior hypothesis and partition together.

    Each Bernoulli is a row. Its columns are the cells that it gates, and one of its own (~row) for a miss. Costs are
    relative to leaving every cell to the background.
    """
    if clear := _clear(prior, partitions, scores, log_missed, limits):
        return clear
    background = scores.log_background
    choices: dict[int, list[Option]] = {}
    number: dict[tuple[int, int], int] = {}
    for row in {row for hypothesis in prior for row in hypothesis}:
        number[row, ~row] = row
        choices[row] = [(-log_missed[row], ~row)]
        for cell, log_likelihood, updated in scores.detections[row]:
            number[row, cell] = updated
            choices[row].append((background[cell] - log_likelihood, cell))
        choices[row].sort()

    hypotheses, problems = list(prior), []
    for partition in partitions:
        cost = -sum([background[cell] for cell in partition])
        options = {row: [o for o in every if o[1] < 0 or o[1] in partition] for row, every in choices.items()}
        problems += [(cost - math.log(weight), [options[row] for row in rows]) for rows, weight in prior.items()]

    ranking = Ranking(
        problems, -math.log(limits.prune) if limits.prune else math.inf, ROWS_PER_HYPOTHESIS * limits.max_hypotheses
    )
    group: Group = {}
    best, best_partition = math.nan, partitions[0]
    for tries, (cost, index, solution) in enumerate(ranking, 1):
        partition, rows = partitions[index // len(hypotheses)], hypotheses[index % len(hypotheses)]
        if not group:
            best, best_partition = cost, partition
        taken = [column for _, column in solution]
        born = [c for c in partition if c not in taken and scores.new_existence[c] > limits.prune_undetected]
        hypothesis = [number[pair] for pair in zip(rows, taken, strict=True)] + [scores.first_new + c for c in born]
        if weight := math.exp(best - cost):
            # Partitions that differ only in how they cut up clutter give the same hypothesis, which counts once.
            group.setdefault(tuple(sorted(hypothesis)), weight)
        if len(group) >= limits.max_hypotheses or tries >= TRIES_PER_HYPOTHESIS * limits.max_hypotheses:
            break
    total = sum(group.values())
    kept = total / (total + ranking.remainder(best))
    return Outcome({rows: weight / total for rows, weight in group.items()}, kept, best_partition)
