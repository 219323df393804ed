"""`pmbm-tracker track`: recordings in; for each, tracks, counts, a picture or a page, and a bag out."""

import argparse
import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from pmbm_tracker.collector import calm_collector
from pmbm_tracker.commands import input_options
from pmbm_tracker.commands.stopping import INTERRUPTED, stop_request
from pmbm_tracker.errors import InputError, require_rosbags
from pmbm_tracker.io.recordings.bags import storage_paths
from pmbm_tracker.io.recordings.output_files import (
    NamedWriter,
    Targets,
    check_outputs,
    names_of,
    whole_file,
    whole_folder,
    writing,
)
from pmbm_tracker.io.recordings.replay import BagReplay, Finisher, Replay, capped, open_replay
from pmbm_tracker.io.recordings.stats import RunStats
from pmbm_tracker.io.recordings.tables import EventWriter, TrackWriter
from pmbm_tracker.products.site.maps import read_map
from pmbm_tracker.products.site.site_file import Site, read_site
from pmbm_tracker.result import Result
from pmbm_tracker.settings import Settings
from pmbm_tracker.text import printable
from pmbm_tracker.tracker import Tracker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("recording", type=Path, help="a ROS 1 or ROS 2 bag, or a CSV of points (stamp,x,y)")
    more_help = "further recordings; each one's name then goes before those of its outputs"
    more = parser.add_argument("more", type=Path, nargs="*", help=more_help)
    more.required = False  # Or argparse names it too, when the recording is missing.
    parser.add_argument("--join", action="store_true", help="the recordings are parts of one run, with one result")
    parser.add_argument("--smooth", action="store_true", help="whole trajectories, with hindsight")
    add = parser.add_argument_group("output (tracks.csv if none is named)").add_argument
    add("--out", type=Path, metavar="FILE.csv", help="a row for each track and scan")
    add("--stats", type=Path, metavar="FILE.json", help="counts and step times")
    add(
        "--events", type=Path, metavar="FILE.csv", help="a row for each crossing of a line, and entry or exit of a zone"
    )
    add("--plot", type=Path, metavar="FILE.html|.png|.gif", help="a replay for the browser, a picture or an animation")
    add("--bag-out", type=Path, metavar="DIR", help="an MCAP bag with the input and all of the node's topics")
    add = parser.add_argument_group("the site").add_argument
    add("--site", type=Path, metavar="FILE.yaml", help="lines to count at, zones to watch, areas to ignore, and a map")
    add("--map", type=Path, metavar="FILE.yaml", help="a map as map_server saves it, in place of the site's")
    input_options.add_arguments(parser, "scan, or else the lidars that tf connects")


def run(options: argparse.Namespace) -> int:
    """Track each recording. Its outputs are checked before the work starts, and appear only when they are whole."""
    try:
        return _track_all(options)
    except KeyboardInterrupt:
        print(f"Interrupted: nothing {'more ' * bool(options.more and not options.join)}was written.", file=sys.stderr)
        return INTERRUPTED


def _track_all(options: argparse.Namespace) -> int:
    """A recording that cannot be read does not keep the others from being tracked."""
    settings, recordings = input_options.settings(options, options.site), [options.recording, *options.more]
    (site, site_files), names = _site(settings, options.map), names_of(recordings)
    asked = Targets(options.out, options.stats, options.events, options.plot, options.bag_out)
    if asked.events and not settings.site_file:
        raise InputError("--events needs a --site with lines or zones")
    asked = asked if any(asked) else Targets(Path("tracks.csv"))
    runs = [recordings] if options.join else [[each] for each in recordings]
    several = len(runs) > 1
    targets = [asked.named(name) for name in names] if several else [asked]
    inputs = [options.params, settings.foreground_model, *site_files, *chain(*map(_files, recordings))]
    check_outputs([output for each in targets for output in each.with_kinds()], inputs)
    if options.more:
        asked.check_is_no_recording(recordings)
    failed = []
    with stop_request() as stop:
        for parts, name, outputs in zip(runs, names, targets, strict=False):
            if several:
                print(printable(f"{parts[0]}:"), file=outputs.console, flush=True)
            try:
                _track(parts, name, outputs, Tracker.at_site(settings, site), options, stop)
            except InputError as error:
                if not several:
                    raise
                print(printable(f"pmbm-tracker: {error}"), file=sys.stderr)
                failed.append(str(parts[0]))
            if stop.is_set():
                return INTERRUPTED
    if failed:
        raise InputError(f"{len(failed)} of {len(recordings)} recordings gave no result: {', '.join(failed)}")
    return 0


