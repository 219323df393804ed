"""One object's formulas, against SciPy's densities, numerical integration and geometry."""

from dataclasses import replace

import numpy as np
import oracle
import pytest
from densities import batch, random_zeta, single
from scipy import integrate, stats
from scipy.special import multigammaln

from pmbm_tracker.ggiw import reduction
from pmbm_tracker.ggiw.motion import ConstantVelocity, CoordinatedTurn
from pmbm_tracker.ggiw.predict import predict, restore
from pmbm_tracker.ggiw.update import Cells, silence, update


@pytest.fixture
def random():
    return np.random.default_rng(7)


def cell_of(W):
    return Cells.of_points(W).pool(np.array([len(W)]))


def gamma_of(z):
    return stats.gamma(z.alpha, scale=1 / z.beta)


def wishart_of(z):
    return stats.invwishart(z.v - 3, z.V)


def test_pooling_cells_gives_the_statistics_of_all_their_points(random):
    W = random.normal(size=(7, 2))
    pooled = Cells.of_points(W).pool(np.array([3, 4])).pool(np.array([2]))
    np.testing.assert_allclose(pooled.mean[0], W.mean(axis=0))
    np.testing.assert_allclose(pooled.scatter[0], 6 * np.cov(W.T))


@pytest.mark.parametrize("exposure", [1.0, 0.4])
def test_with_a_known_position_bayes_rule_holds_for_scipys_densities(random, exposure):
    prior, W = replace(random_zeta(random), P=1e-14 * np.eye(4)), random.normal(size=(5, 2))
    posterior, log_likelihood = update(batch(prior), cell_of(W), exposure=exposure)
    for rate, X in zip(gamma_of(prior).rvs(3, random), wishart_of(prior).rvs(3, random), strict=True):
        points = stats.multivariate_normal(prior.m[:2], X).logpdf(W).sum()
        joint = -exposure * rate + len(W) * np.log(exposure * rate) + points
        before, after = (gamma_of(z).logpdf(rate) + wishart_of(z).logpdf(X) for z in (prior, single(posterior)))
        assert log_likelihood[0] == pytest.approx(joint + before - after, abs=1e-9)


@pytest.mark.parametrize("noise", [0.0, 0.6])
def test_with_a_known_extent_the_points_are_jointly_gaussian_with_sensor_noise_added(random, noise):
    prior, W = random_zeta(random), random.normal(size=(4, 2))
    X = prior.V / (prior.v - 6)
    prior = replace(prior, v=1e7, V=(1e7 - 6) * X)
    posterior, log_likelihood = update(batch(prior), cell_of(W), noise)
    H = np.tile(oracle.H, (4, 1))
    S = H @ prior.P @ H.T + np.kron(np.eye(4), X + noise**2 * np.eye(2))
    count = stats.nbinom(prior.alpha, prior.beta / (prior.beta + 1)).logpmf(4) + np.log(24)
    points = stats.multivariate_normal(H @ prior.m, S).logpdf(W.ravel())
    assert log_likelihood[0] == pytest.approx(count + points, abs=1e-4)
    np.testing.assert_allclose(posterior.m[0], prior.m + prior.P @ H.T @ np.linalg.solve(S, W.ravel() - H @ prior.m))


def test_sensor_noise_is_kept_out_of_the_extent(random):
    X, density = np.diag([1.0, 0.25]), batch(random_zeta(random))
    for _ in range(300):
        W = random.multivariate_normal([0, 0], X + 0.7**2 * np.eye(2), 20)
        density, _ = update(predict(density, ConstantVelocity(0.01), 1.0, 100.0, 100.0), cell_of(W), noise=0.7)
    np.testing.assert_allclose(density.extent[0], X, atol=0.08)


def test_silence_is_the_chance_of_no_points(random):
    z = random_zeta(random)
    assert silence(batch(z), 0.5)[0] == pytest.approx(gamma_of(z).expect(lambda rate: np.exp(-0.5 * rate)))


