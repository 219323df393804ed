import itertools
from dataclasses import replace

import numpy as np
import pytest

from pmbm_tracker import InputError, Points, Settings, Tracker, load_settings, smooth
from pmbm_tracker.evaluation.fixtures import Door
from pmbm_tracker.evaluation.metrics import clear_mot
from pmbm_tracker.evaluation.runs import stack, track_scene
from pmbm_tracker.evaluation.scenes import crowd
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk, wall
from pmbm_tracker.tracks.smoothing.rts import rotation, smooth_extents
from pmbm_tracker.tracks.smoothing.steps import Step, winners

LIDAR, HALL = Lidar(beams=541, fov=np.pi, range_max=20.0), room(-1, -8, 10, 8)


def smoothed(scene, settings=None):
    scans, truth = zip(*scene.run(), strict=True)
    return stack(result.tracks for result in smooth(scans, settings)), stack(truth)


def walker(seconds, missed=(), seed=0):
    """Five points a step, ten steps a second."""
    random = np.random.default_rng(seed)
    for step in range(10 * seconds):
        yield Points(step / 10, random.normal((step / 10, np.sin(step / 20)), 0.1, (0 if step in missed else 5, 2)))


@pytest.mark.parametrize("lag", [100.0, 12.0])
def test_with_known_association_the_states_are_those_of_batch_least_squares(lag):
    inputs, T, R = list(walker(24, missed=(7, 61, 62))), 0.1, (0.45 / 4) ** 2 / 5
    rigid = {"object_length": 0.45, "object_width": 0.45, "extent_confidence": 1e6, "extent_memory": 1e9}
    clean = {"sensor_noise": 0.0, "clutter_density": 1e-9, "ghost_density": 0.0, "gate": 10.0}
    tracks = stack(result.tracks for result in smooth(inputs, Settings(smoothing_lag=lag, **rigid, **clean)))

    n, F, Q = len(inputs), np.array([[1, T], [0, 1]]), 1.1**2 * np.array([[T**3 / 3, T**2 / 2], [T**2 / 2, T]])
    whiten, seen = np.linalg.inv(np.linalg.cholesky(Q)), [k for k, each in enumerate(inputs) if len(each.xy)]
    motion = np.kron(np.eye(n - 1, n, 1), whiten) - np.kron(np.eye(n - 1, n), whiten @ F)
    A = np.vstack([motion, np.kron(np.eye(n)[seen], [1, 0]) / np.sqrt(R)])
    b = np.vstack([np.zeros((len(motion), 2)), [inputs[k].xy.mean(axis=0) / np.sqrt(R) for k in seen]])
    states, variances = np.linalg.lstsq(A, b, rcond=None)[0].reshape(n, 4), np.linalg.inv(A.T @ A).diagonal()
    np.testing.assert_allclose(np.c_[tracks.x, tracks.y, tracks.vx, tracks.vy], states, atol=2e-3)
    np.testing.assert_allclose(np.c_[tracks.cov_xx, tracks.cov_vxvx].ravel(), variances, rtol=3e-3)


def test_an_extent_is_the_mean_of_all_scatters_fading_both_ways_in_the_frame_of_the_object():
    random, k, kept = np.random.default_rng(0), 12, 0.8
    counts, turn = random.integers(0, 4, k) + np.eye(k)[0], random.normal(0, 0.3, k)
    own, M = counts[:, None, None] * np.eye(2) * random.uniform(0.5, 2, (k, 1, 2)), rotation(turn.cumsum())
    fading = kept ** np.abs(np.subtract.outer(np.arange(k), np.arange(k)))
    V, evidence = M @ np.tensordot(np.tril(fading), own, 1) @ M.swapaxes(1, 2), np.tril(fading) @ counts
    V[counts == 0], evidence[counts == 0] = 0, 0
    found = smooth_extents(evidence[:, None], V[:, None], np.full((k, 1), kept), turn[:, None])[:, 0]
    expected = M @ np.tensordot(fading, own, 1) @ M.swapaxes(1, 2) / (fading @ counts)[:, None, None]
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


def test_the_hypothesis_that_wins_in_the_end_decides_and_brings_its_dead_with_it():
    def step(groups, parents):
        return Step(0, 0.0, None, None, groups, parents, None)

    first = step([{(0, 1): 0.9, (2, 3): 0.1}, {(4,): 0.6, (): 0.4}], [-1] * 5)
    last = step([{(0,): 0.8, (1,): 0.2}], [2, 0])
    assert winners([first, last]) == [[2, 3, 4], [0]]


def test_a_trajectory_runs_from_the_first_scan_in_which_someone_stood_to_their_last():
    person = Person(walk((4, 0, 14.0), (4, 3)), legs=False, vanish=16.0)
    scene = Scene(18.0, [person], HALL, lidars=[LIDAR])
    (tracks, truth), (filtered, _) = smoothed(scene), track_scene(scene)
    assert filtered.stamp[0] > 13
    assert (set(tracks.id), tracks.stamp.tolist()) == ({1}, truth.stamp.tolist())
    assert np.hypot(tracks.x - truth.x, tracks.y - truth.y).max() < 0.15


