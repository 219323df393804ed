"""What a live tracker counts is in the file, and stays there. The clocks are the test's own."""

import resource
import shutil
import signal
import sqlite3
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache

import pytest
from input_sites import SITE

from pmbm_tracker import Settings, Tracker
from pmbm_tracker.evaluation.simulator import Lidar, Person, Scene, room, walk
from pmbm_tracker.io.history import recorder
from pmbm_tracker.io.history.recorder import Recorder

START = 1.8e9


@cache
def visitor():
    """4 s at 10 Hz. Someone crosses the door at 1.5 s, and is at the desk from 2.33 s to 3.33 s."""
    person = Person(walk((2, -1.2), (2, 4), start=0.5), legs=False, appear=0.5)
    scene = Scene(4.0, [person], walls=room(-2, -5, 6, 5), lidars=[Lidar(beams=180, range_max=9.0)])
    return [scan for scan, _ in scene.run()]


class Run:
    """From a node's start to its end. The computer's clock reads `start` at the stamp 0 of the scans."""

    def __init__(self, folder, start=START, site=SITE):
        (folder / "site.yaml").write_text(site)
        self.start, self.uptime, self.path = start, 0.0, folder / "events.db"
        self.tracker = Tracker(Settings(site_file=str(folder / "site.yaml")))
        self.recorder = Recorder(self.path, self.tracker, self.tracker.watch, self._clocks)

    def _clocks(self):
        return self.start + self.uptime, self.uptime

    def feed(self, scans, dated=True):
        for scan in scans:
            self.uptime = scan.stamp
            self.recorder.add(self.tracker.step(replace(scan, stamp=scan.stamp + self.start * dated)))
        self.recorder.flush()
        return self

    @property
    def totals(self):
        counts = self.tracker.watch.counter.counts
        return counts.lines["door"].backward, counts.zones["desk"].visits


def ask(path, query):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def events(path):
    return [(stamp - START, what) for stamp, what in ask(path, "SELECT stamp, event FROM events ORDER BY 1")]


def watches(path, place="door"):
    rows = ask(path, f"SELECT start, stop FROM watches WHERE place = '{place}' ORDER BY 1")
    return [(round(start - START, 1), round(stop - START, 1)) for start, stop in rows]


def visit(start=0.0, leaves=3.33):
    times = (pytest.approx(start + time, abs=0.1) for time in (1.5, 2.33, leaves))
    return list(zip(times, ("backward", "enter", "leave"), strict=True))


ONCE = visit()


def test_a_second_run_goes_on_from_the_totals_and_the_time_between_is_not_watched(tmp_path):
    Run(tmp_path).feed(visitor()).recorder.close()
    assert sorted(each.name for each in tmp_path.glob("events*")) == ["events.db", "events.db.lock"]
    again = Run(tmp_path, START + 100)
    assert again.totals == (1, 1)
    assert again.feed(visitor()).totals == (2, 2)
    assert events(again.path) == ONCE + visit(100)
    assert watches(again.path) == [(0, 3.9), (100, 103.9)]
    assert ask(again.path, "SELECT stop - start FROM stays") == [(pytest.approx(1, abs=0.1),)] * 2


@pytest.mark.parametrize(("outage", "visits"), [(10, 1), (1000, 2)])
def test_a_visit_that_is_open_at_a_power_cut_keeps_its_seconds_and_goes_on_after_a_short_one(tmp_path, outage, visits):
    first, after = Run(tmp_path).feed(visitor()[:27]), tmp_path / "after"
    after.mkdir()
    for name in ("events.db", "events.db-wal"):  # All that a node leaves if it gets no time to close them.
        shutil.copy(first.path.with_name(name), after)
    assert ask(first.path, "SELECT stop - start FROM stays") == [(pytest.approx(0.27, abs=0.1),)]
    again = Run(after, START + outage).feed(
        [replace(visitor()[k], stamp=2 + k / 10) for k in range(5)] + visitor()[25:]
    )
    assert again.totals == (1, visits)
    assert [what for _, what in events(again.path)] == ["backward", *["enter", "leave"] * visits]


def test_a_reset_zeroes_the_totals_for_the_next_run_too_and_deletes_no_event(tmp_path):
    run = Run(tmp_path).feed(visitor()[:30])
    run.recorder.before_reset()
    run.tracker.reset()
    run.recorder.close()
    assert (Run(tmp_path).totals, events(run.path)) == ((0, 0), visit(leaves=2.9))


def test_a_place_that_leaves_the_site_keeps_its_totals_until_it_is_back(tmp_path):
    Run(tmp_path).feed(visitor()).recorder.close()
    renamed = Run(tmp_path, START + 100, SITE.replace("door", "gate")).feed(visitor()[:5])
    assert renamed.tracker.watch.counter.counts.lines == {"gate": (0, 0)}
    assert "The site no longer has 'door'" in renamed.recorder.notes[-1]
    renamed.recorder.close()
    assert (Run(tmp_path).totals, watches(renamed.path)) == ((1, 1), [(0, 3.9)])


