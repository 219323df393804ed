"""People, carts and vehicles at once."""

import numpy as np
import pytest
from honesty import honesty

from pmbm_tracker import InputError, Points, Tracker, load_settings
from pmbm_tracker.evaluation.bodies import Wheelchair
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.scenes import CHEAP_LIDAR, SCENES
from pmbm_tracker.evaluation.simulator import Car, Disc, Lidar, Person, Robot, Scene, room, walk


def passing(y, speed=1.2):
    return walk((-4, y), (4, y), speed=speed)


def follow(*objects, settings=None, duration=5.0):
    """The tracks of the last two seconds."""
    scene = Scene(duration, objects, room(-9, -9, 9, 9), lidars=[Lidar(1081)], preset="mixed")
    tracks = track_scene(scene, settings)[0]
    return tracks[tracks.stamp > duration - 2]


@pytest.mark.parametrize("name", ["warehouse", "street"])
def test_the_class_is_right_after_a_second(name):
    scene = SCENES[name](seed=11, duration=10.0)
    tracks, truth = track_scene(scene)
    assert set(tracks["class"]) >= {0, 2}
    assert honesty(tracks, truth, scene.match).right_class >= 0.95
    assert clear_mot(tracks, truth, scene.match).mota >= 0.88


@pytest.mark.parametrize(("length", "width", "kind"), [(0.9, 0.6, 1), (1.2, 0.75, 1), (2.4, 1.1, 2), (4.6, 1.8, 2)])
def test_a_box_has_its_class_and_its_size(length, width, kind):
    tracks = follow(Car(walk((-5, 3), (5, 3)), length, width), duration=3.5)
    assert (len(set(tracks.id)), set(tracks["class"])) == (1, {kind})
    assert tracks.class_probability.min() > 0.9
    assert (np.median(tracks.length), np.median(tracks.width)) == pytest.approx((length, width), rel=0.15)


def test_the_wheels_and_feet_of_a_wheelchair_are_one_object():
    tracks = follow(Wheelchair(passing(2.5)))
    assert (len(set(tracks.id)), set(tracks["class"])) == (1, {1})


@pytest.mark.parametrize("legs", [True, False])
def test_someone_who_walks_beside_a_vehicle_is_still_a_person(legs):
    tracks = follow(Car(passing(4.0), 2.6, 1.2), Person(passing(2.9), legs))
    assert len(set(tracks.id)) == 2
    assert set(tracks["class"][tracks.y < 3.3]) == {0}
    assert set(tracks["class"][tracks.y > 3.3]) == {2}


def test_the_walls_of_a_small_room_are_no_vehicles_to_a_cheap_robot():
    robot = Robot(walk((-1, -0.5), (1, -0.5), (1, 0.5), (-1, 0.5), speed=0.3, smooth=2), "drifting")
    scene = Scene(15.0, walls=room(-2, -1.5, 2, 1.5), lidars=[CHEAP_LIDAR], robot=robot, preset="mixed")
    assert len(track_scene(scene)[0]) == 0


def test_a_parameter_file_defines_classes_of_its_own(tmp_path):
    file = tmp_path / "classes.yaml"
    file.write_text(
        "/**:\n  ros__parameters:\n    class_names: [person, sweeper]\n    class_outlines: [round, round]\n"
        "    class_models: [3, 0.5, 0.4, 1.2, 1.1, 0, 1, 1.0, 1.0, 0.8, 0.5, 0]\n"
    )
    tracks = follow(Person(passing(3), legs=False), Disc(passing(-3), 0.5), settings=load_settings(params=file))
    assert (set(tracks["class"][tracks.y > 0]), set(tracks["class"][tracks.y < 0])) == ({0}, {1})


def test_the_class_names_of_another_node_are_left_to_it(tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text("/**:\n  ros__parameters:\n    class_names: [cat, dog]\n")
    with pytest.warns(UserWarning, match="class_names under /\\*\\* is left to other nodes"):
        assert load_settings(params=file).class_names == ()


def test_bare_points_get_their_class_from_their_spread():
    settings = load_settings("mixed", cluster_radii=[0.6, 2.0], points_per_object=10)
    tracker, random = Tracker(settings), np.random.default_rng(0)
    for t in np.arange(0, 3, 0.1):
        points = [random.normal((t, y), spread, (10, 2)) for y, spread in ((-6, 0.1), (6, 0.6))]
        tracks = tracker.step(Points(t, np.concatenate(points))).tracks
    assert np.sort(tracks, order="y")["class"].tolist() == [0, 2]


def test_with_one_kind_of_object_every_track_is_surely_of_class_0():
    tracks = follow(Person(passing(3)), settings=load_settings())
    assert set(tracks[["class", "class_probability"]].tolist()) == {(0, 1.0)}


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"class_names": ["a", "b"]}, "class_outlines must have 2 values"),
        ({"class_names": ["a", "a", "b"]}, "must differ"),
        ({"class_outlines": ["round", "box", "star"]}, "one of round, box"),
        ({"class_models": [1.0] * 17}, "class_models must have 18 values"),
        ({"class_models": [0.0] + [1.0] * 17}, "every share"),
        ({"class_models": [1.0, -1.0] + [1.0] * 16}, "in class_models, object_length"),
    ],
)
def test_bad_classes_are_refused_with_the_cause(change, complaint):
    with pytest.raises(InputError, match=complaint):
        load_settings("mixed", **change)
