"""Compiled code takes any input without a crash, can be pickled and copied, and never runs stale."""

import copy
import os
import pickle
import shutil
import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from pmbm_tracker import InputError, Points, Scan, Tracker, compiled, load_settings
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.ggiw.density import pool
from pmbm_tracker.lidar.rays import deskew
from pmbm_tracker.lidar.seeing import transport
from pmbm_tracker.lidar.seeing.visibility import Visibility
from pmbm_tracker.lidar.sweep import Sweep

ODD = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-300, 1e300]


def scans_of(name, count):
    return [scan for scan, _ in islice(SCENES[name](0).run(), count)]


def last_tracks(tracker, inputs):
    return [tracker.step(each).tracks for each in inputs][-1]


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


LAYOUTS = {
    "strided": lambda values: values.repeat(2, axis=0)[::2],
    "reversed": lambda values: values[::-1].copy()[::-1],
    "by columns": np.asfortranarray,
    "read-only": read_only,
    "big-endian": lambda values: values.astype(">f8"),
    "unaligned": lambda values: np.frombuffer(b" " + values.tobytes(), offset=1).reshape(values.shape),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_how_an_array_lies_in_memory_changes_nothing(layout):
    scans = [replace(scan, ranges=scan.ranges.astype(float)) for scan in scans_of("robot", 25)]
    others = [replace(s, ranges=layout(s.ranges), pose=layout(s.pose), end_pose=layout(s.end_pose)) for s in scans]
    random = np.random.default_rng(0)
    points = [Points(0.1 * k, random.normal((0.1 * k, 2), 0.1, (6, 2))) for k in range(10)]
    for plain, odd in [(scans, others), (points, [replace(each, xy=layout(each.xy)) for each in points])]:
        expected = last_tracks(Tracker(), plain)
        assert len(expected)
        np.testing.assert_allclose(last_tracks(Tracker(), odd).tolist(), expected.tolist(), atol=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_scans_of_any_size_and_content_give_finite_tracks(seed):
    random, tracker = np.random.default_rng(seed), Tracker(load_settings(("people", "mixed")[seed % 2]))
    for k in range(60):
        if k % 4 == 0:
            beams = int(random.choice([1, 2, 3, 7, 64, 360, 30_000]))
            fan = random.uniform(-7, 7), random.choice([1e-6, 0.1, 3.0, -6.28, 12.5]) / beams
            room = random.choice([1e-4, 0.05, 3.0, 1e5]) * (1 + np.sin(np.linspace(0, 40, beams)) / 3)
        ranges = np.where(random.random(beams) < random.choice([0, 0.01, 1]), random.choice(ODD), room)
        ranges[k * beams // 70 : (k + 2) * beams // 70] /= 2
        result = tracker.step(Scan(0.1 * k, ranges, *fan))
        assert np.isfinite(result.tracks.tolist()).all() and len(result.foreground) == len(result.clusters)
    assert np.isfinite(tracker.forecast().values).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("preset", ["people", "vehicles", "paper-27-targets"])
def test_points_that_coincide_line_up_or_lie_far_apart_give_finite_tracks(preset):
    random, tracker = np.random.default_rng(0), Tracker(load_settings(preset))
    for k in range(60):
        count, spread = random.choice([0, 1, 2, 3, 40]), random.choice([0, 1e-170, 1e-9, 0.1, 1e7], 2)
        result = tracker.step(Points(0.1 * k, random.choice([0, 1, 1e7]) + spread * random.uniform(-1, 1, (count, 2))))
        assert np.isfinite(result.tracks.tolist()).all() and len(result.clusters) == count


@pytest.mark.parametrize("count", [0, 1, 200])
def test_neighbours_are_those_of_a_full_search(count):
    random = np.random.default_rng(count)
    places = (random.normal(size=2 * count) + 1j * random.normal(size=2 * count))[::2]
    neighbours = Neighbours(places.tolist())
    for place in [*(random.normal(size=30) + 1j * random.normal(size=30)), *map(complex, ODD[:3])]:
        near = np.flatnonzero(abs(places - place) < 0.4)
        assert sorted(neighbours.within(place, 0.4)) == near.tolist()
        assert neighbours.nearest(place, 0.4) == (abs(places - place).argmin() if len(near) else -1)


@pytest.mark.parametrize("shape", [(8, 4, 4), (9, 5, 4), (9, 4, 3), (9, 0, 0)])
def test_rasters_that_do_not_fit_are_refused(shape):
    layers, values = np.ones(shape, np.float32), np.ones((4, 4), np.float32)
    with pytest.raises(ValueError, match="shapes do not fit"):
        transport.step(layers, values > 1, 0.0)
    with pytest.raises(ValueError, match="shapes do not fit"):
        transport.absorb(layers, values, values > 1, values, 0.0)
    with pytest.raises(ValueError, match="shapes do not fit"):
        transport.add_up(layers, values)


@pytest.mark.parametrize("shape", [(5, 4), (4, 3), (0, 0)])
def test_a_raster_of_another_size_than_the_grid_is_refused(shape):
    values, other = np.ones((4, 4), np.float32), np.ones(shape, np.float32)
    with pytest.raises(ValueError, match="shapes do not fit"):
        transport.thin(values, values > 1, other, 0.5)
    with pytest.raises(ValueError, match="shapes do not fit"):
        transport.relearn(values, values > 1, other > 1, 0.5, 0.1)
    with pytest.raises(ValueError, match="shapes do not fit"):
        transport.changed(values, other > 1, 0.5, 1.5)
    sweep = Sweep("laser", 0j, 0.0, 0.1, np.ones(9, complex), np.ones(9, bool), np.ones(9), 5.0, np.zeros(9))
    with pytest.raises(ValueError, match="must be square"):
        Visibility(sweep, sweep.depth, 0.0).mark(other, 0j, 0.1, 1.0)
    with pytest.raises(ValueError, match="a depth and a delay for each"):
        Visibility(sweep, np.ones(other.size), 0.0)


@pytest.mark.parametrize("stranger", [None, 1.0, "text"])
def test_a_list_that_holds_something_of_another_type_is_refused(stranger):
    with pytest.raises((TypeError, AttributeError)):
        pool([stranger], (0,))


@pytest.mark.parametrize("turn", [0.0, 0.05, -0.199, 0.3, 3.0])
def test_deskewing_agrees_with_the_exponential_for_any_turn(turn):
    points, phase = 5 * np.exp(1j * np.arange(101)), np.linspace(-0.5, 0.5, 101)
    expected = (points * np.exp(1j * turn * phase) + (0.1 + 0.2j) * phase) * np.exp(0.7j) + 3
    np.testing.assert_allclose(deskew(points, phase, 0.1 + 0.2j, turn, 3, 0.7), expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("split", [0, 9, 1.5])
def test_a_size_is_checked_before_it_reaches_compiled_code(split):
    with pytest.raises(InputError, match="split must be a whole number from 1 to 8"):
        Tracker().detection_probability(split)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda tracker: pickle.loads(pickle.dumps(tracker))])
@pytest.mark.parametrize(("scene", "preset"), [("robot", "people"), ("traffic", "vehicles"), ("warehouse", "mixed")])
def test_a_copy_of_a_running_tracker_goes_on_as_the_original_does(scene, preset, clone):
    scans, tracker = scans_of(scene, 60), Tracker(load_settings(preset))
    last_tracks(tracker, scans[:40])
    twin = clone(tracker)
    expected = last_tracks(tracker, scans[40:])
    assert len(expected)
    np.testing.assert_allclose(last_tracks(twin, scans[40:]).tolist(), expected.tolist(), atol=1e-9)
    np.testing.assert_allclose(twin.forecast().values, tracker.forecast().values, atol=1e-9)


@pytest.fixture
def package(tmp_path):
    """A copy of the package, and a function that runs a program on it."""
    shutil.copytree(compiled.PACKAGE, tmp_path / "pmbm_tracker")

    def run(program, **variables):
        command = [sys.executable, "-c", program]
        return subprocess.run(command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)

    return tmp_path / "pmbm_tracker", run


def test_an_edited_or_unbuilt_module_stops_the_import(package):
    folder, run = package
    assert run("import pmbm_tracker").returncode == 0
    with (folder / "ggiw" / "update.py").open("a") as file:
        file.write("\n")
    assert "ggiw.update has changed since it was compiled: run `make build`" in run("import pmbm_tracker").stderr
    for built in (folder / "ggiw").glob("update*.so"):
        built.unlink()
    assert "ggiw.update is not compiled for this Python" in run("import pmbm_tracker").stderr
