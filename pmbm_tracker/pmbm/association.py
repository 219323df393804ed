# Compiled
"""Table VI: the global hypotheses that follow from one problem, with weights W = W₊ ∏ L_C."""

from math import exp, inf, log

from pmbm_tracker.pmbm.density import Group, heaviest_first
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.murty import Option, Ranking
from pmbm_tracker.pmbm.scores import Scores

ROWS_PER_HYPOTHESIS = 100
"""Bounds the work on a dense knot of objects. It is a count and not a time, so that results are reproducible."""
TRIES_PER_HYPOTHESIS = 3
"""Bounds the work spent on associations that turn out to repeat an earlier one."""


def join(groups: list[Group], limits: Approximations) -> tuple[Group, float]:
    """The heaviest hypotheses of the product of independent groups, and the share of the weight that they hold."""
    if len(groups) == 1:
        return groups[0], 1.0
    joint: Group = {(): 1.0}
    for group in groups:
        joint = heaviest_first({a + b: v * w for a, v in joint.items() for b, w in group.items()})
        least = limits.prune * max(joint.values())
        joint = {rows: weight for rows, weight in list(joint.items())[: limits.max_hypotheses] if weight >= least}
    return joint, min(sum(joint.values()), 1.0)


def associate(
    prior: Group, partitions: list[list[int]], scores: Scores, log_missed: list[float], limits: Approximations
) -> tuple[Group, float, list[int]]:
    """Rank the assignments of cells to Bernoullis, over every prior hypothesis and partition together.

    Each Bernoulli is a row. Its columns are the cells that it gates, and one of its own (~row) for a miss. Costs are
    relative to leaving every cell to the background. Returns the hypotheses over the updated Bernoullis, as numbered
    by `Scores`; the share of the weight that was not cut; and the cells of the best hypothesis.
    """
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
        unclaimed = -sum([background[cell] for cell in partition])
        options = {row: [o for o in every if o[1] < 0 or o[1] in partition] for row, every in choices.items()}
        problems += [(unclaimed - log(weight), [options[row] for row in rows]) for rows, weight in prior.items()]

    most: int = limits.max_hypotheses
    ranking = Ranking(problems, -log(limits.prune) if limits.prune else inf, ROWS_PER_HYPOTHESIS * most)
    group: Group = {}
    best, best_partition = 0.0, partitions[0]
    for _ in range(TRIES_PER_HYPOTHESIS * most):
        assignment = ranking.take()
        if assignment is None:
            break
        cost, index, solution = assignment
        partition, rows = partitions[index // len(hypotheses)], hypotheses[index % len(hypotheses)]
        if not group:
            best, best_partition = cost, partition
        taken = [column for _, column in solution]
        born = [c for c in partition if c not in taken and scores.new_existence[c] > limits.prune_undetected]
        hypothesis = [number[rows[i], taken[i]] for i in range(len(rows))] + [scores.first_new + c for c in born]
        if exp(best - cost) > 0:
            # Partitions that differ only in how they cut up clutter give the same hypothesis, which counts once.
            group.setdefault(tuple(sorted(hypothesis)), exp(best - cost))
        if len(group) >= most:
            break
    total = sum(group.values())
    kept = total / (total + ranking.remainder(best))
    return {rows: weight / total for rows, weight in group.items()}, kept, best_partition
