"""What the modes of motion do for the reported velocities and covariances."""

import numpy as np
import pytest
from honesty import honesty

from pmbm_tracker import Settings
from pmbm_tracker.evaluation.metrics import matches
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.settings.models import STEADY


def test_the_ellipses_hold_about_their_share_of_the_errors_in_a_crowd():
    shares = honesty(*track_scene(SCENES["crowd"](seed=11, duration=10.0, people=8)))
    assert 0.4 < shares.velocity_in_50 < 0.7
    assert 0.4 < shares.position_in_50 < 0.8
    assert min(shares.position_in_95, shares.velocity_in_95) > 0.88


# A torso has no gait to smooth away, so one mode already follows it well: to 0.04 m/s when steady and 0.16 m/s in the
# turn, against 0.05 and 0.21 for legs. Over four seeds, its ratios are 0.67 to 0.74, and 1.32 to 1.34.
@pytest.mark.parametrize(("legs", "steady", "turning"), [(True, 0.6, 1.1), (False, 0.75, 1.37)])
def test_a_steady_walker_is_smoother_and_a_turn_not_much_later_than_with_one_mode(legs, steady, turning):
    walker = Person(walk((-4, -3), (2, -3), (2, 2), smooth=1.0), legs)  # The corner is at 5 s.
    scene, errors = Scene(7.0, [walker], room(-8, -8, 8, 8), lidars=[Lidar(1081)]), []
    for modes in (True, False):
        acceleration = Settings().acceleration / (1.0 if modes else STEADY)  # The one mode must allow for a swerve.
        found, real = matches(*track_scene(scene, Settings(motion_modes=modes, acceleration=acceleration)))
        error, stamp = np.hypot(found["vx"] - real["vx"], found["vy"] - real["vy"]), found["stamp"]
        errors.append((error[(stamp > 2) & (stamp < 4.5)].mean(), error[(stamp > 4.5) & (stamp < 6)].mean()))
    assert errors[0][0] < steady * errors[1][0]
    assert errors[0][1] < turning * errors[1][1]


@pytest.mark.parametrize(("legs", "driving", "same"), [(False, True, True), (True, True, False), (False, False, False)])
def test_only_a_body_in_one_piece_before_a_driving_lidar_keeps_the_filters_velocity(legs, driving, same):
    robot = Robot(walk((-1, 0), (2, 0), speed=0.5)) if driving else None
    scene = Scene(5.0, [Person(walk((-2, 2), (4, 2)), legs)], room(-5, -5, 5, 5), robot=robot)
    with_modes, without = (track_scene(scene, Settings(motion_modes=each))[0][-15:] for each in (True, False))
    assert np.allclose(with_modes.vx, without.vx) == same
    assert np.abs(with_modes.vx - 1.2).max() < 0.3


def test_the_modes_change_neither_which_tracks_there_are_nor_their_ids():
    scene = SCENES["crowd"](seed=11, duration=3.0, people=8)
    with_modes, without = (track_scene(scene, Settings(motion_modes=each))[0] for each in (True, False))
    assert len(without) > 100
    assert with_modes[["stamp", "id", "length"]].tolist() == without[["stamp", "id", "length"]].tolist()
