"""The bare filter with the user's own models."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from pmbm_tracker import Component, Filter, InputError, Points, Settings

TERM = Component(0.5, np.zeros(4), np.eye(4))
R = np.diag([0.04, 0.09])
FINE = Settings(gate=100, prune_below=1e-12, recycle_below=1e-6, merge_below=0, max_hypotheses=1000)


def drag(state, dt):
    F = np.eye(4) + dt * np.eye(4, k=2) - dt * np.diag([0, 0, 0.3, 0.3])
    return F @ state, F, 0.1 * dt * np.eye(4)


def detection(state):
    return 0.7 + 0.2 * np.tanh(state[0])


def clutter(xy):
    return 0.02 + 0.01 * xy[0] ** 2


def test_two_steps_with_point_objects_are_the_textbooks():
    birth, first, second = (
        replace(TERM, weight=0.4, mean=np.array([1.0, 0, 0, 0])),
        [0.5, 0.2],
        [[0.6, 0.1], [1.5, 0.9]],
    )
    models = {"motion": drag, "detection": detection, "clutter": clutter, "survival": lambda state, dt: 0.9**dt}
    pmbm = Filter([birth], initial=[TERM], settings=FINE, **models)

    def seen(weight, m, P, z):
        return weight * detection(m) * multivariate_normal.pdf(z, m[:2], P[:2, :2] + R)

    def predicted(weight, m, P):
        m, F, Q = drag(m, 0.5)
        return weight * 0.9**0.5, m, F @ P @ F.T + Q

    (found,) = pmbm.step(Points(0.0, [first], R)) or pmbm.bernoullis
    e, K = seen(0.5, np.zeros(4), np.eye(4), first), np.eye(4, 2) @ np.linalg.inv(np.eye(2) + R)
    posterior = e / (e + clutter(first)), K @ first, np.eye(4) - K @ np.eye(2, 4)
    for got, expected in zip((found.weight, found.mean, found.covariance), posterior, strict=True):
        assert got == pytest.approx(expected, rel=1e-5)
    assert (found.extent, found.points) == (None, (0,))
    assert [each.weight for each in pmbm.undetected] == pytest.approx([0.5 * 0.3])

    pmbm.step(Points(0.5, second, R))
    old, terms = predicted(*posterior), [predicted(0.15, np.zeros(4), np.eye(4)), (0.2, birth.mean, np.eye(4))]
    new = [clutter(z) + sum(seen(*term, z) for term in terms) for z in second]
    odds = np.array(
        [1 - old[0] * detection(old[1]), *(seen(*old, z) / each for z, each in zip(second, new, strict=True))]
    )
    ((group),), table = pmbm.hypotheses, pmbm.bernoullis
    taken = {
        table[row].points: weight for rows, weight in group.items() for row in rows if table[row].label == found.label
    }
    assert [taken[points] for points in [(), (0,), (1,)]] == pytest.approx(odds / odds.sum(), rel=1e-4)


def test_point_objects_in_one_place_stay_apart():
    assert len(Filter(initial=[TERM], clutter=1e-6).step(Points(0.0, np.zeros((3, 2))))) == 3


def test_a_point_may_say_nothing_along_one_line():
    (found,) = Filter(initial=[TERM], clutter=0).step(Points(0.0, [[3, 1]], np.full((2, 2), 1e8)))
    assert found.mean[:2] == pytest.approx([1, -1], abs=0.02)


def test_the_fourth_item_of_the_motion_turns_the_extent():
    long = replace(TERM, extent=np.diag([4.0, 1.0]))
    pmbm = Filter(initial=[long], motion=lambda state, dt: (*drag(state, dt), [[0, -1], [1, 0]]))
    pmbm.predict(0.1)
    assert pmbm.undetected[0].extent == pytest.approx(np.diag([1.0, 4.0]))


def test_a_birth_for_one_prediction_does_not_stay():
    pmbm = Filter([TERM], survival=lambda state, dt: 1.0)
    pmbm.predict(2.0, birth=[replace(TERM, weight=3.0)])
    pmbm.predict(1.0)
    assert [each.weight for each in pmbm.undetected] == [6.0, 0.5]


def test_a_model_that_fails_leaves_the_filter_as_it_was():
    failing, steady = (Filter([TERM], initial=[TERM], clutter=lambda xy: 0.01 - (xy[0] > 9)) for _ in range(2))
    for each in (failing, steady):
        each.step(Points(0.0, [[0, 0]]))
    with pytest.raises(InputError, match="clutter must give"):
        failing.step(Points(0.5, [[10, 0]]))
    (one,), (other,) = (each.step(Points(0.2, [[0.1, 0]])) for each in (failing, steady))
    assert (one.covariance == other.covariance).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"birth": [], "initial": []}, "needs a Component"),
        ({"birth": TERM}, "list of Components"),
        ({"birth": [replace(TERM, weight=0)]}, "weight"),
        ({"birth": [replace(TERM, mean=np.zeros(6))]}, "at most one more"),
        ({"birth": [replace(TERM, covariance=np.zeros((4, 4)))]}, "positive definite"),
        ({"initial": [Component(1, np.zeros(5), np.eye(5))]}, "must have 4 numbers"),
        ({"initial": [replace(TERM, extent=np.eye(2))]}, "every component must have an extent"),
        ({"motion": np.eye(4)}, "motion must be a function"),
        ({"motion": lambda state, dt: state}, "motion must return"),
        ({"motion": lambda state, dt: (state, np.eye(3), np.eye(4))}, "Jacobian"),
        ({"motion": lambda state, dt: (state * np.nan, np.eye(4), np.eye(4))}, "finite"),
        ({"motion": lambda state, dt: (state, np.eye(4), -np.eye(4))}, "negative eigenvalue"),
        ({"motion": lambda state, dt: (state, *[np.diag([1, 1, 0, 0])] * 2)}, "no variance"),
        ({"detection": 1.5}, "detection must give a probability"),
        ({"detection": lambda state: None}, "detection must give a probability"),
        ({"survival": lambda state, dt: -1}, "survival must give a probability"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        pmbm = Filter(**{"birth": [TERM], "initial": [TERM]} | arguments)
        for stamp in (0.0, 1.0):
            pmbm.step(Points(stamp, [[0, 0]]))


def test_time_does_not_run_back():
    pmbm = Filter([TERM])
    pmbm.step(Points(1.0, []))
    with pytest.raises(InputError, match="before the last"):
        pmbm.step(Points(0.5, []))
