"""`demo`, `simulate` and `evaluate`, run as a user would."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.export import write_bag
from pmbm_tracker.evaluation.metrics import clear_mot, gospa
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.scenarios import SCENARIOS
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.evaluation.truth import read_objects


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder, and gives its status and what it printed."""
    monkeypatch.chdir(tmp_path)
    return lambda command: (main(shlex.split(command)), *capsys.readouterr())


def follow_the_advice(run, command):
    """Simulate, run the two commands that it prints, and return the scores."""
    track, evaluate = (line.split(maxsplit=1)[1] for line in run(command)[1].splitlines()[1:])
    assert run(track)[0] == 0
    return json.loads(run(f"{evaluate} --json")[1])


def distances_from_the_truth(scene, epoch=0.0):
    """From each visible object of the simulator to the nearest row of tracks.csv in its scan. No metric is used."""
    tracks, distances = np.genfromtxt("tracks.csv", delimiter=",", names=True), []
    for _, truth in scene.run():
        for each in truth[truth.visible > 0]:
            rows = tracks[np.abs(tracks["stamp"] - epoch - each.stamp) < 1e-3]
            distances.append(np.hypot(rows["x"] - each.x, rows["y"] - each.y).min(initial=np.inf))
    return np.array(distances)


def test_a_scenario_is_tracked_near_its_truth_and_scores_the_same_through_files_as_in_memory(run):
    scores = follow_the_advice(run, "simulate paper-1 --seed 3")
    distances = distances_from_the_truth(SCENARIOS["paper-1"](3))
    assert np.median(distances) < 0.7
    assert scores["clear_mot"]["objects"] == len(distances) == 200  # Two objects in 100 steps.
    assert scores["clear_mot"]["motp"] == pytest.approx(distances.mean(), abs=0.005)
    assert scores["gospa"]["total"] == pytest.approx(gospa(*track_scene(SCENARIOS["paper-1"](3))).total.sum(), rel=0.01)
    assert scores["clear_mot"]["mota"] > 0.8


@pytest.mark.parametrize(("name", "recall", "error"), [("robot", 0.72, 0.04), ("traffic", 0.94, 0.14)])
def test_a_scene_is_tracked_near_its_truth_and_scores_the_same_through_a_bag_as_in_memory(run, name, recall, error):
    scores = follow_the_advice(run, f"simulate {name} --seed 1 --duration 5 --out 'my bag'")["clear_mot"]
    scene = SCENES[name](1, 5.0)
    distances = distances_from_the_truth(scene, epoch=1.7e9)
    near = distances < scene.match
    assert near.mean() > recall and distances[near].mean() < error
    assert scores["objects"] == len(distances)
    assert (scores["recall"], scores["motp"]) == pytest.approx((near.mean(), distances[near].mean()), abs=0.005)
    expected = clear_mot(*track_scene(scene), scene.match)
    assert scores["objects"] == expected.objects
    assert (scores["mota"], scores["motp"]) == pytest.approx((expected.mota, expected.motp), abs=0.03)


def test_a_bag_of_two_lidars_carries_their_mounts(run):
    front = Lidar(fov=3.0, mount=(0.3, 0.0, 0.0))
    rear = replace(front, mount=(-0.3, 0.5, 3.14), frame="rear", delay=0.05)
    scene = Scene(3.0, [Person(walk((-3, -2), (-3, 2)), appear=1.0)], room(-5, -5, 5, 5), lidars=[front, rear], epoch=9)
    write_bag(scene, Path("bag"), Path("truth.csv"))
    assert run("track bag --topic /scan /scan_rear --out tracks.csv")[0] == 0
    assert clear_mot(read_objects(Path("tracks.csv")), read_objects(Path("truth.csv"))).recall > 0.7


def test_evaluate_prints_the_scores_of_files_without_extents(run):
    Path("tracks.csv").write_text("Stamp;ID;X;Y\n1;7;0,3;0\n2;7;9;9\n")
    Path("truth.csv").write_text("stamp,id,x,y\n1,1,0,0\n2,1,0,0\n")
    status, printed, _ = run("evaluate tracks.csv truth.csv --c 4")
    rows = [line.split() for line in printed.splitlines()]
    assert status == 0 and "on positions, c = 4" in printed
    assert all(row in rows for row in (["total", "4.090"], ["mota", "0.000"], ["velocity_error", "-"]))


