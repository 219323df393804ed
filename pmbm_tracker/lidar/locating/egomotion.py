"""The sensor's pose in the tracking frame: odometry where there is some, refined or replaced by scan matching."""

import math

import numpy as np

from pmbm_tracker.arrays import Mask
from pmbm_tracker.errors import Note
from pmbm_tracker.geometry.pose import Pose
from pmbm_tracker.lidar.locating.audit import Audit
from pmbm_tracker.lidar.locating.body import OwnBody
from pmbm_tracker.lidar.locating.matching import Guess, Keyframe, Match, Surfaces
from pmbm_tracker.lidar.locating.odometry import ACCELERATION, Odometry
from pmbm_tracker.lidar.locating.outline import SPACING, Outline, Runs
from pmbm_tracker.lidar.locating.rest import Watch, has_wall
from pmbm_tracker.lidar.locating.timing import Timing
from pmbm_tracker.lidar.objects import Objects
from pmbm_tracker.lidar.sweep import Beams, Egomotion, Sweep
from pmbm_tracker.scan import Scan
from pmbm_tracker.settings import Settings

NOTICEABLE = 0.02
"""Metres. A sensor that stays this close to where it was is at rest."""
REST_TIME = 1.0
"""Seconds without motion after which the pose is held."""
KEYFRAME_SPACING = 0.5
"""Metres driven plus radians turned."""
KEYFRAME_PERIOD = 3.0
"""Seconds."""
MATCH_PERIOD = 0.04
"""Seconds. A sweep that comes sooner after a good match is placed by odometry, or by the velocity."""
POOR_FIT = 0.75
"""A match that fits less than this share of what is usual is tried again from other starts."""
LEAST_FIT = 0.5
"""The share of the points that must fit for a sensor at rest to be taken to have moved."""
CROWD_FIT = 0.8
"""The same, for one that has never moved and sees no wall. People who go the same way fit, but not as well as this."""
BETTER_FIT = 0.1
"""The further share of the points that such a retry must fit."""
MATCH_ERROR = 0.03
"""Metres by which a whole match errs, as when the platform pitches. Smaller corrections are made gradually."""
SLIP = 0.2
"""The share of a correction that is taken for a sign of worse odometry, so that a large one is made at once."""
TYPICAL_ERROR = 1 / 3
"""What odometry usually errs by, as a share of what a match allows it."""
SKEW_DOUBT, SKEW_ERROR = 0.7, 0.3
"""The share of the turn during one scan by which deskewing may be off, before a match and after it."""
LOST_BLUR = 0.1
"""Radians by which a sweep that fits nowhere may be off."""
TURN_PATH = 0.5
"""Metres of travel that change the view as much as a radian of turning."""
LANDMARK = 2.0
"""Object lengths of surface that must move together to be the world, and not a passing object."""
GAIN = (2.0, 2.0)
"""A move of the world must fit twice as many points as it spoils, and two more."""
NOTE_PERIOD = 10.0
"""Seconds between log lines about jumps."""
NOTABLE_OFFSET = 0.04
"""Seconds by which the offset of the stamps must change for a log line."""
STEADY = 0.3
"""A turn whose rate changes by less than this share in a scan is steady enough to time the sweep by."""
AT_REST = "at rest"
ODOMETRY = "following odometry"
REFINED = "following odometry, refined by scan matching"
MATCHING = "moving without odometry, and followed by scan matching"
DISTRUSTING = "followed by scan matching, with its odometry set aside"


class Platform:
    """What the lidars of one rigid platform share."""

    def __init__(self) -> None:
        self.to_fixed = Pose()
        """Takes the tracking frame to the fixed frame."""
        self.to_odometry = Pose()
        """The same, allowing for the offset of the stamps."""
        self.surfaces = Surfaces()
        self.located_at = 0.0
        self.moved_at = self.jump_noted_at = -math.inf
        self.notes: list[Note] = []


