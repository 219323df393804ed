# Compiled
"""Table VI: the global hypotheses that follow from one problem, with weights W = W₊ ∏ L_C."""

from math import exp, inf, log

from pmbm_tracker.pmbm.density import Group, Hypothesis, heaviest_first
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.murty import Assignment, Option, Ranking, is_taken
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
    prior: Group, partitions: list[list[int]], scores: Scores, limits: Approximations
) -> tuple[Group, float, list[int]]:
    """Rank the assignments of cells to Bernoullis, over every prior hypothesis and partition together.

    Each Bernoulli is a row, with its `Scores.options`. Returns the hypotheses over the updated Bernoullis, as numbered
    by `Scores`; the share of the weight that was not cut; and the cells of the best hypothesis.
    """
    rows: Hypothesis
    most: int = limits.max_hypotheses
    ranking = Ranking(-log(limits.prune) if limits.prune else inf, ROWS_PER_HYPOTHESIS * 1.0 * most)
    for partition in partitions:
        unclaimed = -scores.log_background(partition)
        options: dict[int, list[Option]] = {}
        for rows, weight in prior.items():
            for row in rows:
                if row not in options:
                    options[row] = scores.options(row, partition)
            ranking.add(unclaimed - log(weight), [options[row] for row in rows])

    group: Group = {}
    best, total, best_partition = 0.0, 0.0, partitions[0]
    for _ in range(TRIES_PER_HYPOTHESIS * most):
        assignment: Assignment | None = ranking.take()
        if assignment is None:
            break
        partition = partitions[assignment.problem // len(prior)]
        if not group:
            best, best_partition = assignment.cost, partition
        rows, share = _hypothesis(assignment.solution or [], partition, scores), exp(best - assignment.cost)
        # Partitions that differ only in how they cut up clutter give the same hypothesis, which counts once.
        if share > 0 and rows not in group:
            group[rows], total = share, total + share
        if len(group) >= most:
            break
    kept = total / (total + ranking.remainder(best))
    return {rows: weight / total for rows, weight in group.items()}, kept, best_partition


def _hypothesis(chosen: list[Option], partition: list[int], scores: Scores) -> Hypothesis:
    """What the Bernoullis become, and a new one for each cell that none of them takes."""
    numbers = [option.outcome for option in chosen]
    for cell in partition:
        if not is_taken(cell, chosen, len(chosen)) and scores.may_be_new(cell):
            numbers.append(scores.first_new + cell)
    numbers.sort()
    return tuple(numbers)
