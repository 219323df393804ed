"""Who is who, among rival hypotheses."""

from densities import at

from pmbm_tracker.pmbm.filter import PMBM
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.models import Models
from pmbm_tracker.tracks.identity import Roster


def on_tracks(table, *tracks):
    for each, track in zip(table, tracks, strict=True):
        each.track = track
    return table


def test_an_id_passes_to_a_rival_track_in_its_place_but_not_to_one_elsewhere():
    roster, table = Roster([0.5]), at(0, 0.1, 9)
    first, *others = (roster.identify([table[row]], table, 0.1 * step)[0] for step, row in enumerate([0, 1, 0, 2]))
    assert [each is first for each in others] == [True, True, False]


def test_an_id_in_view_stays_where_it_is_unless_a_much_heavier_hypothesis_moves_it():
    roster, table = Roster([0.5]), on_tracks(at(0, 5, 5, 0), 1, 2, 1, 2)
    roster.identify(table[:2], table[:2], 0.0)
    assert all(roster.is_settled(each, table[:2], [1.0, 1.0]) for each in table[:2])
    models = Models.of(Settings())
    pmbm = PMBM(models.dynamics, models.limits)
    pmbm.bernoullis = table
    for weight, first_at in ((0.7, 0), (0.99, 5)):
        pmbm.groups = [{(2, 3): weight, (0, 1): 1 - weight}]
        assert pmbm.estimate([roster.favour(each, 0.1) for each in table])[0].density.position() == first_at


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
