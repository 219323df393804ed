# Compiled without bounds checks
"""Matrices of up to 5×5, with the textbook's operators. At this size NumPy spends its time on calls, not arithmetic.

A vector of the plane is a complex number, x + iy. The functions of the plane read the top left 2×2 of any matrix.
"""

from math import atan2, cos, log, sin, sqrt
from typing import Any

import cython

Entries = list[float]
MOST = 5


class Matrix:
    """`Matrix(rows)` makes one from nested sequences, and `numpy.array(matrix)` an array of one."""

    _rows: int
    _columns: int
    _at: Entries
    """Entry (i, j) is at 5 i + j."""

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
        for i in range(5 * self._rows):
            self._at[i] += factor * other._at[i]

    def __add__(self, other: "Matrix") -> "Matrix":
        return _sum(self, other, 1.0)

    def __sub__(self, other: "Matrix") -> "Matrix":
        return _sum(self, other, -1.0)

    def __mul__(self, factor: float) -> "Matrix":
        return _scaled(self, factor)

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
    for i in range(5 * A._rows):
        C._at[i] = A._at[i] + sign * B._at[i]
    return C


def _scaled(A: Matrix, factor: float) -> Matrix:
    C = zeros(A._rows, A._columns)
    for i in range(A._rows):
        for j in range(A._columns):
            C._at[5 * i + j] = factor * A._at[5 * i + j]
    return C


def _product(A: Matrix, B: Matrix) -> Matrix:
    _require(A._columns == B._rows)
    C = zeros(A._rows, B._columns)
    for i in range(A._rows):
        for j in range(B._columns):
            total = 0.0
            for k in range(A._columns):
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
            total = 0.0
            for k in range(G._columns):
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
    A, B = _scaled(A, 1.0), _scaled(B, 1.0)
    _eliminate(A, B)
    return B


def log_det(A: Matrix) -> float:
    """ln |A| for a positive definite A of any size."""
    return log(_eliminate(_scaled(A, 1.0), zeros(A._rows, 1)))


def _eliminate(A: Matrix, B: Matrix) -> float:
    """Make A the identity by operations on the rows of both. Returns |A|."""
    determinant = 1.0
    for i in range(A._rows):
        pivot = A._at[6 * i]
        determinant *= pivot
        for j in range(MOST):
            A._at[5 * i + j] /= pivot
            B._at[5 * i + j] /= pivot
        for k in range(A._rows):
            factor = A._at[5 * k + i] if k != i else 0.0
            for j in range(MOST):
                A._at[5 * k + j] -= factor * A._at[5 * i + j]
                B._at[5 * k + j] -= factor * B._at[5 * i + j]
    return determinant


# The plane.


def column(z: complex) -> Matrix:
    a = zeros(2, 1)
    a._at[0], a._at[5] = z.real, z.imag
    return a


def pair(a: Matrix, row: int) -> complex:
    """Two entries of a column, from `row` on."""
    return a.at(row, 0) + 1j * a.at(row + 1, 0)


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
