"""`pmbm-tracker simulate`: a lidar scene as a ROS 2 bag, or a scenario as a CSV of points, with its truth."""

import argparse
import inspect
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np

from pmbm_tracker.errors import InputError
from pmbm_tracker.evaluation.export import write_bag, write_points
from pmbm_tracker.evaluation.scenarios import SCENARIOS, Scenario
from pmbm_tracker.evaluation.scenes import SCENES
from pmbm_tracker.evaluation.simulator import Scene
from pmbm_tracker.evaluation.truth import TRUTH_FIELDS
from pmbm_tracker.io.recordings.output_files import BAG, SUFFIXES, Kind, begins, check_outputs, whole_file, whole_folder
from pmbm_tracker.settings.parameters import DEFAULT_PRESET, load_settings

EPOCH = 1_700_000_000.0  # s; ROS reads a stamp of 0 as "the latest", so a bag starts at a date.
LIMITS = {"seed": (0, 2**63), "duration": (0.1, 36_000), "people": (1, 1000)}
MAX_PERSON_SECONDS = 1_000_000  # Paths are planned ahead, at about 650 bytes for each.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    scenes = f"a bag of {', '.join(SCENES)}; or a CSV of {', '.join(SCENARIOS)}"
    add("scene", choices=[*SCENES, *SCENARIOS], metavar="SCENE", help=scenes)
    add("--out", type=Path, metavar="PATH", help="default: SCENE or SCENE.csv; the truth goes in NAME.truth.csv")
    add("--seed", type=int, default=0, help="default: %(default)s")
    add("--duration", type=float, metavar="SECONDS", help="of a bag")
    add("--people", type=int, metavar="N", help="in crowd and robot")


def run(options: argparse.Namespace) -> int:
    """Write the recording and its truth, both whole or neither."""
    scene = _build(options)
    out = options.out or Path(options.scene + ".csv" * isinstance(scene, Scenario))
    if out.name in ("", ".."):
        raise InputError(f"--out must name the new recording, not the folder {out}")
    if isinstance(scene, Scene) and out.suffix.lower() in (".csv", ".bag", ".mcap", ".db3"):
        raise InputError(f"{options.scene} is written as a ROS 2 bag, which is a folder: leave {out.suffix} off --out")
    truth = out.with_name(out.name.removesuffix(".csv") + ".truth.csv")
    _check_outputs(out, truth, isinstance(scene, Scene))
    with whole_file(truth) as truth_stage, (whole_folder if isinstance(scene, Scene) else whole_file)(out) as stage:
        if isinstance(scene, Scenario):
            scans = write_points(scene, stage, truth_stage)
        else:
            scans = write_bag(replace(scene, epoch=EPOCH), stage, truth_stage)
    match = ["--match", f"{scene.match:g}"]
    print(f"Wrote {scans} scans to {out}, and the truth to {truth}. To track and score them:")
    print(" ", shlex.join(["pmbm-tracker", "track", str(out), "--out", "tracks.csv", *_track_options(scene)]))
    print(" ", shlex.join(["pmbm-tracker", "evaluate", "tracks.csv", str(truth), *match]))
    return 0


def _check_outputs(out: Path, truth: Path, is_bag: bool) -> None:
    """Simulated points look like any others, so they are known by the simulator's truth beside them."""
    is_truth = begins(",".join(TRUTH_FIELDS) + r"\n(\d+\.\d{6},\d+(,-?\d+\.\d{6}){7},|\Z)")
    points = Kind("simulation", lambda path: begins("stamp,x,y\n")(path) and truth.is_file() and is_truth(truth))
    check_outputs([(out, BAG if is_bag else points), (truth, Kind("simulation's truth", is_truth))])
    for suffix in ("", *SUFFIXES) if truth.exists() else ():
        other = truth.with_name(truth.name.removesuffix(".truth.csv") + suffix or out.name)
        if other != out and other.exists():
            raise InputError(f"cannot write {truth}: it is the truth of {other}")


def _build(options: argparse.Namespace) -> Scene | Scenario:
    build = SCENES.get(options.scene) or SCENARIOS[options.scene]
    defaults = {name: each.default for name, each in inspect.signature(build).parameters.items()}
    given = {name: getattr(options, name) for name in LIMITS if getattr(options, name) is not None}
    for name, value in given.items():
        if name not in defaults:
            raise InputError(f"{options.scene} takes no --{name}")
        if not LIMITS[name][0] <= value <= LIMITS[name][1]:
            raise InputError(f"--{name} must be from {LIMITS[name][0]:g} to {LIMITS[name][1]:g}, not {value}")
    chosen = {**defaults, **given}
    if chosen.get("people", 0) * chosen.get("duration", 0) > MAX_PERSON_SECONDS:
        raise InputError(f"--people times --duration must be at most {MAX_PERSON_SECONDS}")
    return build(**given)


def _track_options(scene: Scene | Scenario) -> list[str]:
    """The options that give `track` the scene's preset and model."""
    words = [] if scene.preset == DEFAULT_PRESET else ["--preset", scene.preset]
    if isinstance(scene, Scenario):
        preset = load_settings(scene.preset)
        changes = {name: value for name, value in scene.overrides.items() if value != getattr(preset, name)}
        words += ["--set"] * bool(changes)
        words += [f"{name}={','.join(f'{item:g}' for item in np.ravel(value))}" for name, value in changes.items()]
    return words
