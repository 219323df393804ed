"""What the library's functions log of a recording."""

import logging

import pytest
from input_bags import LASER, scan_entries, write_bag
from input_messages import EPOCH

import pmbm_tracker
from pmbm_tracker.io.recordings.library import LibraryLog


@pytest.mark.parametrize("function", [pmbm_tracker.track, pmbm_tracker.smooth, pmbm_tracker.read_scans])
def test_a_lidar_that_is_left_out_and_a_lost_message_are_warnings(tmp_path, caplog, function):
    entries = [*scan_entries()[:3], *scan_entries("/rear", frame="rear")[:3], ("/scan", LASER, EPOCH + 1, b"junk")]
    list(function(write_bag(tmp_path / "in.bag", entries)))
    assert [(each.name, each.levelname) for each in caplog.records] == [("pmbm_tracker", "WARNING")] * 2
    assert "Left out: /rear" in caplog.messages[0]
    assert caplog.messages[1] == "Messages on /scan that cannot be decoded: 1."


def test_a_link_with_a_misspelt_frame_is_a_warning(tmp_path, caplog):
    bag = write_bag(tmp_path / "in.bag", scan_entries()[:3])
    assert len(list(pmbm_tracker.read_scans(bag, static_tf=[("base_link", "lsaer", 0, 0, 0)]))) == 3
    assert ["to lsaer connects no frame" in line for line in caplog.messages] == [True]


@pytest.mark.parametrize(("stamp", "warnings"), [(EPOCH, 0), (1e3 * EPOCH, 1), (1e9 * EPOCH, 1)])
def test_points_stamped_in_a_smaller_unit_than_seconds_get_a_warning(tmp_path, caplog, stamp, warnings):
    (tmp_path / "points.csv").write_text(f"stamp,x,y\n{stamp},1,2\n")
    assert len(list(pmbm_tracker.track(tmp_path / "points.csv"))) == 1
    assert ["Stamps are read as seconds" in line for line in caplog.messages] == [True] * warnings


def test_a_sound_bag_gives_only_information(tmp_path, caplog):
    with caplog.at_level(logging.INFO):
        list(pmbm_tracker.track(write_bag(tmp_path / "in.bag", scan_entries())))
    assert {each.levelname for each in caplog.records} == {"INFO"}
    assert caplog.messages[0] == "Reading /scan."


def test_warnings_are_capped_and_information_does_not_count_towards_the_cap(caplog):
    LibraryLog().add(["The sensor is following odometry."] * 300 + ["Time jumped 5.000 s back: restarting."] * 300)
    assert caplog.messages == ["Time jumped 5.000 s back: restarting."] * 199 + ["No more is logged."]
