"""The package gives the same results compiled as from its source, on scenes that reach every compiled module."""

import os
import pickle
import subprocess
import sys
from importlib import import_module
from itertools import islice
from pathlib import Path

import numpy as np

from pmbm_tracker import Points, Tracker, compiled, load_settings
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk, wall
from pmbm_tracker.products.masking import predicted_beams, tracked_beams


def simulated(name, count, skip=1, **options):
    return [scan for scan, _ in islice(SCENES[name](0, **options).run(), 0, count * skip, skip)]


def scenes():
    """Each is a preset, and its scans. The source is a hundred times as slow, so they are short."""
    random = np.random.default_rng(0)
    pairs = [np.vstack([random.normal((0.1 * k, y), 0.1, (5, 2)) for y in (2, 2.5)]) for k in range(8)]
    hider = Person(walk((3, 1.6), (3, 0)), legs=False)
    hiding = Scene(
        2.4, [hider], room(-2, -2, 4, 2) + wall((2, -0.5), (2, 0.5)), lidars=[Lidar(180, rate=5.0, range_max=6.0)]
    )
    return {
        "hiding": ("people", [scan for scan, _ in hiding.run()]),
        "robot": ("people", simulated("robot", 8)),
        "no odometry": ("people", simulated("furnished", 8, 2, odometry="none")),
        "warehouse": ("mixed", simulated("warehouse", 8, 3)),
        "traffic": ("vehicles", simulated("traffic", 8, 8)),
        "points": ("people", [Points(0.1 * k, xy, 0.001 * np.eye(2)) for k, xy in enumerate(pairs)]),
    }


def outputs(preset, scans):
    tracker = Tracker(load_settings(preset, max_speed=2.0))
    results = [tracker.step(scan) for scan in scans]
    found = {
        "tracks": [row for result in results for row in result.tracks.tolist()],
        "clusters": np.concatenate([result.clusters for result in results]),
        "undetected": tracker.undetected().values,
        "forecast": tracker.forecast().values,
        "speed limit": tracker.speed_limit([(0, 0), (3, 0.5)]),
    }
    if not isinstance(scans[-1], Points):
        found["masks"] = [mask(scans[-1], results[-1], tracker.settings) for mask in (tracked_beams, predicted_beams)]
    return {name: np.array(values, float) for name, values in found.items()}


def from_source(folder):
    """Runs in a process of its own. It notes the files whose functions are called, other than by an import."""
    inputs, reached = pickle.loads((folder / "scenes").read_bytes()), set()
    for name in compiled.sources():
        import_module(name)
    sys.settrace(lambda frame, *_: reached.add(frame.f_code.co_filename))
    found = {name: outputs(*scene) for name, scene in inputs.items()}
    sys.settrace(None)
    (folder / "results").write_bytes(pickle.dumps((found, reached)))


def test_the_source_gives_what_the_compiled_modules_give(tmp_path):
    inputs = scenes()
    (tmp_path / "scenes").write_bytes(pickle.dumps(inputs))
    environment = os.environ | {"PMBM_UNCOMPILED": "1"}
    done = subprocess.run([sys.executable, __file__, tmp_path], env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "very slow" in done.stderr, done.stderr
    expected, reached = pickle.loads((tmp_path / "results").read_bytes())

    files = {Path(file).resolve() for file in reached}
    assert not [name for name, path in compiled.sources().items() if path not in files], "add a scene that uses these"
    for name, scene in inputs.items():
        found = outputs(*scene)
        assert len(found["tracks"]), name
        for output, values in expected[name].items():
            np.testing.assert_allclose(found[output], values, atol=1e-3, err_msg=f"{name}: {output}")


if __name__ == "__main__":
    from_source(Path(sys.argv[1]))
