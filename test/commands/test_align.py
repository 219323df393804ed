"""`pmbm-tracker align`, as a user runs it, and what `track` makes of its answer."""

import json
import math
from pathlib import Path

import pytest
from input_bags import LASER, TF, write_bag
from input_lidars import MOUNTS, in_room, upside_down
from input_messages import EPOCH, laser, tf

from pmbm_tracker import read_scans
from pmbm_tracker.cli import main
from pmbm_tracker.geometry.pose import Pose


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command on in.bag, and return the status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    return lambda command, options="": (main([command, "in.bag", *options.split()]), *capsys.readouterr())


def record(topics, links=()):
    entries = [("/tf_static", TF, EPOCH, tf(EPOCH, *link)) for link in links]
    entries += [(topic, LASER, scan.stamp, laser(scan)) for topic, scans in topics.items() for scan in scans]
    write_bag(Path("in.bag"), sorted(entries, key=lambda entry: entry[2]))


def test_its_answer_mends_a_wrong_tf_of_which_track_warns(run):
    links = [("base", "a", *MOUNTS["a"]), ("base", "b", 3.0, 1.0, -2.3)]
    record({"/scan": in_room("a"), "/other": upside_down(in_room("b"))}, links)
    _, summary, log = run("track", "--topic scan other --stats s.json")
    for said in (summary, log, json.loads(Path("s.json").read_text())["warning"]):
        assert said.count("The lidars a and b disagree") == 1

    status, option, log = run("align")
    assert (status, option.split()[:3], option.split()[6:]) == (0, ["--static-tf", "a", "b"], ["roll=3.1416"])
    words = log.partition("static_transform_publisher ")[2].splitlines()[0].split()
    published = dict(zip(words[::2], words[1::2], strict=True))
    assert (published.pop("--frame-id"), published.pop("--child-frame-id")) == ("base", "b")
    expected = dict(zip(("--x", "--y", "--yaw", "--roll"), (*MOUNTS["b"], math.pi), strict=True))
    assert {name: float(value) for name, value in published.items()} == pytest.approx(expected, abs=0.03)

    _, summary, log = run("track", option)
    assert "Reading /scan, /other." in log
    assert "disagree" not in summary + log


def test_the_lidar_that_is_above_the_other_in_tf_stays_and_a_known_roll_is_kept(run):
    links = [("odom", "b", 3.5, 1.5, 0.0, (math.cos(-1.0), math.sin(-1.0), 0.0, 0.0)), ("b", "a")]
    record({"/a": in_room("a"), "/b": upside_down(in_room("b"))}, links)
    _, parent, child, *numbers, roll = run("align")[1].split()
    assert (parent, child, roll) == ("b", "a", "roll=3.1416")
    link = (parent, child, *map(float, numbers), 0.0, 3.1416, 0.0)
    pose = next(scan.pose for scan in read_scans("in.bag", static_tf=[link]) if scan.frame == "a")
    assert (*pose[:2, 3], Pose.of(pose).yaw, pose[2, 2]) == pytest.approx((*MOUNTS["a"], 1.0), abs=0.03)


@pytest.mark.parametrize(
    ("frames", "cause"),
    [("aa", "found only /a in the frame a, /b in the frame a"), ("ab", "nobody walks in view of either")],
)
def test_a_refusal_names_the_cause_and_prints_no_option(run, frames, cause):
    record({"/a": in_room(frames[0])[:3], "/b": in_room(frames[1])[:3]})
    status, option, log = run("align")
    assert (status, option) == (2, "")
    assert cause in log
