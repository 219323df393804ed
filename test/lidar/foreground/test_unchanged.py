"""A sensor at rest does not score every scan of an empty scene."""

import pytest

from pmbm_tracker import Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.lidar.foreground import scorer
from pmbm_tracker.lidar.foreground.unchanged import Unchanged


@pytest.mark.parametrize("appear", [5.05, 5.15, 5.25, 5.35])
def test_most_scans_are_left_out_and_a_newcomer_is_reported_no_later_for_it(appear, monkeypatch):
    person = Person(walk((3, -2), (3, 3), start=appear), appear=appear)
    scans = [scan for scan, _ in Scene(8.0, [person], room(-5, -5, 5, 5), lidars=[Lidar(mixed_pixels=0.3)]).run()]
    scored, remember = [], Unchanged.remember
    monkeypatch.setattr(Unchanged, "remember", lambda *given: scored.append(given[-1]) or remember(*given))

    def reported():
        scored.clear()
        return [result.stamp for result in map(Tracker().step, scans) if len(result.tracks)]

    quick = reported()
    assert sum(3 < time < 5 for time in scored) < 10
    monkeypatch.setattr(scorer, "QUIET_PERIOD", 0.0)
    assert quick == reported() != []
    assert sum(3 < time < 5 for time in scored) > 15