def _track(
    parts: list[Path], name: str, outputs: Targets, tracker: Tracker, options: argparse.Namespace, stop: threading.Event
) -> None:
    with ExitStack() as stack:
        finisher, stats = Finisher(tracker, options.smooth), RunStats()
        topics, links = input_options.topics(options), input_options.links(options)
        replay = stack.enter_context(open_replay(parts, tracker.settings, topics, links))
        # All are staged before any is opened, so that all are closed before any appears.
        staged = Targets(*(path and stack.enter_context(whole_file(path)) for path in outputs[:-1]))
        bag_path = outputs.bag and stack.enter_context(whole_folder(outputs.bag))
        tables: list[Any] = [
            stack.enter_context(NamedWriter(path, writer))
            for writer, path in ((TrackWriter, staged.tracks), (EventWriter, staged.events))
            if path
        ]
        plotter: Any = NamedWriter(staged.plot, _plotter, name, tracker, options.smooth) if staged.plot else None
        bag: Any = (
            stack.enter_context(NamedWriter(bag_path, _bag_writer, tracker, options.smooth)) if bag_path else None
        )
        if bag and isinstance(replay, BagReplay):
            bag.copy_input(replay)
        stack.enter_context(calm_collector())
        stack.enter_context(_tracking(parts[0]))

        def write(results: list[Result]) -> None:
            for result in results:
                for output in filter(None, (*tables, stats, plotter, bag)):
                    output.add_tracks(result)

        with _progress(replay) as show:
            for step in replay.steps(tracker, stop.is_set):
                stats.add_step(step.milliseconds)
                if plotter:
                    plotter.add_step(step, tracker)
                if bag:
                    bag.add(step, tracker)
                write(finisher.add(step.result))
                show()
            write(finisher.end())
            if not stats.scans:
                raise KeyboardInterrupt
            show()
        report = stats.report(replay.drop_reasons) | {"fixed_frame": step.frame, "interrupted": stop.is_set()}
        if warning := " ".join(filter(None, [*replay.warnings, step.warning, stats.site_warning])):
            report["warning"] = warning
        if plotter:
            plotter.save()
        if staged.stats:
            with writing(staged.stats):
                staged.stats.write_text(json.dumps(report, indent=2) + "\n")
    print(*map(printable, _summary(report, outputs)), sep="\n", file=outputs.console, flush=True)


def _site(settings: Settings, map_path: Path | None) -> tuple[Site | None, list[Path]]:
    """The site, and every file that was read for it: its own map too, even if --map takes the place of that."""
    given = read_site(settings.site_file) if settings.site_file else None
    site = replace(given or Site(), map=read_map(map_path), map_frame="map") if map_path else given
    return site, [path for each in (given, site) if each for path in each.files]


def _files(recording: Path) -> list[Path]:
    """All that it is read from. What is wrong with it is reported when its turn comes."""
    try:
        files = storage_paths(recording)
    except (InputError, OSError):
        return [recording]
    return [recording, *files, files[0].parent / "metadata.yaml"]


def _plotter(path: Path, name: str, tracker: Tracker, smoothed: bool) -> Any:
    if path.suffix.lower() not in (".html", ".htm", ".png", ".gif"):
        raise InputError(f"--plot writes .html, .png or .gif, not {path.name}")
    if path.suffix.lower() in (".html", ".htm"):
        from pmbm_tracker.view.page.writer import PageWriter

        return PageWriter(path, name, tracker, smoothed)
    from pmbm_tracker.view.plots import Plotter

    return Plotter(path)


def _bag_writer(path: Path, tracker: Tracker, smoothed: bool) -> Any:
    require_rosbags()
    from pmbm_tracker.io.recordings.bag_writer import BagWriter, SmoothedBagWriter

    site = tracker.watch.site if tracker.watch else None
    return (SmoothedBagWriter if smoothed else BagWriter)(path, tracker.settings, site)


@contextmanager
def _tracking(recording: Path) -> Iterator[None]:
    """Each output names itself in its errors, so any other OSError must not be blamed on one."""
    try:
        yield
    except OSError as error:
        raise InputError(f"while tracking {recording}: {error.strerror or error}") from None


@contextmanager
def _progress(replay: Replay) -> Iterator[Callable[[], None]]:
    """A function that logs the replay's notes, and on a terminal moves a bar."""
    with ExitStack() as stack:
        bar, write = None, print
        if sys.stderr.isatty():
            from tqdm import tqdm

            bar = stack.enter_context(tqdm(total=replay.total, unit="scan", leave=False))
            write = bar.write  # type: ignore[assignment]
        log = capped(lambda line: write(line, file=sys.stderr))

        def show() -> None:
            for note in replay.take_notes():
                log(note)
            if bar is not None:
                bar.update(replay.done - bar.n)

        yield show


def _summary(report: dict[str, Any], outputs: Targets) -> Iterator[str]:
    reasons = ", ".join(f"{reason}: {count}" for reason, count in report["drop_reasons"].items())
    if report["interrupted"]:
        yield "Interrupted: keeping the tracks so far."
    yield (
        f"Scans: {report['scans']}. Dropped: {report['dropped']}{f' ({reasons})' if reasons else ''}. "
        f"Tracks: {report['tracks']}, at most {report['most_tracks_at_once']} at once. "
        f"Step: {report['step_ms']['median']:.1f} ms median, {report['step_ms']['p99']:.1f} ms p99."
    )
    for name, line in report.get("lines", {}).items():
        yield f"Line {name}: {line['forward']} forward, {line['backward']} backward."
    for name, zone in report.get("zones", {}).items():
        yield f"Zone {name}: {zone['visits']} visit{'s' * (zone['visits'] != 1)}, {zone['seconds']:.1f} s in all."
    if "warning" in report:
        yield report["warning"]
    yield f"Wrote {', '.join(str(path) for path in outputs if path)}."
