"""Chooses the fixed frame, decides how long a scan waits for tf, and gives it its pose."""

import math
from collections.abc import Callable
from dataclasses import replace
from logging import INFO, WARNING

import numpy as np

from pmbm_tracker.errors import InputError, Note
from pmbm_tracker.io.pipeline.transforms import Chain, Link, TransformBuffer, frame_name, is_odom, pose_along
from pmbm_tracker.scan import Scan

SILENCE = 2.0
"""Seconds without a scan after which a lidar is gone, and another may decide the fixed frame."""
FRAMES_LISTED = 30
"""Frames named in a message, so that it stays one readable line."""


class Locator:
    """Puts scans into one fixed frame."""

    def __init__(self, transforms: TransformBuffer, named_frame: str, note: Callable[[Note], None]) -> None:
        self.fixed_frame: str | None = None
        self.warning = ""
        """What is wrong with tf while scans are still tracked, or nothing."""
        self._transforms = transforms
        self._named = frame_name(named_frame)
        self._note = note
        self._leader = ""
        """The frame of the lidar whose tree gives the fixed frame."""
        self._leader_heard = -math.inf
        self._given_up: set[str] = set()
        """Frames whose last scan found no connection. The next do not wait, or they would hold up all the others."""
        self._lost: dict[str, list[Link]] = {}
        """By frame, the links that were far out of step with its last scan. The next do not wait for those."""
        self._newest = (math.nan, -math.inf)
        """The newest stamp of the link that is out of step, and when it was first seen."""
        self._without_odometry_since: float | None = math.inf
        """None once the lack of a link to odometry has been reported."""

    def ready(self, scan: Scan) -> bool:
        """Whether waiting would bring nothing better for this scan."""
        if scan.frame in self._given_up:
            return True
        target = self._named or self._transforms.natural_frame(self._leader or scan.frame)
        if self.fixed_frame is None and not self._named and not is_odom(target):
            return False  # At the start the tree may still be growing towards odom.
        chain = self._transforms.chain(target, scan.frame)
        if chain is None:
            return False
        lost = self._lost.get(scan.frame, ())
        return not any(link.lag(time) for link, _ in chain if link not in lost for time in _times(scan))

    def choose_frame(self, scan: Scan, now: float) -> bool:
        """Settle the fixed frame for this scan. True if what was tracked so far is in another."""
        if scan.frame == self._leader or abs(now - self._leader_heard) > SILENCE:
            self._leader, self._leader_heard = scan.frame, now
        old, new = self.fixed_frame, self._named or self._transforms.natural_frame(self._leader)
        if new == old or self._transforms.chain(new, self._leader) is None:
            return False
        self.fixed_frame = new
        if self._named:
            reason = "as set"
        elif new == self._leader:
            reason = "the scan's own frame, since tf has none above it"
        elif self._transforms.is_odometry(new):
            reason = f"which {self._leader} connects to"
        else:
            reason = f"the root of the tf tree of {self._leader}"
        between = None if old is None else self._transforms.chain(new, old)
        same_place = between is not None and not _moves(between) and np.allclose(pose_along(between, None), np.eye(4))
        restart = old is not None and not same_place
        loss = f" Restarting: earlier tracks were in {old}." if restart else ""
        self._note(Note(f"Tracking in {new}, {reason}.{loss}", WARNING if restart else INFO))
        return restart

    def place(self, scan: Scan, now: float) -> Scan:
        """The scan with its poses in the fixed frame, as far as tf tells them."""
        target = self._named or self.fixed_frame or scan.frame
        chain = self._transforms.chain(target, scan.frame)
        if chain is None:
            self._given_up.add(scan.frame)
            raise InputError(self._not_connected(target, scan.frame))
        self._given_up.discard(scan.frame)
        if not _moves(chain):
            self._check_for_odometry(scan.frame, now)
            return replace(scan, pose=pose_along(chain, None)) if chain else scan
        start, end = _times(scan)
        has_odometry = self._check_timing(chain, scan, now)
        end_pose = pose_along(chain, end) if end != start and has_odometry and not self.warning else None
        return replace(scan, pose=pose_along(chain, start), end_pose=end_pose, has_odometry=has_odometry)

    def guess_place(self, scan: Scan) -> Scan | None:
        """The same for a scan that is not tracked: with what tf has now, and no complaint. None if tf has nothing."""
        chain = self._transforms.chain(self.fixed_frame, scan.frame) if self.fixed_frame else None
        if chain is None:
            return None
        start, end = _times(scan)
        return replace(scan, pose=pose_along(chain, start), end_pose=pose_along(chain, end))

    def forget(self, frame: str) -> None:
        """Drop what is known of a lidar that has gone."""
        self._given_up.discard(frame)
        self._lost.pop(frame, None)

    def _check_for_odometry(self, frame: str, now: float) -> None:
        """Say once how to connect odometry that is there, but that tf has still not linked to the lidar."""
        since = self._without_odometry_since
        if since is None or 0 <= now - since < SILENCE:
            return
        link = self._transforms.unlinked_odometry(frame)
        self._without_odometry_since = now if link else math.inf
        if link and now > since:
            self._without_odometry_since, root = None, self._transforms.natural_frame(frame)
            advice = (
                f"Odometry from {link.parent} to {link.child} is unused: tf does not link {link.child} to {root}. "
                f"Add --static-tf {link.child} {root} 0 0 0, with the true x, y and yaw of {root} in place of the "
                "zeros; on a robot, publish that static transform."
            )
            self._note(Note(advice))

    def _check_timing(self, chain: Chain, scan: Scan, now: float) -> bool:
        """Say when tf is out of step with the scans. False if it has stopped, and tells the motion no more."""
        time = max(_times(scan))
        lost = [link for link, _ in chain if not 0 <= link.lag(time) <= link.around(time).coast()]
        self._lost[scan.frame] = lost
        lost = [link for link in lost if not link.corrects]  # A localiser's correction holds until its next.
        if not lost:
            if self.warning:
                self._note(Note("tf is in step with the scans again."))
            self.warning, self._newest = "", (math.nan, -math.inf)
            return True
        link = lost[0]
        if link.stamps[-1] != self._newest[0]:
            self._newest = (link.stamps[-1], -math.inf if math.isnan(self._newest[0]) else now)
        flowing = abs(now - self._newest[1]) < SILENCE
        lag = link.lag(time)
        warning = (
            f"The transform from {link.parent} to {link.child} is {abs(lag):.2f} s "
            f"{'behind' if lag > 0 else 'ahead of'} the scans: "
            + ("their clocks differ" if flowing else "it has stopped, or their clocks differ")
            + ". Using its newest pose."
        )
        if not self.warning:
            self._note(Note(warning))
        self.warning = warning
        return flowing

    def _not_connected(self, target: str, frame: str) -> str:
        frames = {*self._transforms.frames(), frame, self._leader} - {""}
        if target not in frames:
            return f"the fixed frame {target!r} does not exist; the frames are {listed(frames)}"
        return f"no transform connects {frame!r} to the fixed frame {target!r}; the frames are {listed(frames)}"


def listed(frames: set[str]) -> str:
    """The names in order, for a message."""
    return ", ".join(sorted(frames)[:FRAMES_LISTED]) + (", ..." if len(frames) > FRAMES_LISTED else "")


def _times(scan: Scan) -> tuple[float, float]:
    """When the first and the last beam were measured."""
    return scan.stamp, scan.stamp + scan.time_increment * max(len(scan.ranges) - 1, 0)


def _moves(chain: Chain) -> bool:
    return any(link.moving for link, _ in chain)
