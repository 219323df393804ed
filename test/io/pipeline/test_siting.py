"""The site and the map in their own frames, as tf places them."""

from dataclasses import replace

import pytest
from input_messages import EPOCH, laser, occupancy, pipeline_with, tf
from input_sites import SITE, visitors, write_map, write_room

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose


@pytest.fixture
def start(tmp_path):
    def pipeline(site, **settings):
        (tmp_path / "site.yaml").write_text(site)
        return pipeline_with(site_file=str(tmp_path / "site.yaml"), transform_timeout=0.0, **settings)

    return pipeline


def feed(pipeline, scans, odom_in_map=None):
    """`odom_in_map` gives the localiser's x, y and yaw at each time of the run, or None."""
    results = []
    for scan in scans:
        time, pose = scan.stamp - EPOCH, Pose.of(scan.pose)
        if odom_in_map and (correction := odom_in_map(time)):
            pipeline.source.add_transforms(tf(scan.stamp, "map", "odom", *correction), static=False)
        pipeline.source.add_transforms(
            tf(scan.stamp, "odom", "laser", pose.shift.real, pose.shift.imag, pose.yaw), False
        )
        pipeline.source.add_scan(laser(scan), "scan", time)
        results += [step.result for step in pipeline.process(time)]
    return results


def test_a_site_in_the_map_frame_counts_where_the_localiser_puts_it(start):
    pipeline = start("frame: map\nlines: {door: [[10, 21], [10, 24]]}")
    last = feed(pipeline, visitors(), lambda _: (10, 20, 1.5708))[-1]
    assert (pipeline.source.fixed_frame, last.counts.lines["door"], pipeline.siting.warning) == ("odom", (1, 2), "")


def test_a_jump_of_the_map_moves_the_site_and_makes_no_track_crossing_or_visit(start):
    """The walker is at y = -1 throughout. The jumps carry the line over them and the zone onto them, and back."""
    person = Person(walk((1.2, -1), (3.8, -1), speed=0.6, start=0.5), legs=False, appear=0.5)
    scans = [scan for scan, _ in Scene(5.0, [person], room(-2, -5, 6, 5), lidars=[Lidar(360)], epoch=EPOCH).run()]
    results = feed(start(f"frame: map\n{SITE}"), scans, lambda time: (0, 2.6 * (1.95 < time < 3.45), 0))
    assert [each.counts.zones["desk"].count for each in results[15::10]] == [0, 1, 0, 0]
    assert [event for each in results for event in each.events] == []
    plain = feed(pipeline_with(transform_timeout=0.0), scans)
    assert [each.tracks.tolist() for each in results] == [each.tracks.tolist() for each in plain]


def test_small_corrections_at_every_scan_lose_no_crossing(start):
    last = feed(start(f"frame: map\n{SITE}"), visitors(), lambda time: (0, 0.05 * (round(10 * time) % 2), 0))[-1]
    assert (last.counts.lines["door"], last.counts.zones["desk"].visits) == ((1, 2), 3)


def test_a_zone_that_rides_on_the_robot_is_entered_by_driving_past_someone(start):
    person, robot = Person(walk((4, 3), (4, 1), start=0.2), appear=0.2), Robot(walk((0, 0), (6, 0), speed=1.0))
    scene = Scene(6.0, [person], room(-2, -5, 9, 5), lidars=[Lidar()], robot=robot, epoch=EPOCH)
    pipeline = start("frame: laser\nzones: {beside: [[-0.5, 0], [0.5, 0], [0.5, 2], [-0.5, 2]]}")
    last = feed(pipeline, [scan for scan, _ in scene.run()])[-1]
    assert last.counts.zones["beside"] == (0, 1, pytest.approx(1.0, abs=0.2))


@pytest.mark.parametrize("area", ["[[[11.4, -9], [12.3, -9], [12.3, 9], [11.4, 9]]]", "keepout.yaml"])
def test_nobody_is_tracked_in_an_ignored_area_of_the_map(start, tmp_path, area):
    write_map(tmp_path / "keepout.yaml", [[0]] * 20, 0.9, (11.4, -9, 0))
    results = feed(start(f"frame: map\nignore: {area}"), visitors(), lambda _: (10, 0, 0))
    places = [x for each in results for x in each.tracks.x]
    assert (min(places) > 2.4, len({id for each in results for id in each.tracks.id})) == (True, 2)


def test_a_site_and_map_whose_frame_does_not_connect_are_reported_until_it_does(start, tmp_path):
    write_room(tmp_path / "room.yaml")
    pipeline = start(f"frame: map\nmap: room.yaml\n{SITE}")
    results = feed(pipeline, visitors()[:30])
    for what in ("site", "map"):
        assert f"The {what} is unused: tf does not connect its frame, map," in pipeline.siting.warning
    assert sum("is unused" in note for note in pipeline.source.take_notes()) == 2
    assert (len(results[-1].tracks), results[-1].counts.lines["door"]) == (2, (0, 0))
    assert pipeline.tracker.zones()["desk"].clear == 0

    last = feed(pipeline, visitors()[30:], lambda _: (0, 0, 0))[-1]
    assert (pipeline.siting.warning, last.counts.lines["door"]) == ("", (1, 1))
    assert pipeline.source.take_notes() == ["The site is in place now.", "The map is in place now."]


def test_a_site_file_with_nothing_in_it_is_reported(start):
    assert [start(text).siting.warning[:17] for text in ("# Nothing.", "frame: map")] == ["The site is empty", ""]


def test_a_map_topic_on_which_nothing_comes_is_reported():
    pipeline = pipeline_with(map_topic="map", transform_timeout=0.0)
    feed(pipeline, visitors()[:2])
    assert "none has come on map" in pipeline.siting.warning
    pipeline.source.add_map(occupancy("odom", [[0, 100]], 0.5))
    feed(pipeline, visitors()[2:4])
    assert pipeline.siting.warning == ""


def test_a_sites_map_finds_someone_who_has_never_moved(tmp_path):
    write_room(tmp_path / "room.yaml")
    (tmp_path / "site.yaml").write_text("map: room.yaml")
    scene = Scene(3.0, [Person(walk((3, 1)), legs=False)], room(-2, -5, 6, 5))
    trackers = Tracker(), Tracker(Settings(site_file=str(tmp_path / "site.yaml")))
    assert [len([tracker.step(scan) for scan, _ in scene.run()][-1].tracks) for tracker in trackers] == [0, 1]


def test_a_reset_zeroes_the_counts_and_a_jump_in_time_does_not(start):
    pipeline = start(SITE)
    feed(pipeline, visitors())
    later = [replace(scan, stamp=scan.stamp + 1000) for scan in visitors()]
    assert feed(pipeline, later)[-1].counts.lines["door"] == (2, 4)
    pipeline.reset()
    assert feed(pipeline, visitors()[:1])[-1].counts == ({"door": (0, 0)}, {"desk": (0, 0, 0)})
