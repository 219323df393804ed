"""A beam clears the floor only if it would have answered."""

import math
from dataclasses import replace

import numpy as np
import pytest
from input_messages import cloud, pipeline_with
from input_sites import square

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.raycast import cast_posts, cast_walls
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk, wall

ROOM = room(-5, -4, 5, 4)
UNSEEN = math.exp(-9 * Settings().object_density)
"""The probability that a square of 3 m is clear where nobody has looked."""


def after(scene, change=lambda scan: scan):
    tracker = Tracker()
    for scan, _ in scene.run():
        result = tracker.step(change(scan))
    return tracker, scan, result


def after_clouds(directions, walls=(), posts=(), height=0.7):
    """The tracker after 2 s of clouds from a level sensor. `directions()` gives each ray's bearing and elevation."""
    pipeline = pipeline_with(transform_timeout=0.0)
    for number in range(20):
        bearing, elevation = directions()
        along = np.column_stack([np.cos(bearing), np.sin(bearing)])
        slope, origins = np.tan(elevation), np.zeros_like(along)
        floor = np.where(slope < 0, height / np.maximum(-slope, 1e-9), np.inf)
        solid = np.minimum(cast_walls(origins, along, np.reshape(walls, (-1, 4))), cast_posts(origins, along, posts))
        ranges = np.minimum(solid, floor)
        met = ranges < 60
        points = np.column_stack([along[met] * ranges[met, None], slope[met] * ranges[met]])
        pipeline.source.add_scan(cloud(100 + number / 10, "lidar", points), "points", number / 10)
        assert list(pipeline.process(number / 10))
    return pipeline.tracker


def test_a_driver_that_repeats_one_scan_is_as_good_as_silent():
    tracker, scan, _ = after(Scene(2.0, walls=ROOM))
    assert tracker.clear_probability(square(2, 0)) > 0.99
    assert all(tracker.step(scan).skipped for _ in range(10))
    assert tracker.clear_probability(square(2, 0)) == 0
    tracker.step(replace(scan, stamp=scan.stamp + 1.1))
    assert tracker.clear_probability(square(2, 0)) > 0.95


def test_beyond_the_range_at_which_its_rings_leave_the_height_band_a_cloud_clears_nothing():
    rings = np.meshgrid(np.radians(np.arange(0, 360, 0.4)), np.radians(np.arange(-15, 16, 2)))  # Of a VLP-16.
    tracker = after_clouds(lambda: [each.ravel() for each in rings], walls=room(-45, -45, 45, 45))
    assert 0.3 / math.tan(math.radians(1)) == pytest.approx(17, abs=0.5)
    assert tracker.clear_probability(square(10, 0, 1.5)) > 0.97
    assert tracker.clear_probability(square(20, 0, 1.5)) == pytest.approx(UNSEEN, abs=0.04)


def test_the_empty_bins_of_a_cloud_of_random_rays_do_not_see_through_a_wall():
    random = np.random.default_rng(0)
    tracker = after_clouds(lambda: random.uniform((0, -0.12), (math.tau, 0.9), (20_000, 2)).T, walls=ROOM)
    assert tracker.clear_probability(square(2, 0, 1.5)) > 0.97
    assert tracker.clear_probability(square(7.5, 0, 1.5)) == pytest.approx(UNSEEN, abs=0.04)


@pytest.mark.parametrize("dropout", [0.02, 0.3])
def test_beams_that_drop_out_draw_no_spikes_through_a_wall(dropout):
    tracker, *_ = after(Scene(3.0, walls=ROOM, lidars=[Lidar(360, range_max=12.0, dropout=dropout)]))
    p_d = tracker.detection_probability(2)
    y, x = (np.add(np.indices(p_d.values.shape), 0.5) * p_d.resolution) + np.reshape(p_d.origin[::-1], (2, 1, 1))
    assert not p_d.values[(abs(x) > 5.5) | (abs(y) > 4.5)].any()
    assert tracker.clear_probability(square(2, 0)) > 0.99


def test_with_no_wall_in_range_no_return_means_free_space():
    tracker, *_ = after(Scene(2.0, walls=wall((-2, -3), (-2, 3))))
    assert tracker.clear_probability(square(4, 0, 1.5)) > 0.99


def test_a_sector_that_always_met_a_wall_and_falls_silent_is_not_clear():
    def blinded(scan):
        return replace(scan, ranges=np.where((abs(np.arange(720) - 360) < 60) & (scan.stamp > 3), np.inf, scan.ranges))

    tracker, *_ = after(Scene(8.0, walls=ROOM), blinded)
    assert (tracker.clear_probability(square(3, 0)), tracker.clear_probability(square(-3, 0)) > 0.99) == (0, True)


def test_someone_who_steps_inside_the_shortest_range_is_still_there():
    visitor = Person(walk((3, 1), (0.5, 0), start=1.0), legs=False, appear=1.0)
    tracker, *_ = after(Scene(8.0, [visitor], ROOM, lidars=[Lidar(range_min=0.8)]))
    assert tracker.clear_probability(square(0.5, 0, 0.75)) < 0.2


def test_bins_that_are_always_empty_are_no_gaps_in_a_person_or_a_wall():
    def thinned(scan):
        return replace(scan, ranges=np.where(np.arange(1440) % 3 == 1, scan.ranges, np.inf))

    walker = Person(walk((2, -3), (2, 3), start=0.5), appear=0.5)
    tracker, scan, result = after(Scene(3.0, [walker], ROOM, lidars=[Lidar(1440)]), thinned)
    assert math.dist((result.tracks.x[0], result.tracks.y[0]), walker.route.at(scan.stamp)[:2]) < 0.15
    assert set(result.beams % 3) == {1}
    assert tracker.clear_probability(square(7.5, 0, 1.5)) == pytest.approx(UNSEEN, abs=0.04)


def test_people_can_come_through_a_door_that_has_opened_onto_open_space():
    open_room = wall((5, 0.5), (5, 4), (-5, 4), (-5, -4), (5, -4), (5, -0.5))
    visitor = Person(walk((7, 0), (1, 0), start=8.0), appear=8.0)
    tracker, lidars = Tracker(), [Lidar(range_max=10.0)]
    scenes = Scene(3.0, walls=ROOM, lidars=lidars), Scene(12.0, [visitor], open_room, lidars=lidars, epoch=3.0)
    tracks = [tracker.step(scan).tracks for scene in scenes for scan, _ in scene.run()]
    assert set(np.concatenate(tracks)["id"]) == {1}
    assert tracks[-1].x == pytest.approx([visitor.route.at(11.9)[0]], abs=0.2)
