# Compiled
"""The measurement model (section III-B), as the filter sees it. Positions are complex numbers, x + iy."""

from math import inf, log
from typing import final

from pmbm_tracker.ggiw.density import GGIW, Cell
from pmbm_tracker.ggiw.matrices import Matrix, plus, widened
from pmbm_tracker.ggiw.update import silence
from pmbm_tracker.pmbm.density import TINY, Component, Sighting
from pmbm_tracker.pmbm.noise import without_noise


class View:
    """What the sensor should see of one component."""

    density: GGIW
    p_d: float
    exposure: float
    """The factor on the Poisson rate."""
    silence: float
    """The probability that it gives no points although it is detected."""

    def __init__(self, density: GGIW, p_d: float, exposure: float) -> None:
        self.density, self.p_d, self.exposure, self.silence = density, p_d, exposure, silence(density, exposure)

    def unseen(self) -> GGIW:
        """The density, given that it is not detected."""
        return self.density


@final
class Observation:
    """The arguments of `ggiw.update` for one component and one cell, and p_D."""

    density: GGIW
    cell: Cell
    p_d: float
    sighting: Sighting
    exposure: float
    blur: Matrix | None
    log_factor: float
    """ln of a factor on the likelihood, for what the cell's statistics do not hold."""

    def __init__(
        self, density: GGIW, cell: Cell, p_d: float, sighting: Sighting, exposure: float, blur: Matrix | None
    ) -> None:
        self.density, self.cell, self.p_d, self.sighting = density, cell, p_d, sighting
        self.exposure, self.blur, self.log_factor = exposure, blur, 0.0


class Sensor:
    """The paper's model: points spread over the whole object, a constant p_D and uniform clutter.

    Subclasses make it depend on the state. The last three methods serve a part of the undetected intensity that the
    `Environment` holds.
    """

    p_d: float
    clutter: float
    """κ, in points per m²."""
    noise: float
    """Standard deviation of a point, in metres."""
    ghosts: float
    """Clutter that looks like a new object and lasts one scan, in clusters per m². The paper has none."""
    typical: GGIW | None
    """The prior of an object that could be anywhere. Its position is so vague as to be flat over a cell."""
    classes: list["Sensor"]
    """With several classes of object, the model for each."""
    errors: list[Matrix]
    """The covariance of each point's error; empty if all have the same `noise`."""
    _points: list[Cell]

    def __init__(
        self, p_d: float, clutter: float, noise: float = 0.0, ghosts: float = 0.0, typical: GGIW | None = None
    ) -> None:
        self.p_d, self.clutter, self.noise, self.ghosts = p_d, clutter, noise, ghosts
        self.typical, self.classes, self.errors, self._points = typical, [], [], []

    def set_errors(self, points: list[Cell], errors: list[Matrix]) -> None:
        """Give each point of the next update its own covariance, which takes the place of the `noise`."""
        self._points, self.errors, self.noise = points, errors, 0.0
        for model in self.classes:
            model.set_errors(points, errors)

    def expect(self, objects: list[Component]) -> None:
        """Hears the predicted estimate before each update, for a model in which objects hide one another."""

    def view(self, density: GGIW) -> View:
        return View(density, self.p_d_at(density.position()), 1.0)

    def observe(self, density: GGIW, cell: Cell) -> Observation:
        if self.errors:
            return self._observe_noisy(density, cell)
        sighting = Sighting(cell.mean, widened(density.extent(), self.noise**2) * (1 / cell.count), 0.0)
        return Observation(density, cell, self.p_d_at(density.position()), sighting, 1.0, None)

    def _observe_noisy(self, density: GGIW, cell: Cell) -> Observation:
        clean: Cell
        C: Matrix
        X, p_d = density.extent(), self.p_d_at(density.position())
        clean, C, log_factor = without_noise(X, cell.members, self._points, self.errors)
        seen = Observation(density, clean, p_d, Sighting(clean.mean, C, 0.0), 1.0, plus(C, X, -1 / clean.count))
        seen.log_factor = log_factor
        return seen

    def p_d_at(self, place: complex) -> float:
        return self.p_d

    def log_clutter(self, cell: Cell) -> float:
        """ln κ^C."""
        return cell.count * log(self.clutter + TINY)

    def evidence(self, cell: Cell) -> float:
        """ln of the factor by which a cell is less likely to be clutter, going by more than its points' places."""
        return 0.0

    def objects_in(self, members: tuple[int, ...], count: float, rate: float) -> float:
        """About how many objects gave these `count` points. `rate` is that of the nearest component, or 0."""
        return count / (rate or (inf if self.typical is None else self.typical.rate()))

    def admits(self, cell: Cell) -> bool:
        """Whether a cell is worth trying as an object of this model's class, where none is expected."""
        return True

    def bonds(self) -> list[list[tuple[int, int]]]:
        """Ever larger sets of pairs of points that may be of one object, however far apart they are."""
        return []

    def typical_for(self, cell: Cell) -> GGIW:
        """The prior of an object of which only this cell is known."""
        assert self.typical
        return self.typical.placed(cell.mean, self.typical.velocity())

    def newcomer(self, cell: Cell) -> Component | None:
        """That part as a PPP term, scaled to 1 per m² at the cell. None if no object comes from it."""
        return None

    def intensity(self, cell: Cell) -> float:
        """Its objects per m² round a cell."""
        return 0.0

    def miss_undetected(self) -> None:
        """Table VII for it."""
