"""`pmbm-tracker track`: a recording in; tracks, figures, a picture and a bag out."""

import argparse
import json
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from pmbm_tracker.collector import calm_collector
from pmbm_tracker.errors import InputError
from pmbm_tracker.recordings.bags import storage_paths
from pmbm_tracker.recordings.outputs import check_distinct, whole_file, whole_folder
from pmbm_tracker.recordings.replay import Replay, open_replay
from pmbm_tracker.recordings.stats import RunStats
from pmbm_tracker.recordings.tables import TrackWriter
from pmbm_tracker.recordings.topics import StaticTransform
from pmbm_tracker.result import Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.settings.parameters import DEFAULT_PRESET, load_settings, parse_assignments, presets
from pmbm_tracker.tracker import Tracker

INTERRUPTED = 130
"""The shell's exit status for Ctrl-C."""
MAX_LOG_LINES = 200
"""Lines logged in a run; a recording that is wrong throughout would otherwise bury its summary."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("recording", type=Path, help="a ROS 1 or ROS 2 bag, or a CSV of points (stamp,x,y)")
    parser.add_argument("--smooth", action="store_true", help="whole trajectories, with hindsight")
    add = parser.add_argument_group("output (tracks.csv if none is named)").add_argument
    add("--out", type=Path, metavar="FILE.csv", help="a row for each track and scan")
    add("--stats", type=Path, metavar="FILE.json", help="counts and step times")
    add("--plot", type=Path, metavar="FILE.png|FILE.gif", help="the tracks over the undetected intensity")
    add("--bag-out", type=Path, metavar="DIR", help="an MCAP bag with the input and all of the node's topics")
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    add = parser.add_argument_group("parameters (the later wins)").add_argument
    add("--preset", default=DEFAULT_PRESET, metavar="NAME", help=f"{', '.join(presets())} (default: %(default)s)")
    add("--params", type=Path, metavar="FILE.yaml", help="a ROS parameter file")
    add("--set", **many, metavar="NAME=VALUE", help="single parameters")
    add = parser.add_argument_group("bags").add_argument
    add("--topic", **many, help="the scan topics (default: scan, or else the lidars that tf connects)")
    add("--fixed-frame", metavar="FRAME", help="the frame of the tracks (default: odom, or else the root of tf)")
    add("--static-tf", **many, metavar="PARENT CHILD X Y YAW", help="links that tf lacks, in metres and radians")


def run(options: argparse.Namespace) -> int:
    """Track the recording. Every output is checked before the work starts, and appears only when it is whole."""
    try:
        return _run(options)
    except InputError as error:
        raise InputError(_printable(str(error))) from None
    except KeyboardInterrupt:
        print("Interrupted: nothing was written.", file=sys.stderr)
        return INTERRUPTED


def _run(options: argparse.Namespace) -> int:
    settings = _settings(options)
    if not (options.out or options.stats or options.plot or options.bag_out):
        options.out = Path("tracks.csv")
    outputs = [path for path in (options.out, options.stats, options.plot, options.bag_out) if path]
    with ExitStack() as stack:
        tracker, static = Tracker(settings), _static_transforms(options.static_tf)
        smoother = _smoother(tracker) if options.smooth else None
        replay = stack.enter_context(open_replay(options.recording, tracker, options.topic, static))
        files = storage_paths(options.recording)
        check_distinct(outputs, [options.params, options.recording, *files, files[0].parent / "metadata.yaml"])
        stop = stack.enter_context(_stop_request())
        # All are staged before any is opened, so that all are closed before any appears.
        out, stats_path, plot = (
            path and stack.enter_context(whole_file(path)) for path in (options.out, options.stats, options.plot)
        )
        bag_path = options.bag_out and stack.enter_context(whole_folder(options.bag_out))
        table = out and stack.enter_context(TrackWriter(out))
        plotter = plot and _plotter(plot)
        bag = stack.enter_context(_bag_writer(bag_path, settings, options.smooth)) if bag_path else None
        stats = RunStats()
        stack.enter_context(calm_collector())

        def write(results: list[Result]) -> None:
            for result in results:
                stats.add_tracks(result)
                if table:
                    table.add(result)
                if plotter:
                    plotter.add_tracks(result)
                if bag and smoother:
                    bag.add_tracks(result)

        with _progress(replay) as show:
            for step in replay.steps(stop.is_set, bag):
                stats.add_step(step.milliseconds)
                if plotter:
                    plotter.add_scene(step.result, tracker, step.scan)
                if bag:
                    bag.add(step, tracker)
                write(smoother.take() if smoother else [step.result])
                show()
            write(smoother.take(final=True) if smoother else [])
            if not stats.scans:
                raise KeyboardInterrupt if stop.is_set() else InputError(f"no scan was tracked: {replay.problem}")
            show()
        interrupted = stop.is_set()
        report = {**stats.report(replay.drop_reasons), "fixed_frame": replay.fixed_frame, "interrupted": interrupted}
        if plotter:
            plotter.save()
        if stats_path:
            stats_path.write_text(json.dumps(report, indent=2) + "\n")
    print(_summary(report, outputs), file=sys.stderr if Path("/dev/stdout") in outputs else sys.stdout)
    return INTERRUPTED if interrupted else 0


def _settings(options: argparse.Namespace) -> Settings:
    overrides = parse_assignments(options.set)
    if options.fixed_frame is not None:
        overrides["fixed_frame"] = options.fixed_frame
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        settings = load_settings(options.preset, options.params, **overrides)
    for doubt in doubts:
        print(_printable(f"Warning: {doubt.message}."), file=sys.stderr)
    return settings


def _static_transforms(words: list[str]) -> list[StaticTransform]:
    transforms = []
    for start in range(0, len(words), 5):
        try:
            parent, child, x, y, yaw = words[start : start + 5]
            transforms.append((parent, child, float(x), float(y), float(yaw)))
        except ValueError:
            raise InputError(f"--static-tf takes PARENT CHILD X Y YAW, not {' '.join(words[start:])!r}") from None
    return transforms


def _smoother(tracker: Tracker) -> Any:
    from pmbm_tracker.smoothing.smoother import Smoother  # Only a run that smooths pays for importing it.

    return Smoother(tracker)


def _plotter(path: Path) -> Any:
    if path.suffix.lower() not in (".png", ".gif"):
        raise InputError(f"--plot writes .png or .gif, not {path.name}")
    try:
        from pmbm_tracker.evaluation.plots import Plotter

        return Plotter(path)
    except ModuleNotFoundError as error:
        raise InputError(f"--plot needs the Python package {error.name}") from None


def _bag_writer(path: Path, settings: Settings, smoothed: bool) -> Any:
    try:
        from pmbm_tracker.recordings.bag_out import BagWriter
        from pmbm_tracker.recordings.smoothed_bag import SmoothedBagWriter

        return (SmoothedBagWriter if smoothed else BagWriter)(path, settings)
    except ModuleNotFoundError as error:
        raise InputError(f"--bag-out needs the Python package {error.name}") from None


@contextmanager
def _stop_request() -> Iterator[threading.Event]:
    """Turn Ctrl-C into a request to stop between two steps. A second one stops at once."""
    stop = threading.Event()

    def request(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    previous = {number: signal.signal(number, request) for number in signals}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _progress(replay: Replay) -> Iterator[Callable[[], None]]:
    """A function that logs the replay's notes, and on a terminal moves a bar."""
    with ExitStack() as stack:
        bar, write, lines = None, print, 0
        if sys.stderr.isatty():
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(total=replay.total, unit="scan", leave=False))
            write = bar.write  # type: ignore[assignment]

        def show() -> None:
            nonlocal lines
            for note in replay.take_notes():
                lines += 1
                if lines <= MAX_LOG_LINES:
                    write(_printable(note) if lines < MAX_LOG_LINES else "No more is logged.", file=sys.stderr)
            if bar is not None:
                bar.update(replay.done - bar.n)

        yield show


def _printable(text: str) -> str:
    """Names in a bag are anybody's text, and must not steer the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _summary(report: dict[str, Any], outputs: list[Path]) -> str:
    reasons = ", ".join(f"{reason}: {count}" for reason, count in report["drop_reasons"].items())
    return (
        ("Interrupted: keeping the tracks so far.\n" if report["interrupted"] else "")
        + f"Scans: {report['scans']}. Dropped: {report['dropped']}{f' ({reasons})' if reasons else ''}. "
        + f"Tracks: {report['tracks']}, at most {report['most_tracks_at_once']} at once. "
        + f"Step: {report['step_ms']['median']:.1f} ms median, {report['step_ms']['p99']:.1f} ms p99.\n"
        + f"Wrote {', '.join(map(str, outputs))}."
    )
