"""The full covariance, and the track of each point."""

import numpy as np
import pytest

from pmbm_tracker import Points, Result, Settings, smooth, track
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.ggiw.matrices import Matrix, identity
from pmbm_tracker.tracks.records import Track, to_records


def test_the_covariance_is_whole_and_turns_with_the_frame():
    A = np.random.default_rng(0).normal(size=(4, 4))
    P, c, s = A @ A.T, np.cos(0.7), np.sin(0.7)
    each = Track(1, Matrix(np.zeros((4, 1))), Matrix(P), identity(2, 1.0), 1.0, 0, 1.0)
    result = Result(0.0, to_records(0.0, [each], Pose(3j, 0.7)), np.empty((0, 2)), np.empty(0, int))
    turn = np.kron(np.eye(2), [[c, -s], [s, c]])
    assert result.covariances == pytest.approx((turn @ P @ turn.T)[None])
    assert next(track([Points(0.0, [])])).covariances.shape == (0, 4, 4)


def two_objects():
    """Points 0 to 4 are one's, 5 is outside the region, 6 is a stray, and 7 to 11 are the other's."""
    random = np.random.default_rng(0)
    for k in range(30):
        one, other = random.normal((k / 10, 2), 0.05, (5, 2)), random.normal((k / 10, -2), 0.05, (5, 2))
        yield Points(k / 10, np.array([*one, (50, 0), (-8 + k / 2, 6 * (-1) ** k), *other]))


@pytest.mark.parametrize("run", [track, smooth])
def test_each_bare_point_keeps_its_order_and_names_its_track(run):
    settings = Settings(region=[(-9, -9), (9, -9), (9, 9), (-9, 9)])
    for points, result in list(zip(two_objects(), run(two_objects(), settings), strict=True))[5:]:
        (upper,), (lower,) = result.tracks.id[result.tracks.y > 0], result.tracks.id[result.tracks.y < 0]
        assert result.foreground == pytest.approx(np.delete(points.xy, 5, axis=0))
        assert result.track_ids.tolist() == [upper] * 5 + [0] + [lower] * 5
        assert len({*result.clusters[:5]}) == len({*result.clusters[6:]}) == 1


def test_a_track_that_is_not_reported_has_no_points():
    assert not any(result.track_ids.any() for result in track(two_objects(), Settings(min_travel=100)))


@pytest.mark.parametrize(("run", "rate"), [(track, 10.0), (track, 40.0), (smooth, 10.0)])
def test_the_returns_on_a_walker_name_that_walkers_track(run, rate):
    people = [Person(walk((3, -3), (3, 3))), Person(walk((-2, 3), (-2, -3)))]
    scene = Scene(3.0, people, walls=room(-6, -6, 6, 6), lidars=[Lidar(rate=rate)])
    right = []
    for result in list(run(scan for scan, _ in scene.run()))[int(1.5 * rate) :]:
        assert len(result.tracks) == 2
        assert (np.linalg.eigvalsh(result.covariances) > 0).all()
        for each in result.tracks:
            near = np.hypot(*(result.foreground - (each.x, each.y)).T) < 0.6
            right.append(np.mean(result.track_ids[near] == each.id))
            assert each.id not in result.track_ids[~near]
    assert np.mean(right) > 0.9
