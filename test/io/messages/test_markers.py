"""How tracks are drawn."""

import math

import numpy as np
import pytest

pytest.importorskip("rosbags")

from output_samples import HEADER, one_track, points_of, read

from pmbm_tracker import load_settings
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.markers import Markers
from pmbm_tracker.result import Hidden

MIXED, STILL = load_settings("mixed"), Pose()


def drawn(tracks, markers=None, now=0.0, drift=STILL):
    data = (markers or Markers()).build(HEADER, tracks, now, drift)
    return {each.ns: each for each in read("markers", data).markers}


def test_only_the_markers_that_have_gone_are_deleted():
    markers = Markers()

    def deleted(tracks, now):
        return {(ns, each.id, each.action) for ns, each in drawn(tracks, markers, now).items() if each.action}

    assert deleted(one_track(vx=1.0), 0.0) == set()
    assert deleted(one_track(vx=0.0), 1.0) == {("velocity", 7, 2)}
    assert deleted(one_track(id=8), 2.0) == {(name, 7, 2) for name in ("ellipse", "id", "id_plate", "trail")}


def test_the_ellipse_lies_along_the_yaw_and_the_arrow_ends_where_the_track_will_be_in_a_second():
    markers = drawn(one_track(x=1.0, yaw=math.pi / 3, vx=0.0, vy=-2.0))
    assert markers["ellipse"].pose.orientation.z == pytest.approx(0.5)
    assert points_of(markers["velocity"])[-1] == pytest.approx(1 - 2j)


def test_the_id_is_on_its_own_track_and_the_arrow_starts_clear_of_it_and_has_a_wide_head():
    markers = drawn(one_track(id=42, x=1.0, y=2.0, vx=-1.0, vy=1.0))
    label, arrow = markers["id"], markers["velocity"]
    assert (label.text, label.pose.position.x, label.pose.position.y) == ("42", 1.0, 2.0)
    assert abs(points_of(arrow)[0] - (1 + 2j)) > 0.7 * label.scale.z
    assert arrow.scale.y > 3 * arrow.scale.x


def test_every_id_is_dark_on_a_light_ellipse_and_no_track_has_the_orange_of_the_forecast():
    for number in range(1, 40):
        markers = drawn(one_track(id=number))
        fill, text = markers["ellipse"].color, markers["id"].color
        assert 0.3 * fill.r + 0.59 * fill.g + 0.11 * fill.b > 0.5 > max(text.r, text.g, text.b)
        assert not fill.r > fill.g > fill.b


def test_a_hidden_track_looks_different():
    seen, hidden = drawn(one_track()), drawn(one_track(hidden=1))
    assert hidden["ellipse"].color.a < seen["ellipse"].color.a
    assert (seen["id"].text, hidden["id"].text) == ("7", "(7)")


@pytest.mark.parametrize(("number", "hidden"), [(7, 0), (7, 1), (1234, 0)])
def test_an_opaque_plate_as_wide_as_the_id_lies_between_it_and_the_scan(number, hidden):
    markers = drawn(one_track(id=number, hidden=hidden))
    plate, label = markers["id_plate"], markers["id"]
    assert plate.color.a == 1 and 0 < plate.pose.position.z < label.pose.position.z
    assert plate.scale.x > 0.5 * len(str(number)) * label.scale.z and plate.scale.y >= label.scale.z


def test_a_hidden_person_has_only_their_id_in_brackets():
    data = Markers().build(HEADER, one_track()[:0], 0.0, STILL, [Hidden(7, 1.0, 2.0, 0.8)])
    _, label = read("markers", data).markers
    assert (label.text, label.pose.position.x, label.pose.position.y) == ("(7)", 1.0, 2.0)


def test_a_still_track_of_no_size_has_no_zero_scale():
    markers = drawn(one_track(length=0.0, width=0.0))
    assert "velocity" not in markers
    assert min(markers["ellipse"].scale.x, markers["ellipse"].scale.y) > 0


def test_a_trail_spans_its_time_in_few_points_at_any_rate():
    markers = Markers()
    for now in np.arange(0, 5, 0.01):
        trail = drawn(one_track(x=now), markers, now).get("trail")
    assert trail.points[-1].x - trail.points[0].x == pytest.approx(3.0, abs=0.15)
    assert len(trail.points) <= 32


def test_someone_who_stands_leaves_no_trail_while_odometry_swings():
    markers = Markers()
    for now in np.arange(0, 2, 0.1):
        place = 3 * np.exp(0.4j * now)
        trail = drawn(one_track(x=place.real, y=place.imag), markers, now, Pose(yaw=0.4 * now)).get("trail")
    assert points_of(trail) == pytest.approx(place)


def test_a_box_is_drawn_as_a_box_with_its_ellipse():
    markers = drawn(one_track(**{"class": 1}), Markers(MIXED))
    assert {(each.x, each.y) for each in markers["box"].points} == {(x, y) for x in (-0.3, 0.3) for y in (-0.2, 0.2)}
    assert markers["ellipse"].scale.x == 0.6
    assert "box" not in drawn(one_track(), Markers(MIXED))


@pytest.mark.parametrize(("vy", "certainty", "name", "side"), [(1.0, 1.0, "cart", -1), (-1.0, 0.8, "cart?", 1)])
def test_the_class_has_a_line_of_its_own_away_from_the_arrow_and_spaces_are_narrow(vy, certainty, name, side):
    markers = drawn(one_track(vy=vy, class_probability=certainty, **{"class": 1}), Markers(MIXED))
    label = markers["class"]
    assert (markers["id"].text, label.text) == ("7", name)
    assert label.pose.position.y == pytest.approx(1.1 * side * label.scale.z)
    assert 0 < label.scale.x < label.scale.z