class Motion:
    """Follows one lidar. Its poses are those half way through a sweep, and its velocities are in its own frame."""

    def __init__(self, platform: Platform, scan: Scan, now: float) -> None:
        self._platform, self._odometry, self._timing = platform, Odometry(scan), Timing()
        self._audit, self._body, self._noted_offset = Audit(), OwnBody(), 0.0
        self._reported_anchor = self._odometry.pose
        self._pose = platform.to_odometry.inverse() @ self._odometry.pose
        self._matched = self._anchor = self._pose
        self._followed = self._pose, now
        """The last pose that was not merely predicted, and its time."""
        self._keyframe: Keyframe | None = None
        self._scans, self._steady = 0, False
        self._velocity = Pose()
        self._watch: Watch | None = None
        self._keyframe_at = -math.inf
        self._usual_fit = self._doubt = self._skew = 0.0
        self.ego = Egomotion(now, 0.0, 0.0, 0.0, False)
        self.status = AT_REST

    @property
    def false_start(self) -> bool:
        """Whether this second sweep shows that the first was taken in motion, and so was not deskewed."""
        return self._scans == 2 and self._platform.moved_at > self.ego.time - REST_TIME

    @property
    def warning(self) -> str:
        return self._audit.fault and f"Odometry contradicts the scans, and is set aside: {self._audit.fault}."

    def locate(self, scan: Scan, now: float, objects: Objects, settings: Settings) -> Sweep:
        platform, odometry, timing = self._platform, self._odometry, self._timing
        elapsed, before = now - self.ego.time, self._pose
        self._scans, self._skew = self._scans + 1, 0.0
        beams = Beams.of(scan, settings.max_range)
        self._beams = self._body.remove(beams, settings.sensor_noise)
        timing.read(scan, elapsed)
        odometry.read(scan, now, elapsed, timing, self._velocity)
        if odometry.restarted:
            platform.to_odometry = odometry.pose @ (self._pose @ odometry.step).inverse()
        smooth, self._doubt = self.ego.driving and not (self._doubt or odometry.jumped or odometry.restarted), 0.0
        matching = settings.background and settings.scan_matching
        if self._reported_anchor.to(odometry.pose).size > NOTICEABLE:
            self._reported_anchor, platform.moved_at = odometry.pose, now
        elif now - platform.moved_at > REST_TIME and matching and self._has_crept(now, objects, settings):
            platform.moved_at = now
        if now - platform.moved_at > REST_TIME:
            self._matched, self._velocity, self.status = self._pose, Pose(), AT_REST
            self._followed = self._pose, now
        elif matching and smooth and 0 < now - self._followed[1] < MATCH_PERIOD:
            self._pose = self._guesses(now)[0].pose
        else:
            self._follow(self._guesses(now), now, objects if matching else None)
            if self._anchor.to(self._pose).size > 2 * NOTICEABLE:
                self._anchor, platform.moved_at = self._pose, now
            if matching and odometry.present:
                self._check_odometry(now)
            aided = DISTRUSTING if self._audit.fault else REFINED
            self.status = ODOMETRY if not matching else aided if odometry.present else MATCHING
        platform.to_fixed, platform.located_at = odometry.stamped @ self._pose.inverse(), now
        platform.to_odometry = odometry.pose @ self._pose.inverse()
        step = before.to(self._pose)
        if step.yaw:
            self._body.learn(beams, step.yaw, settings.sensor_noise)
        path = self.ego.path + abs(step.shift) + TURN_PATH * abs(step.yaw)
        blur = abs(self._velocity.yaw) * (SKEW_ERROR * timing.period + timing.error / 2) + LOST_BLUR * self._doubt
        self.ego = Egomotion(
            now,
            path,
            self.ego.turned + abs(step.yaw),
            blur,
            self.status != AT_REST,
            self._usual_fit,
            self.false_start,
            self.status in (MATCHING, DISTRUSTING),
        )
        return self._beams.place(self._pose, self._velocity, timing.declared / 2, timing.duration, self._skew)

    def learn(self, moving: Mask) -> None:
        """Keep the other returns as a keyframe if the sensor has moved on, time has passed, or little was known."""
        now, last = self.ego, None if self.false_start else self._keyframe
        if self._followed[1] != now.time:
            return
        step = last.pose.to(self._pose) if last else Pose()
        stale = abs(step.shift) + abs(step.yaw) > KEYFRAME_SPACING or now.time - self._keyframe_at > KEYFRAME_PERIOD
        if last is None or stale or (self._doubt and now.driving):
            outline = Runs(self._beams, self._beams.hit & ~moving).outline(self._beams)
            self._keyframe = Keyframe(outline, self._matched, self._velocity, self._skew)
            self._keyframe_at, self._watch, duration = now.time, None, self._timing.duration
            if self._scans > 1 and not self._doubt and self._steady:
                self._timing.calibrate(self._keyframe, now.time)
            if self.false_start or duration != self._timing.duration:
                self._platform.surfaces, self._keyframe = Surfaces(), self._keyframe._replace(skew=0.0)
            self._platform.surfaces.add(self._keyframe, self._timing.duration)
        if now.driving:
            self._watch = None
        elif self._watch is None:
            self._watch = Watch(self._beams, self._beams.hit & ~moving)

    def _check_odometry(self, now: float) -> None:
        """Hold odometry against a good match, and say what that finds."""
        odometry, offset, fault = self._odometry, self._odometry.offset, self._audit.fault
        if self._doubt or self._usual_fit < LEAST_FIT / 2 or odometry.jumped or odometry.restarted:
            self._audit.interrupt()
            return
        self._audit.add(now, odometry.pose, self._matched)
        if self._audit.fault != fault:
            self._platform.notes.append(Note(self.warning or "Odometry agrees with the scans again."))
        if not self._audit.fault:
            offset.add_match(now, self._matched.yaw)
        if abs(offset.seconds - self._noted_offset) > NOTABLE_OFFSET + abs(self._noted_offset) / 2:
            self._noted_offset = offset.seconds
            fault = f"The scans are stamped {abs(offset.seconds):.2f} s {'late' if offset.seconds < 0 else 'early'}"
            cure = f"to mend it from the start, add {offset.seconds} to stamp_offset"
            self._platform.notes.append(Note(f"{fault} against odometry. Allowing for that; {cure}."))

    def _guesses(self, now: float) -> list[Guess]:
        """Where odometry puts the sensor, unless it is missing, jumped or wrong; then where its last velocity does."""
        platform, odometry = self._platform, self._odometry
        elapsed, reported = now - self.ego.time, platform.to_odometry.inverse() @ odometry.pose
        expected = self._pose @ self._velocity.scaled(elapsed)
        if not (odometry.present or odometry.restarted or odometry.step.size > 0):  # Another lidar may know better.
            expected = reported @ self._velocity.scaled(now - platform.located_at)
        leeway = NOTICEABLE + ACCELERATION * elapsed**2
        skew = SKEW_DOUBT * max(abs(self._velocity.yaw), abs(odometry.velocity.yaw)) * self._timing.period
        skew *= self._scans > 2  # The first sweep could not be deskewed, and the second would copy its bend.
        coasting = Guess(expected, self._velocity, leeway, 2 * leeway, skew)
        if odometry.jumped and now - platform.jump_noted_at > NOTE_PERIOD:
            platform.jump_noted_at = now
            jump = f"{abs(odometry.step.shift):.2f} m and {odometry.step.yaw:.2f} rad"
            platform.notes.append(Note(f"The pose jumped by {jump}; the tracks keep their places round the sensor."))
        if odometry.jumped or odometry.restarted or not odometry.present or self._audit.fault:
            return [coasting]
        return [Guess(reported, odometry.velocity, *odometry.errors(), skew), coasting]

    def _follow(self, guesses: list[Guess], now: float, objects: Objects | None) -> None:
        """Move on to the first guess, or with the `objects` to leave out, to the best match."""
        guess, pose = guesses[0], guesses[0].pose
        if objects is not None:
            guess, pose = self._match(self._outline(guess.pose, objects), guesses)
        self._matched = pose
        correction = pose.shift - guess.pose.shift
        agrees = guess is not guesses[-1] and guess.pose.to(pose).size < 2 * MATCH_ERROR + self._odometry.step.size / 2
        if agrees:
            variance = (TYPICAL_ERROR * guess.shift_error) ** 2 + abs(SLIP * correction) ** 2
            pose = Pose(guess.pose.shift + correction * variance / (variance + MATCH_ERROR**2), pose.yaw)
        (before, then), rate, self._followed = self._followed, self._velocity.yaw, (pose, now)
        measured = not agrees and now - then > self._timing.period / 2
        self._pose, self._velocity = pose, before.to(pose).scaled(1 / (now - then)) if measured else guess.velocity
        self._steady = abs(self._velocity.yaw - rate) < STEADY * abs(rate)

    def _match(self, outline: Outline, guesses: list[Guess]) -> tuple[Guess, Pose]:
        """Match from the first guess, and from others only if that goes badly."""
        surfaces, guess, last = self._platform.surfaces, guesses[0], guesses[-1]
        points = outline.deskewed(guess.velocity, self._timing.duration)
        best, poor = surfaces.match(points, guess), POOR_FIT * self._usual_fit
        unproven = best.fit < POOR_FIT and not self._audit.has_proved(self._odometry.step)
        surprising = abs(last.pose.shift - best.pose.shift) > 2 * last.shift_error
        if guess is not last and (best.fit < poor or unproven or surprising):
            others = outline.deskewed(last.velocity, self._timing.duration)
            other = surfaces.match(others, last)
            if _better(best, other) is other:
                best, guess, points = other, last, others
        if best.fit < poor:
            best = _better(best, surfaces.search(points, guess))
        if best.fit < poor:
            self._doubt = 1 - best.fit / self._usual_fit
        self._usual_fit += (best.fit - self._usual_fit) / 3
        self._skew = best.skew
        return guess, best.pose

    def _has_crept(self, now: float, objects: Objects, settings: Settings) -> bool:
        """Whether the scene, and not just an object in it, has moved in a way that odometry did not report."""
        if self._watch is None or not self._watch.suspects_motion(self._beams, now):
            return False
        surfaces, points = self._platform.surfaces, self._outline(self._pose, objects)
        match = surfaces.match(points, Guess(self._pose))
        if match.fit < LEAST_FIT:
            match = _better(match, surfaces.search(points, Guess(self._pose)))
        step = self._pose.to(match.pose)
        if step.size < NOTICEABLE:
            return False
        change = match.closeness - surfaces.closeness(self._pose.apply(points.points))
        better = change[change > 0].sum() > -GAIN[0] * change[change < 0].sum() + GAIN[1]
        large = np.count_nonzero(match.closeness) * SPACING > LANDMARK * settings.object_length
        doubtful = self._platform.moved_at == -math.inf and not has_wall(points, match, settings.object_length)
        if self._platform.moved_at == -math.inf:  # In a crowd, the few legs with no track can shift together by chance.
            large &= np.count_nonzero(match.closeness) > 2 * len(objects.all)
        if not (better and large and match.fit > (CROWD_FIT if doubtful else LEAST_FIT)):
            self._doubt = min(2 * abs(step.yaw) / LOST_BLUR, 1.0)  # It may have set off half way through the sweep.
            return False
        self._velocity, self._usual_fit = step.scaled(1 / max(now - self.ego.time, 1e-3)), match.fit
        return True

    def _outline(self, pose: Pose, objects: Objects) -> Outline:
        """The points to match: those of no tracked object."""
        return Runs(self._beams, self._beams.hit).outline(self._beams).sample(pose, objects)


def _better(match: Match, retry: Match) -> Match:
    return retry if retry.fit > match.fit + BETTER_FIT else match
