"""Cars, with the vehicles preset."""

import math

import numpy as np
import pytest

from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Car, Lidar, Scene, arc, walk


def car(*waypoints, speed=8.0, **size):
    return Car(walk(*waypoints, speed=speed, start=0.5), appear=0.5, **size)


def follow(cars, **scene):
    lidar = Lidar(beams=1440, range_max=40.0, noise=0.02)
    duration = min(each.route.end for each in cars)
    tracks, truth = track_scene(Scene(duration, cars, lidars=[lidar], preset="vehicles", **scene))
    score = clear_mot(tracks, truth, 2.0)
    assert len(set(tracks.id)) == len(cars)
    assert score.switches == 0
    assert score.mota > 0.9
    assert score.position_error < 0.3
    return tracks


@pytest.mark.parametrize(("length", "width"), [(3.6, 1.6), (4.5, 1.8), (6.5, 2.2)])
def test_a_car_has_its_whole_size_and_its_heading(length, width):
    tracks = follow([car((20, 6), (-15, 6), length=length, width=width)])
    assert (tracks.length[-1], tracks.width[-1]) == pytest.approx((length, width), abs=0.3)
    assert math.cos(tracks.yaw[-1]) < -0.995


def test_a_car_cut_in_two_by_a_pole_is_one_car():
    follow([car((-12, 8), (12, 8), speed=4.0)], pillars=[(0, 1.5, 0.15)])


def test_a_car_half_hidden_by_another_is_one_car():
    follow([car((-12, 5), (12, 5), speed=5.0), car((-16, 8.5), (24, 8.5), speed=8.5)])


def test_a_car_that_is_wholly_hidden_keeps_its_id():
    follow([car((-7, 5), (14, 5), speed=4.0), car((-25, 8.5), (35, 8.5), speed=11.0)])


def test_the_extent_turns_with_the_car():
    tracks = follow([car((-15, 5), *arc((5, 13), 8, -math.pi / 2, 0), (13, 25), speed=6.0)])[5:]
    assert np.abs(np.sin(tracks.yaw - np.arctan2(tracks.vy, tracks.vx))).max() < 0.25
    assert tracks.width.max() < 2.4
    assert tracks.yaw[-1] == pytest.approx(math.pi / 2, abs=0.1)
