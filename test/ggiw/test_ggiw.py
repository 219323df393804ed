"""One object's formulas, against SciPy's densities, numerical integration and geometry."""

from dataclasses import replace

import numpy as np
import oracle
import pytest
from densities import cell_of, ggiw, random_zeta, zeta
from scipy import integrate, stats
from scipy.special import digamma, multigammaln

from pmbm_tracker.ggiw import reduction
from pmbm_tracker.ggiw.density import pool
from pmbm_tracker.ggiw.matrices import Matrix
from pmbm_tracker.ggiw.motion import ConstantVelocity, CoordinatedTurn
from pmbm_tracker.ggiw.predict import predict, restore
from pmbm_tracker.ggiw.update import silence, update


@pytest.fixture
def random():
    return np.random.default_rng(7)


def gamma_of(z):
    return stats.gamma(z.alpha, scale=1 / z.beta)


def wishart_of(z):
    return stats.invwishart(z.v - 3, z.V)


def test_pooling_cells_gives_the_statistics_of_all_their_points(random):
    W = random.normal(size=(7, 2))
    pooled = pool([cell_of(W[:3]), cell_of(W[3:])], (0, 1))
    np.testing.assert_allclose(pooled.mean, W.mean(axis=0) @ [1, 1j])
    np.testing.assert_allclose(pooled.scatter, 6 * np.cov(W.T))


@pytest.mark.parametrize("exposure", [1.0, 0.4])
def test_with_a_known_position_bayes_rule_holds_for_scipys_densities(random, exposure):
    prior, W = replace(random_zeta(random), P=1e-14 * np.eye(4)), random.normal(size=(5, 2))
    posterior, log_likelihood = update(ggiw(prior), cell_of(W), exposure=exposure)
    for rate, X in zip(gamma_of(prior).rvs(3, random), wishart_of(prior).rvs(3, random), strict=True):
        points = stats.multivariate_normal(prior.m[:2], X).logpdf(W).sum()
        joint = -exposure * rate + len(W) * np.log(exposure * rate) + points
        before, after = (gamma_of(z).logpdf(rate) + wishart_of(z).logpdf(X) for z in (prior, zeta(posterior)))
        assert log_likelihood == pytest.approx(joint + before - after, abs=1e-9)


@pytest.mark.parametrize("noise", [0.0, 0.6])
def test_with_a_known_extent_the_points_are_jointly_gaussian_with_sensor_noise_added(random, noise):
    prior, W = random_zeta(random), random.normal(size=(4, 2))
    X = prior.V / (prior.v - 6)
    prior = replace(prior, v=1e7, V=(1e7 - 6) * X)
    posterior, log_likelihood = update(ggiw(prior), cell_of(W), noise)
    H = np.tile(oracle.H, (4, 1))
    S = H @ prior.P @ H.T + np.kron(np.eye(4), X + noise**2 * np.eye(2))
    count = stats.nbinom(prior.alpha, prior.beta / (prior.beta + 1)).logpmf(4) + np.log(24)
    points = stats.multivariate_normal(H @ prior.m, S).logpdf(W.ravel())
    assert log_likelihood == pytest.approx(count + points, abs=1e-4)
    np.testing.assert_allclose(zeta(posterior).m, prior.m + prior.P @ H.T @ np.linalg.solve(S, W.ravel() - H @ prior.m))


def test_sensor_noise_is_kept_out_of_the_extent(random):
    X, density = np.diag([1.0, 0.25]), ggiw(random_zeta(random))
    for _ in range(300):
        W = random.multivariate_normal([0, 0], X + 0.7**2 * np.eye(2), 20)
        density, _ = update(predict(density, ConstantVelocity(0.01), 1.0, 100.0, 100.0), cell_of(W), noise=0.7)
    np.testing.assert_allclose(density.extent(), X, atol=0.08)


def test_silence_is_the_chance_of_no_points(random):
    z = random_zeta(random)
    assert silence(ggiw(z), 0.5) == pytest.approx(gamma_of(z).expect(lambda rate: np.exp(-0.5 * rate)))


def test_the_divergences_agree_with_integration(random):
    p, q = random_zeta(random), random_zeta(random)
    pair = ggiw(p), ggiw(q)
    gamma, _ = integrate.quad(lambda x: gamma_of(p).pdf(x) * (gamma_of(p).logpdf(x) - gamma_of(q).logpdf(x)), 0, 60)
    assert reduction.gamma_divergence(*pair) == pytest.approx(gamma)

    # The log ratio of two Gaussians is quadratic, so sigma points integrate it exactly.
    root = 2 * np.linalg.cholesky(p.P).T
    f, g = (stats.multivariate_normal(z.m, z.P).logpdf(p.m + np.r_[root, -root]) for z in (p, q))
    assert reduction.gaussian_divergence(*pair) == pytest.approx(np.mean(f - g))

    X = wishart_of(p).rvs(4000, random).transpose(1, 2, 0)
    ratio = wishart_of(p).logpdf(X) - wishart_of(q).logpdf(X)
    assert reduction.wishart_divergence(*pair) == pytest.approx(ratio.mean(), abs=4 * stats.sem(ratio))


