"""The grid of undetected objects: how fast they spread, and what stops them."""

import numpy as np
import pytest

from pmbm_tracker.lidar.seeing.grid import IntensityGrid
from pmbm_tracker.lidar.seeing.walls import steps_to_wall, strides_to_wall


def released(reach=8.0, cell=0.16):
    """One object, known to be in the middle cell, on a grid with no birth."""
    grid = IntensityGrid(0j, reach, cell, unseen=0.0)
    grid.values[grid.half, grid.half] = 1.0
    x, y = grid.axes()
    return grid, x + 1j * y[:, None]


def wait(grid, seconds, speed=1.2, rate=10):
    for _ in range(round(seconds * rate)):
        grid.predict(1 / rate, 1.0, speed)


@pytest.mark.parametrize(("speed", "rate", "cell"), [(1.2, 10, 0.16), (1.2, 40, 0.1), (0.5, 5, 0.05), (6.0, 10, 0.4)])
def test_in_a_second_objects_get_nearly_as_far_as_their_speed_takes_them(speed, rate, cell):
    grid, places = released(cell=cell)
    wait(grid, 1.0, speed, rate)
    assert grid.values.sum() == pytest.approx(1, abs=1e-4)
    assert 0.75 * speed < (grid.values * np.abs(places)).sum() < 1.05 * speed
    assert abs((grid.values * places).sum()) < 1e-4


def test_nothing_leaves_a_room_whose_walls_are_one_cell_thick_and_diagonal():
    grid, places = released()
    steps = np.rint((np.abs(places.real) + np.abs(places.imag)) / grid.resolution)
    grid.walls[steps == 12] = True
    wait(grid, 20)
    assert grid.values[steps < 12].sum() == pytest.approx(1, abs=1e-3)
    assert grid.values[steps >= 12].sum() < 1e-4


def test_walls_neither_gather_objects_nor_thin_them_out():
    grid = IntensityGrid(0j, 5.0, 0.16, unseen=0.03, from_hiding=True)
    grid.walls[1:-1, 1:-1] = np.random.default_rng(0).random(np.subtract(grid.values.shape, 2)) < 0.1
    for _ in range(100):
        grid.predict(0.1, 0.997, 1.2)
    assert grid.values[~grid.walls] == pytest.approx(0.03, rel=1e-3)


def test_the_flow_out_of_unknown_space_is_that_of_kinetic_theory():
    """Objects of density n and speed v, heading anywhere, cross a metre of line n v / π times a second."""
    grid = IntensityGrid(0j, 8.0, 0.16, unseen=0.03, from_hiding=True)
    watched, swept = np.broadcast_to(grid.axes()[0] > 0, grid.values.shape), 0.0
    for step in range(11):
        swept += grid.values[40:-40][watched[40:-40]].sum() * (step > 0)
        grid.miss(1.0 * watched, 0.0)
        grid.predict(0.1, 1.0, 1.2)
        grid.values[:, -2:] = 0  # What comes over the far rim is not meant.
    assert swept * grid.resolution / (grid.side - 80) == pytest.approx(0.03 * 1.2 / np.pi, rel=0.25)


def test_the_walls_and_the_intensity_keep_their_places_when_the_grid_rolls():
    grid, _ = released()
    grid.walls[grid.row(2 + 1j), grid.column(2 + 1j)] = True
    grid.follow(3 - 2j, slack=0.5)
    assert grid.centre == pytest.approx(3 - 2j, abs=grid.resolution)
    assert [grid.middle(*cell) for cell in np.argwhere(grid.walls)] == pytest.approx([2 + 1j], abs=grid.resolution)
    assert [grid.middle(*cell) for cell in np.argwhere(grid.values)] == pytest.approx([0j], abs=1e-9)


@pytest.mark.parametrize(("start", "free"), [(0.1, 3), (1.6, 4), (4.1, 8)])
def test_a_path_ends_at_the_first_wall_that_it_does_not_start_in(start, free):
    grid = IntensityGrid(0j, 20.0, 1.0, unseen=0.0)
    grid.walls[grid.half, [grid.half + 2, grid.half + 4]] = True
    assert strides_to_wall(grid, start, 0.5, 8) == steps_to_wall(grid, [start + 0.5 * i for i in range(8)]) == free
