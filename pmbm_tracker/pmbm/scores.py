# Compiled
"""Every local hypothesis of one scan with its likelihood L_C, each computed once."""

from math import exp, inf, log

from pmbm_tracker.ggiw.density import Cell, pool
from pmbm_tracker.ggiw.reduction import merge
from pmbm_tracker.pmbm.bernoulli import first_detection, log_sum
from pmbm_tracker.pmbm.classes import detected_as_any, model_of, newcomer
from pmbm_tracker.pmbm.density import TINY, Component, Mark
from pmbm_tracker.pmbm.gating import Gates
from pmbm_tracker.pmbm.model import Approximations
from pmbm_tracker.pmbm.murty import Option
from pmbm_tracker.pmbm.sensor import Sensor


class Scores:
    """Scores cells against the `components`: first the Bernoullis, each with its `log_missed`, and then the PPP.

    The updated Bernoullis are numbered: first each prior one missed, then each cell as a new object (from
    `first_new`), then each gated pair of a Bernoulli and a cell (from `first_detected`).

    In Theorem 2 only a cell of one point can be clutter. Unless the partitions are `exhaustive`, the one that makes
    a cell's points single may be missing, so every cell gets the term κ^C that it would have brought.
    """

    cells: list[tuple[int, ...]]
    first_new: int
    first_detected: int
    _options: list[list[Option]]
    _log_background: list[float]
    _new_existence: list[float]
    _least_existence: float
    _detected: list[Component]
    _terms: list[list[tuple[Component, float]]]
    """For each cell: the updated terms of the PPP, each with its ln L."""
    _term_count: int

    def __init__(
        self,
        components: list[Component],
        log_missed: list[float],
        points: list[Cell],
        cells: list[tuple[int, ...]],
        gates: Gates,
        sensor: Sensor,
        limits: Approximations,
    ) -> None:
        tracked, exhaustive = len(log_missed), "all" in limits.partitions
        self.cells, self.first_new, self.first_detected = cells, tracked, tracked + len(cells)
        self._options = [[Option(-log_missed[row], ~row, row)] for row in range(tracked)]
        self._log_background, self._new_existence, self._least_existence = [], [], limits.prune_undetected
        self._detected, self._terms, self._term_count = [], [], 0
        for members in cells:
            rows = {source[1] for point in members for source in gates[point]}
            self._score(pool(points, members), rows, components, sensor, exhaustive)
        for options in self._options:
            options.sort()

    def _score(self, cell: Cell, rows: set[int], components: list[Component], sensor: Sensor, exhaustive: bool) -> None:
        log_likelihood: float
        existence: float
        log_total: float
        option: Option
        mark: Mark | None
        terms, options, evidence = [], [], sensor.evidence(cell)
        for row in rows:
            posterior, log_likelihood = detected_as_any(components[row], cell, sensor)
            if row < self.first_new:
                mark = components[row].mark
                log_likelihood += 0.0 if mark is None else mark.log_likelihood(evidence)
                options.append(Option(-log_likelihood, len(self._terms), self.first_detected + len(self._detected)))
                self._options[row].append(options[-1])
                self._detected.append(posterior)
            else:
                terms.append((posterior, log_likelihood))
        log_clutter = -inf if exhaustive and len(cell.members) > 1 else sensor.log_clutter(cell)
        for kind in range(max(len(sensor.classes), 1)):
            term = newcomer(sensor, kind, cell)
            if term is not None:
                posterior, log_likelihood = detected_as_any(term, cell, sensor)
                log_clutter = log_sum(log_clutter, log_likelihood + log(sensor.ghosts + TINY))
                terms.append((posterior, log_likelihood + log(model_of(sensor, kind).intensity(cell) + TINY)))
        existence, log_total = first_detection([value for _, value in terms], log_clutter - evidence)
        for option in options:
            option.cost += log_total
        self._new_existence.append(existence)
        self._log_background.append(log_total)
        self._terms.append(terms)
        self._term_count += len(terms)

    def options(self, row: int, partition: list[int]) -> list[Option]:
        """Those of a prior Bernoulli: the cells of a partition that it gates, and the column ~row for a miss.

        A cost is -ln L, relative to leaving the cell to the background. An outcome is the updated Bernoulli's number.
        """
        every: list[Option] = self._options[row]
        return [option for option in every if option.column < 0 or option.column in partition]

    def log_background(self, partition: list[int]) -> float:
        """ln ∏ L_C if no Bernoulli takes any of these cells."""
        total = 0.0
        for cell in partition:
            total += self._log_background[cell]
        return total

    def may_be_new(self, cell: int) -> bool:
        """Whether a cell that no Bernoulli takes is likely enough to be an object for a new one."""
        return self._new_existence[cell] > self._least_existence

    def detected(self, number: int) -> Component:
        """The updated Bernoulli with this number, from `first_detected` on."""
        return self._detected[number - self.first_detected]

    def newborn(self, number: int, first_track: int, prune: float) -> Component:
        """The new Bernoulli with this number, its modes reduced to one.

        A track is named after the cell's first point, so that rival cells of one object mostly share a track.
        """
        cell = number - self.first_new
        log_new: float = log(self._new_existence[cell] + TINY) + self._log_background[cell]
        least = min(prune, 1.0 / self._term_count - 1e-9)
        modes = [mode for mode, value in self._terms[cell] if exp(value - log_new) > least]
        shares = [exp(value - log_new) for _, value in self._terms[cell] if exp(value - log_new) > least]
        born = Component(self._new_existence[cell], modes[0].density, first_track + self.cells[cell][0])
        if modes[0].classes:  # Only the modes of the likeliest class make up the density.
            kinds = range(len(modes[0].classes))
            masses = [sum([shares[i] * modes[i].classes[kind] for i in range(len(modes))]) for kind in kinds]
            born.set_classes([mass / sum(masses) for mass in masses])
            shares = [shares[i] * (1.0 if modes[i].kind == born.kind else 1e-12) for i in range(len(modes))]
        born.density = merge(shares, [mode.density for mode in modes])
        born.sighting = modes[shares.index(max(shares))].sighting
        return born
