# Compiled
"""The parameters of a PMBM density (section IV-A), in track-oriented form.

All Bernoullis stand once, in one list. A global hypothesis is a sorted tuple of rows of that list. The scene's mixture
is the product of the mixtures of its independent groups.
"""

from math import inf
from operator import itemgetter
from typing import final

from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Matrix

TINY = 1e-300
"""Added to a probability, it keeps the logarithm finite."""

Hypothesis = tuple[int, ...]
Group = dict[Hypothesis, float]
"""Global hypotheses with their weights W, heaviest first. The weights sum to 1."""


@final
class Sighting:
    """Where one scan put an object's centre."""

    centre: complex
    error: Matrix
    """The covariance of its error."""
    bias: float
    """The variance of a further error, which the next scan repeats."""
    score: float
    """The sensor's log-odds that it saw an object, and 0 if it cannot tell."""
    members: tuple[int, ...]
    """Which of the scan's points were the object's."""

    def __init__(self, centre: complex, error: Matrix, bias: float, score: float = 0.0) -> None:
        self.centre, self.error, self.bias, self.score, self.members = centre, error, bias, score, ()


class Mark:
    """Whatever else the filter's caller knows of a Bernoulli. The paper has none."""

    def log_likelihood(self, evidence: float) -> float:
        """ln of a factor on the likelihood of a cell for which `Sensor.evidence` is this."""
        return 0.0


@final
class Component:
    """A weighted GGIW: a Bernoulli, whose weight is the existence probability r, or a term of a PPP intensity."""

    weight: float
    density: GGIW
    track: int
    """The label that a track's local hypotheses share; unused in a PPP."""
    classes: list[float]
    """The probability of each class of object; empty if there is only one."""
    kind: int
    """The likeliest class, which is the one that `density` describes."""
    sighting: Sighting | None
    """Of the last update; None for a miss."""
    parent: int
    """The row of the Bernoulli that it came from, one step ago; -1 if it is new."""
    mark: Mark | None

    def __init__(self, weight: float, density: GGIW, track: int = 0, classes: list[float] | None = None) -> None:
        self.weight, self.density, self.track = weight, density, track
        self.sighting, self.parent, self.mark = None, -1, None
        self.set_classes(classes or [])

    def set_classes(self, classes: list[float]) -> None:
        self.classes, self.kind = classes, classes.index(max(classes)) if classes else 0

    def child(self, weight: float, density: GGIW) -> "Component":
        """What it becomes. The labels and the mark are inherited."""
        child: Component = Component.__new__(Component)
        child.weight, child.density, child.track, child.sighting = weight, density, self.track, None
        child.classes, child.kind, child.parent, child.mark = self.classes, self.kind, self.parent, self.mark
        return child

    def is_detected(self) -> bool:
        """A detection sets r to 1, and each prediction lowers it."""
        return self.weight == 1

    def members(self) -> tuple[int, ...]:
        """The points that it was last updated with; none after a miss."""
        return () if self.sighting is None else self.sighting.members

    def certainty(self) -> float:
        """The probability of its likeliest class."""
        return self.classes[self.kind] if self.classes else 1.0


def heaviest_first(group: Group) -> Group:
    before = inf
    for weight in group.values():
        if weight > before:
            return dict(sorted(group.items(), key=itemgetter(1), reverse=True))
        before = weight
    return group


def heaviest(group: Group) -> Hypothesis:
    return next(iter(group))


def marginals(groups: list[Group], rows: int) -> list[float]:
    """For each Bernoulli, the summed weight of the hypotheses that hold it."""
    group: Group
    hypothesis: Hypothesis
    total = [0.0] * rows
    for group in groups:
        for hypothesis, weight in group.items():
            for row in hypothesis:
                total[row] += weight
    return total
