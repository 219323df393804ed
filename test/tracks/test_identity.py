"""Who is who, among rival hypotheses."""

import numpy as np
import pytest
from densities import at

from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Person, Scene, room, walk, wall
from pmbm_tracker.tracks.identity import Roster


def on_tracks(table, *tracks):
    for each, track in zip(table, tracks, strict=True):
        each.track = track
    return table


def test_an_id_passes_to_a_rival_track_in_its_place_but_not_to_one_elsewhere():
    roster, table = Roster([0.5]), at(0, 0.1, 9)
    first, *others = (roster.identify([table[row]], table, 0.1 * step)[0] for step, row in enumerate([0, 1, 0, 2]))
    assert [each is first for each in others] == [True, True, False]


def test_a_track_that_turns_up_where_another_may_be_waits_until_that_is_settled_or_for_half_a_second():
    def settled(time, rival):
        roster.identify(table[:1], table, time)
        return roster.is_settled(table[0], table, [1 - rival, rival])

    for later, rival, expected in ((0.1, 0.4, False), (0.1, 0.01, True), (0.6, 0.4, True)):
        roster, table = Roster([0.5]), on_tracks(at(0, 0.1), 1, 2)
        for number, each in enumerate(roster.identify(table, table, 0.0), 1):
            each.id = number
        assert not settled(2.0, 0.4)
        assert settled(2.0 + later, rival) == expected


def test_an_id_does_not_leap_to_a_newcomer_who_steps_out_of_the_same_shadow():
    leaver = Person(walk((5, 4), (5, -8), start=0.5), legs=False, appear=0.5, vanish=5.0)
    newcomer = Person(walk((7.5, -0.6), (7.5, 3), start=5.0), legs=False, appear=5.0)
    tracks, _ = track_scene(Scene(8.0, [leaver, newcomer], room(-12, -12, 12, 12) + wall((2, 0), (2, -9))))
    assert len(set(tracks.id)) == 2
    for rows in (tracks[tracks.id == id] for id in set(tracks.id)):
        assert (np.hypot(np.diff(rows.x), np.diff(rows.y)) < 0.5 + 3.0 * np.diff(rows.stamp)).all()


@pytest.mark.parametrize(("metres", "keeps_id"), [(1.5, True), (2.5, True), (3.7, False)])
def test_a_track_that_leaps_waits_until_it_could_have_walked_there_or_loses_its_id(metres, keeps_id):
    roster, (before, after) = Roster([0.5]), on_tracks(at(0, metres), 1, 1)
    (identity,) = roster.identify([before], [before], 0.0)
    identity.id, identity.shown_at = 7, 0.0
    waits = []
    for step in range(1, 15):
        roster.identify([after], [after], step / 10)
        waits.append(identity.outruns(0.5, 1.2, step / 10))
    assert (waits[:3], waits[-1], identity.id == 7) == ([True] * 3, False, keeps_id)
