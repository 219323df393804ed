import os

import pytest

from pmbm_tracker import InputError
from pmbm_tracker.io.recordings.output_files import STATS, TRACKS, check_outputs, whole_file, whole_folder


def test_a_file_is_replaced_only_when_it_is_whole(tmp_path):
    target = tmp_path / "tracks.csv"
    target.write_text("old")
    with pytest.raises(RuntimeError), whole_file(target) as partial:
        partial.write_text("half")
        raise RuntimeError
    assert (target.read_text(), list(tmp_path.iterdir())) == ("old", [target])
    with whole_file(target) as partial:
        partial.write_text("new")
    assert (target.read_text(), list(tmp_path.iterdir())) == ("new", [target])


def test_a_folder_appears_at_the_end_and_never_replaces_another(tmp_path):
    with whole_folder(tmp_path / "bag") as partial:
        partial.mkdir()
        (partial / "part").touch()
        assert not (tmp_path / "bag").exists()
    with pytest.raises(InputError, match="exists already"), whole_folder(tmp_path / "bag"):
        pytest.fail("the work began")
    assert (tmp_path / "bag" / "part").exists()


@pytest.mark.parametrize(("name", "cause"), [("nowhere/tracks.csv", "no folder"), (".", "is a folder")])
def test_a_bad_path_is_refused_before_the_work(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause), whole_file(tmp_path / name):
        pytest.fail("the work began")


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with whole_file(tmp_path / "pipe") as partial:
        partial.write_text("tracks")
    assert os.read(reader, 100) == b"tracks"
    os.close(reader)


def test_an_input_is_recognised_through_links(tmp_path):
    (tmp_path / "in.csv").touch()
    (tmp_path / "soft.csv").symlink_to("in.csv")
    (tmp_path / "hard.csv").hardlink_to(tmp_path / "in.csv")
    for name in ("in.csv", "soft.csv", "hard.csv"):
        with pytest.raises(InputError, match="is an input"):
            check_outputs([(tmp_path / name, TRACKS)], [tmp_path / "in.csv"])


@pytest.mark.parametrize("other", ["out", "out/tracks.csv"])
def test_outputs_may_not_replace_each_other(tmp_path, other):
    with pytest.raises(InputError, match="both"):
        check_outputs([(tmp_path / "out", TRACKS), (tmp_path / other, TRACKS)])


def test_the_tracks_and_stats_of_another_tracker_are_replaced_but_truth_is_not(tmp_path):
    tracks, stats, truth = (tmp_path / name for name in ("tracks.csv", "stats.json", "truth.csv"))
    tracks.write_text("stamp,id,x,y,vx,vy,cov_xx,cov_xy,cov_yy\n")
    stats.write_text('{"scans": 3, "step_ms": {"mean": 1.0}}')
    truth.write_text("stamp,id,x,y,vx,vy,visible\n")
    check_outputs([(tracks, TRACKS), (stats, STATS)])
    with pytest.raises(InputError, match="no table of tracks"):
        check_outputs([(truth, TRACKS)])
