"""The names of the site's topics, and its markers."""

import cmath
import math

import pytest
from output_samples import HEADER, points_of, pose_of, read

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.diagnostics import site_values
from pmbm_tracker.io.messages.labels import CUBE
from pmbm_tracker.io.messages.markers import ARROW, DELETE, LINE_STRIP
from pmbm_tracker.io.messages.site import topic_words
from pmbm_tracker.io.messages.site_markers import GREEN, RED, YELLOW, site_markers
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.result import Counts, LineCounts, ZoneCounts

SITE = Site(lines={"door": Segment(0j, 2j)}, zones={"desk": Polygon([3, 4, 4 + 1j])}, ignored=(Polygon([5, 6, 6j]),))


def markers(place, count=0, clear=0.5, in_view=1.0, site=SITE, view=0.0):
    counts = Counts({"door": LineCounts(7, 3)}, {"desk": ZoneCounts(count, 5, 1.0)})
    zones = {"desk": ZoneState(clear, 1 - clear, in_view)}
    return read("site", site_markers(HEADER, site, place, counts, zones, 0.4, view)).markers


def corners_of(plate):
    middle, axis = pose_of(plate.pose.position, plate.pose.orientation)
    return [middle + axis * complex(x * plate.scale.x, y * plate.scale.y) / 2 for x in (-1, 1) for y in (-1, 1)]


def brightness(colour):
    return 0.3 * colour.r + 0.59 * colour.g + 0.11 * colour.b


def test_any_name_gets_a_topic_of_its_own_and_a_valid_one_keeps_its_spelling():
    names = ["front door", "front_door", "Tür", "1", "入口", "出口", "a/b", "x" * 300]
    expected = ["front_door_2", "front_door", "Tur", "n1", "n", "n_2", "a_b", "x" * 60]
    assert topic_words(names) == dict(zip(names, expected, strict=True))


def test_a_line_is_drawn_where_the_site_lies_with_each_count_on_the_side_that_it_leads_to():
    drawn = markers(Pose(10 + 0j, math.pi))
    line, forward, _ = (each for each in drawn if each.ns == "lines" and each.type in (LINE_STRIP, ARROW))
    assert points_of(line) == pytest.approx([10, 10 - 2j])
    assert points_of(forward) == pytest.approx([10 - 1j, 9.4 - 1j])
    x = {each.text: each.pose.position.x for each in drawn}
    assert x["door\nforward 7"] < 10 < x["door\nbackward 3"]
    assert len({(each.ns, each.id) for each in drawn}) == len(drawn)


@pytest.mark.parametrize("yaw", [0.0, 0.7, math.pi / 2])
def test_a_doors_labels_are_clear_of_its_wall_and_its_arrows_and_lie_along_the_screen(yaw):
    for plate in (each for each in markers(Pose(0j, yaw), view=0.2) if (each.ns, each.type) == ("lines", CUBE)):
        assert min(abs((corner * cmath.rect(1, -yaw)).real) for corner in corners_of(plate)) == pytest.approx(0.6)
        assert plate.pose.orientation.z == pytest.approx(math.sin(0.1))


@pytest.mark.parametrize(("count", "clear", "colour"), [(0, 0.999, GREEN), (0, 0.5, YELLOW), (2, 0.0, RED)])
def test_a_zone_shows_its_numbers_and_is_green_only_when_it_is_clear(count, clear, colour):
    outline, _, label = (each for each in markers(Pose(), count, clear) if each.ns == "zones")
    assert label.text == f"desk\n{count} now\n5 in all\n{int(100 * clear)}% clear"
    assert (outline.color.r, outline.color.g, outline.color.b, outline.color.a) == pytest.approx(colour)


@pytest.mark.parametrize(("clear", "expected"), [(0.97, "0.0"), (0.2, "0.8")])
def test_a_zone_that_is_mostly_hidden_says_so_with_the_number_expected_and_is_not_green(clear, expected):
    outline, _, label = (each for each in markers(Pose(), 0, clear, in_view=0.3) if each.ns == "zones")
    assert label.text == f"desk\n0 now\n5 in all\nhidden\n{expected} expected"
    assert (outline.color.r, outline.color.g, outline.color.b, outline.color.a) == pytest.approx(YELLOW)


@pytest.mark.parametrize("in_view", [0.0, 1.0])
@pytest.mark.parametrize("corners", [[0, 1, 1 + 1j, 1j], [0, 5, 5 + 1j, 1 + 1j, 1 + 5j, 5j], [0, 6, 6 + 4j, 4j]])
def test_a_zones_label_lies_within_it_even_if_it_is_1_m_wide(corners, in_view):
    zone = Polygon(corners)
    _, plate, label = markers(Pose(), in_view=in_view, site=Site(zones={"desk": zone}))
    assert all(map(zone.holds, corners_of(plate)))
    assert label.scale.z > 0.15


def test_every_label_is_dark_on_a_light_plate_above_the_scan_and_every_outline_shows_on_dark_grey():
    drawn = markers(Pose())
    labels = [(plate, label) for plate, label in zip(drawn, drawn[1:], strict=False) if label.text]
    assert len(labels) == 4
    for plate, label in labels:
        assert (plate.type, plate.color.a) == (CUBE, 1)
        assert brightness(plate.color) > 0.8 > 0.1 > brightness(label.color)
        assert 0 < plate.pose.position.z < label.pose.position.z
    assert all(0.45 < brightness(each.color) < 0.75 for each in drawn if each.type == LINE_STRIP)


def test_a_long_name_is_wrapped_and_loses_the_accents_that_rviz_cannot_draw():
    site, counts = Site(lines={"Tür zum Café am Hof": Segment(0j, 2j)}), {"Tür zum Café am Hof": LineCounts(7, 3)}
    drawn = read("site", site_markers(HEADER, site, Pose(), Counts(counts, {}), {}, 0.4)).markers
    assert drawn[-1].text == "Tur zum Cafe\nam Hof\nbackward 3"


def test_a_site_that_has_lost_its_place_is_deleted():
    assert {(each.ns, each.id, each.action) for each in markers(None)} == {
        (m.ns, m.id, DELETE) for m in markers(Pose())
    }


@pytest.mark.parametrize(("seconds", "shown"), [(8.5, "8.5"), (0.0, "0.0"), (123456.78, "123456.8")])
def test_the_diagnostics_give_a_zones_seconds_to_one_decimal_and_its_visits_whole(seconds, shown):
    values = site_values(Counts({}, {"desk": ZoneCounts(1, 5, seconds)}))
    assert (values["zones.desk.seconds"], str(values["zones.desk.visits"])) == (shown, "5")
