"""The follower, on tracks that are written out here. The robot is at the origin, and faces along x."""

import math

import numpy as np
import pytest

from pmbm_tracker import Result, Settings
from pmbm_tracker.geometry.pose import Pose, as_xy
from pmbm_tracker.products.following import Follower
from pmbm_tracker.result import TRACK_DTYPE


def track(id, start, velocity, during, hidden=False, returns=True):
    """`start` is where it would be at time 0."""
    return id, start, velocity, during, hidden, returns and not hidden


def follow(*tracks, until=6.0, follower=None, drift=lambda time: Pose(), follow_id=0):
    """Lock on at 0.5 s, unless there is a `follow_id`. Returns the follower, and the targets by tenths of a second."""
    follower, targets = follower or Follower(), []
    for time in np.arange(0, until, 0.1):
        alive, frame = [each for each in tracks if each[3][0] <= time < each[3][1]], drift(time)
        records, points = np.zeros(len(alive), TRACK_DTYPE).view(np.recarray), []
        for record, (id, start, velocity, _, hidden, returns) in zip(records, alive, strict=True):
            place, pace = frame.apply(start + velocity * time), Pose(yaw=frame.yaw).apply(velocity)
            record.id, record.x, record.y, record.vx, record.vy = id, place.real, place.imag, pace.real, pace.imag
            record.hidden = hidden
            points += [place] * returns
        result = Result(time, records, as_xy(np.array(points)), np.arange(len(points)), drift=frame)
        targets.append(follower.update(result, frame, Settings(follow_id=follow_id)))
        if len(targets) == 6 and not follow_id:
            follower.lock()
    return follower, targets


WALKER = track(1, 2, 0.5, (0, 2))


def test_the_nearest_ahead_is_chosen_and_not_a_nearer_one_beside_or_behind():
    places = [4, 2 + 1j, 1j, -0.7]
    follower, targets = follow(*(track(id, place, 0, (0, 9)) for id, place in enumerate(places, 1)))
    assert (follower.id, targets[5]) == (2, None)
    assert targets[-1] == pytest.approx(Pose(2 + 1j, math.atan2(1, 2)))


def test_follow_id_chooses_its_track_wherever_that_is_as_soon_as_it_appears_and_until_it_is_changed():
    tracks = track(1, 1, 0, (0, 9)), track(2, -3j, 0, (2, 9))
    follower, targets = follow(*tracks, follow_id=2)
    assert (follower.id, targets[19], targets[21].shift) == (2, None, -3j)
    assert follow(*tracks, follower=follower, follow_id=1)[0].id == 1
    assert follow(*tracks, follower=follower, until=0.3)[0].id is None


def test_with_nobody_ahead_nobody_is_followed():
    follower, _ = follow(track(1, -2, 0, (0, 9)))
    assert not follower.lock() and follower.id is None


def test_a_loss_is_bridged_for_a_second_and_the_next_track_on_their_way_is_theirs():
    follower, targets = follow(WALKER, track(2, 2.2, 0.5, (4, 9)))
    assert targets[25].shift == pytest.approx(2 + 0.5 * 2.5)
    assert targets[35] is None
    assert (follower.id, targets[50].shift) == (2, pytest.approx(2.2 + 0.5 * 5))


def test_they_are_found_again_if_they_stopped_unseen():
    assert follow(track(1, 2, 1.0, (0, 2)), track(2, 4.1, 0, (4, 9)))[0].id == 2


def test_they_are_found_again_although_the_fixed_frame_turns_with_a_robot_without_odometry():
    assert follow(WALKER, track(2, 2, 0.5, (4, 9)), drift=lambda time: Pose(-0.5 * time, time))[0].id == 2


def test_a_new_track_is_theirs_although_the_old_one_lingers_without_returns():
    lingering = track(1, 2, 0.5, (2, 2.5), returns=False)
    assert follow(WALKER, lingering, track(2, 2 + 0.7j, 0.5, (2.2, 9)))[0].id == 2


@pytest.mark.parametrize(
    "strangers",
    [
        [track(2, 2 + 0.6j, 0.5, (0, 9))],
        [track(2, 2 + 0.6j, 0.5, (0, 2)), track(3, 2 + 0.6j, 0.5, (2.5, 9))],
        [track(2, 2.3 - 1.2j, 0.6j, (2, 9))],
        [track(1, 2, 0.5, (2, 3), hidden=True), track(2, 2.3 - 2.2j, 1j, (2, 9))],
        [track(2, 3 + 4j, 0.5, (3, 9))],
    ],
    ids=["a companion", "a companion with a new id", "crosses between", "hides them", "far away"],
)
def test_a_stranger_is_never_taken_for_them_and_after_five_seconds_they_are_given_up(strangers):
    follower, targets = follow(WALKER, *strangers, until=8.0)
    assert all(target.shift.imag == 0 for target in targets if target)
    assert follower.id is None
    assert follower.take_notes() == ["No longer following track 1: they have not been seen for 5 s."]


def test_they_are_found_again_behind_the_stranger_who_crossed():
    assert follow(WALKER, track(2, 2.3 - 1.2j, 0.6j, (2, 9)), track(3, 2, 0.5, (3.2, 9)))[0].id == 3


def test_when_time_starts_again_they_are_let_go():
    follower, _ = follow(track(1, 2, 0.5, (0, 9)))
    assert follow(track(2, 5, 0.5, (0, 9)), until=0.3, follower=follower)[1] == [None] * 3


@pytest.mark.parametrize(("stamps", "kept"), [(np.repeat(np.arange(4, 8, 0.025), 2), True), (np.full(99, 4.0), False)])
def test_two_lidars_with_one_stamp_do_not_hurry_time_but_a_stuck_stamp_does_not_stop_it(stamps, kept):
    follower, _ = follow(track(1, 2, 0, (0, 9)), until=4.0)
    for stamp in stamps:
        nobody = Result(stamp, np.zeros(0, TRACK_DTYPE).view(np.recarray), np.zeros((0, 2)), np.zeros(0, int))
        follower.update(nobody, Pose(), Settings())
    assert (follower.id == 1) == kept
