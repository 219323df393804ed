"""What the library's functions log of a recording."""

import logging

import pytest
from input_bags import LASER, scan_entries, write_bag
from input_messages import EPOCH, laser, scans

import pmbm_tracker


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


@pytest.mark.parametrize("function", [pmbm_tracker.track, pmbm_tracker.smooth, pmbm_tracker.read_scans])
@pytest.mark.parametrize("per_second", [10**3, 10**6, 10**9])
def test_points_stamped_in_a_smaller_unit_than_seconds_since_1970_are_refused(tmp_path, function, per_second):
    (tmp_path / "points.csv").write_text(f"stamp,x,y\n{int(EPOCH) * per_second},1,2\n")
    with pytest.raises(pmbm_tracker.InputError, match="must be in seconds, but .* milliseconds"):
        list(function(tmp_path / "points.csv"))


def test_points_that_would_restart_the_tracker_at_every_scan_are_refused(tmp_path):
    (tmp_path / "points.csv").write_text("stamp,x,y\n0,1,2\n100,1,2\n200,1,2\n")
    with pytest.raises(pmbm_tracker.InputError, match="in seconds, or raise restart_gap"):
        list(pmbm_tracker.track(tmp_path / "points.csv"))
    assert len(list(pmbm_tracker.track(tmp_path / "points.csv", pmbm_tracker.Settings(restart_gap=101.0)))) == 3


def test_a_sound_bag_gives_only_information(tmp_path, caplog):
    with caplog.at_level(logging.INFO):
        list(pmbm_tracker.track(write_bag(tmp_path / "in.bag", scan_entries())))
    assert {each.levelname for each in caplog.records} == {"INFO"}
    assert caplog.messages[0] == "Reading /scan."


def test_warnings_are_capped_and_information_does_not_count_towards_the_cap(tmp_path, caplog):
    entries = [("/scan", LASER, EPOCH + i, laser(scans()[0], stamp=EPOCH + 200 * i)) for i in range(220)]
    list(pmbm_tracker.track(write_bag(tmp_path / "in.bag", entries)))
    assert caplog.messages[198:] == [
        "Time jumped 200.000 s ahead, more than restart_gap: restarting.",
        "No more is logged.",
    ]
