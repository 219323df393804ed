"""The whole training, run as a user would, on a tiny input."""

import subprocess
import sys
from dataclasses import replace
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


def listed(folder, *rows):
    (folder / "list.csv").write_text("\n".join(["repository,kind,files,options", *rows]))
    return folder, "--sources", folder / "list.csv"


def test_training_is_seeded_and_gives_a_small_model_that_tells_a_walker_from_the_walls(tmp_path):
    write_bag(SCENE, tmp_path / "walker", tmp_path / "truth.csv")
    write_bag(replace(SCENE, objects=[]), tmp_path / "empty", tmp_path / "truth.csv")
    sources = listed(tmp_path, "a/lab,people,walk*,", "b/hall,nobody,empty,--topic /scan")
    models = [tmp_path / "first.npz", tmp_path / "second.npz"]
    for model in models:
        done = train(*sources, "--episodes", 9, "--scans", 20, "--out", model, "--left-out", tmp_path / "folds")
        assert done.returncode == 0, done.stderr
    assert models[0].read_bytes() == models[1].read_bytes()
    assert models[0].stat().st_size < 200_000
    assert len({path.read_bytes() for path in [models[0], tmp_path / "folds/a.npz", tmp_path / "folds/b.npz"]}) == 3
    tracker = Tracker(Settings(foreground_model=str(models[0])))
    passed = np.concatenate([tracker.step(scan).foreground for scan, _ in SCENE.run()])
    assert len(passed) > 100 and np.mean(np.abs(passed[:, 0] - 2) < 0.4) > 0.7


def test_a_list_that_names_a_missing_bag_is_refused_and_the_old_model_stays(tmp_path):
    model = tmp_path / "model.npz"
    model.write_text("old")
    done = train(*listed(tmp_path, "a/lab,people,lost.bag,"), "--out", model)
    assert done.returncode == 2 and f"names lost.bag, which is not in {tmp_path}" in done.stderr
    assert model.read_text() == "old"
