"""What the plots show, read back from their pixels."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from pmbm_tracker import Grid, InputError, Points, Result, Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk
from pmbm_tracker.result import TRACK_DTYPE
from pmbm_tracker.settings import Settings
from pmbm_tracker.view import plots
from pmbm_tracker.view.overview import Overview
from pmbm_tracker.view.plots import Plotter

VIEW = (-5, -5, 5, 5)


class Intensity:
    """Stands for a tracker with a known grid, and counts the requests for it."""

    settings = Settings()

    def __init__(self, grid=None):
        self.grid, self.requests = grid or Grid(np.zeros((10, 10)), 1.0, (-5.0, -5.0)), 0

    def undetected(self):
        self.requests += 1
        return self.grid

    def detection_probability(self):
        return replace(self.grid, values=np.zeros(self.grid.values.shape))


def result(stamp=0.0, count=1, **fields):
    tracks = np.zeros(count, TRACK_DTYPE).view(np.recarray)
    for name, value in {"id": 3, "length": 4.0, "width": 1.0, **fields}.items():  # Track 3 is green.
        tracks[name] = value
    return Result(stamp, tracks, np.empty((0, 2)), np.empty(0, int))


def picture(path, step, tracker=None):
    plotter = Plotter(path, VIEW)
    plotter.add(step, tracker or Intensity())
    plotter.save()
    with Image.open(path) as image:
        return np.asarray(image.convert("RGB"), int)


def green(pixels):
    """The columns and rows of the green pixels."""
    return np.nonzero(pixels[..., 1] > pixels[..., [0, 2]].max(axis=2) + 25)[::-1]


def test_a_track_is_an_ellipse_along_its_heading_and_hollow_when_hidden(tmp_path):
    seen, hidden = (green(picture(tmp_path / "a.png", result(yaw=np.pi / 2, hidden=flag))) for flag in (0, 1))
    assert np.std(seen[1]) / np.std(seen[0]) == pytest.approx(4, rel=0.15)
    assert 0 < len(hidden[0]) < len(seen[0]) / 3


def test_the_grid_is_turned_by_its_yaw_about_its_origin(tmp_path):
    turned, upright = Grid(np.ones((2, 4)), 1.0, (0, 0), np.pi / 2), Grid(np.ones((4, 2)), 1.0, (-2, 0))
    elsewhere = Grid(turned.values, 1.0, (0, 0))
    a, b, c = (picture(tmp_path / "a.png", result(count=0), Intensity(g)) for g in (turned, upright, elsewhere))
    assert np.abs(a - b).mean() < np.abs(a - c).mean() / 20


def test_an_animation_follows_the_track(tmp_path):
    plotter, tracker = Plotter(tmp_path / "a.gif", VIEW), Intensity()
    for step in range(4):
        plotter.add(result(step / 10, x=step - 2.0), tracker, Points(step / 10, np.zeros((1, 2))))
    plotter.save()
    fronts = []
    with Image.open(tmp_path / "a.gif") as image:
        for frame in range(image.n_frames):
            image.seek(frame)
            fronts.append(green(np.asarray(image.convert("RGB"), int))[0].max())
    assert len(fronts) == 4 and np.diff(fronts).min() > 20


@pytest.mark.parametrize(("name", "most_grids"), [("a.png", 0), ("a.gif", 100)])
def test_a_long_run_takes_no_more_memory_and_few_grids(tmp_path, monkeypatch, name, most_grids):
    monkeypatch.setattr(plots, "MAX_FRAMES", 16)
    monkeypatch.setattr(plots, "MAX_TRAIL_POINTS", 5000)
    plotter, tracker, tracks = Plotter(tmp_path / name), Intensity(), result(count=100).tracks
    tracemalloc.start()
    for step in range(2000):
        plotter.add(Result(step / 10, tracks, np.empty((0, 2)), np.empty(0, int)), tracker)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1e6  # Every trail point would take 6.4 MB.
    assert tracker.requests <= most_grids


def test_the_picture_of_a_whole_run_has_sharp_walls_and_the_whole_path_although_odometry_drifts():
    robot = Robot(walk((-4, 0), (8, 0), speed=1.5), "drifting", drift=0.1)
    people = [Person(walk((0, -2.5), (0, 2.5), speed=0.9, start=2))]
    scene = Scene(8, people, room(-5, -3, 9, 3), [(x, 2, 0.2) for x in (-2, 2, 6)], [Lidar(range_max=8)], robot)
    tracker, overview = Tracker(), Overview()
    for scan, _ in scene.run():
        overview.add(step := tracker.step(scan), scan, scan.stamp, step.drift)
    walls, path = (
        step.drift.inverse().apply(each @ (1, 1j)) for each in (overview.walls(step.drift), overview.path(step.drift))
    )
    to_wall = np.min([np.abs(np.abs(walls.imag) - 3), np.abs(np.abs(walls.real - 2) - 7)], axis=0)
    to_pillar = np.abs(walls[:, None] - (np.array([-2, 2, 6]) + 2j)).min(axis=1) - 0.2
    assert abs(step.drift.yaw) > 0.2 and overview.travelled
    assert np.mean(np.minimum(to_wall, to_pillar) < 0.2) > 0.97
    assert np.ptp(walls.real) > 13.5 and path[[0, -1]] == pytest.approx([-4, 7.7], abs=0.4)


def test_a_run_with_nothing_in_it_is_still_drawn(tmp_path):
    plotter = Plotter(tmp_path / "a.gif")
    with pytest.raises(InputError, match="no scan"):
        plotter.save()
    plotter.add(result(count=0), Intensity())
    plotter.save()
    assert [path.name for path in tmp_path.iterdir()] == ["a.gif"]
