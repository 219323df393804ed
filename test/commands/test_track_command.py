import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from input_bags import LASER, TF, scan_entries, write_bag
from input_messages import EPOCH, tf, walker

from pmbm_tracker import Tracker
from pmbm_tracker.cli import main
from pmbm_tracker.io.recordings.bags import open_bag
from pmbm_tracker.io.recordings.stats import RunStats
from pmbm_tracker.io.recordings.tables import read_table


@pytest.fixture
def track(tmp_path, monkeypatch, capsys):
    """Write `entries` to in.bag in an empty folder, track it, and return the status and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(entries, arguments=""):
        write_bag(tmp_path / "in.bag", entries)
        return main(["track", "in.bag", *arguments.split()]), capsys.readouterr().err

    return run


def link(topic, parent, child, x=0.0):
    return [(topic, TF, EPOCH, tf(EPOCH, parent, child, x))]


def test_a_bag_gives_tracks_and_stats(track, tmp_path):
    status, log = track(scan_entries(), "--out t.csv --stats s.json --static-tf base laser -1 0 0 --set max_range=20")
    table, [truth] = read_table("t.csv", ["stamp", "id", "x", "y"]), walker()[-1][1]
    stats = json.loads((tmp_path / "s.json").read_text())
    assert (status, stats["scans"], stats["dropped"], stats["tracks"]) == (0, 30, 0, 1)
    assert table["stamp"][-1] == pytest.approx(EPOCH + 2.9, abs=1e-6)
    assert (table["x"][-1], table["y"][-1]) == pytest.approx((truth.x - 1, truth.y), abs=0.2)
    assert 0 < stats["step_ms"]["median"] <= stats["step_ms"]["p99"] <= stats["step_ms"]["max"]
    assert "Tracking in base" in log


def test_a_picture_and_a_bag_are_written(track, tmp_path):
    pytest.importorskip("matplotlib")
    assert track(scan_entries(), "--plot p.png --bag-out out")[0] == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    with open_bag("out") as bag:
        assert bag.topics["/scan"].count == bag.topics["/pmbm_tracker/tracks"].count == 30
    assert sorted(each.name for each in tmp_path.iterdir()) == ["in.bag", "out", "p.png"]


def test_bag_time_far_off_the_stamps_loses_nothing(track, tmp_path):
    entries = [(topic, kind, time - 3e7, message) for topic, kind, time, message in scan_entries()]
    assert track([*entries, ("/scan", LASER, EPOCH, b"junk")], "--stats s.json")[0] == 0
    stats = json.loads((tmp_path / "s.json").read_text())
    assert (stats["scans"], stats["drop_reasons"]) == (30, {"bad message": 1})


@pytest.mark.parametrize(
    ("frames", "extra", "arguments", "said"),
    [
        ({"scan": "a", "/rear": "b"}, link("/tf", "a", "b"), "", "Reading scan. Left out: /rear"),
        ({"/a": "a", "/b": "b"}, [], "", "Reading /a. Left out: /b"),
        ({"/a": "a", "/b": "b"}, link("/tf_static", "a", "b"), "", "Reading /a, /b."),
        ({"/a": "a", "/b": "b"}, [], "--static-tf c a 0 0 0 c b 0 0 0", "Reading /a, /b."),
        ({"/a": "a", "/b": "b"}, link("/tf", "odom", "b"), "", "Reading /b. Left out: /a"),
        ({"/r/filtered": "a", "/r/scan": "a"}, [], "", "Reading /r/scan. Left out: /r/filtered"),
        ({"/scan": "a", "/b": "b"}, [], "--topic b", "Reading /b."),
        ({"/a": "a", "/b": "a"}, [], "--topic a,/b", "Reading /a, /b."),
        ({"/a": "a", "/b": "a", "/c": "a"}, [], "--topic a, b --topic c", "Reading /a, /b, /c."),
        ({"/r1/scan": "a"}, link("/r1/tf", "one", "a") + link("/r2/tf", "two", "a"), "", "Tracking in one"),
    ],
)
def test_it_says_which_topics_it_took(track, frames, extra, arguments, said):
    entries = [entry for topic, frame in frames.items() for entry in scan_entries(topic, frame=frame)[:3]]
    status, log = track(entries + extra, arguments)
    assert status == 0
    assert said in log


@pytest.mark.parametrize(
    ("rear_frame", "arguments", "is_said"),
    [("rear", "", True), ("rear", "--static-tf front rear -1 0 3", False), ("front", "", False)],
)
def test_it_names_the_frame_of_a_lidar_that_tf_does_not_connect(track, rear_frame, arguments, is_said):
    status, log = track(scan_entries("/a", frame="front")[:3] + scan_entries("/b", frame=rear_frame)[:3], arguments)
    assert status == 0
    assert (f"tf does not connect {rear_frame}, the frame of /b, to front." in log) == is_said
    assert ("--static-tf" in log) == is_said


@pytest.mark.parametrize(
    ("links", "fault"),
    [
        ("bsae raer 0 0 0", "from bsae to raer connects no frame that a scan or tf uses"),
        ("base_link raer 0 0 0", "from base_link to raer leads to raer, which no scan or tf uses"),
        ("base_lnk rear 0 0 0", "from base_lnk to rear starts from base_lnk, which no scan or tf uses"),
        ("base_link mount 0 0 0 mount raer 0 0 0", "from mount to raer leads to raer, which no scan or tf uses"),
        ("/base_link /rear 0 0 0", ""),
        ("base_link mount 0 0 0 mount rear 0 0 0", ""),
        ("world base_link 0 0 0", ""),
        ("base_link desk 0 0 0 --fixed-frame desk", ""),
    ],
)
def test_a_link_with_a_misspelt_frame_gets_a_warning_that_lists_the_bags_frames(track, links, fault):
    entries = scan_entries(frame="front")[:3] + scan_entries("/b", frame="rear")[:3]
    status, log = track(link("/tf_static", "base_link", "front") + entries, f"--static-tf {links}")
    frames = "Check its spelling: the frames in the first 5 s of the bag are base_link, front, rear."
    warnings = [line for line in log.splitlines() if line.startswith("The static transform")]
    assert (status, warnings) == (0, [f"The static transform {fault}. {frames}"] if fault else [])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--topic /laser", "no scan topic '/laser'; it has /scan"),
        ("--fixed-frame map", "'map' does not exist; the frames are laser"),
        ("--set max_rnage=3", "'max_range'"),
        ("--static-tf base laser 0 0", "PARENT CHILD X Y YAW"),
        ("--static-tf base laser 0 0 inf", "finite"),
        ("--out in.bag", "is an input"),
        ("--out t.csv --stats nowhere/s.json", "no folder"),
        ("--out t.csv --plot p.doc", ".png or .gif"),
        ("--params none.yaml", "none.yaml"),
    ],
)
def test_bad_input_gives_one_line_and_leaves_nothing_behind(track, tmp_path, arguments, cause):
    status, log = track(scan_entries(), arguments)
    assert (status, len(log.splitlines())) == (2, 1)
    assert cause in log
    assert [each.name for each in tmp_path.iterdir()] == ["in.bag"]


def test_a_bag_is_known_by_its_content(tmp_path):
    bag = write_bag(tmp_path / "run.bag.1", scan_entries()[:3])
    assert main(["track", str(bag), "--out", str(tmp_path / "t.csv")]) == 0


def test_a_bag_with_no_scans_is_refused_with_its_topics(track):
    status, log = track(link("/tf", "odom", "base"))
    assert status == 2
    assert "/tf (TFMessage)" in log


def test_ctrl_c_keeps_the_tracks_so_far(track, tmp_path, monkeypatch):
    step = Tracker.step

    def interrupted(self, scan, detections):
        if scan.stamp > EPOCH + 1.95:
            signal.raise_signal(signal.SIGINT)
        return step(self, scan, detections)

    monkeypatch.setattr(Tracker, "step", interrupted)
    assert track(scan_entries(), "--out t.csv --stats s.json")[0] == 130
    assert read_table("t.csv", ["stamp"])["stamp"][-1] == pytest.approx(EPOCH + 2.0, abs=1e-6)
    assert json.loads((tmp_path / "s.json").read_text())["interrupted"]


def test_points_are_tracked_without_loading_what_only_bags_and_terminals_need(tmp_path):
    random = np.random.default_rng(0)
    rows = [(t / 10, *random.normal((t / 10, 2), 0.1)) for t in range(20) for _ in range(10)]
    np.savetxt(tmp_path / "in.csv", rows, header="stamp x y")
    program = "import sys, pmbm_tracker.cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    arguments = ["track", tmp_path / "in.csv", "--out", tmp_path / "t.csv"]
    modules = subprocess.check_output([sys.executable, "-c", program, *arguments], text=True, cwd=tmp_path)
    assert not {"rosbags", "tqdm", "matplotlib", "shapely"} & set(modules.split())
    table = read_table(tmp_path / "t.csv", ["x", "y"])
    assert (table["x"][-1], table["y"][-1]) == pytest.approx((1.9, 2), abs=0.15)


def test_step_times_agree_with_exact_percentiles():
    times, stats = np.random.default_rng(0).lognormal(1, 1, 5000), RunStats()
    for time in times:
        stats.add_step(time)
    expected = [*np.percentile(times, [50, 99, 100]), times.mean()]
    assert list(stats.report({})["step_ms"].values()) == pytest.approx(expected, rel=0.01)


def test_a_robots_parameter_file_is_used_with_a_warning_for_what_is_not_ours(track, tmp_path):
    (tmp_path / "robot.yaml").write_text("/**: {ros__parameters: {robot_radius: 0.2, max_range: 1.0}}")
    status, log = track(scan_entries(), "--params robot.yaml --stats s.json")
    assert (status, json.loads((tmp_path / "s.json").read_text())["tracks"]) == (0, 0)
    assert "Warning: robot.yaml: left to other nodes, under /**: robot_radius." in log


def test_tracking_a_bag_imports_neither_scipy_nor_matplotlib(tmp_path):
    write_bag(tmp_path / "in.bag", scan_entries())
    command = [sys.executable, "-X", "importtime", "-m", "pmbm_tracker", "track", "in.bag", "--stats", "s.json"]
    imports = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert [name in imports for name in ("numpy", "scipy", "matplotlib")] == [True, False, False]


def test_the_stats_warn_of_a_bag_that_is_cut_short(track, tmp_path):
    whole = write_bag(tmp_path / "whole.bag", scan_entries()).read_bytes()
    (tmp_path / "cut.bag").write_bytes(whole[: len(whole) // 2])
    assert main(["track", "whole.bag", "cut.bag", "--stats", "s.json"]) == 0
    whole, cut = (json.loads((tmp_path / f"{name}.s.json").read_text()) for name in ("whole", "cut"))
    assert ("warning" in whole, "cut.bag is cut short" in cut["warning"]) == (False, True)


def test_the_stats_warn_of_a_lidar_that_tf_does_not_connect(track, tmp_path):
    assert track(scan_entries("/a", frame="a")[:3] + scan_entries("/b", frame="b")[:3], "--stats s.json")[0] == 0
    assert "tf does not connect b" in json.loads((tmp_path / "s.json").read_text())["warning"]
