"""The columns that say why a track is reported, and the thresholds on them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from pmbm_tracker import Points, Settings, Tracker, smooth
from pmbm_tracker.evaluation.runs import stack
from pmbm_tracker.evaluation.simulator import Person, Scene, room, walk
from pmbm_tracker.tracks.identity import Travel


def two_objects():
    """One goes 3 m along y = 2 and comes back, and one stands at y = -2."""
    random = np.random.default_rng(0)
    centres = [np.repeat([(3 - abs(3 - k / 10), 2), (0, -2)], 6, axis=0) for k in range(60)]
    return [Points(k / 10, random.normal(each, 0.08)) for k, each in enumerate(centres)]


@pytest.mark.parametrize("seed", range(5))
def test_travel_is_the_distance_between_the_farthest_two_places(seed):
    places, travel = np.random.default_rng(seed).normal(size=(300, 2)).cumsum(axis=0), Travel()
    for x, y in places:
        travel.add(complex(x, y))
    assert 0.995 * pdist(places).max() <= travel.metres <= pdist(places).max() + 1e-9


def test_a_walker_is_reported_once_past_min_travel_and_it_can_change_while_it_runs():
    inputs, tracker = two_objects(), Tracker(Settings(min_travel=1.0))
    rows = stack(tracker.step(each).tracks for each in inputs[:-1])
    assert (rows.y > 0).all() and rows.x[0] == pytest.approx(1.1, abs=0.2)
    assert rows.travel[-1] == pytest.approx(3.0, abs=0.3) and not rows.score.any()
    tracker.configure(replace(tracker.settings, min_travel=0.0))
    assert len(tracker.step(inputs[-1]).tracks) == 2


def test_with_hindsight_min_travel_keeps_the_whole_of_a_walkers_way():
    rows = stack(each.tracks for each in smooth(two_objects(), Settings(min_travel=1.0)))
    assert len(rows) == 60 and (rows.y > 0).all()


def test_the_score_is_the_mean_over_a_tracks_returns_and_min_existence_drops_only_the_doubtful_rows():
    scans = [scan for scan, _ in Scene(4, [Person(walk((2, -2), (2, 2), start=1))], room(-4, -3, 5, 3)).run()]
    plain = Tracker()
    results = [plain.step(scan) for scan in scans]
    middle = float(np.median(stack(each.tracks for each in results).existence))
    strict = Tracker(Settings(min_existence=middle))
    assert results[-1].tracks.score == pytest.approx([results[-1].scores.mean()])
    assert len(results[-1].scores) == len(results[-1].foreground) and results[-1].scores.mean() > 1
    rows, sure = stack(each.tracks for each in results), stack(strict.step(scan).tracks for scan in scans)
    assert 0 < len(sure) < len(rows) and sure.tolist() == rows[rows.existence >= middle].tolist()
    assert np.median(stack(each.tracks for each in smooth(scans)).score) == pytest.approx(np.median(rows.score), abs=1)
