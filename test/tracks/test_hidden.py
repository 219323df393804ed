"""Nobody vanishes: whoever was tracked stays in the density, with their id, until they can have left."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from input_sites import square

from pmbm_tracker import Settings, Tracker, smooth
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk, wall

LIDARS = [Lidar(450, range_max=12.0)]
WITH_A_DOOR = wall((-5, 0.5), (-5, 4), (5, 4), (5, -4), (-5, -4), (-5, -0.5)) + wall((-7, -6), (-7, 6))
CABINET = wall((2, -0.5), (2, 0.5))
WHOLE_ROOM = [(-5, -4), (5, -4), (5, 4), (-5, 4)]


@pytest.mark.parametrize("legs", [True, False])
def test_someone_who_waits_behind_a_cabinet_is_counted_there_and_keeps_their_id_and_their_visit(legs, tmp_path):
    route = walk((-6, 3), (-6, 0), (-3, 0), (1, 2), (3, 2), (3, 0, 20.0), (3, -2), (1, -2), (-3, 0), (-6, 0), (-6, -5))
    (tmp_path / "site.yaml").write_text(f"zones: {{behind: {[list(each) for each in square(3, 0, 0.8)]}}}")
    tracker, ids, errors = Tracker(Settings(site_file=str(tmp_path / "site.yaml"))), set(), []
    scene = Scene(route.end + 5, [Person(route, legs, vanish=route.end)], WITH_A_DOOR + CABINET, lidars=LIDARS)
    for scan, truth in scene.run():
        result = tracker.step(scan)
        ids.update(result.tracks.id)
        errors.append(tracker.expected_count(WHOLE_ROOM) - sum(truth.x > -5))
        if scan.stamp == pytest.approx(30.0):
            assert (len(result.tracks), [each.id for each in result.hidden]) == (0, [1])
            assert tracker.clear_probability(square(3, 0, 1.0)) < 0.3
    assert (ids, result.counts.zones["behind"].visits) == ({1}, 1)
    assert result.counts.zones["behind"].seconds == pytest.approx(21.3, rel=0.1)
    assert (np.abs(errors).mean() < 0.2, errors[-1] < 0.1) == (True, True)
    smoothed = list(smooth((scan for scan, _ in scene.run()), tracker.settings))
    assert {id for each in smoothed for id in each.tracks.id} == {1}
    assert smoothed[-1].counts.zones["behind"] == pytest.approx((0, 1, 21.3), rel=0.1)


def test_whoever_walks_out_of_the_door_is_gone_and_the_next_to_come_is_someone_else():
    routes = walk((2, 2), (-3, 0), (-6, 0), (-6, -5)), walk((-6, 5), (-6, 0), (-3, 0), (2, 2), start=25.0)
    people, tracker = [Person(each, appear=each.start, vanish=each.end) for each in routes], Tracker()
    for scan, _ in Scene(33.0, people, WITH_A_DOOR, lidars=LIDARS).run():
        result = tracker.step(scan)
        if scan.stamp == pytest.approx(12.0):
            assert tracker.expected_count(WHOLE_ROOM) < 0.05
    assert result.tracks.id.tolist() == [2]


@pytest.mark.parametrize(("moved", "ids"), [(0, [1]), (100, [])])
def test_a_pause_in_the_scans_forgets_nobody_unless_the_lidar_has_moved(moved, ids):
    sitter, tracker = Person(walk((3, -3), (3, 0), start=0.5), legs=False, sway=0.01, appear=0.5), Tracker()
    for scan, _ in Scene(20.5, [sitter], room(-5, -4, 5, 4), lidars=LIDARS).run():
        if not 6 < scan.stamp < 20:
            result = tracker.step(replace(scan, ranges=np.roll(scan.ranges, moved * (scan.stamp > 6))))
    assert [id for id in result.tracks.id if id == 1] == ids


@pytest.mark.parametrize("seed", range(3))
def test_in_a_crowd_no_id_is_in_two_places(seed):
    tracker = Tracker()
    for scan, _ in islice(SCENES["groups"](seed).run(), 150):
        result = tracker.step(scan)
        ids = [*result.tracks.id, *(each.id for each in result.hidden)]
        assert len(set(ids)) == len(ids)
