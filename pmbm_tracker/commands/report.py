"""`pmbm-tracker report`: events in; each place's counts by the hour or the day out, as a table or a page."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from datetime import date, datetime, timedelta, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.history.history import WATCHED, read_history
from pmbm_tracker.io.history.periods import EVERY
from pmbm_tracker.io.history.totals import COLUMNS, Totals, totals_of
from pmbm_tracker.io.recordings.output_files import Kind, begins, check_outputs, is_stream, whole_file, writing
from pmbm_tracker.text import printable
from pmbm_tracker.view.report.writer import page_of

TABLE = Kind("table of a report", begins(",".join(COLUMNS)))
PAGE = Kind("page of a report", begins('<!doctype html>.*content="pmbm-tracker report"'))
DAYS_AGO = {"today": 0, "yesterday": 1}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("events", type=Path, nargs="+", help="a node's events file, or an events.csv of `track`")
    add("--every", choices=list(EVERY), default="hour", help="the length of a period (default: %(default)s)")
    add("--rename", nargs=2, action="append", default=[], metavar=("OLD", "NEW"), help="report a place as another")
    add = parser.add_argument_group("output (the table is printed if none is named)").add_argument
    add("--out", type=Path, metavar="FILE.csv", help="a row for each period and place")
    add("--plot", type=Path, metavar="FILE.html", help="a page with charts, which needs no network")
    add = parser.add_argument_group("time (a DAY is as 2026-03-29, today or yesterday)").add_argument
    add("--day", metavar="DAY", help="only this day")
    add("--from", dest="first", metavar="DAY", help="the first day (default: that of the first record)")
    add("--to", dest="last", metavar="DAY", help="the last day (default: that of the last record)")
    add("--timezone", metavar="NAME", help="such as Europe/Berlin or UTC (default: this computer's)")


def run(options: argparse.Namespace) -> int:
    zone = _zone(options.timezone)
    first, last = _days(options, zone)
    if options.plot and options.plot.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--plot writes .html, not {options.plot.name}")
    outputs = [(path, kind) for path, kind in ((options.out, TABLE), (options.plot, PAGE)) if path]
    check_outputs(outputs, options.events)
    with ExitStack() as stack:
        staged = {kind: stack.enter_context(whole_file(path)) for path, kind in outputs}
        totals = totals_of(read_history(options.events, dict(options.rename)), options.every, zone, first, last)
        for kind, path in staged.items():
            with writing(path), path.open("w", encoding="utf-8", newline="") as file:
                if kind is TABLE:
                    totals.write_csv(file)
                else:
                    file.write(page_of(totals, [each.name for each in options.events]))
    if not outputs:
        with suppress(BrokenPipeError):  # As into `head`.
            totals.write_csv(sys.stdout)
            sys.stdout.flush()
    written = ", ".join(str(path) for path, _ in outputs if not is_stream(path))
    lines = [*_summary(totals, zone), *totals.notes, *[f"Wrote {written}."] * bool(written)]
    is_free = outputs and not any(is_stream(path) for path, _ in outputs)
    print(*map(printable, lines), sep="\n", file=sys.stdout if is_free else sys.stderr)
    return 0


def _zone(name: str | None) -> tzinfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (LookupError, ValueError, OSError):
        raise InputError(f"there is no time zone {name!r}; name one such as Europe/Berlin or UTC") from None


def _days(options: argparse.Namespace, zone: tzinfo | None) -> tuple[date | None, date | None]:
    if options.day and (options.first or options.last):
        raise InputError("give either --day, or --from and --to")
    texts = (options.day or each for each in (options.first, options.last))
    first, last = (_day(text, zone) if text else None for text in texts)
    if first and last and first > last:
        raise InputError(f"--from {first} is after --to {last}")
    return first, last


def _day(text: str, zone: tzinfo | None) -> date:
    if text.lower() in DAYS_AGO:
        return datetime.now(zone).date() - timedelta(DAYS_AGO[text.lower()])
    try:
        if 1969 <= (day := date.fromisoformat(text)).year < 5000:
            return day
    except ValueError:
        pass
    raise InputError(f"a day is written as 2026-03-29, today or yesterday, not {text!r}")


def _summary(totals: Totals, zone: tzinfo | None) -> Iterator[str]:
    if not (totals.periods and totals.places):
        yield "Nothing has been recorded."
        return
    end = datetime.fromtimestamp(totals.periods[-1].stop, zone).astimezone(zone)
    yield f"From {totals.periods[0].local:%Y-%m-%d %H:%M %Z} to {end:%Y-%m-%d %H:%M %Z}:"
    lengths = [period.stop - period.start for period in totals.periods]
    for name, columns in totals.places.items():
        sums, share = {what: np.nansum(each) for what, each in columns.items()}, columns[WATCHED]
        parts = [f"{sums[way]:.0f} {way}" for way in ("forward", "backward") if way in sums]
        if "visits" in sums:
            parts.append(f"{sums['visits']:.0f} visit{'s' * bool(sums['visits'] != 1)}, {sums['seconds']:.1f} s in all")
        if all(np.isnan(columns[what]).all() for what in columns.keys() - {WATCHED}):
            yield f"{name}: nothing was recorded."
        elif np.isnan(share).any():
            yield f"{name}: {', '.join(parts)}. It is unknown when the lidar was watching."
        else:
            yield f"{name}: {', '.join(parts)}. Watched {100 * np.average(share, weights=lengths):.3g} % of the time."
