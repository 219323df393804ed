"""`report`, on events files and tables that are laid out by hand."""

import csv
import io
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from itertools import count
from pathlib import Path

import pytest

from pmbm_tracker.cli import main
from pmbm_tracker.io.history.events_file import EventsFile, Row, State
from pmbm_tracker.result import Counts, LineCounts, ZoneCounts

KEYS = count()


def at(text):
    return datetime.fromisoformat(text + "+00:00").timestamp()


NOON, HOUR = at("2026-06-01T12:00"), 3600


def save(path, watches, crossings=(), stays=()):
    """The line `door` and the zone `desk` are both watched in each span."""
    rows = [Row("watches", next(KEYS), place, 0, *span) for span in watches for place in ("door", "desk")]
    rows += [Row("events", next(KEYS), "door", 1, stamp, stamp, "forward") for stamp in crossings]
    rows += [Row("events", next(KEYS), "desk", 1, start, start, "enter") for start, _ in stays]
    rows += [Row("stays", next(KEYS), "desk", 1, *span) for span in stays]
    with closing(EventsFile(Path(path))) as file:
        file.write(rows, State(Counts({"door": LineCounts(0, 0)}, {"desk": ZoneCounts(0, 0, 0.0)}), []))


def table(path, *rows):
    lines = [f"{NOON + seconds},{rest}\n" for seconds, rest in rows]
    Path(path).write_text("stamp,id,place,event\n" + "".join(lines), encoding="utf-8")


