import math

import numpy as np
import pytest

from pmbm_tracker.clock import Clock, Tick
from pmbm_tracker.errors import InputError


def ticks(stamps, scan_time=0.0, sensors=("laser",), restart_gap=10.0):
    clock = Clock(restart_gap)
    return [clock.advance(stamp, sensors[i % len(sensors)], scan_time) for i, stamp in enumerate(stamps)]


def steps(*arguments, **options):
    result = ticks(*arguments, **options)
    assert not any(tick.restart for tick in result)
    return [None if tick.skip else round(tick.dt, 6) for tick in result]


def test_the_first_tick_takes_no_time():
    assert ticks([1234.5]) == [Tick(0.0, False, False, "")]


def test_a_late_scan_is_skipped_and_costs_no_time():
    assert steps([5.0, 5.1, 5.3, 5.2, 5.4]) == [0, 0.1, 0.2, None, 0.1]


def test_a_repeated_stamp_counts_one_period_and_the_next_stamp_is_in_sync():
    assert steps([5.0, 5.2, 5.2, 5.6, 5.8]) == [0, 0.2, 0.2, 0.2, 0.2]


def test_a_duplicate_message_adds_no_time_in_the_end():
    assert sum(steps([5.0, 5.1, 5.1, 5.2, 5.3], scan_time=0.1)) == pytest.approx(0.3)


def test_a_repeat_with_jitter_is_not_taken_for_a_late_scan():
    assert steps([5.0, 5.2, 5.196, 5.6], scan_time=0.2) == [0, 0.2, 0.2, 0.2]


@pytest.mark.parametrize(("scan_time", "period"), [(0.025, 0.025), (0.0, 0.1), (7.8e-5, 0.1), (math.nan, 0.1)])
def test_zero_stamps_advance_by_a_credible_scan_time_with_one_note(scan_time, period):
    assert steps([0.0] * 200, scan_time) == [0] + [period] * 199
    assert sum(bool(tick.note) for tick in ticks([0.0] * 200, scan_time)) == 1


def test_two_lidars_with_zero_stamps_do_not_double_the_time():
    assert sum(steps([0.0] * 22, 0.1, sensors="ab")) == pytest.approx(1.0)


def test_stamps_in_whole_seconds_still_give_even_steps():
    assert steps(np.repeat([7.0, 8.0, 9.0], 20), scan_time=0.05)[1:] == [0.05] * 59


def test_stamps_that_stand_still_and_then_go_on_keep_time_moving():
    assert steps([5.0] * 50 + [5.1, 5.2], 0.1)[1:] == [0.1] * 51


def test_one_missing_stamp_is_skipped():
    assert steps([1.7e9, 1.7e9 + 0.5, 0.0, 1.7e9 + 1]) == [0, 0.5, None, 0.5]


@pytest.mark.parametrize("jump", [-2.0, -100.0, 11.0, 1e9])
def test_a_jump_restarts_once_with_one_note(jump):
    result = ticks([100.0, 100.1, 100.1 + jump, 100.2 + jump, 100.3 + jump])
    assert [tick.restart for tick in result] == [bool(tick.note) for tick in result] == [0, 0, 1, 0, 0]
    assert [tick.dt for tick in result] == pytest.approx([0, 0.1, 0, 0.1, 0.1], abs=1e-6)


def test_a_loop_with_two_lidars_restarts_once():
    assert sum(tick.restart for tick in ticks([*np.arange(0, 5, 0.05)] * 2, sensors="ab")) == 1


def test_lidars_slightly_out_of_order_are_all_used():
    assert steps([1.0, 0.98, 1.1, 1.08, 1.2], sensors="ab") == [0, 0, 0.1, 0, 0.1]


def test_a_lidar_on_another_clock_does_not_restart_the_tracker_for_ever():
    stamps = np.column_stack([100 + np.arange(50) / 10, 3 + np.arange(50) / 10]).ravel()
    assert sum(steps(stamps, sensors="ab")) == pytest.approx(4.9)


def test_time_goes_on_when_only_a_lidar_with_older_stamps_is_left():
    clock = Clock(10.0)
    clock.advance(100.0, "a")
    result = [clock.advance(i / 10, "b") for i in range(30)]
    assert sum(tick.restart for tick in result) == 1
    assert result[-1].dt == pytest.approx(0.1)


def test_points_may_come_seconds_apart():
    assert steps([0, 1, 2, 7, 12], sensors=("",)) == [0, 1, 1, 5, 5]


@pytest.mark.parametrize("stamp", [math.nan, math.inf])
def test_a_stamp_must_be_finite(stamp):
    with pytest.raises(InputError, match="finite"):
        ticks([stamp])
