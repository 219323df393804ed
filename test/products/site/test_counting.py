"""The rules of counting, on tracks that are laid out by hand at 10 Hz."""

from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import Result, Settings
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.products.site.counting import Counter
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import TRACK_DTYPE, Placement

SITE = Site(lines={"door": Segment(-1j, 1j)}, zones={"desk": Polygon([1 - 1j, 2 - 1j, 2 + 1j, 1 + 1j])})
"""Forward is towards +x."""


def way(*corners, speed=1.0):
    """The places of someone who walks from corner to corner."""
    lengths = np.r_[0, np.cumsum(np.abs(np.diff(corners)))]
    return np.interp(np.arange(0, lengths[-1] + 1e-9, speed / 10), lengths, np.array(corners, complex))


def count(places, ids=1, hidden=False, returns=None, smoothed=False, settle=True, site=SITE, restart=-1, gap=()):
    """The last result and all events. Where the id is 0, there is no track. The steps in `gap` have no scan."""
    counter, events = Counter(site, Settings(), smoothed), []
    steps = np.broadcast_arrays(places, np.gradient(places) * 10, ids, hidden, places if returns is None else returns)
    for number, (place, velocity, id, is_hidden, point) in enumerate(zip(*steps, strict=True)):
        if number in gap:
            continue
        tracks = np.zeros(int(id > 0), TRACK_DTYPE).view(np.recarray)
        tracks.id, tracks.hidden, tracks.x, tracks.y = id, is_hidden, place.real, place.imag
        tracks.vx, tracks.vy = velocity.real, velocity.imag
        seen = as_xy(np.array([] if is_hidden else [point]))
        result = Result(100 + number / 10, tracks, seen, np.zeros(len(seen)), time=number / 10)
        last = counter.add(replace(result, placement=Placement(Pose(), None if number == restart else Pose())))
        events += last.events
    settled = counter.settle(last) if settle else last
    return settled.counts, events + list(settled.events[len(last.events) :])


def crossings(*arguments, **options):
    return tuple(count(*arguments, **options)[0].lines["door"])


def test_forward_is_from_left_to_right_and_each_event_has_the_time_at_which_it_happened():
    counts, events = count(way(-2.03, 3))
    assert [(round(each.stamp, 2), *each[1:]) for each in events] == [
        (102.03, 1, "door", "forward"),
        (103.03, 1, "desk", "enter"),
        (104.03, 1, "desk", "leave"),
    ]
    assert counts.zones["desk"] == (0, 1, pytest.approx(1.0))
    assert crossings(way(2, -2)) == (0, 1)
    assert crossings(way(-2, 2, -2, 2)) == (2, 1)


def test_someone_who_dithers_on_a_line_counts_once_or_not_at_all():
    assert crossings(way(-2, *[0.2, -0.2] * 5, 2)) == (1, 0)
    assert crossings(way(-2, *[0.2, -0.2] * 5, -2)) == (0, 0)
    assert crossings(way(*[-0.05, 0.05] * 20)) == (0, 0)


def test_only_the_segment_counts_and_not_its_extension():
    assert crossings(way(-2 + 1.1j, 2 + 1.1j)) == (0, 0)
    assert crossings(way(-2 + 0.9j, 2 + 0.9j)) == (1, 0)
    assert crossings(way(-1, 1, 1 + 2j, -1 + 2j, -1, 1)) == (2, 0), "round its end, and through again"


def test_someone_who_crosses_while_hidden_counts_whether_or_not_their_id_lasts():
    places = way(-3, 3)
    shadow = np.abs(places) < 0.8
    assert crossings(places, hidden=shadow) == (1, 0)
    assert crossings(places, np.where(places.real < 0.5, 1, 2), shadow) == (1, 0)
    assert crossings(places, np.where(shadow, 0, 1 + (places.real > 0)), shadow) == (1, 0)


def test_a_track_that_coasts_over_the_line_while_its_person_waits_behind_it_does_not_count():
    places = np.r_[way(-3, 0.8), np.full(10, -0.6)]
    assert crossings(places, hidden=places.real > -0.55) == (0, 0)


def test_a_smoothed_track_counts_along_its_hidden_way():
    places = way(-2 + 2j, -1, 1, 2 + 2j)
    assert crossings(places, hidden=places.imag < 1.5, smoothed=True) == (1, 0)


def test_someone_who_crosses_just_before_their_track_is_confirmed_counts():
    places = np.r_[np.full(10, 9.0), way(-0.5, 3)]
    assert crossings(places, (places.real > 0.4) & (places.real < 9)) == (1, 0)


def test_someone_who_vanishes_just_beyond_a_door_counts_without_waiting_for_the_end():
    places = way(-2, 2)
    assert crossings(places, places.real < 0.15, places.real >= 0.15, settle=False) == (1, 0)


def test_the_end_of_the_run_counts_a_crossing_that_is_still_open():
    assert [crossings(way(-2, 0.15), settle=settle) for settle in (False, True)] == [(0, 0), (1, 0)]