@pytest.fixture
def report(tmp_path, monkeypatch, capsys):
    """Runs the command, and returns its rows by place, each as text without the place; and all else that it said."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, zone=("--timezone", "UTC")):
        status, places = main(["report", *zone, "--out", "r.csv", *arguments.split()]), {}
        for start, place, *cells in (
            list(csv.reader(io.StringIO(Path("r.csv").read_text("utf-8"))))[1:] if not status else ()
        ):
            places.setdefault(place, []).append(" ".join([start[5:], *(cell or "-" for cell in cells)]))
        return status or places, "".join(capsys.readouterr())

    return run


def test_an_outage_is_not_read_as_nobody_came_and_a_stay_is_shared_between_its_hours(report):
    watches = [(NOON, NOON + 1.5 * HOUR), (NOON + 3 * HOUR, NOON + 3 * HOUR + 0.1)]
    save("a.db", watches, [NOON, NOON + HOUR - 0.01], [(NOON + HOUR - 10, NOON + HOUR + 30)])
    places, said = report("a.db")
    assert Path("r.csv").read_text().startswith("start,place,forward,backward,visits,seconds,watched\n2026-06-01T12")
    assert places["door"] == [
        "06-01T12:00:00+00:00 2 0 - - 1.0000",
        "06-01T13:00:00+00:00 0 0 - - 0.5000",
        "06-01T14:00:00+00:00 - - - - 0.0000",
        "06-01T15:00:00+00:00 0 0 - - 0.0001",
    ]
    assert [row[21:] for row in places["desk"][:2]] == ["- - 1 10.00 1.0000", "- - 0 30.00 0.5000"]
    assert "door: 2 forward, 0 backward. Watched 37.5 % of the time." in said


@pytest.mark.parametrize(
    ("zone", "day", "hours", "second_to_fourth"),
    [
        ("Europe/Berlin", "2026-03-29", 23, ["01:00:00+01:00", "03:00:00+02:00", "04:00:00+02:00"]),
        ("Europe/Berlin", "2026-10-25", 25, ["01:00:00+02:00", "02:00:00+02:00", "02:00:00+01:00"]),
        ("America/Santiago", "2026-09-06", 23, ["02:00:00-03:00", "03:00:00-03:00", "04:00:00-03:00"]),  # No midnight.
        ("Asia/Kathmandu", "2026-10-25", 24, ["01:00:00+05:45", "02:00:00+05:45", "03:00:00+05:45"]),
    ],
)
def test_a_day_has_the_hours_of_its_time_zone(report, monkeypatch, zone, day, hours, second_to_fourth):
    first = at(f"{day}T00:10") - 24 * HOUR
    save("a.db", [(first, first + 72 * HOUR)], [first + k * HOUR for k in range(72)])
    rows = report(f"a.db --day {day} --timezone {zone}")[0]["door"]
    assert ([row[6:20] for row in rows[1:4]], [row[21:] for row in rows]) == (
        second_to_fourth,
        ["1 0 - - 1.0000"] * hours,
    )
    with monkeypatch.context() as patch:
        patch.setenv("TZ", zone)
        time.tzset()
        days = report("a.db --every day", zone=())[0]["door"]
    time.tzset()
    assert [row[21:] for row in days if row.startswith(day[5:])] == [f"{hours} 0 - - 1.0000"]


def test_weeks_begin_on_monday_and_days_that_are_asked_for_are_shown_even_without_a_record(report):
    save("a.db", [(NOON - 24 * HOUR, NOON)], [NOON - 23 * HOUR, NOON - 1])
    assert [row[:5] + row[20:22] for row in report("a.db --every week")[0]["door"]] == ["05-25 1", "06-01 1"]
    rows = report("a.db --every day --from 2026-06-01 --to 2026-06-02")[0]["door"]
    assert [row[21:] for row in rows] == ["1 0 - - 0.5000", "- - - - 0.0000"]
    assert "door: nothing was recorded." in report("a.db --day yesterday --every month")[1]


def test_a_table_of_events_does_not_say_when_the_lidar_watched_and_nothing_is_known_between_two(report):
    table("a.csv", (0, "1,desk,enter"), (4, "2,desk,enter"), (5, "1,desk,leave"), (2 * HOUR, "2,desk,leave"))
    table("b.csv", (4 * HOUR, "1,desk,enter"), (4 * HOUR + 3, "2,door,backward"))
    places, said = report("a.csv b.csv")
    assert [row[25:] for row in places["desk"]] == ["2 3601.00 -", "0 3600.00 -", "0 0.00 -", "- - -", "1 3.00 -"]
    assert ("It is unknown when the lidar was watching" in said, "b.csv that have no end" in said) == (True, True)


def test_a_file_and_its_backup_count_once_and_two_nodes_add_up(report):
    save("backup.db", [(NOON, NOON + 900)], [NOON + 1], [(NOON + 890, NOON + 900)])
    save("a.db", [(NOON, NOON + 1800)], [NOON + 1, NOON + 1000], [(NOON + 890, NOON + 920)])
    save("b.db", [(NOON + 900, NOON + 2700)], [NOON + 1001])
    places, said = report("backup.db a.db a.db")
    assert (places, "Several records" in said) == (report("a.db")[0], False)
    places, said = report("a.db b.db")
    assert (places["door"][0][21:], "cover the same time" in said) == ("3 0 - - 0.7500", True)


def test_a_renamed_place_is_reported_with_its_past(report):
    table("old.csv", (-HOUR, "1,gate,forward"))
    save("a.db", [(NOON, NOON + 900)], [NOON + 1])
    assert [row[21:] for row in report("old.csv a.db --rename gate door")[0]["door"]] == ["1 0 - - -", "1 0 - - 0.2500"]


def test_a_clock_that_was_never_set_does_not_add_every_hour_since_1970(report):
    save("a.db", [(30, 60), (NOON, NOON + 900)], [40])
    places, said = report("a.db")
    assert (len(places["door"]), "between 1970-01-01 and 2026-06-01" in said) == (2, True)


def test_names_stay_text_in_the_table_and_the_page_and_a_spreadsheets_csv_reads_the_same(report):
    table("a.csv", (0, "1,'=1+1,forward"), (1, "1,</script>é,forward"))
    places, _ = report("a.csv --plot r.html")
    assert (list(places), Path("r.html").read_text("utf-8").count("</script>")) == (["</script>é", "'=1+1"], 2)
    Path("b.csv").write_text(
        Path("a.csv").read_text("utf-8").replace(",", ";").replace(".", ","), "cp1252", newline="\r\n"
    )
    assert report("b.csv --plot r.html")[0] == places


def test_with_no_output_named_the_table_alone_is_printed(report, capsys):
    table("a.csv", (0, "1,door,forward"))
    assert main(["report", "a.csv", "--timezone", "UTC"]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == ["2026-06-01T12:00:00+00:00,door,1,0,,,"]


def test_a_table_with_no_events_gives_one_with_no_rows(report):
    table("a.csv")
    assert report("a.csv") == ({}, "Nothing has been recorded.\nWrote r.csv.\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("gone.db", "cannot read gone.db: No such file"),
        ("cut.db", "cut.db is damaged"),
        ("newer.db", "newer.db is of format 2, and this program knows format 1"),
        ("bag.db3", "of another program"),
        ("bad.csv", "line 2: event is 'sideways'"),
        ("milliseconds.csv", "stamps must be seconds"),
        ("a.db --out a.db", "it is an input"),
        ("a.db --out bad.csv", "is no table of a report"),
        ("a.db --plot r.png", "--plot writes .html"),
        ("a.db --timezone Berlin", "no time zone 'Berlin'"),
        ("a.db --day 01/06/2026", "a day is written as"),
        ("a.db --from 2026-06-02 --to 2026-06-01", "is after"),
        ("a.db --from 1970-01-01 --to 2026-06-01", "over 30 years"),
        ("a.db --rename dor gate", "no place 'dor'"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(report, arguments, cause):
    save("a.db", [(NOON, NOON + 1)])
    Path("cut.db").write_bytes(Path("a.db").read_bytes()[:6000])
    Path("newer.db").write_bytes(Path("a.db").read_bytes())
    for name in ("newer.db", "bag.db3"):
        with closing(sqlite3.connect(name)) as database:
            database.execute("PRAGMA user_version = 2")
    table("bad.csv", (0, "1,door,sideways"))
    table("milliseconds.csv", (999 * NOON, "1,door,forward"))
    status, said = report(arguments)
    assert (status, len(said.splitlines()), cause in said, Path("r.csv").exists()) == (2, 1, True, False)