def test_the_wishart_divergence_is_exact_for_equal_scales(random):
    p = random_zeta(random)
    q = replace(p, v=p.v + 5)
    a, h = (p.v - 3) / 2, 1e-5
    psi = (multigammaln(a + h, 2) - multigammaln(a - h, 2)) / (2 * h)
    expected = multigammaln(a + 2.5, 2) - multigammaln(a, 2) - 2.5 * psi
    assert reduction.wishart_divergence(ggiw(p), ggiw(q)) == pytest.approx(expected)


def test_no_nearby_density_is_closer_to_a_mixture_than_its_merge(random):
    parts, weights = [ggiw(random_zeta(random)) for _ in range(3)], [0.5, 0.3, 0.2]
    merged = zeta(reduction.merge(weights, parts))

    def loss(z):
        return np.dot(weights, [reduction.divergence(part, ggiw(z)) for part in parts])

    for name in ("alpha", "beta", "m", "P", "v", "V"):
        for factor in (0.999, 1.001):
            assert loss(replace(merged, **{name: factor * getattr(merged, name)})) > loss(merged)


def test_the_extent_keeps_a_mean_after_merging_unlike_ones(random):
    small = replace(random_zeta(random), v=8.0, V=1e-3 * np.eye(2))
    merged = reduction.merge([1.0, 1.0], [ggiw(small), ggiw(replace(small, V=1e3 * np.eye(2)))])
    assert merged.v > 6
    assert 5e-4 <= merged.extent().at(0, 0) <= 5e2


def test_rate_and_extent_outlive_any_gap(random):
    before = ggiw(random_zeta(random))
    after = predict(before, ConstantVelocity(1.0), 1e5, 1.0, 1.0)
    np.testing.assert_allclose(after.extent(), before.extent())
    np.testing.assert_allclose(after.rate(), before.rate())


def test_ten_short_predictions_equal_one_long_one(random):
    anchor = ggiw(random_zeta(random))

    def advance(density, T):
        return restore(predict(density, ConstantVelocity(0.7), T, 2.0, 3.0), anchor, T, 2.0, 3.0)

    start = short = ggiw(random_zeta(random))
    for _ in range(10):
        short = advance(short, 0.02)
    np.testing.assert_allclose(zeta(short).flat(), zeta(advance(start, 0.2)).flat())


def test_an_object_at_rest_gains_less_doubt_than_one_under_way():
    motion = ConstantVelocity(2.0, standing=0.25, full_speed=1.0)
    variances = [motion.transition(Matrix([[0], [0], [0], [speed]]), 1.0).Q.at(2, 2) for speed in (0.0, 3.0)]
    assert np.sqrt(variances) == pytest.approx([0.5, 2.0])


def test_a_quarter_turn_follows_the_circle_and_turns_the_extent(random):
    z = replace(random_zeta(random, dimension=5), m=np.array([0, 0, 2.0, 0, 0.5]), v=7.0, V=np.diag([4.0, 1.0]))
    turned = predict(ggiw(z), CoordinatedTurn(0.1, 0.1), np.pi, 1e9, 1e9)
    np.testing.assert_allclose(zeta(turned).m, [4, 4, 0, 2, 0.5], atol=1e-12)
    np.testing.assert_allclose(turned.extent(), np.diag([1.0, 4.0]), atol=1e-9)


@pytest.mark.parametrize("omega", [0.0, 1e-7, 0.3, -2.0])
def test_the_turns_jacobian_is_its_numerical_derivative(omega):
    def step(m):
        return CoordinatedTurn(0.1, 0.1).transition(Matrix(m[:, None]), 0.7)

    m = np.array([1.0, 2.0, 3.0, -1.0, omega])
    numerical = np.hstack([step(m + nudge).mean - step(m - nudge).mean for nudge in 1e-6 * np.eye(5)]) / 2e-6
    np.testing.assert_allclose(step(m).G, numerical, atol=1e-7)


def test_the_digamma_function_is_scipys():
    values = np.geomspace(1e-4, 1e9, 60)
    np.testing.assert_allclose([reduction.digamma(each) for each in values], digamma(values), rtol=1e-12, atol=1e-13)