def test_dithering_at_a_zones_edge_is_one_visit_and_only_the_time_inside_adds_up():
    counts, _ = count(way(0, 1.1, *[0.9, 1.1] * 4, 0))
    assert counts.zones["desk"] == (0, 1, pytest.approx(1.0))
    assert count(way(0, 1.5, 0, 1.5))[0].zones["desk"] == (1, 2, pytest.approx(1.5))


def test_a_change_of_id_within_a_zone_is_no_new_visit():
    places = way(0, 3)
    counts, events = count(places, np.where(places.real < 1.5, 1, 2))
    assert counts.zones["desk"] == (0, 1, pytest.approx(1.0))
    assert [(each.id, each.event) for each in events] == [(1, "enter"), (1, "leave")]


def test_a_stay_under_min_dwell_is_no_visit_and_a_longer_one_counts_from_its_entry():
    site = replace(SITE, min_dwell=1.5)
    counts, events = count(way(0, 3), site=site)
    assert (counts.zones["desk"], [each for each in events if each.place == "desk"]) == ((0, 0, 0), [])
    counts, events = count(way(0.55, 1.95, 0.55, 1.45, 0.55), site=site)
    assert counts.zones["desk"] == (0, 1, pytest.approx(1.9))
    assert [(round(each.stamp, 2), each.event) for each in events] == [(100.45, "enter"), (102.35, "leave")]
    assert count(way(0.5, 1.5), site=site)[0].zones["desk"] == (1, 0, 0)


@pytest.mark.parametrize("smoothed", [False, True])
def test_nothing_is_counted_in_an_ignored_area_although_a_path_is_bridged_across_it(smoothed):
    places = way(-3, 5)

    def ignoring(left, right):
        site = replace(SITE, ignored=(Polygon([left - 2j, right - 2j, right + 2j, left + 2j]),))
        return count(places, (places.real < left) | (places.real > right), site=site, smoothed=smoothed)

    assert ignoring(-0.05, 2.05) == (({"door": (0, 0)}, {"desk": (0, 0, 0)}), [])
    assert ignoring(1.25, 1.75)[0] == ({"door": (1, 0)}, {"desk": (0, 1, pytest.approx(0.5, abs=0.11))})


def test_a_visit_goes_on_after_a_restart_for_someone_found_in_the_zone_but_not_for_one_who_walks_in():
    places = way(0.55, 3, speed=0.5)
    counts, events = count(places, np.where(np.arange(len(places)) < 18, 1, 2), restart=18)
    assert (counts.zones["desk"].visits, [each[1::2] for each in events]) == (1, [(1, "enter"), (1, "leave")])
    counts, events = count(np.r_[way(0.55, 1.55), way(3, 0.55)], np.repeat([1, 2], [11, 25]), restart=11)
    assert counts.zones["desk"].visits == 2
    assert [each[1::2] for each in sorted(events)] == [(1, "enter"), (1, "leave"), (2, "enter"), (2, "leave")]


@pytest.mark.parametrize("smoothed", [False, True])
def test_an_id_that_lands_on_someone_else_after_a_gap_in_the_scans_counts_nothing(smoothed):
    places = np.r_[np.full(50, -2.0), np.full(50, 4.0)]
    assert count(places, gap=range(20, 70), smoothed=smoothed) == (({"door": (0, 0)}, {"desk": (0, 0, 0)}), [])


@pytest.mark.parametrize("seconds", [2, 3.5])
def test_a_walker_who_is_followed_through_a_short_gap_counts_as_without_it(seconds):
    counts, _ = count(way(-3, 6), gap=range(20, 20 + int(10 * seconds)))
    assert counts == ({"door": (1, 0)}, {"desk": (0, 1, pytest.approx(1.0))})


@pytest.mark.parametrize(("ids", "hidden"), [((1, 1), False), ((1, 2), False), ((1, 1), True)])
def test_someone_who_stays_at_one_place_through_a_gap_keeps_their_visit_and_its_seconds(ids, hidden):
    unseen = hidden & (np.arange(200) > 10)
    counts, events = count(np.full(200, 1.5), np.repeat(ids, 100), unseen, gap=range(20, 170))
    assert (counts.zones["desk"], len(events)) == ((1, 1, pytest.approx(19.9)), 1)


def test_someone_who_has_moved_within_a_zone_during_a_gap_has_one_visit_of_the_seconds_that_were_watched():
    counts, events = count(np.repeat([1.5 - 0.8j, 1.5 + 0.8j], 100), gap=range(21, 169))
    assert (counts.zones["desk"], len(events)) == ((1, 1, pytest.approx(2.0 + 3.0)), 1)


def test_the_visit_of_someone_who_has_left_during_a_gap_ends_where_the_gap_begins():
    counts, events = count(np.repeat([1.5, 5.0], 100), gap=range(21, 169))
    assert counts.zones["desk"] == (0, 1, pytest.approx(2.0))
    assert [(round(each.stamp, 2), each.event) for each in events] == [(100.0, "enter"), (102.0, "leave")]
