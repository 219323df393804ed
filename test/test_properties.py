"""Seeded properties that hold for any input."""

from dataclasses import fields, replace
from itertools import islice

import numpy as np
import pytest
from densities import points_at
from scipy.spatial.transform import Rotation

from pmbm_tracker import InputError, Points, Scan, Settings, Tracker, load_settings
from pmbm_tracker.checks import MOST_POINTS
from pmbm_tracker.evaluation.runs import settings_for
from pmbm_tracker.evaluation.scenarios import SCENARIOS
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.pmbm.filter import PMBM, Environment
from pmbm_tracker.pmbm.sensor import Sensor
from pmbm_tracker.settings.models import Models

ODD = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e-12, 1e9, 1e300]


def meeting(seed):
    """Five objects that crowd together, with the settings for them."""
    scenario = SCENARIOS["merge-split"](seed)
    return [points for points, _ in islice(scenario.run(), 26)], settings_for(scenario)


def states(steps, settings):
    """Each step's tracks as rows of position, velocity (both complex), length, width and existence."""
    tracker = Tracker(settings)
    tables = [tracker.step(points).tracks for points in steps]
    rows = [np.c_[t.x + 1j * t.y, t.vx + 1j * t.vy, t.length, t.width, t.existence] for t in tables]
    return np.concatenate([each[np.argsort(each[:, 2].real)] for each in rows])


@pytest.mark.parametrize(("seed", "turn"), [(0, 0.0), (1, 0.05)])
def test_covariances_stay_positive_definite_and_weights_sum_to_one(seed, turn):
    steps, settings = meeting(seed)
    models = Models.of(replace(settings, turn_acceleration=turn))
    pmbm = PMBM(models.dynamics, models.limits)
    for points in steps:
        pmbm.predict(1.0, Environment(100.0))
        pmbm.update(points_at(points.xy), Sensor(0.7, settings.clutter_density, noise=0.1))
        pmbm.reduce()
        assert [sum(group.values()) for group in pmbm.groups] == pytest.approx([1.0] * len(pmbm.groups))
        assert all(0 < each.weight <= 1 for each in pmbm.bernoullis)
        assert 0 <= pmbm.truncated_weight <= 1
        for density in (each.density for each in pmbm.bernoullis + pmbm.undetected):
            assert (np.linalg.eigvalsh(density.P) > 0).all()
            assert (np.linalg.eigvalsh(density.V) > 0).all()
            assert density.v > 6
    assert len(pmbm.estimate())


@pytest.mark.parametrize("seed", [2, 3])
def test_the_order_of_the_points_changes_nothing(seed):
    steps, settings = meeting(seed)
    shuffled = [replace(each, xy=np.random.default_rng(seed).permutation(each.xy)) for each in steps]
    np.testing.assert_allclose(states(shuffled, settings), states(steps, settings), atol=1e-7)


@pytest.mark.parametrize("seed", [4, 5])
def test_a_rigid_motion_of_the_scene_moves_the_tracks_with_it(seed):
    steps, settings = meeting(seed)
    turn, shift = np.exp(1j * seed), 300 - 70j
    moved = [(each.xy @ [1, 1j]) * turn + shift for each in steps]
    moved = [Points(each.stamp, np.c_[z.real, z.imag]) for each, z in zip(steps, moved, strict=True)]
    births = {
        name: (rows[0], shift.real, shift.imag, *rows[3:])
        for name in ("birth", "initial")
        for rows in [getattr(settings, name)]
    }
    expected = states(steps, settings) * [turn, turn, 1, 1, 1] + [shift, 0, 0, 0, 0]
    np.testing.assert_allclose(states(moved, replace(settings, **births)), expected, atol=1e-6)


