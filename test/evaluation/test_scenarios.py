"""The scenarios against the paper's text and the distributions that it names."""

import numpy as np
import pytest

from pmbm_tracker.evaluation.scenarios import SCENARIOS


@pytest.mark.parametrize(("name", "objects", "steps"), [("paper-1", 2, 100), ("paper-2", 4, 200), ("paper-3", 27, 100)])
def test_the_papers_scenarios_have_its_objects_and_steps(name, objects, steps):
    scenario = SCENARIOS[name]()
    assert (len(set(scenario.truth.id)), len(list(scenario.run()))) == (objects, steps)
    assert np.abs([scenario.truth.x, scenario.truth.y]).max() < 200


def test_the_pair_meets_and_parts():
    truth = SCENARIOS["paper-1"]().truth
    gap = abs(truth.y[truth.id == 1] - truth.y[truth.id == 2])
    assert gap[0] > 100 and gap[-1] > 100 and gap[40:64].max() < 3 * (1.2 + 1.8)


def test_the_27_are_born_at_the_four_places_and_move_at_their_velocity():
    truth = SCENARIOS["paper-3"]().truth
    for rows in (truth[truth.id == each] for each in range(1, 28)):
        assert (abs(rows.x[0]), abs(rows.y[0])) == pytest.approx((75, 75), abs=4)
        np.testing.assert_allclose(np.diff(rows.x), (rows.vx[1:] + rows.vx[:-1]) / 2, atol=1e-9)


def test_points_follow_the_detection_probability_rate_extent_and_clutter():
    counts, whitened, totals = [], [], []
    for seed in range(20):
        for points, truth in SCENARIOS["paper-2"](seed).run():
            if 20 < points.stamp < 25:  # Only the first object is there.
                (row,) = truth
                root = np.linalg.cholesky([[row.extent_xx, row.extent_xy], [row.extent_xy, row.extent_yy]])
                offsets = np.linalg.solve(root, (points.xy - (row.x, row.y)).T).T
                whitened.append(offsets[np.hypot(*offsets.T) < 4])
                counts.append(len(whitened[-1]))
                totals.append(len(points.xy))
            elif points.stamp >= 25:
                break
    assert np.mean(counts) == pytest.approx(0.8 * 4, abs=0.6)
    assert np.mean(np.equal(counts, 0)) == pytest.approx(0.2 + 0.8 * np.exp(-4), abs=0.1)
    assert np.mean(totals) - np.mean(counts) == pytest.approx(30, abs=1.5)
    np.testing.assert_allclose(np.cov(np.concatenate(whitened).T), np.eye(2), atol=0.25)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_seed_changes_the_points_and_not_the_paths(name):
    first, again, other = (SCENARIOS[name](seed) for seed in (1, 1, 2))
    points = [next(scenario.run())[0].xy for scenario in (first, again, other)]
    assert np.array_equal(points[0], points[1]) and not np.array_equal(points[0], points[2])
    assert np.array_equal(first.truth, other.truth)