def test_evaluate_finds_the_errors_that_were_put_into_a_tracks_file(run):
    """Of two objects in four scans, one is always 0.3 m off. The other is missed once, and returns under a new id."""
    truth = [f"{t},{id},{t},{y},1,0" for t in range(4) for id, y in ((1, 0), (2, 10))]
    tracks = [f"{t},7,{t},0.3,1,0.2" for t in range(4)] + ["0,8,0,10,1,0", "2,9,2,10,1,0", "3,9,3,10,1,0"]
    tracks += ["2,5,50,50,0,0", "3,5,50,50,0,0"]  # A ghost.
    for name, rows in (("truth.csv", truth), ("tracks.csv", tracks)):
        Path(name).write_text("\n".join(["stamp,id,x,y,vx,vy", *rows, ""]))
    scores = json.loads(run("evaluate tracks.csv truth.csv --c 4 --json")[1])
    expected = {"objects": 8, "misses": 1, "false": 2, "switches": 1, "mota": 1 - 4 / 8, "recall": 7 / 8}
    expected |= {"motp": 4 * 0.3 / 7, "position_error": 0.3, "velocity_error": 0.2}
    assert {name: scores["clear_mot"][name] for name in expected} == pytest.approx(expected, abs=1e-3)
    assert scores["gospa"]["total"] == pytest.approx(4 * 0.3**2 + (1 + 2) * 4 / 2)  # c / 2 for a miss or a ghost.


def write_walk(name, scans, extra=()):
    Path(name).write_text("\n".join(["stamp,id,x,y", *(f"{scan / 10},1,{scan / 10},0" for scan in scans), *extra]))


@pytest.mark.parametrize("is_labelled", [lambda n: n % 5 == 0, lambda n: n % 5 != 3, lambda n: n % 20 < 5])
def test_truth_that_skips_scans_is_refused_and_is_scored_with_labelled_only(run, is_labelled):
    labelled = list(filter(is_labelled, range(100)))
    write_walk("truth.csv", labelled)
    write_walk("tracks.csv", range(1, 100), ["2.0,9,50,50", "2.8,9,50,50"])  # One miss, and one ghost that counts.
    status, printed, error = run("evaluate tracks.csv truth.csv")
    assert (status, printed, "the truth skips scans" in error, "--labelled-only" in error) == (2, "", True, True)
    scores = json.loads(run("evaluate tracks.csv truth.csv --labelled-only --json")[1])
    assert (scores["clear_mot"]["mota"], scores["gospa"]["scans"]) == (1 - 2 / len(labelled), len(labelled))


def test_tracks_while_nobody_is_there_are_false(run):
    write_walk("truth.csv", [n for n in range(200) if 10 <= n % 50 < 40])
    write_walk("tracks.csv", range(200))
    assert json.loads(run("evaluate tracks.csv truth.csv --json")[1])["clear_mot"]["false"] == 80


def test_a_tracker_that_reports_nothing_misses_everything(run):
    Path("tracks.csv").write_text("stamp,id,x,y\n")
    Path("truth.csv").write_text("stamp,id,x,y\n1,1,0,0\n")
    scores = json.loads(run("evaluate tracks.csv truth.csv --json")[1])
    assert (scores["gospa"]["total"], scores["clear_mot"]["misses"], scores["clear_mot"]["motp"]) == (5, 1, None)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("evaluate early.csv late.csv", "no stamp"),
        ("evaluate early.csv absent.csv", "absent.csv"),
        ("evaluate early.csv early.csv --c nan", "--c"),
        ("evaluate early.csv early.csv --p 0.5", "--p"),
        ("simulate paper-1 --people 3", "takes no --people"),
        ("simulate crowd --duration -1", "--duration"),
        ("simulate crowd --seed -1", "--seed"),
        ("simulate crowd --people 1000 --duration 30000", "at most"),
        ("simulate occlusion --out early.csv", "a folder"),
        ("simulate occlusion --out .", "--out"),
        ("simulate paper-1 --out nowhere/a.csv", "no folder"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(run, command, cause):
    Path("early.csv").write_text("stamp,id,x,y\n1,1,0,0\n")
    Path("late.csv").write_text("stamp,id,x,y\n1700000001,1,0,0\n")
    status, _, error = run(command)
    assert status == 2 and cause in error and error.count("\n") == 1
    assert sorted(path.name for path in Path().iterdir()) == ["early.csv", "late.csv"]


def test_the_demo_tracks_the_experiment_and_writes_a_picture_and_an_animation(run):
    status, printed, _ = run("demo")
    assert status == 0 and printed.count(" 0 id switches") == 2
    assert sorted(path.name for path in Path().iterdir()) == ["corner.gif", "demo.gif", "demo.html", "demo.png"]
    assert '"name":"gate"' in Path("demo.html").read_text(encoding="utf-8")
    with Image.open("demo.png") as picture, Image.open("demo.gif") as animation:
        assert picture.format == "PNG" and animation.n_frames > 100
