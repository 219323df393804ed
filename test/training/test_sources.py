"""What the training takes from a recording."""

import numpy as np
import pytest

from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk

pytest.importorskip("rosbags")

from training.sources import source_of


def test_a_walker_is_cut_out_where_they_stop():
    walker = Person(walk((3.5, 0), (1.2, 0, 9.0), (1.2, 2.5)))
    scene = Scene(14, [walker], room(-3, -3, 4, 3), [(-1, 2, 0.06)], [Lidar(beams=360, rate=5)])
    recording = source_of([scan for scan, _ in scene.run()], "people")
    assert all(1.5 < recording.scans[stop].stamp < 9 for stop in recording.stops) and len(recording.stops) > 20
    longest = max(recording.films.people, key=lambda film: len(film.frames))
    assert len(longest.frames) > 10 and np.ptp(longest.frames[0][:, 1]) == pytest.approx(0.3, abs=0.1)
