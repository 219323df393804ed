"""The node with a site: its counts, whether a zone is clear, and what it says of a site that it cannot use."""

import subprocess
from contextlib import closing

from input_sites import SITE, visitors
from ros_bench import RunningTracker, make, program

import pmbm_tracker
from pmbm_tracker.cli import main
from pmbm_tracker.io.history.events_file import EventsFile, State
from pmbm_tracker.io.messages.laser_scans import laser_scan
from pmbm_tracker.io.messages.site import COUNT, ESTIMATE
from pmbm_tracker.result import Counts, LineCounts
from pmbm_tracker.ros.types import LATCHED

COUNTS = ("lines/front_door/forward", "lines/front_door/backward", "zones/desk/count")


def test_the_nodes_counts_are_the_replays_and_are_latched_and_a_reset_zeroes_them(bench, tmp_path):
    scans, path = visitors()[:66], tmp_path / "site.yaml"  # The third has only just crossed.
    path.write_text(SITE.replace("door", "front door"))
    *_, replayed = pmbm_tracker.track(scans, pmbm_tracker.Settings(site_file=str(path)))
    assert replayed.counts.lines["front door"] == (1, 2)

    publisher, clear = bench.publisher("/scan"), bench.listen("/pmbm_tracker/zones/desk/clear", ESTIMATE)
    expected = bench.listen("/pmbm_tracker/zones/desk/expected", ESTIMATE)
    tracker = bench.tracker("-p", f"site_file:={path}", topics=("tracks", "site"))
    bench.wait(lambda: clear, "a probability before any scan")
    assert clear[0].data == 0
    assert "The topics of 'front door' are under ~/lines/front_door." in tracker.process.log
    tracker.track(publisher, [laser_scan(make, scan) for scan in scans[:15]])
    bench.wait(lambda: any(each.data > 0.95 for each in clear), "a clear zone")
    tracker.track(publisher, [laser_scan(make, scan) for scan in scans[15:]])
    bench.wait(lambda: any(0.9 < each.data < 1.1 for each in expected), "one person expected in the zone")
    tracker.status(lambda status: status["lines.front door.forward"] == "1")

    late = [bench.listen(f"/pmbm_tracker/{topic}", COUNT, LATCHED) for topic in COUNTS]

    def latest():
        return [each[-1].data for each in late if each]

    def labels():
        return [each.text for each in tracker.received["site"][-1].markers]

    bench.wait(lambda: latest() == [1, 2, 0] and "front door\nforward 1" in labels(), "the latched counts")
    assert clear[-1].data == 0, "the lidar is silent"
    assert "The counts are zero." in tracker.reset().message
    bench.wait(lambda: latest() == [0, 0, 0] and "front door\nbackward 0" in labels(), "counts of zero")
    tracker.process.interrupt()
    events, table = tmp_path / "ros" / "pmbm_tracker" / "events.db", tmp_path / "days.csv"
    assert main(["report", str(events), "--every", "day", "--out", str(table)]) == 0
    assert ",front door,1,2,,," in table.read_text(), "a reset deletes no history"


def test_a_node_goes_on_from_the_totals_of_its_namespace_and_a_file_in_use_is_an_error(bench, tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    with closing(EventsFile(tmp_path / "ros" / "hall" / "pmbm_tracker" / "events.db")) as file:
        file.write([], State(Counts({"door": LineCounts(7, 3)}, {}), []))
        arguments = "-p", f"site_file:={tmp_path / 'site.yaml'}"
        tracker = RunningTracker(bench, arguments, "/hall", (), None)
        assert tracker.status(lambda status: "not being saved: another node" in status["message"])["level"] == 2
    forward = bench.listen("/hall/pmbm_tracker/lines/door/forward", COUNT, LATCHED)
    bench.wait(lambda: forward and forward[-1].data == 7, "the stored total")


def test_a_map_that_is_absent_and_a_frame_that_does_not_connect_show_in_the_log_and_the_diagnostics(bench, tmp_path):
    (tmp_path / "site.yaml").write_text(f"frame: map\nmap: gone.yaml\n{SITE}")
    publisher, simulated = bench.publisher("/scan"), ("-p", "use_sim_time:=true")
    tracker = bench.tracker("-p", f"site_file:={tmp_path / 'site.yaml'}", "-p", "map_topic:=map", *simulated)
    tracker.track(publisher, [laser_scan(make, scan) for scan in visitors()[:3]])
    status = tracker.status(lambda status: "The site is unused" in status["message"])
    for cause in ("gone.yaml does not exist", "does not connect its frame, map", "none has come on map"):
        assert (cause in status["message"], cause in tracker.process.log, status["level"] > 0) == (True, True, True)
    assert list(tmp_path.rglob("*.db")) == [], "simulated time keeps out of the history"


def test_a_bad_site_file_ends_the_node_with_its_line(ros, tmp_path):
    (tmp_path / "site.yaml").write_text("lines:\n  door: [[0, 0]]")
    command = [program("tracker_node"), "--ros-args", "-p", f"site_file:={tmp_path / 'site.yaml'}"]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (ended.returncode, "line 2: the line 'door' must have two points" in ended.stderr) == (2, True)
