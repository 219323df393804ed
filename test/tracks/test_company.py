"""Companions keep one pace."""

import numpy as np
import pytest

from pmbm_tracker import Settings
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.ggiw.matrices import Matrix, identity
from pmbm_tracker.lidar.objects import Object
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.tracks.company import STRAYING, in_company

P = np.kron([[0.04, 0.03], [0.03, 0.1]], np.eye(2))
WALKER = Component(0.9, GGIW(8, 1, Matrix([[0], [0], [1], [0]]), Matrix(P.tolist()), 10, identity(2, 0.1)), track=1)


def beside(place, velocity, steps=1, walker=WALKER, outline="round"):
    """The walker's m and P after 0.2 s beside another track."""
    tracks = [Object(*each, identity(2, 0.05), 0.4, False, 0.0, k) for k, each in [(1, (0, 1)), (2, (place, velocity))]]
    bernoullis = [walker]
    for _ in range(steps):
        bernoullis = in_company(bernoullis, tracks, 0.2 / steps, Settings(outline=outline))
    return np.array(bernoullis[0].density.m)[:, 0], np.array(bernoullis[0].density.P)


@pytest.mark.parametrize("steps", [1, 8])
def test_a_companions_velocity_is_a_measurement_whose_worth_does_not_go_by_the_scan_rate(steps):
    gain = P[:, 2:] / (P[2, 2] + (STRAYING * Settings().object_speed) ** 2 / 0.2)
    m, after = beside(0.6j, 1.1 + 0.2j, steps)
    assert m == pytest.approx([0, 0, 1, 0] + gain @ [0.1, 0.2])
    assert after == pytest.approx(P - gain @ P[2:])


@pytest.mark.parametrize(("place", "velocity"), [(2j, 1.1), (0.6j, -1), (0.6j, 0)])
def test_someone_who_is_far_off_or_goes_another_way_is_no_companion(place, velocity):
    m, after = beside(place, velocity)
    assert m.tolist() == [0, 0, 1, 0] and (after == P).all()


@pytest.mark.parametrize("who", [{"outline": "box"}, {"walker": WALKER.child(0.2, WALKER.density)}])
def test_a_box_and_an_unlikely_bernoulli_keep_their_own_pace(who):
    assert beside(0.6j, 1.1 + 0.2j, **who)[0].tolist() == [0, 0, 1, 0]
