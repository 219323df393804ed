import numpy as np
import pytest

from pmbm_tracker.io.pipeline.losses import Pacing, StampGaps


def missing(stamps):
    gaps, count = StampGaps(), 0
    for index, stamp in enumerate(stamps):
        gaps.add(stamp, 10.0)
        count += gaps.take_missing() if index % 10 == 9 else 0
    return count + gaps.take_missing()


@pytest.mark.parametrize(("loss", "error"), [(0.0, 0.0), (0.05, 0.02), (0.25, 0.02), (0.6, 0.05), (0.9, 0.3)])
def test_the_scans_lost_at_random_are_counted_once_enough_have_come_to_tell_the_period(loss, error):
    random = np.random.default_rng(0)
    beats = np.flatnonzero(random.random(3000) >= loss)
    lost = beats[-1] - beats[0] + 1 - len(beats)
    assert missing(beats / 10 + random.normal(0, 0.002, len(beats))) == pytest.approx(lost, rel=error)


@pytest.mark.parametrize(
    "stamps",
    [
        np.arange(300) / 10 + np.random.default_rng(0).uniform(0, 0.06, 300),
        np.cumsum(np.random.default_rng(0).choice([1, 2, 3, 4, 5, 6], 300, p=[0.03, 0.07, 0.25, 0.35, 0.2, 0.1])) / 20,
        np.arange(300) // 2 / 5 + np.arange(300) / 2000,
        np.r_[0:4:0.1, 4.25, 4.251, 4.252, 4.3:9:0.1],
        np.r_[0:4:0.1, 3.7, 4:9:0.1],
        np.r_[0:4:0.1, 0:4:0.1, 100:104:0.1],
        np.zeros(50),
    ],
    ids=["jitter", "polled", "pairs", "a delay that is made up", "a late scan", "jumps", "no stamps"],
)
def test_stamps_that_are_only_untidy_show_no_gap(stamps):
    assert missing(stamps) == 0


def test_a_scan_that_came_but_could_not_be_read_is_not_missing():
    gaps = StampGaps()
    for index in range(20):
        gaps.add_unreadable() if index == 12 else gaps.add(index / 10, 10.0)
    assert gaps.take_missing() == 0


def pacing(step, outputs):
    pacing = Pacing()
    assert not pacing.skips(0, 0.0, False, now=0.0)
    for _ in range(20):
        pacing.took(step, outputs)
    return pacing


@pytest.mark.parametrize(
    ("step", "newer", "span", "skipped"),
    [(0.007, 3, 0.075, False), (0.007, 12, 0.3, True), (0.04, 1, 0.025, True), (0.04, 0, 0.0, False)],
    ids=["a hiccup", "far behind", "too slow to catch up", "the newest"],
)
def test_a_backlog_is_worked_off_only_if_it_is_short_and_steps_are_faster_than_scans(step, newer, span, skipped):
    assert pacing(step, 0.01).skips(newer, span, False, now=9.0) == skipped


def test_the_scans_that_waited_for_tf_at_the_start_are_all_tracked_but_later_their_work_is_bounded():
    assert not pacing(0.02, 0.01).skips(15, 0.375, True, now=0.1)
    assert pacing(0.01, 0.01).skips(15, 0.375, True, now=9.0)
    assert not pacing(0.01, 0.01).skips(5, 0.375, True, now=9.0)
