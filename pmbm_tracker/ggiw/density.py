# Compiled
"""The parameters ζ = {α, β, m, P, v, V} of a GGIW density, and the statistics of a set of points."""

from typing import final

from pmbm_tracker.ggiw.matrices import Matrix, from_axes, pair, scaled, zeros

DOF_OFFSET = 6.0
"""The paper's 2d + 2 for d = 2. The extent has a mean only while v exceeds it."""


@final
class GGIW:
    """G(γ; α, β) N(ξ; m, P) IW(X; v, V). The state ξ is a column that starts x, y, vx, vy."""

    alpha: float
    beta: float
    m: Matrix
    P: Matrix
    v: float
    V: Matrix

    def __init__(self, alpha: float, beta: float, m: Matrix, P: Matrix, v: float, V: Matrix) -> None:
        self.alpha, self.beta, self.m, self.P, self.v, self.V = alpha, beta, m, P, v, V

    def rate(self) -> float:
        """E[γ]."""
        return self.alpha / self.beta

    def extent(self) -> Matrix:
        """E[X]."""
        return scaled(self.V, 1 / (self.v - DOF_OFFSET))

    def position(self) -> complex:
        """H m, as x + iy."""
        return pair(self.m, 0)

    def velocity(self) -> complex:
        return pair(self.m, 2)

    def position_variance(self) -> float:
        """The trace of H P Hᵀ."""
        return self.P.at(0, 0) + self.P.at(1, 1)

    def with_state(self, m: Matrix, P: Matrix) -> "GGIW":
        return GGIW(self.alpha, self.beta, m, P, self.v, self.V)

    def with_extent(self, X: Matrix) -> "GGIW":
        return GGIW(self.alpha, self.beta, self.m, self.P, self.v, X * (self.v - DOF_OFFSET))

    def placed(self, position: complex, velocity: complex) -> "GGIW":
        m = scaled(self.m, 1.0)
        m.put(0, 0, position.real)
        m.put(1, 0, position.imag)
        m.put(2, 0, velocity.real)
        m.put(3, 0, velocity.imag)
        return self.with_state(m, self.P)


@final
class Cell:
    """The sufficient statistics of a set of points W."""

    count: float
    """|W|. It need not be whole."""
    mean: complex
    """z̄, as x + iy."""
    scatter: Matrix
    """Z = Σ (z - z̄)(z - z̄)ᵀ."""
    members: tuple[int, ...]
    """Which of the scan's points they are, in rising order."""

    def __init__(self, count: float, mean: complex, scatter: Matrix, members: tuple[int, ...]) -> None:
        self.count, self.mean, self.scatter, self.members = count, mean, scatter, members


def single_points(places: list[complex]) -> list[Cell]:
    """A cell for each point."""
    none = zeros(2, 2)
    return [Cell(1.0, place, none, (index,)) for index, place in enumerate(places)]


def pool(points: list[Cell], members: tuple[int, ...]) -> Cell:
    """The cell that holds these `members` of the scan's points."""
    count, total, scatter = 0.0, 0j, zeros(2, 2)
    for index in members:
        point = points[index]
        count, total = count + point.count, total + point.count * point.mean
    for index in members:
        point = points[index]
        scatter.gain(point.scatter, 1.0)
        scatter.gain(from_axes(point.mean - total / count, point.count, 0.0), 1.0)
    return Cell(count, total / count, scatter, members)
