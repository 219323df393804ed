"""The whole training, run as a user would, on a tiny input."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.export import write_bag
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk

pytest.importorskip("sklearn", minversion="1.7", reason="the train extra is not installed")

ROOT = Path(__file__).parents[2]
SCENE = Scene(
    6,
    [Person(walk((2, -2.5), (2, 2.5), speed=0.9))],
    room(-3, -3, 4, 3),
    [(-1, 2, 0.06)],
    [Lidar(beams=360, rate=5)],
    Robot(walk((-1, 0), (1, 0), speed=0.2)),
)


def train(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "training", *map(str, arguments)], cwd=ROOT, capture_output=True, text=True
    )


def test_training_is_seeded_and_gives_a_small_model_that_tells_a_walker_from_the_walls(tmp_path):
    write_bag(SCENE, tmp_path / "site", tmp_path / "truth.csv")
    models = [tmp_path / "first.npz", tmp_path / "second.npz"]
    for model in models:
        done = train("--recordings", tmp_path, "--episodes", 8, "--scans", 30, "--out", model)
        assert done.returncode == 0, done.stderr
    assert models[0].read_bytes() == models[1].read_bytes()
    assert models[0].stat().st_size < 200_000
    tracker = Tracker(Settings(foreground_model=str(models[0])))
    passed = np.concatenate([tracker.step(scan).foreground for scan, _ in SCENE.run()])
    assert len(passed) > 100 and np.mean(np.abs(passed[:, 0] - 2) < 0.4) > 0.7


def test_a_folder_with_no_bag_is_refused_and_the_old_model_stays(tmp_path):
    model = tmp_path / "model.npz"
    model.write_text("old")
    done = train("--recordings", tmp_path, "--out", model)
    assert done.returncode == 2 and f"there is no bag in {tmp_path}" in done.stderr
    assert model.read_text() == "old"


def test_hindsight_labels_the_walker_and_the_walls_as_the_simulator_knows_them(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from training import episodes, hindsight

    scans, _, ids = zip(*SCENE.run_labelled(), strict=True)
    sweeps, moments, *_ = zip(*episodes.Episode(scans, [0 * each for each in ids], Settings()).located(), strict=True)
    labels, on_walker = np.concatenate(hindsight.label(sweeps, moments)), np.concatenate(ids) > 0
    assert np.mean(labels[on_walker] == episodes.MOVING) > 0.8
    assert not (labels[on_walker] == episodes.STATIC).any()
    assert not (labels[~on_walker] == episodes.MOVING).any()
    assert np.mean(labels[~on_walker] == episodes.STATIC) > 0.95