def mangled(scan, random):
    """The scan with a few of its fields set to something that a broken driver or tf tree might send."""

    def odd():
        return float(random.choice(ODD))

    def pose():
        matrix = np.eye(4)
        matrix[:3, :3] = Rotation.from_rotvec(random.normal(size=3) * random.choice([0.01, 2])).as_matrix()
        matrix[:3, 3] = random.normal(size=3) * random.choice([0.1, 10, 1e6, odd()], p=[0.4, 0.3, 0.2, 0.1])
        return matrix

    changes = {
        "stamp": lambda: scan.stamp + random.choice([odd(), -0.1, -0.3, -5, 1e-9, 5]),
        "ranges": lambda: [
            np.where(random.random(len(scan.ranges)) < 0.3, odd(), scan.ranges),
            random.uniform(0, random.choice([1e-3, 1, 30]), random.choice([0, 1, 2, 3, 300])),
            np.full(len(scan.ranges), odd()),
        ][random.integers(3)],
        "angle_increment": lambda: random.choice([odd(), -scan.angle_increment, 1e-7, 1.5 * scan.angle_increment]),
        **dict.fromkeys(("angle_min", "range_min", "range_max", "time_increment", "scan_time"), odd),
        **dict.fromkeys(("pose", "end_pose"), pose),
        "frame": lambda: f"laser{random.integers(30)}",
        "has_odometry": lambda: not scan.has_odometry,
    }
    names = random.choice(list(changes), random.choice([0, 0, 1, 3]), replace=False)
    with np.errstate(all="ignore"):
        return replace(scan, **{name: changes[name]() for name in names})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_no_scan_raises_anything_but_our_error_or_gives_anything_but_finite_numbers(seed):
    random, used = np.random.default_rng(seed), 0
    tracker = Tracker(load_settings(("people", "following", "vehicles", "mixed")[seed % 4]))
    for scan, _ in SCENES["robot" if seed % 2 else "occlusion"](seed, duration=10.0).run():
        try:
            result = tracker.step(mangled(scan, random))
        except InputError:
            continue
        used += 1
        assert np.isfinite(result.tracks.tolist()).all()
        assert np.isfinite(result.foreground).all()
        assert len(result.foreground) == len(result.clusters)
        assert 0 <= result.truncated_weight <= 1
    assert used > 50
    for grid in (tracker.undetected(), tracker.detection_probability(), tracker.forecast()):
        assert np.isfinite([*grid.origin, grid.yaw, grid.resolution]).all()
        assert (grid.values >= 0).all()
        assert np.isfinite(grid.values).all()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (Points(0.0, np.zeros((MOST_POINTS + 1, 2))), "limit"),
        (Points(0.0, np.array([[0.0, np.nan]])), "not finite"),
        (Points(0.0, np.zeros((4, 3))), "shape"),
        (Scan(0.0, np.ones(10), 0.0, 0.0), "angle_increment"),
        (Scan(0.0, np.ones(10), 0.0, 0.1, pose=2 * np.eye(4)), "rigid"),
        (np.zeros((3, 2)), "Scan or Points"),
    ],
)
def test_bad_input_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        Tracker().step(data)


@pytest.mark.parametrize(
    "setting",
    [
        {"gate": "wide"},
        {"gate": 0.0},
        {"max_hypotheses": 2.5},
        {"region": 3.0},
        {"region": (0, 0, 1, 1)},
        {"birth": (1.0,)},
    ],
)
def test_a_bad_setting_is_refused_by_name(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        Settings(**setting)


@pytest.mark.parametrize("name", [each.name for each in fields(Settings) if isinstance(each.default, bool)])
def test_it_tracks_with_each_boolean_flipped(name):
    tracker = Tracker(Settings(**{name: not getattr(Settings(), name)}))
    results = [tracker.step(scan) for scan, _ in SCENES["crowd"](duration=1.5).run()]
    assert len(results[-1].tracks)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limit", ["low", "high"])
def test_it_runs_with_each_number_at_its_limit(limit):
    scans = [scan for scan, _ in SCENES["crowd"](duration=0.5, people=3, beams=360).run()]
    for each in fields(Settings):
        if type(each.default) in (int, float):
            tracker = Tracker(
                Settings(**{"background": False, each.name: type(each.default)(getattr(each.metadata["spec"], limit))})
            )
            assert all(np.isfinite(tracker.step(scan).tracks.tolist()).all() for scan in scans[:5]), each.name
            assert np.isfinite(tracker.forecast().values).all(), each.name
