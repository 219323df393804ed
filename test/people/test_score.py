"""The fitted score: its file, what it sees, and what it does to a track's existence."""

from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import InputError, Settings, Tracker
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.localiser import Localiser
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Beams, Egomotion
from pmbm_tracker.people.features import BLOCKS, START, Features
from pmbm_tracker.people.person_model import SHIPPED, Model
from pmbm_tracker.people.pieces import Pieces
from pmbm_tracker.people.shape import squash
from pmbm_tracker.people.track_features import (
    PIECE_FEATURES,
    TRACK_BLOCKS,
    Kinematics,
    Rows,
    ScoredPieces,
    TrackFeatures,
    life_column,
)

ROOM = room(-4, -3, 5, 3)


def constant_model(path, score, inputs=400):
    """A file of format 2 with one layer: a row of weights for each input, all zero, and then the bias."""
    np.savez(path, 2, np.append(np.zeros(inputs), score).astype(np.float16)[:, None])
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
        Tracker(constant_model(path, 0.0, 399))


def test_a_model_takes_the_blocks_that_it_names_in_their_order(tmp_path):
    names = list(BLOCKS)[5:1:-3]
    columns = [START[name] + k for name in names for k in range(BLOCKS[name])]
    weights = np.arange(len(columns) + 1.0)
    np.savez(tmp_path / "site.npz", 3, weights[:, None], blocks=names)
    features = np.random.default_rng(0).random((4, sum(BLOCKS.values())))
    expected = features[:, columns] @ weights[:-1] + weights[-1]
    model = Model.load(tmp_path / "site.npz")
    model.save(tmp_path / "again.npz")
    assert model.score(features) == pytest.approx(expected)
    assert Model.load(tmp_path / "again.npz").score(features) == pytest.approx(expected)

    np.savez(tmp_path / "site.npz", 3, weights[:, None], blocks=[*names, "colour"])
    with pytest.raises(InputError, match="an input that this release lacks: 'colour'"):
        Model.load(tmp_path / "site.npz")


def test_the_belief_of_a_format_4_file_gives_the_log_odds_that_it_did_with_its_last_input_at_0(tmp_path):
    random = np.random.default_rng(0)
    inputs = random.normal(size=(6, sum(TRACK_BLOCKS.values())))
    hidden, last = (random.normal(size=shape).astype(np.float16) for shape in [(inputs.shape[1] + 2, 5), (6, 1)])
    belief = {"belief_0": hidden, "belief_1": last, "belief_blocks": list(TRACK_BLOCKS)}
    np.savez(tmp_path / "old.npz", 4, np.zeros((BLOCKS["map"] + 1, 1)), blocks=["map"], **belief)
    units = np.maximum(np.c_[inputs, np.zeros(6), np.ones(6)] @ hidden, 0)
    expected = (np.c_[units, np.ones(6)] @ last)[:, 0]
    Model.load(tmp_path / "old.npz").save(tmp_path / "new.npz")
    for name in ("old.npz", "new.npz"):
        assert Model.load(tmp_path / name).belief(inputs) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("score", "existence"), [(-0.15, None), (1.85, 0.731), (3.85, 0.953)])
def test_the_same_score_in_every_scan_does_not_add_up_beyond_itself(tmp_path, score, existence):
    """The existences are those that release 575e09e gives with these files, and that users' own models rely on."""
    tracks, _ = track_scene(Scene(10, [Disc(walk((3, 0)))]), constant_model(tmp_path / "model.npz", score))
    assert (len(tracks) > 50) == (existence is not None)
    assert tracks.existence[50:] == pytest.approx(existence or 0, abs=0.01)


def test_a_weak_score_adds_up_for_something_that_travels(tmp_path):
    scene = Scene(5, [Disc(walk((3, -3), (3, 3)))])
    tracks, _ = track_scene(scene, constant_model(tmp_path / "model.npz", 0.35))
    # The score alone is too weak. The odds pass even in the scan at 0.5 s, once the disc has come 1.5 object widths.
    assert len(set(tracks.id)) == 1 and tracks.stamp[0] >= 0.5 and tracks.stamp[-1] > 4.8


def test_a_walker_is_told_from_a_flickering_post_by_where_it_has_come_from():
    def steadiness(body):
        """How nearly the velocities agree that three past views give."""
        rows = last_features(Scene(1.55, body, ROOM))
        nearest = rows[rows[:, START["scales"]].argmin()]
        return nearest[START["trail"] :][: BLOCKS["trail"]].reshape(7, -1)[3].min()

    assert steadiness([Disc(walk((2, -1.8), (2, 2)), 0.06)]) > 0.5
    assert steadiness([Disc(walk((2, 0)), 0.06, blackouts=[(0.3, 1.45)])]) == 0


def test_a_file_lists_only_the_blocks_that_its_model_takes(tmp_path):
    np.savez(tmp_path / "site.npz", 3, np.ones((BLOCKS["map"] + 1, 1)), blocks=["map"])
    Model.load(tmp_path / "site.npz").save(tmp_path / "again.npz")
    assert np.load(tmp_path / "again.npz")["blocks"].tolist() == ["map"]


def sweep_of(scan):
    return Beams.of(scan, 50).place(Pose.of(scan.pose), Pose(), 0, 0), Egomotion(scan.stamp, 0, 0, 0, False)


def last_features(scene, asked=None):
    """Of all the pieces of the last scan, or of those `asked`."""
    features = None
    for scan, _ in scene.run():
        sweep, now = sweep_of(scan)
        features, pieces = features or Features(sweep), Pieces(sweep, Settings())
        rows = features.describe(sweep, now, pieces, asked or list(range(len(pieces.all))), None, Settings())
    return rows


def test_scoring_only_the_pieces_that_changed_gives_them_the_same_features():
    asked, scene, own = [3, 40, 41, 60], Scene(2, [Person(walk((2, -2), (2, 2)))], ROOM), START["whole scan"]
    assert last_features(scene, asked)[:, :own] == pytest.approx(last_features(scene)[asked, :own], abs=1e-5)


def test_the_features_do_not_depend_on_where_the_fixed_frame_is():
    def seen_from(x, y):
        lidar = replace(Lidar(), mount=(x, y, 0.0))
        person = Disc(walk((x + 2, y - 2), (x + 2, y + 2)))
        return last_features(Scene(2, [person], room(x - 4, y - 3, x + 5, y + 3), lidars=[lidar]))

    assert seen_from(5e5, -4e6) == pytest.approx(seen_from(0.0, 0.0), abs=2e-3)


def test_the_named_inputs_of_the_belief_are_where_a_track_writes_them():
    table, kinematics = np.zeros((1, sum(TRACK_BLOCKS.values())), np.float32), Kinematics()
    kinematics.travelled, kinematics.rested, kinematics.existence = 1.0, 6.0, 0.75
    scan, _ = next(Scene(1, [], ROOM).run())
    pieces = Pieces(Localiser().locate(scan, 0.0, Objects(), Settings()).sweep, Settings())
    scored = ScoredPieces(None, pieces, np.zeros(1, np.intp), np.zeros((1, len(PIECE_FEATURES)), np.float32))
    features = TrackFeatures(pieces.all[0].centre)
    features.add(pieces.all[0], 2.0, scored, 0)
    features.describe(kinematics, 0.5, Rows(table))
    expected = {
        "best score": 0.5,
        "travel": squash(4.0),
        "long travel": squash(0.5),
        "long rest": 0.2,
        "existence": 0.75,
    }
    assert {name: table[0, life_column(name)] for name in expected} == pytest.approx(expected)
