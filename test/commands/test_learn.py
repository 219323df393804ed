"""`pmbm-tracker learn`, as a user runs it."""

import re
import shutil

import numpy as np
import pytest

from pmbm_tracker import Settings
from pmbm_tracker.cli import main
from pmbm_tracker.evaluation.runs import score_scene, track_scene
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk

pytest.importorskip("rosbags")

from pmbm_tracker.evaluation.export import write_bag
from pmbm_tracker.learning import adapting
from pmbm_tracker.learning.labelled_bags import label_static
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.person_model import SHIPPED, Model

DUMMY = Person(walk((1.2, 0.8)), sway=0.005)
"""A shop's dummy, which no model can tell from a person until it is told."""


def shop(seconds, bodies=(), seed=0):
    return Scene(seconds, [*bodies, DUMMY], room(-3, -3, 4, 3), lidars=[Lidar(beams=360, rate=5)], seed=seed)


@pytest.fixture
def bag(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_bag(shop(17), tmp_path / "shop", tmp_path / "truth.csv")
    return "shop"


def test_what_stands_in_an_empty_room_is_learned_as_furniture_and_a_walker_is_still_tracked(bag, capsys):
    assert len(track_scene(shop(6, seed=1))[0]) > 15
    assert main(["learn", "--empty", bag, "--out", "shop.npz", "--episodes", "12"]) == 0
    before, after = map(float, re.search(r"False tracks a scan +(\S+) +(\S+)", capsys.readouterr().out).groups())
    assert before > 0.3 and after < 0.1
    settings = Settings(foreground_model="shop.npz")
    assert len(track_scene(shop(6, seed=1), settings)[0]) < 3
    elsewhere = Scene(6, [Person(walk((3, -4), (3, 4)))], room(-6, -6, 6, 6))
    assert score_scene(elsewhere, settings).mota > 0.9


def test_a_model_that_finds_nobody_is_not_written_although_it_has_no_false_track(bag, tmp_path, capsys, monkeypatch):
    def blinded(_, model):
        weights, biases = model.score.layers[0]
        return Model(Network([(0 * weights[:, :1], np.full(1, -9.0))]), model.belief)

    monkeypatch.setattr(adapting.Adaptation, "adapt", blinded)
    shutil.copy(SHIPPED, "shop.npz")
    assert main(["learn", "--empty", bag, "--out", "shop.npz", "--episodes", "4"]) == 1
    assert "nothing was written" in capsys.readouterr().err
    assert (tmp_path / "shop.npz").read_bytes() == SHIPPED.read_bytes() and not list(tmp_path.glob(".partial*"))


def test_a_site_that_gives_no_track_to_learn_from_keeps_its_belief(monkeypatch):
    monkeypatch.setattr(adapting, "SCANS", 10)
    scene = Scene(2, [], room(-3, -3, 4, 3), lidars=[Lidar(beams=360, rate=5)])
    recording, shipped = label_static([scan for scan, _ in scene.run()]).recording(), Model.load(SHIPPED)
    assert adapting.Adaptation([recording], lambda steps, _: iter(steps), 1).adapt(shipped).belief is shipped.belief


def test_input_options_are_those_of_track_and_the_report_counts_false_tracks_outside_the_blocks_held_out(
    tmp_path, capsys, monkeypatch
):
    def keep(adaptation, model):
        assert adaptation.settings.max_range == 9
        assert adaptation.recordings[0].scans[0].pose[:2, 3].tolist() == [5, 0]
        return model

    monkeypatch.setattr(adapting.Adaptation, "adapt", keep)
    monkeypatch.chdir(tmp_path)
    dummy = Person(walk((1.2, 0.8)), sway=0.005, vanish=4.0)
    scene = Scene(9, [dummy], room(-3, -3, 4, 3), lidars=[Lidar(beams=360, rate=5)])
    write_bag(scene, tmp_path / "shop", tmp_path / "truth.csv")
    options = "--topic scan --preset people --set max_range=9 --fixed-frame hall --static-tf hall laser 5 0 0"
    assert main(["learn", "--empty", "shop", "--out", "shop.npz", "--episodes", "4", *options.split()]) == 0
    printed = capsys.readouterr()
    held_out, whole = map(int, re.findall(r"False tracks, summed +(\d+)", printed.out))
    assert held_out == 0 and whole == len(track_scene(scene, Settings(max_range=9))[0]) > 0
    assert "Checking with people: 2 of 2" in printed.err


def test_truth_on_another_clock_is_refused(bag, tmp_path, capsys):
    (tmp_path / "shop.truth.csv").write_text("stamp,id,x,y\n5000.0,1,1.2,0.8\n5000.5,1,1.2,0.8\n")
    assert main(["learn", bag, "--out", "shop.npz"]) == 2
    assert "shop.truth.csv is on another clock" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--out a.npz", "name at least one recording"),
        ("absent --out a.npz", "absent does not exist"),
        ("truth.csv --out a.npz", "truth.csv is not a bag"),
        ("shop --out shop/metadata.yaml", "it is an input"),
        ("shop --out nowhere/a.npz", "there is no folder nowhere"),
        ("shop --out a.npz --topic front", "no scan topic 'front'"),
        ("shop --out a.npz --preset vehicles", "outline=round"),
        ("short --out a.npz", "at least 8 s are needed"),
    ],
)
def test_bad_input_is_refused_with_its_cause(bag, tmp_path, capsys, arguments, cause):
    write_bag(shop(5), tmp_path / "short", tmp_path / "other.csv")
    assert main(["learn", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err and not list(tmp_path.glob("*.npz"))
