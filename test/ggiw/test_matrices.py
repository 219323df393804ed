"""The small matrices, against NumPy."""

import numpy as np
import pytest
from scipy.linalg import sqrtm

from pmbm_tracker.ggiw import matrices
from pmbm_tracker.ggiw.matrices import Matrix


@pytest.mark.parametrize("size", range(1, 6))
def test_the_algebra_is_numpys(size):
    random = np.random.default_rng(size)
    A, B, C = random.normal(size=(3, size, size))
    S, G = A @ A.T + np.eye(size), random.normal(size=(2, size))
    pairs = [
        (Matrix(A) @ Matrix(B) + Matrix(C) * 3 - Matrix(B.T), A @ B + 3 * C - B.T),
        (matrices.transformed(Matrix(S), Matrix(G)), G @ S @ G.T),
        (matrices.solve(Matrix(S), Matrix(G.T)), np.linalg.solve(S, G.T)),
        (matrices.log_det(Matrix(S)), np.linalg.slogdet(S)[1]),
        (matrices.block(Matrix(S), 3, 2), np.pad(S, (0, 3))[:3, :2]),
    ]
    for found, expected in pairs:
        np.testing.assert_allclose(np.array(found), expected)


def test_the_closed_forms_of_the_plane_are_numpys():
    S, z = np.array([[2.0, -0.7], [-0.7, 0.5]]), np.array([0.3, 1.1])
    long, short, angle = matrices.principal_axes(Matrix(S))
    np.testing.assert_allclose(matrices.from_axes(np.exp(1j * angle), long, short), S)
    np.testing.assert_allclose([short, long], np.linalg.eigvalsh(S))
    np.testing.assert_allclose(matrices.root(Matrix(S)), sqrtm(S))
    np.testing.assert_allclose(matrices.inv(Matrix(S)), np.linalg.inv(S))
    assert matrices.mahalanobis(Matrix(S), complex(*z)) == pytest.approx(z @ np.linalg.solve(S, z))


@pytest.mark.parametrize(
    "misuse",
    [
        lambda A: Matrix(np.ones((6, 2))),
        lambda A: Matrix([[1.0], [1.0, 2.0]]),
        lambda A: A @ A,
        lambda A: A + Matrix(np.array(A).T),
        lambda A: A.at(2, 0),
        lambda A: A.put(0, -1, 1.0),
        lambda A: matrices.block(A, 2, 10**9),
        lambda A: matrices.solve(A, A),
    ],
)
def test_shapes_that_do_not_fit_are_refused(misuse):
    with pytest.raises(ValueError, match="shapes"):
        misuse(Matrix(np.ones((2, 3))))
