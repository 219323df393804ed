"""The whole training, run as a user would, on a tiny input."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.export import write_bag
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk

pytest.importorskip("rosbags")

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


def test_each_half_gets_a_model_of_its_own_and_a_bag_that_is_left_out_is_not_read(tmp_path):
    for half in ("first", "second"):
        (tmp_path / half / "people").mkdir(parents=True)
        write_bag(SCENE, tmp_path / half / "people" / "site", tmp_path / "truth.csv")
    models = [tmp_path / name for name in ("first.npz", "second.npz", "both.npz")]
    halves = ["--halves", tmp_path / "first", tmp_path / "second", "--leave-out", tmp_path / "second"]
    done = train(*halves, "--episodes", 6, "--scans", 20, "--out-halves", *models[:2], "--out", models[2])
    assert done.returncode == 0, done.stderr
    assert f"Read {tmp_path / 'first'}" in done.stderr and f"Read {tmp_path / 'second'}" not in done.stderr
    assert len({model.read_bytes() for model in models}) == 3


def test_a_folder_with_no_bag_is_refused_and_the_old_model_stays(tmp_path):
    model = tmp_path / "model.npz"
    model.write_text("old")
    done = train("--recordings", tmp_path, "--out", model)
    assert done.returncode == 2 and f"there is no bag in {tmp_path}" in done.stderr
    assert model.read_text() == "old"
