"""What another detector finds is evidence for the belief at that place. The scan gives the rest."""

from functools import cache

import numpy as np
import pytest
from input_sites import square

from pmbm_tracker import InputError, Points, Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Robot, Scene, room, walk

ROOM, SITTER, PILLAR = room(-3, -4, 5, 4), (2.5, 1.5), (2.5, -1.5)


@cache
def sitting(driving=False):
    """Someone who is as rigid as the pillar nearby, and of its shape."""
    robot = Robot(walk((-1, 0), (1, 0), speed=0.25)) if driving else None
    return list(Scene(8.0, [], ROOM, [(*SITTER, 0.18), (*PILLAR, 0.18)], [Lidar(360)], robot).run())


@cache
def walking():
    """Someone walks along a row of posts, 0.45 m from them."""
    posts = [(3.45, y, 0.06) for y in (-2, -1, 0, 1, 2)]
    return list(Scene(5.0, [Person(walk((3, -3), (3, 3)))], ROOM, posts, [Lidar(450)]).run())


def tracked(run, detect):
    """The tracker, and the tracks of each scan. `detect` gives the exact rows for a scan's number."""
    tracker, random, tracks = Tracker(), np.random.default_rng(0), []
    for k, (scan, _) in enumerate(run):
        rows = np.reshape(detect(k), (-1, 3))
        tracks.append(tracker.step(scan, rows + random.normal(0, (0.2, 0.2, 0), rows.shape)).tracks)
    return tracker, tracks


def ids(tracks):
    return [each.id.tolist() for each in tracks]


@pytest.mark.parametrize(("every", "driving"), [(1, False), (5, False), (3, True)])
def test_someone_who_passes_for_furniture_gets_one_track_where_the_scan_shows_them(every, driving):
    tracker, tracks = tracked(sitting(driving), lambda k: [(*SITTER, 0.9)] * (k % every == 0))
    assert ids(tracks[20:]) == [[1]] * 60
    assert (tracks[-1].x[0], tracks[-1].y[0]) == pytest.approx(SITTER, abs=0.1)
    assert tracker.clear_probability(square(*SITTER, 0.75)) < 0.15


def test_the_track_ends_when_detections_do():
    _, tracks = tracked(sitting(), lambda k: [(*SITTER, 0.9)] * (k < 25))
    assert ids(tracks[20:30]) == [[1]] * 10 and ids(tracks[-10:]) == [[]] * 10


@pytest.mark.parametrize(
    "detect",
    [
        pytest.param(lambda k: [(1.0, 0.0, 1.0)], id="on open floor"),
        pytest.param(lambda k: [(-3.0, 0.0, 1.0)], id="on a wall"),
        pytest.param(lambda k: [(*SITTER, 0.45)] * 2, id="unlikely, again and again"),
        pytest.param(lambda k: [(*SITTER, 1.0)] * (k % 25 == 0), id="stray"),
    ],
)
def test_these_detections_make_no_track(detect):
    assert not any(map(len, tracked(sitting()[:60], detect)[1]))


@pytest.mark.parametrize(("lag", "until"), [(0, 50), (5, 50), (10, 50), (5, 25)])
def test_a_walker_is_tracked_as_without_detections_that_lag_or_stop(lag, until):
    run = walking()

    def detect(k):
        return [(each.x, each.y, 0.95) for each in run[k - lag][1]] if lag <= k < until else []

    assert ids(tracked(run, detect)[1]) == ids(tracked(run, lambda k: [])[1])


def test_someone_who_walks_off_leaves_no_track_on_the_post_beside_them():
    person = Person(walk((*SITTER, 3.0), (2.5, -3)), legs=False)
    run = list(Scene(6.0, [person], ROOM, [(2.4, 2.0, 0.06)], [Lidar(450)]).run())
    _, tracks = tracked(run, lambda k: [(each.x, each.y, 0.9) for each in run[max(k - 5, 0)][1]])
    assert ids(tracks[15:]) == [[1]] * 45


def test_an_empty_list_changes_nothing():
    plain, other = Tracker(), Tracker()
    assert all(plain.step(scan).tracks.tobytes() == other.step(scan, []).tracks.tobytes() for scan, _ in walking())


@pytest.mark.parametrize(
    ("detections", "cause"),
    [
        ([(1, 2)], "x, y and probability"),
        ((1, 2, 0.9), r"not \(3,\)"),
        ([(1, np.nan, 0.9)], "not finite"),
        ([(1, 2, 90)], "from 0 to 1, not 90"),
        ("person", "real numbers"),
        (np.zeros((501, 3)), "the limit is 500"),
    ],
)
def test_bad_detections_are_refused_before_the_scan_is_taken(detections, cause):
    tracker, (scan, _) = Tracker(), sitting()[0]
    with pytest.raises(InputError, match=cause):
        tracker.step(scan, detections)
    assert not tracker.step(scan).skipped


def test_points_between_scans_get_a_note_that_names_detections():
    tracker, ((first, _), (second, _)) = Tracker(), sitting()[:2]
    results = [tracker.step(each) for each in (first, Points(0.05, [SITTER]), second)]
    assert ["step(scan, detections)" in "".join(each.notes) for each in results] == [False, True, True]
    with pytest.raises(InputError, match="detections go with a Scan"):
        tracker.step(Points(0.2, [SITTER]), [(*SITTER, 0.9)])
