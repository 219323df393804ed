"""Stored scores on simulated scenes. A change that makes tracking worse fails here."""

import pytest

from pmbm_tracker.evaluation.runs import score_scene
from pmbm_tracker.evaluation.scenes import SCENES


@pytest.mark.parametrize(
    ("name", "options", "mota", "switches", "position_error", "velocity_error"),
    [
        ("occlusion", {"duration": 25.0}, 0.99, 0, 0.04, 0.06),
        ("crowd", {"duration": 12.0}, 0.945, 2, 0.015, 0.12),
        ("crowd", {"duration": 12.0, "legs": False}, 0.92, 4, 0.06, 0.17),
        ("robot", {"duration": 20.0}, 0.94, 1, 0.035, 0.13),
        # Each of the 8 cars takes 1 to 7 scans to be confirmed as it comes into view. That is 28 of the 31 misses in
        # 1,161 sightings, and nothing is false, so MOTA is 0.973. The bound allows one more miss.
        ("traffic", {"duration": 20.0}, 0.972, 0, 0.1, 0.1),
    ],
)
def test_a_lidar_scene_scores_as_well_as_before(name, options, mota, switches, position_error, velocity_error):
    score = score_scene(SCENES[name](seed=11, **options))
    assert score.mota >= mota
    assert score.switches <= switches
    assert score.position_error <= position_error
    assert score.velocity_error <= velocity_error


def test_people_who_walk_in_pairs_and_threes_mostly_keep_their_ids():
    score = score_scene(SCENES["groups"](seed=11, duration=12.0, people=12))
    assert score.mota >= 0.93
    assert score.switches <= 3
