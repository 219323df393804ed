"""Furniture is a hypothesis: what keeps still may be a person until it proves rigid."""

import numpy as np
import pytest
from input_sites import square

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.people.stills import Sway

ROOM = room(-5, -4, 5, 4)


@pytest.mark.parametrize("noise", [0.002, 0.006])
@pytest.mark.parametrize("metres", [0.0, 0.01])
def test_a_range_that_sways_by_a_centimetre_is_told_from_noise(noise, metres):
    times = np.arange(0, 20, 0.1)
    ranges = 3 + metres * np.sin(1.7 * times)[:, None] + np.random.default_rng(0).normal(0, noise, (len(times), 2))
    sway = Sway(*ranges[0])
    log_odds = sum(sway.weigh(even, odd, 0.1) for even, odd in ranges[1:])
    assert log_odds > 4 if metres else log_odds < -4


def test_a_torso_that_never_moves_keeps_its_zone_in_doubt_while_a_pillar_of_its_size_comes_clear():
    tracker, sitter = Tracker(), Person(walk((2.5, 1.5), yaw=0.5), legs=False, sway=0.01)
    for scan, _ in Scene(15.0, [sitter], ROOM, [(2.5, -1.5, 0.2)]).run():
        tracker.step(scan)
        assert scan.stamp < 1 or tracker.clear_probability(square(2.5, 1.5, 0.75)) < 0.8
    assert tracker.clear_probability(square(2.5, -1.5, 0.75)) > 0.9


def test_someone_who_walked_in_and_sways_outlasts_settle_time():
    tracker, sitter = Tracker(Settings(settle_time=8.0)), Person(walk((2, -3), (2, 0)), legs=False, sway=0.01)
    for scan, _ in Scene(30.0, [sitter], ROOM, lidars=[Lidar(450)]).run():
        result = tracker.step(scan)
    assert result.tracks.id.tolist() == [1]
