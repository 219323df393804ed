"""The fitted score: its file, what it sees, and what it does to a track's existence."""

from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import InputError, Settings, Tracker
from pmbm_tracker.evaluation.runs import track_scene
from pmbm_tracker.evaluation.simulator import Disc, Lidar, Person, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.sweep import Beams, Egomotion
from pmbm_tracker.people.features import BLOCKS, START, Features
from pmbm_tracker.people.person_model import SHIPPED, Model
from pmbm_tracker.people.pieces import Pieces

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
