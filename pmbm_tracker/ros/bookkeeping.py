"""A site's counts in the node: they are settled when the scans end, and kept in the events file."""

import os
import time
from dataclasses import replace
from logging import INFO
from pathlib import Path

from rclpy.node import Node

from pmbm_tracker.errors import Note
from pmbm_tracker.io.history.recorder import Recorder
from pmbm_tracker.result import Result
from pmbm_tracker.tracker import Tracker

ENDED = 2.0
"""Seconds without a step after which the crossings that are still open are counted, as at the end of a replay."""
NO_FILE = "none"
SIMULATED = Note("The counts are not saved, since the node runs on simulated time.", INFO)


class Bookkeeping:
    def __init__(self, node: Node, tracker: Tracker) -> None:
        self._node, self._watch = node, tracker.watch
        self._unsettled: Result | None = None
        self._stepped_at = 0.0
        self._notes: list[Note] = []
        self._recorder: Recorder | None = None
        watch, asked = tracker.watch, tracker.settings.events_file
        if asked.lower() == NO_FILE:
            return
        if not (watch and (watch.site.lines or watch.site.zones)):
            self._notes += [Note("events_file is unused: there is no site with lines or zones.")] * bool(asked)
        elif self._is_simulated():
            self._notes.append(SIMULATED)
        else:
            usual = Path(os.environ.get("ROS_HOME") or "~/.ros", node.get_fully_qualified_name()[1:], "events.db")
            self._recorder = Recorder(Path(os.path.expanduser(asked or usual)).absolute(), tracker, watch)  # noqa: PTH111
            self._notes = self._recorder.notes

    @property
    def problem(self) -> str:
        """Why the counts are not being saved, or nothing."""
        return self._recorder.problem if self._recorder else ""

    def take_notes(self) -> list[Note]:
        notes, self._notes[:] = self._notes[:], []
        return notes

    def add(self, result: Result) -> None:
        """After each step."""
        if self._recorder and self._is_simulated():  # That can be set while the node runs.
            self._recorder.close(flush=False)
            self._recorder = None
            self._notes.append(SIMULATED)
        self._unsettled, self._stepped_at = result, time.monotonic()
        if self._recorder:
            self._recorder.add(result)

    def poll(self) -> None:
        if time.monotonic() - self._stepped_at > ENDED:
            self._settle()
        if self._recorder:
            self._recorder.poll()

    def before_reset(self) -> None:
        self._settle()
        if self._recorder:
            self._recorder.before_reset()

    def close(self) -> None:
        self._settle()
        if self._recorder:
            self._recorder.close()

    def _is_simulated(self) -> bool:
        return bool(self._node.get_parameter("use_sim_time").value)

    def _settle(self) -> None:
        last, self._unsettled = self._unsettled, None
        if self._watch and last:
            events = self._watch.counter.settle(replace(last, events=()), resumable=True).events
            if self._recorder:
                self._recorder.add_counted(events)