def test_the_divergences_agree_with_integration(random):
    p, q = random_zeta(random), random_zeta(random)
    pair = batch(p), batch(q)
    gamma, _ = integrate.quad(lambda x: gamma_of(p).pdf(x) * (gamma_of(p).logpdf(x) - gamma_of(q).logpdf(x)), 0, 60)
    assert reduction.gamma_divergence(*pair)[0] == pytest.approx(gamma)

    # The log ratio of two Gaussians is quadratic, so sigma points integrate it exactly.
    root = 2 * np.linalg.cholesky(p.P).T
    f, g = (stats.multivariate_normal(z.m, z.P).logpdf(p.m + np.r_[root, -root]) for z in (p, q))
    assert reduction.gaussian_divergence(*pair)[0] == pytest.approx(np.mean(f - g))

    X = wishart_of(p).rvs(4000, random).transpose(1, 2, 0)
    ratio = wishart_of(p).logpdf(X) - wishart_of(q).logpdf(X)
    assert reduction.wishart_divergence(*pair)[0] == pytest.approx(ratio.mean(), abs=4 * stats.sem(ratio))


def test_the_wishart_divergence_is_exact_for_equal_scales(random):
    p = random_zeta(random)
    q = replace(p, v=p.v + 5)
    a, h = (p.v - 3) / 2, 1e-5
    psi = (multigammaln(a + h, 2) - multigammaln(a - h, 2)) / (2 * h)
    expected = multigammaln(a + 2.5, 2) - multigammaln(a, 2) - 2.5 * psi
    assert reduction.wishart_divergence(batch(p), batch(q))[0] == pytest.approx(expected)


def test_no_nearby_density_is_closer_to_a_mixture_than_its_merge(random):
    parts, weights = batch(*(random_zeta(random) for _ in range(3))), np.array([0.5, 0.3, 0.2])
    merged = single(reduction.merge(weights, parts, np.array([3])))

    def loss(z):
        return weights @ reduction.divergence(parts, batch(z, z, z))

    for name in ("alpha", "beta", "m", "P", "v", "V"):
        for factor in (0.999, 1.001):
            assert loss(replace(merged, **{name: factor * getattr(merged, name)})) > loss(merged)


def test_the_extent_keeps_a_mean_after_merging_unlike_ones(random):
    small = replace(random_zeta(random), v=8.0, V=1e-3 * np.eye(2))
    merged = reduction.merge(np.ones(2), batch(small, replace(small, V=1e3 * np.eye(2))), np.array([2]))
    assert merged.v[0] > 6
    assert 5e-4 <= merged.extent[0, 0, 0] <= 5e2


def test_rate_and_extent_outlive_any_gap(random):
    before = batch(random_zeta(random))
    after = predict(before, ConstantVelocity(1.0), 1e5, 1.0, 1.0)
    np.testing.assert_allclose(after.extent, before.extent)
    np.testing.assert_allclose(after.rate, before.rate)


def test_ten_short_predictions_equal_one_long_one(random):
    anchor = batch(random_zeta(random))

    def advance(density, T):
        return restore(predict(density, ConstantVelocity(0.7), T, 2.0, 3.0), anchor, T, 2.0, 3.0)

    start = short = batch(random_zeta(random))
    for _ in range(10):
        short = advance(short, 0.02)
    np.testing.assert_allclose(single(short).flat(), single(advance(start, 0.2)).flat())


def test_an_object_at_rest_gains_less_doubt_than_one_under_way():
    Q = ConstantVelocity(2.0, standing=0.25, full_speed=1.0)(np.array([[0, 0, 0, 0.0], [0, 0, 0, 3.0]]), 1.0).Q
    assert np.sqrt(Q[:, 2, 2]) == pytest.approx([0.5, 2.0])


def test_a_quarter_turn_follows_the_circle_and_turns_the_extent(random):
    z = replace(random_zeta(random, dimension=5), m=np.array([0, 0, 2.0, 0, 0.5]), v=7.0, V=np.diag([4.0, 1.0]))
    turned = predict(batch(z), CoordinatedTurn(0.1), np.pi, 1e9, 1e9)
    np.testing.assert_allclose(turned.m[0], [4, 4, 0, 2, 0.5], atol=1e-12)
    np.testing.assert_allclose(turned.extent[0], np.diag([1.0, 4.0]), atol=1e-9)


@pytest.mark.parametrize("omega", [0.0, 1e-7, 0.3, -2.0])
def test_the_turns_jacobian_is_its_numerical_derivative(omega):
    motion, m, nudge = CoordinatedTurn(0.1), np.array([[1.0, 2.0, 3.0, -1.0, omega]]), 1e-6 * np.eye(5)
    numerical = (motion(m + nudge, 0.7).mean - motion(m - nudge, 0.7).mean).T / 2e-6
    np.testing.assert_allclose(motion(m, 0.7).G[0], numerical, atol=1e-7)
