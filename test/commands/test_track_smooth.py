"""`track --smooth` gives every output that a plain run gives, with the library's smoothed tracks in each."""

import json
import signal

import numpy as np
import pytest
from input_bags import scan_entries, write_bag
from input_messages import walker

from pmbm_tracker import Settings, Tracker, smooth
from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.io.recordings.bags import open_bag
from pmbm_tracker.io.recordings.tables import read_table


@pytest.fixture(autouse=True)
def bag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bag(tmp_path / "in.bag", scan_entries())


def track(arguments):
    return main(["track", "in.bag", "--set", "smoothing_lag=1", *arguments.split()])


def test_the_table_and_the_bag_are_those_of_a_plain_run_but_for_their_tracks(tmp_path):
    assert track("--out plain.csv --bag-out plain") == track("--smooth --out smooth.csv --bag-out smooth") == 0
    plain, smoothed = ((tmp_path / name).read_text().splitlines() for name in ("plain.csv", "smooth.csv"))
    assert (smoothed[0], len(smoothed) > len(plain)) == (plain[0], True)
    expected = stack(result.tracks for result in smooth("in.bag", Settings(smoothing_lag=1.0)))
    np.testing.assert_allclose(read_table("smooth.csv", ["x"])["x"], expected.x, atol=1e-4)

    with open_bag("plain") as before, open_bag("smooth") as after:
        counts = [
            {name: each.count for name, each in bag.topics.items() if "target" not in name} for bag in (before, after)
        ]
        order, messages = (list(bag.messages(["/scan", "/pmbm_tracker/poses"])) for bag in (before, after))
    assert counts[0] == counts[1]
    assert [(*each[:3], each[3].header) for each in order] == [(*each[:3], each[3].header) for each in messages]
    poses = [each for each in messages if each[0] != "/scan"]
    assert [pose.position.x for each in poses for pose in each[3].poses] == pytest.approx(expected.x.tolist())


def test_a_plot_that_gets_its_tracks_late_shows_each_with_its_own_scan(tmp_path):
    plots = pytest.importorskip("pmbm_tracker.view.plots")
    scans, tracker, plotter = [scan for scan, _ in walker()], Tracker(), plots.Plotter("p.gif")
    for scan in scans:
        plotter.add_scene(tracker.step(scan), tracker, scan)
    for result in (results := list(smooth(scans))):
        plotter.add_tracks(result)
    assert plotter.trails()[:, 1].tolist() == stack(result.tracks for result in results).x.tolist()
    assert plotter.snapshot().tracks.tolist() == results[-1].tracks.tolist()
    assert (track("--smooth --plot p.gif"), (tmp_path / "p.gif").read_bytes()[:3]) == (0, b"GIF")


def test_ctrl_c_keeps_all_that_was_tracked(tmp_path, monkeypatch):
    step, stamps = Tracker.step, []

    def interrupted(self, scan, detections):
        stamps.append(scan.stamp)
        if len(stamps) == 22:
            signal.raise_signal(signal.SIGINT)
        return step(self, scan, detections)

    monkeypatch.setattr(Tracker, "step", interrupted)
    assert track("--smooth --out t.csv --stats s.json") == 130
    assert read_table("t.csv", ["stamp"])["stamp"][-1] == pytest.approx(stamps[-1], abs=1e-5)
    assert json.loads((tmp_path / "s.json").read_text())["scans"] == len(stamps) < 30
