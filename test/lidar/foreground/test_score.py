"""The fitted score: its file, what it sees, and what it does to a track's existence."""

from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import InputError, Settings, Tracker
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.foreground.features import INPUTS, Features
from pmbm_tracker.lidar.foreground.history import DEPARTURES
from pmbm_tracker.lidar.foreground.movement import trail
from pmbm_tracker.lidar.foreground.network import SHIPPED, Network
from pmbm_tracker.lidar.sweep import Beams, Moment
from pmbm_tracker.tracks.belief import AT_REST

ROOM = room(-4, -3, 5, 3)


def constant_model(path, score, inputs=INPUTS):
    Network([(np.zeros((inputs, 1)), np.array([score - AT_REST]))]).save(path)
    return Settings(foreground_model=str(path))


def test_the_shipped_model_is_small():
    assert SHIPPED.stat().st_size <= 200_000


def test_a_model_that_is_missing_broken_or_for_other_features_is_refused_at_the_start(tmp_path):
    path = tmp_path / "site.npz"
    with pytest.raises(InputError, match="cannot read the foreground model .*site.npz"):
        Tracker(Settings(foreground_model=str(path)))
    for content in (b"", b"weights", SHIPPED.read_bytes()[:5000]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="site.npz is not a foreground model"):
            Tracker(Settings(foreground_model=str(path)))
    with pytest.raises(InputError, match="for another release"):
        Tracker(constant_model(path, 0.0, INPUTS - 1))


@pytest.mark.parametrize(("score", "reported"), [(-1.0, False), (1.0, True), (3.0, True)])
def test_the_same_score_in_every_scan_does_not_add_up_beyond_itself(tmp_path, score, reported):
    tracks, _ = track_scene(Scene(10, [Disc(walk((3, 0)))]), constant_model(tmp_path / "model.npz", score))
    assert (len(tracks) > 50) == reported
    assert tracks.existence[50:] == pytest.approx(1 / (1 + np.exp(-score)), abs=0.01)


def test_a_weak_score_adds_up_for_something_that_travels(tmp_path):
    scene = Scene(5, [Disc(walk((3, -3), (3, 3)))])
    tracks, _ = track_scene(scene, constant_model(tmp_path / "model.npz", -0.5))
    assert len(set(tracks.id)) == 1 and tracks.stamp[0] > 0.2 and tracks.stamp[-1] > 4.8


def test_a_walker_is_told_from_a_flickering_post_by_where_it_has_come_from():
    def steadiness(body):
        """How nearly the velocities agree that three past views give."""
        features = None
        for scan, _ in Scene(1.55, body, ROOM).run():
            sweep, now = sweep_of(scan)
            features = features or Features(sweep)
            pieces = features.begin(sweep, now, Settings())
            gone = features._history.departures(now, Settings())
            features.end()
        asked = np.array([pieces.distance.argmin()])
        return trail(pieces, asked, 0j, gone, Settings()).reshape(-1, DEPARTURES)[3].min()

    assert steadiness([Disc(walk((2, -1.8), (2, 2)), 0.06)]) > 0.5
    assert steadiness([Disc(walk((2, 0)), 0.06, blackouts=[(0.3, 1.45)])]) == 0


def sweep_of(scan):
    return Beams.of(scan, 50).place(Pose.of(scan.pose), Pose(), 0, 0), Moment(scan.stamp, 0, 0, 0, False)


def last_features(scene, asked=None):
    features = None
    for scan, _ in scene.run():
        sweep, now = sweep_of(scan)
        features = features or Features(sweep)
        pieces = features.begin(sweep, now, Settings())
        rows = features.of(pieces, np.arange(len(pieces)), None)
        some = features.of(pieces, asked, None) if asked is not None else rows
        features.end()
    return rows, some


def test_scoring_only_the_pieces_that_changed_gives_them_the_same_features():
    asked = np.array([3, 40, 41, 60])
    rows, some = last_features(Scene(2, [Person(walk((2, -2), (2, 2)))], ROOM), asked)
    assert some == pytest.approx(rows[asked], abs=1e-5)


def test_the_features_do_not_depend_on_where_the_fixed_frame_is():
    def seen_from(x, y):
        lidar = replace(Lidar(), mount=(x, y, 0.0))
        person = Disc(walk((x + 2, y - 2), (x + 2, y + 2)))
        return last_features(Scene(2, [person], room(x - 4, y - 3, x + 5, y + 3), lidars=[lidar]))[0]

    assert seen_from(5e5, -4e6) == pytest.approx(seen_from(0.0, 0.0), abs=2e-3)
