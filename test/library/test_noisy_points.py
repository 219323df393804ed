"""Points that each have their own covariance."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, poisson

from pmbm_tracker import Component, Filter, Points, Settings, smooth, track

BEARING_NOISE, RANGE_NOISE = np.radians(1.0), 0.05


def radar(seed, count, covariance=True):
    """One target walks round the sensor at 30 m for 20 s."""
    random = np.random.default_rng(seed)
    for stamp in np.arange(200) / 10:
        bearings = 0.5 + stamp / 30 + random.normal(0, BEARING_NOISE, count)
        along, across = np.c_[np.cos(bearings), np.sin(bearings)], np.c_[-np.sin(bearings), np.cos(bearings)]
        axes = np.stack([RANGE_NOISE * along, 30 * BEARING_NOISE * across], axis=-1)
        xy = along * random.normal(30, RANGE_NOISE, (count, 1))
        yield Points(stamp, xy, axes @ axes.swapaxes(1, 2) if covariance else None)


def ids(results):
    return [result.tracks.id.tolist() for result in results]


@pytest.mark.parametrize("count", [1, 4])
def test_a_target_at_30_m_with_a_degree_of_bearing_noise_keeps_one_id(count):
    for seed in range(4):
        assert ids(track(radar(seed, count)))[10:] == [[1]] * 190
    without = [{*sum(ids(track(radar(seed, count, covariance=False))), [])} for seed in range(4)]
    assert np.mean([len(each) for each in without]) > 1.5


def test_the_smoother_uses_the_covariance_too():
    assert ids(smooth(radar(0, 4))) == [[1]] * 200


def test_a_covariance_stays_with_its_point_when_others_are_left_out():
    steps = [
        Points(k / 10, [(90, 0), (0, 0), (0, 0.1), (20, 0), (20, 0.1)], np.eye(2) * [[[9]], [[0]], [[0]], [[1]], [[1]]])
        for k in range(9)
    ]
    tracks = list(track(steps, Settings(region=[(-9, -9), (30, -9), (30, 9), (-9, 9)])))[-1].tracks
    sharp, blurred = tracks.cov_xx[tracks.x.argsort()]
    assert blurred > 10 * sharp


def test_one_round_covariance_for_all_is_the_sensor_noise():
    xy = np.random.default_rng(0).normal(0, 0.15, (10, 5, 2))
    by_setting = list(track([Points(k / 10, xy[k]) for k in range(10)], Settings(sensor_noise=0.1)))[-1]
    by_points = list(track([Points(k / 10, xy[k], 0.01 * np.eye(2)) for k in range(10)]))[-1]
    assert by_points.tracks.tolist()[0] == pytest.approx(by_setting.tracks.tolist()[0], rel=1e-6)


def test_with_a_known_extent_and_rate_the_update_is_the_kalman_filters():
    X, P, kappa = np.diag([0.09, 0.04]), np.diag([0.5, 0.3, 1, 1]), 0.2
    xy, R = np.array([[0.1, 0.2], [0.2, 0.0]]), np.array([[[0.3, 0.1], [0.1, 0.1]], [[0.01, 0], [0, 0.5]]])
    known = Component(1.0, np.zeros(4), P, X, 2.0, extent_confidence=1e7, rate_confidence=1e7)
    pmbm = Filter(initial=[known], detection=0.9, clutter=kappa, settings=Settings(recycle_below=1e-6, merge_below=0))
    pmbm.update(xy, R)

    H = np.tile(np.eye(2, 4), (2, 1))
    S = H @ P @ H.T + np.block([[X + R[0], np.zeros((2, 2))], [np.zeros((2, 2)), X + R[1]]])
    K, likelihood = (
        P @ H.T @ np.linalg.inv(S),
        0.9 * 2 * poisson.pmf(2, 2.0) * multivariate_normal.pdf(xy.ravel(), cov=S),
    )
    (both,) = (each for each in pmbm.bernoullis if each.points == (0, 1))
    assert both.mean == pytest.approx(K @ xy.ravel())
    assert both.covariance == pytest.approx(P - K @ H @ P)
    assert both.weight == pytest.approx(likelihood / (likelihood + kappa**2), rel=1e-4)
