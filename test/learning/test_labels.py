"""Hindsight's labels, held against what the simulator knows."""

import numpy as np
import pytest

from pmbm_tracker.evaluation.export import write_bag
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk

pytest.importorskip("rosbags")

from pmbm_tracker.learning.episodes import MOVING, PRESUMED_STATIC, RESTING, STATIC
from pmbm_tracker.learning.labelled_bags import label_empty, label_moving, read_bag

ROOM, POST, LIDAR = room(-3, -3, 4, 3), (-1, 2, 0.06), Lidar(beams=360, rate=5)


def studied(scene, label):
    """For all its beams: the label, the stamp, and whether they are on a body."""
    scans, _, ids = zip(*scene.run_labelled(), strict=True)
    recording = label(list(scans)).recording()
    stamps = np.repeat([scan.stamp for scan in scans], len(ids[0]))
    return np.concatenate(recording.labels), stamps, np.concatenate(ids) > 0


def test_hindsight_tells_a_walker_from_the_walls_on_a_moving_robot():
    robot = Robot(walk((-1, 0), (1, 0), speed=0.2))
    scene = Scene(6, [Person(walk((2, -2.5), (2, 2.5), speed=0.9))], ROOM, [POST], [LIDAR], robot)
    labels, _, on_walker = studied(scene, label_moving)
    assert np.mean(labels[on_walker] == MOVING) > 0.8
    assert not np.isin(labels[on_walker], (STATIC, PRESUMED_STATIC)).any()
    assert not (labels[~on_walker] > STATIC).any()
    assert np.mean(labels[~on_walker] == PRESUMED_STATIC) > 0.95


def test_a_walker_keeps_their_label_through_a_stop():
    scene = Scene(14, [Person(walk((3.5, 0), (1.2, 0, 9.0), (1.2, 2.5)))], ROOM, [POST], [LIDAR])
    labels, stamps, on_walker = studied(scene, label_moving)
    assert np.mean(labels[on_walker & (stamps > 4) & (stamps < 10)] == RESTING) > 0.9


def test_someone_who_crosses_a_room_that_was_meant_to_be_empty_is_not_learned_as_furniture():
    scene = Scene(6, [Person(walk((2, -2.5), (2, 2.5), speed=0.9))], ROOM, [POST], [LIDAR])
    labels, _, on_walker = studied(scene, label_empty)
    assert not (labels[on_walker] == STATIC).any() and np.mean(labels[~on_walker] == STATIC) > 0.95


def test_mixed_pixels_behind_a_walker_are_not_labelled_as_the_walker():
    walker, lidar = Person(walk((2.8, -2), (2.8, 2), speed=0.7)), Lidar(beams=720, rate=5, mixed_pixels=1.0)
    run = label_moving([scan for scan, _ in Scene(6, [walker], ROOM, lidars=[lidar]).run()])
    points, labels = np.concatenate([sweep.points for sweep in run.sweeps]), np.concatenate(run.labels)
    hanging = (np.abs(points.real - 3.5) < 0.25) & (np.abs(points.imag) < 2.7)
    assert hanging.sum() > 20 and np.mean(labels[hanging] > STATIC) < 0.1


def test_no_scan_is_left_out_for_having_another_number_of_beams(tmp_path):
    lidars = [Lidar(beams=360, rate=5), Lidar(beams=357, rate=5, delay=0.1)]
    write_bag(Scene(4, [], ROOM, lidars=lidars), tmp_path / "bag", tmp_path / "truth.csv")
    (scans,), _ = read_bag(tmp_path / "bag")
    assert len(scans) == 40
