import pytest

from pmbm_tracker.io.pipeline.pacing import Pacing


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
