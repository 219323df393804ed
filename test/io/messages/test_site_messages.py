"""The names of the site's topics, and its markers."""

import math

import pytest
from output_samples import HEADER, points_of, read

from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.io.messages.diagnostics import site_values
from pmbm_tracker.io.messages.markers import ARROW, DELETE, LINE_STRIP
from pmbm_tracker.io.messages.site import GREEN, GREY, RED, site_markers, topic_words
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.result import Counts, LineCounts, ZoneCounts

SITE = Site(lines={"door": Segment(0j, 2j)}, zones={"desk": Polygon([3, 4, 4 + 1j])}, ignored=(Polygon([5, 6, 6j]),))


def markers(place, count=0, clear=0.5, in_view=1.0):
    counts = Counts({"door": LineCounts(7, 3)}, {"desk": ZoneCounts(count, 5, 1.0)})
    return read(
        "site", site_markers(HEADER, SITE, place, counts, {"desk": ZoneState(clear, 1 - clear, in_view)}, 0.4)
    ).markers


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
    assert x["forward\n7"] < x["door"] < x["backward\n3"]
    assert len({(each.ns, each.id) for each in drawn}) == len(drawn)


@pytest.mark.parametrize(("count", "clear", "colour"), [(0, 0.999, GREEN), (0, 0.5, GREY), (2, 0.0, RED)])
def test_a_zone_shows_its_numbers_and_is_green_only_when_it_is_clear(count, clear, colour):
    outline, label = (each for each in markers(Pose(), count, clear) if each.ns == "zones")
    assert label.text == f"desk\n{count} now, 5 in all\n{int(100 * clear)}% clear"
    assert (outline.color.r, outline.color.g, outline.color.b, outline.color.a) == pytest.approx(colour)


def test_a_zone_that_is_mostly_hidden_says_so_and_is_not_green():
    outline, label = (each for each in markers(Pose(), 0, 0.97, in_view=0.3) if each.ns == "zones")
    assert "hidden" in label.text
    assert (outline.color.r, outline.color.g, outline.color.b, outline.color.a) == pytest.approx(GREY)


def test_a_site_that_has_lost_its_place_is_deleted():
    assert {(each.ns, each.id, each.action) for each in markers(None)} == {
        (m.ns, m.id, DELETE) for m in markers(Pose())
    }


@pytest.mark.parametrize(("seconds", "shown"), [(8.5, "8.5"), (0.0, "0.0"), (123456.78, "123456.8")])
def test_the_diagnostics_give_a_zones_seconds_to_one_decimal_and_its_visits_whole(seconds, shown):
    values = site_values(Counts({}, {"desk": ZoneCounts(1, 5, seconds)}))
    assert (values["zones.desk.seconds"], str(values["zones.desk.visits"])) == (shown, "5")