@pytest.mark.parametrize(
    ("cover", "ids"),
    [({"pillars": [(2.0, 0.0, 0.3)], "walls": HALL}, 1), ({"walls": HALL + wall((2, -0.3), (2, 8))}, 2)],
    ids=["pillar", "wall"],
)
def test_a_long_wait_is_bridged_behind_a_pillar_but_not_where_anyone_could_have_come(cover, ids):
    person = Person(walk((5, -4), (5, 0, 7.0), (5, -4), start=1.0), appear=1.0)
    tracks, truth = smoothed(Scene(14.0, [person], lidars=[LIDAR], **cover))
    assert len(set(tracks.id)) == ids
    assert (len(tracks) == len(truth)) == (ids == 1)
    assert clear_mot(tracks, truth).false == 0
    assert tracks.hidden.sum() > 50 or ids == 2


@pytest.mark.parametrize(("between", "ids"), [([], 1), (wall((3.5, 0.8), (10, -1.5)), 2)], ids=["open", "wall"])
def test_pieces_are_not_joined_through_a_wall(between, ids):
    person = Person(walk((6, -4), (6, 4), start=1.0), appear=1.0, blackouts=[(3.6, 5.2)])
    tracks, _ = smoothed(Scene(8.0, [person], HALL + between, lidars=[LIDAR]))
    assert len(set(tracks.id)) == ids


def test_a_cluster_that_lasts_two_steps_is_a_track_to_the_filter_and_nothing_with_hindsight():
    inputs = list(walker(3))
    for k in (10, 11):
        inputs[k] = replace(inputs[k], xy=np.r_[inputs[k].xy, inputs[k].xy + (0, 5)])
    assert len(set(stack(result.tracks for result in map(Tracker().step, inputs)).id)) == 2
    assert [len(result.tracks) for result in smooth(inputs)] == [1] * 30


def test_hindsight_beats_the_filter_in_a_crowd_over_several_rounds():
    scene = crowd(seed=3, duration=12.0, people=6)
    before, after = clear_mot(*track_scene(scene)), clear_mot(*smoothed(scene, Settings(smoothing_lag=4.0)))
    assert (after.switches, after.mota > max(before.mota, 0.993)) == (0, True)
    assert after.velocity_error < 0.7 * before.velocity_error


@pytest.mark.parametrize("preset", ["people", "vehicles", "mixed", "following"])
@pytest.mark.parametrize("lag", [0.1, 1.0])
def test_every_step_comes_out_once_in_order_and_finite_whatever_the_lag(preset, lag):
    scans = [scan for scan, _ in crowd(seed=1, duration=3.0, people=4).run()]
    results = list(smooth(scans, load_settings(preset, smoothing_lag=lag)))
    assert [result.stamp for result in results] == [scan.stamp for scan in scans]
    tracks = stack(result.tracks for result in results)
    assert (np.isfinite(tracks.tolist()).all(), (tracks.width > 0).all()) == (True, True)


def test_results_come_one_to_one_and_a_half_lags_behind_an_endless_source():
    read = []
    source = (read.append(points.stamp) or points for points in walker(10**6))
    delays = [read[-1] - result.stamp for result in itertools.islice(smooth(source, Settings(smoothing_lag=4.0)), 150)]
    assert 4.0 - 1e-6 <= min(delays) < max(delays) <= 6.1 + 1e-6


def test_a_jump_in_time_ends_the_trajectories_and_no_id_comes_back():
    results = list(smooth([*walker(3), *walker(3)]))
    assert [result.tracks.id.tolist() for result in results] == [[1]] * 30 + [[2]] * 30


def test_bad_input_raises_only_after_the_results_so_far():
    results = []
    with pytest.raises(InputError, match="not finite"):
        for result in smooth([*walker(2), Points(2.0, np.full((1, 2), np.nan))]):
            results.append(result)
    assert [len(result.tracks) for result in results] == [1] * 20


@pytest.mark.parametrize("seed", range(2))
def test_one_person_is_one_trajectory_when_scans_are_far_apart(seed):
    route = walk((3, -2), (3, 0, 4.0), (4, 1, 4.0), (3, 2, 4.0), (2, 1), speed=0.4, start=1.0)
    person = Person(route, appear=1.0, sway=0.03, shuffle=0.15)
    scene = Scene(26.0, [person], HALL, lidars=[replace(LIDAR, rate=2.5)], seed=seed)
    tracks, _ = smoothed(scene, Settings(smoothing_lag=8.0))
    assert (set(tracks.id), len(set(tracks.stamp))) == ({1}, len(tracks))


@pytest.mark.parametrize(("beyond", "least", "most"), [([], 0.7, 1.2), (wall((4, 1.5), (6, -0.5)), -0.3, 0.5)])
def test_a_walker_who_is_never_seen_again_goes_on_into_the_shadow_but_not_through_a_wall(beyond, least, most):
    person = Person(walk((5, -4), (5, 6), start=1.0), appear=1.0, vanish=4.25)
    screen = Door((2.0, 0.0), [(0.6, -np.pi), (0.9, -1.5 * np.pi)], 1.5)  # Swings out, and hides the wall.
    past_the_door = Settings(region=[(3, -9), (9, -9), (9, 9), (3, 9)])
    tracks, _ = smoothed(Scene(8.0, [person], HALL + beyond, lidars=[LIDAR], fixtures=[screen]), past_the_door)
    assert least < tracks.y.max() < most
