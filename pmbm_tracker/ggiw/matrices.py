# Compiled without bounds checks
"""Matrices of up to 5×5, with the textbook's operators. At this size NumPy spends its time on calls, not arithmetic.

A vector of the plane is a complex number, x + iy. The functions of the plane read the top left 2×2 of any matrix.
"""

from math import atan2, cos, log, sin, sqrt
from typing import Any, final

import cython

Entries = list[float]
MOST = 5


@final
class Matrix:
    """`Matrix(rows)` makes one from nested sequences, and `numpy.array(matrix)` an array of one."""

    _rows: int
    _columns: int
    _at: Entries
    """Entry (i, j) is at 5 i + j. The rest are 0, so loops can have a fixed length, which C unrolls."""

    def __init__(self, rows: Any) -> None:
        _shape(self, len(rows), len(rows[0]))
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                self.put(i, j, value)

    def size(self) -> int:
        """The number of rows."""
        return self._rows

    def at(self, i: int, j: int) -> float:
        _require(0 <= i < self._rows and 0 <= j < self._columns)
        return self._at[5 * i + j]

    def put(self, i: int, j: int, value: float) -> None:
        """Only for a matrix that is being built. Finished ones are shared, and never change."""
        _require(0 <= i < self._rows and 0 <= j < self._columns)
        self._at[5 * i + j] = value

    def gain(self, other: "Matrix", factor: float) -> None:
        """Add `factor` times another to a matrix that is being built."""
        _require(self._rows == other._rows and self._columns == other._columns)
        for i in range(25):
            self._at[i] += factor * other._at[i]

    def gain_about(self, mean: "Matrix", m: "Matrix", P: "Matrix", factor: float) -> None:
        """Add `factor` times P + (m - mean)(m - mean)ᵀ: the second moment of a Gaussian about another mean."""
        _require(self._rows == self._columns == P._rows == P._columns == m._rows == mean._rows)
        a, b, c = m._at[0] - mean._at[0], m._at[5] - mean._at[5], m._at[10] - mean._at[10]
        d, e = m._at[15] - mean._at[15], m._at[20] - mean._at[20]
        for i in range(self._rows):
            row = m._at[5 * i] - mean._at[5 * i]
            for j in range(5):
                column = a if j == 0 else b if j == 1 else c if j == 2 else d if j == 3 else e
                self._at[5 * i + j] += factor * (P._at[5 * i + j] + row * column)

    def __add__(self, other: "Matrix") -> "Matrix":
        return _sum(self, other, 1.0)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return _sum(self, other, -1.0)

    def __mul__(self, factor: float) -> "Matrix":
        return scaled(self, factor)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return _product(self, other)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        import numpy

        return numpy.array(self._at, dtype).reshape(MOST, MOST)[: self._rows, : self._columns].copy()


def _require(condition: bool) -> bool:
    if not condition:
        raise ValueError(f"the matrices' shapes do not fit, or are over {MOST}×{MOST}")
    return True


def _shape(A: Matrix, rows: int, columns: int) -> bool:
    if not cython.compiled:
        vars(A).update(_at=[0.0] * MOST**2)
    A._rows, A._columns = rows, columns
    return _require(0 < rows <= MOST and 0 < columns <= MOST)


def zeros(rows: int, columns: int) -> Matrix:
    A: Matrix = Matrix.__new__(Matrix)
    _shape(A, rows, columns)
    return A


def identity(size: int, factor: float) -> Matrix:
    A = zeros(size, size)
    for i in range(size):
        A._at[6 * i] = factor
    return A


def block(A: Matrix, rows: int, columns: int) -> Matrix:
    """The top left of A, or A padded with zeros."""
    B = zeros(rows, columns)
    for i in range(min(rows, A._rows)):
        for j in range(min(columns, A._columns)):
            B._at[5 * i + j] = A._at[5 * i + j]
    return B


def _sum(A: Matrix, B: Matrix, sign: float) -> Matrix:
    _require(A._rows == B._rows and A._columns == B._columns)
    C = zeros(A._rows, A._columns)
    for i in range(A._rows):
        for j in range(5):
            C._at[5 * i + j] = A._at[5 * i + j] + sign * B._at[5 * i + j]
    return C


def scaled(A: Matrix, factor: float) -> Matrix:
    C = zeros(A._rows, A._columns)
    for i in range(A._rows):
        for j in range(5):
            C._at[5 * i + j] = factor * A._at[5 * i + j]
    return C


def _product(A: Matrix, B: Matrix) -> Matrix:
    _require(A._columns == B._rows)
    C = zeros(A._rows, B._columns)
    for i in range(A._rows):
        for j in range(B._columns):
            total = A._at[5 * i] * B._at[j] + A._at[5 * i + 1] * B._at[5 + j]
            if A._columns > 2:
                for k in range(2, 5):
                    total += A._at[5 * i + k] * B._at[5 * k + j]
            C._at[5 * i + j] = total
    return C


def outer(a: Matrix) -> Matrix:
    """a aᵀ."""
    _require(a._columns == 1)
    A = zeros(a._rows, a._rows)
    for i in range(a._rows):
        for j in range(a._rows):
            A._at[5 * i + j] = a._at[5 * i] * a._at[5 * j]
    return A


