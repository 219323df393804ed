"""What the training takes from a recording."""

import numpy as np
import pytest

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk

pytest.importorskip("rosbags")

from pmbm_tracker.learning.episodes import STANDING, STATIC
from training.sources import FOLDS, Entry, folds_of, source_of


def test_a_walker_is_cut_out_where_they_stop():
    walker = Person(walk((3.5, 0), (1.2, 0, 9.0), (1.2, 2.5)))
    scene = Scene(14, [walker], room(-3, -3, 4, 3), [(-1, 2, 0.06)], [Lidar(beams=360, rate=5)])
    recording = source_of([scan for scan, _ in scene.run()], "people")
    assert all(1.5 < recording.scans[stop].stamp < 9 for stop in recording.stops) and len(recording.stops) > 20
    longest = max(recording.films.people, key=lambda film: len(film.frames))
    assert len(longest.frames) > 10 and np.ptp(longest.frames[0][:, 1]) == pytest.approx(0.3, abs=0.1)


def test_a_doubtful_recording_teaches_no_people_but_those_whose_stay_is_listed():
    people = [Person(walk((3.5, -2), (1.2, 2.5))), Person(walk((-1.5, -1)))]
    scans = [scan for scan, _ in Scene(6, people, room(-3, -3, 4, 3), lidars=[Lidar(beams=360, rate=5)]).run()]
    labels = np.array(source_of(scans, "doubtful", stays=[(-1.5, -1, 0, 6)]).labels)
    bearings = np.degrees(scans[0].angle_min + scans[0].angle_increment * (labels > STATIC).nonzero()[1])
    assert set(labels[labels > STATIC]) == {STANDING} and bearings == pytest.approx(-146, abs=8)


def test_each_fold_gets_a_like_share_of_the_owners_and_of_those_with_empty_rooms():
    entries = [Entry(None, f"owner {k}", "people", "", []) for k in range(4 * FOLDS) for _ in range(1 + k % 5)]
    entries += [Entry(None, f"owner {k}", "nobody", "", []) for k in range(0, FOLDS * FOLDS, FOLDS)]
    folds = folds_of(entries)
    assert np.bincount(list(folds.values())).tolist() == [4] * FOLDS
    assert {folds[each.owner] for each in entries if each.kind == "nobody"} == set(range(FOLDS))