def test_a_place_is_not_watched_in_a_gap_under_a_cover_or_behind_a_wall(tmp_path):
    empty = [replace(visitor()[k % 5], stamp=k / 5) for k in range(60)]
    covered = [replace(scan, ranges=scan.ranges * 0 + 0.15) for scan in empty[40:]]
    run = Run(tmp_path, site=SITE + "  outside: [[7, 0], [8, 0], [8, 1]]").feed(empty[:10] + empty[30:40] + covered)
    assert (watches(run.path), watches(run.path, "outside")) == ([(0, 1.8), (6, pytest.approx(9.7, abs=0.15))], [])


@pytest.mark.parametrize(("boot", "dated"), [(30.0, True), (START - 86400, True), (START + 3600, True), (1e9, False)])
def test_events_from_before_the_clock_was_set_get_their_true_time(tmp_path, boot, dated):
    """Stamps that are not `dated` count from the lidar's own start."""
    run = Run(tmp_path, boot).feed(visitor()[:28], dated)
    run.start = START
    run.feed(visitor()[28:], dated)
    assert (events(run.path), watches(run.path), run.totals) == (ONCE, [(0, 3.9)], (1, 1))


@contextmanager
def full_disk(path):
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@contextmanager
def locked(path):
    with closing(sqlite3.connect(path)) as database:
        database.execute("BEGIN EXCLUSIVE")
        yield


@pytest.mark.parametrize(("trouble", "cause"), [(full_disk, "disk I/O error"), (locked, "database is locked")])
def test_what_cannot_be_written_is_reported_and_is_written_once_when_it_can(tmp_path, monkeypatch, trouble, cause):
    monkeypatch.setattr("pmbm_tracker.io.history.events_file.LOCK_WAIT", 0.0)
    run = Run(tmp_path).feed(visitor()[:10])
    with trouble(run.path):
        run.feed(visitor()[10:25]).feed(visitor()[25:])
    assert (cause in run.recorder.problem, run.totals, events(run.path)) == (True, (1, 1), [])
    run.recorder.flush()
    assert (run.recorder.problem, events(run.path), watches(run.path)) == ("", ONCE, [(0, 3.9)])


def test_a_node_that_starts_on_a_full_disk_has_its_totals(tmp_path):
    first = Run(tmp_path).feed(visitor()[:20])
    first.recorder.close()
    first.tracker.reset()
    with full_disk(first.path):
        Recorder(first.path, first.tracker, first.tracker.watch).close()
    assert first.totals == (1, 0)


def test_when_too_much_waits_the_time_that_is_lost_is_not_called_watched(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_ROWS", 3)
    run = Run(tmp_path)
    with full_disk(run.path):
        run.feed(visitor())
    assert "the newest are lost" in run.recorder.problem
    run.recorder.flush()
    assert (events(run.path), watches(run.path)[-1][1] < 2.3) == (ONCE[:1], True)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:200] + bytes(9000)), "is damaged"),
        (lambda path: path.write_text("stamp,id,place,event\n"), "is no events file"),
        (lambda path: ask(path, "PRAGMA user_version = 2"), "is of format 2"),
        (lambda path: ask(path, "PRAGMA application_id = 0"), "of another program"),
    ],
)
def test_a_file_that_cannot_be_used_is_left_as_it_is_and_a_new_one_follows_when_it_is_moved(tmp_path, spoil, cause):
    Run(tmp_path).recorder.close()
    spoil(path := tmp_path / "events.db")
    before, run = path.read_bytes(), Run(tmp_path).feed(visitor()[:20])
    assert (cause in run.recorder.problem, path.read_bytes()) == (True, before)
    path.rename(tmp_path / "old.db")
    run.recorder.flush()
    assert (run.recorder.problem, events(path)) == ("", ONCE[:1])


def test_a_file_that_is_moved_away_while_it_is_written_is_whole_and_the_totals_go_on(tmp_path):
    run = Run(tmp_path).feed(visitor()[:20])
    run.path.rename(tmp_path / "old.db")
    run.feed(visitor()[20:]).recorder.close()
    assert (events(tmp_path / "old.db"), events(run.path), Run(tmp_path).totals) == (ONCE[:1], ONCE[1:], (1, 1))


def test_of_two_nodes_with_one_file_the_second_says_so_and_takes_over_without_counting_twice(tmp_path):
    first, second = Run(tmp_path).feed(visitor()), Run(tmp_path).feed(visitor())
    assert (first.recorder.problem, "another node writes to" in second.recorder.problem) == ("", True)
    first.recorder.close()
    second.recorder.flush()
    assert (second.recorder.problem, second.totals, events(second.path)) == ("", (1, 1), ONCE)