def transformed(P: Matrix, G: Matrix) -> Matrix:
    """G P Gᵀ for a symmetric P. The result is symmetric to the last bit."""
    GP, C = _product(G, P), zeros(G._rows, G._rows)
    for i in range(G._rows):
        for j in range(i + 1):
            total = GP._at[5 * i] * G._at[5 * j] + GP._at[5 * i + 1] * G._at[5 * j + 1]
            if G._columns > 2:
                for k in range(2, 5):
                    total += GP._at[5 * i + k] * G._at[5 * j + k]
            C._at[5 * i + j] = C._at[5 * j + i] = total
    return C


def trace(A: Matrix) -> float:
    total = 0.0
    for i in range(A._rows):
        total += A._at[6 * i]
    return total


def solve(A: Matrix, B: Matrix) -> Matrix:
    """A⁻¹ B for a positive definite A, by Gauss-Jordan elimination."""
    _require(A._rows == A._columns == B._rows)
    A, B = scaled(A, 1.0), scaled(B, 1.0)
    for i in range(A._rows):
        scale = 1 / A._at[6 * i]
        for j in range(5):
            A._at[5 * i + j] *= scale
            B._at[5 * i + j] *= scale
        for k in range(A._rows):
            if k != i:
                factor = A._at[5 * k + i]
                for j in range(5):
                    A._at[5 * k + j] -= factor * A._at[5 * i + j]
                    B._at[5 * k + j] -= factor * B._at[5 * i + j]
    return B


def log_det(A: Matrix) -> float:
    """ln |A| for a positive definite A of any size: the product of the pivots of Gaussian elimination."""
    A, determinant = scaled(A, 1.0), 1.0
    for i in range(A._rows):
        determinant *= A._at[6 * i]
        for k in range(i + 1, A._rows):
            factor = A._at[5 * k + i] / A._at[6 * i]
            for j in range(5):
                A._at[5 * k + j] -= factor * A._at[5 * i + j]
    return log(determinant)


# The plane.


def column(z: complex) -> Matrix:
    a = zeros(2, 1)
    a._at[0], a._at[5] = z.real, z.imag
    return a


def pair(a: Matrix, row: int) -> complex:
    """Two entries of a column, from `row` on."""
    _require(0 <= row < a._rows - 1)
    return a._at[5 * row] + 1j * a._at[5 * row + 5]


def times(A: Matrix, z: complex) -> complex:
    """A z."""
    return A._at[0] * z.real + A._at[1] * z.imag + 1j * (A._at[5] * z.real + A._at[6] * z.imag)


def widened(A: Matrix, variance: float) -> Matrix:
    """A + variance I."""
    return covariance(A._at[0] + variance, A._at[1], A._at[6] + variance)


def plus(A: Matrix, B: Matrix, factor: float) -> Matrix:
    """A + factor B. For the covariance P of a state, `plus(P, R, 1)` is H P Hᵀ + R."""
    return covariance(A._at[0] + factor * B._at[0], A._at[1] + factor * B._at[1], A._at[6] + factor * B._at[6])


def covariance(xx: float, xy: float, yy: float) -> Matrix:
    A = zeros(2, 2)
    A._at[0], A._at[1], A._at[5], A._at[6] = xx, xy, xy, yy
    return A


def from_axes(direction: complex, along: float, across: float) -> Matrix:
    """The covariance with these variances along a unit direction and across it."""
    x, y = direction.real, direction.imag
    return covariance(along * x * x + across * y * y, (along - across) * x * y, along * y * y + across * x * x)


def rotation(angle: float) -> Matrix:
    M = covariance(cos(angle), sin(angle), cos(angle))
    M._at[1] = -M._at[5]
    return M


def det(A: Matrix) -> float:
    return A._at[0] * A._at[6] - A._at[1] * A._at[5]


def inv(A: Matrix) -> Matrix:
    determinant = det(A)
    return covariance(A._at[6] / determinant, -A._at[1] / determinant, A._at[0] / determinant)


def root(A: Matrix) -> Matrix:
    """The symmetric square root, which unlike a Cholesky factor turns with the scene."""
    shift = sqrt(det(A))
    scale = sqrt(A._at[0] + A._at[6] + 2 * shift)
    return covariance((A._at[0] + shift) / scale, A._at[1] / scale, (A._at[6] + shift) / scale)


def quadratic(A: Matrix, z: complex) -> float:
    """zᵀ A z."""
    return A._at[0] * z.real * z.real + (A._at[1] + A._at[5]) * z.real * z.imag + A._at[6] * z.imag * z.imag


def mahalanobis(A: Matrix, z: complex) -> float:
    """zᵀ A⁻¹ z."""
    return quadratic(A, 1j * z) / det(A)


def deviation(A: Matrix, direction: complex) -> float:
    """The standard deviation along a unit direction, for the covariance A."""
    return sqrt(abs(quadratic(A, direction)))


def principal_axes(A: Matrix) -> tuple[float, float, float]:
    """The larger eigenvalue, the smaller one, and the direction of the larger, in (-π/2, π/2]."""
    mean, lean = (A._at[0] + A._at[6]) / 2, (A._at[0] - A._at[6]) / 2
    radius = sqrt(lean * lean + A._at[1] * A._at[1])
    return mean + radius, max(mean - radius, 0.0), atan2(A._at[1], lean) / 2
