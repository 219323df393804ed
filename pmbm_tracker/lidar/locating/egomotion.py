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
from pmbm_tracker.lidar.locating.rest import Watch, may_be_a_crowd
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
CREEP = 2 * SPACING
"""Metres of surface that a move from rest must fit better. Noise alone improves a point or two."""
LEAST_SUPPORT = 0.8
"""Metres of surface that a match must fit without odometry. Less can be laid on something by chance, as legs can."""
REFUTING = 0.4
"""Metres of surface, about a person's width, that a match must fit better than odometry does to refute it."""
COAST_TIME = 1.0
"""Seconds for which a robot's velocity says something of its motion. Unless a match confirms it, it fades so fast."""
FADING_SPEED = 1.0
"""m/s. Between matches, a faster sensor loses no more speed than one this fast, as a car cannot stop in a second."""
BLIND_TIME = 0.5
"""Seconds without a match after which nothing static is in view. A passer-by blocks the view for less."""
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
LOST = "held still, with nothing static in view"
LOST_WARNING = (
    "The lidar sees too little that is static to tell how it moves, and has no odometry to follow. "
    "Its pose is held still, so velocities are relative to the lidar."
)
TAKEN_BACK = "Odometry agrees with the scans again."


class Platform:
    """What the lidars of one rigid platform share."""

    def __init__(self) -> None:
        self.to_fixed = Pose()
        """Takes the tracking frame to the fixed frame."""
        self.to_odometry = Pose()
        """The same, allowing for the offset of the stamps."""
        self.surfaces = Surfaces()
        self.located_at = self.measured_at = 0.0
        """When it was last placed, and when that rested on more than its velocity: odometry, a match, or its rest."""
        self.moved_at = self.jump_noted_at = -math.inf
        self.notes: list[Note] = []


class Motion:
    """Follows one lidar. Its poses are those half way through a sweep, and its velocities are in its own frame."""

    def __init__(self, platform: Platform, scan: Scan, now: float) -> None:
        self._platform, self._odometry, self._timing = platform, Odometry(scan), Timing()
        self._audit, self._body, self._noted_offset = Audit(), OwnBody(), 0.0
        self._reported_anchor, self._reported_at = self._odometry.pose, -math.inf
        """Where odometry last moved to by a `NOTICEABLE` amount, and when."""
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
        self._latest: tuple[Outline, Match] | None = None
        """The points of the last match, and its result."""
        self.ego = Egomotion(now, 0.0, 0.0, 0.0, False)
        self.status = AT_REST

    @property
    def false_start(self) -> bool:
        """Whether this second sweep shows that the first was taken in motion, and so was not deskewed."""
        return self._scans == 2 and self._platform.moved_at > self.ego.time - REST_TIME

    @property
    def warning(self) -> str:
        if self._audit.fault:
            return f"Odometry contradicts the scans, and is set aside: {self._audit.fault}."
        return LOST_WARNING if self.status == LOST else ""

    @property
    def _has_odometry(self) -> bool:
        return self._odometry.present and not self._audit.fault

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
            self._reported_anchor, self._reported_at, platform.moved_at = odometry.pose, now, now
        elif now - platform.moved_at > REST_TIME and matching and self._has_crept(now, objects, settings):
            platform.moved_at = now
        if now - platform.moved_at > REST_TIME:
            self._matched, self._velocity, self.status = self._pose, Pose(), AT_REST
            self._followed, platform.measured_at = (self._pose, now), now
        elif matching and smooth and 0 < now - self._followed[1] < MATCH_PERIOD:
            self._pose = self._guesses(now)[0].pose
        else:
            self._follow(self._guesses(now), now, objects if matching else None, settings)
            unmeasured = now - platform.measured_at  # To see nothing is no evidence of rest.
            if unmeasured > BLIND_TIME or self._anchor.to(self._pose).size > 2 * NOTICEABLE:
                self._anchor, platform.moved_at = self._pose, now
            if matching and odometry.present:
                self._check_odometry(now, before.to(self._pose))
            aided = DISTRUSTING if self._audit.fault else REFINED
            self.status = ODOMETRY if not matching else aided if odometry.present else MATCHING
            self.status = LOST if unmeasured > COAST_TIME else self.status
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
            self.status in (MATCHING, DISTRUSTING, LOST),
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

    def _check_odometry(self, now: float, step: Pose) -> None:
        """Hold odometry against a good match, and say what that finds."""
        odometry, offset, fault = self._odometry, self._odometry.offset, self._audit.fault
        if not (odometry.jumped or odometry.restarted) and self._latest and self._latest[1].fit:
            self._audit.add_step(now, now - self.ego.time, odometry.step, step)
        if self._doubt or self._usual_fit < LEAST_FIT / 2 or odometry.jumped or odometry.restarted:
            self._audit.interrupt()
            if now - self._platform.measured_at > BLIND_TIME and self._reported_at == now:
                self._audit.end_stall()
        else:
            self._audit.add(now, odometry.pose, self._matched, self._refutes)
            if not self._audit.fault:
                offset.add_match(now, self._matched.yaw)
        if self._audit.fault != fault:
            self._platform.notes.append(Note(self.warning if self._audit.fault else TAKEN_BACK))
        if abs(offset.seconds - self._noted_offset) > NOTABLE_OFFSET + abs(self._noted_offset) / 2:
            self._noted_offset, self._audit = offset.seconds, Audit()  # The stamps explain what disagreed so far.
            fault = f"The scans are stamped {abs(offset.seconds):.2f} s {'late' if offset.seconds < 0 else 'early'}"
            cure = f"to mend it from the start, add {offset.seconds} to stamp_offset"
            self._platform.notes.append(Note(f"{fault} against odometry. Allowing for that; {cure}."))

    def _refutes(self, pose: Pose) -> bool:
        """Whether the latest sweep fits clearly worse from this pose than from its match."""
        return self._latest is not None and self._platform.surfaces.advantage(*self._latest, pose) > REFUTING

    def _coasting(self, now: float) -> Pose:
        """The last velocity, faded, so that motion which no surface confirms dies away, as along a lone wall.

        Any surface at all shows a turn, so the rate of turn fades only while there is no match.
        """
        platform, fading = self._platform, math.exp(-max(now - self.ego.time, 0.0) / COAST_TIME)
        if platform.measured_at >= self._followed[1]:
            lost = (1 - fading) * FADING_SPEED / max(abs(self._velocity.shift), FADING_SPEED)
            return Pose(self._velocity.shift * (1 - lost), self._velocity.yaw)
        return self._velocity.scaled(fading) if now - platform.measured_at <= COAST_TIME else Pose()

    def _guesses(self, now: float) -> list[Guess]:
        """Where odometry puts the sensor, unless it is missing, jumped or wrong; then where its last velocity does."""
        platform, odometry = self._platform, self._odometry
        elapsed, reported = now - self.ego.time, platform.to_odometry.inverse() @ odometry.pose
        velocity = self._velocity if self._has_odometry else self._coasting(now)
        expected = self._pose @ velocity.scaled(elapsed)
        if not (odometry.present or odometry.restarted or odometry.step.size > 0):  # Another lidar may know better.
            expected = reported @ velocity.scaled(now - platform.located_at)
        leeway = NOTICEABLE + ACCELERATION * elapsed**2
        skew = SKEW_DOUBT * max(abs(self._velocity.yaw), abs(odometry.velocity.yaw)) * self._timing.period
        skew *= self._scans > 2  # The first sweep could not be deskewed, and the second would copy its bend.
        coasting = Guess(expected, velocity, leeway, 2 * leeway, skew)
        if odometry.jumped and now - platform.jump_noted_at > NOTE_PERIOD:
            platform.jump_noted_at = now
            jump = f"{abs(odometry.step.shift):.2f} m and {odometry.step.yaw:.2f} rad"
            platform.notes.append(Note(f"The pose jumped by {jump}; the tracks keep their places round the sensor."))
        if odometry.jumped or odometry.restarted or not self._has_odometry:
            return [coasting]
        return [Guess(reported, odometry.velocity, *odometry.errors(), skew), coasting]

    def _follow(self, guesses: list[Guess], now: float, objects: Objects | None, settings: Settings) -> None:
        """Move on to the first guess, or with the `objects` to leave out, to the best match."""
        guess, pose = guesses[0], guesses[0].pose
        if objects is not None:
            guess, pose = self._match(self._outline(guess.pose, objects), guesses, settings)
        self._matched = pose
        was_blind = self._platform.measured_at < self._followed[1]  # Then a correction is no velocity.
        if objects is None or len(guesses) > 1 or (self._latest and self._latest[1].fit):
            self._platform.measured_at = max(self._platform.measured_at, now)
        correction = pose.shift - guess.pose.shift
        agrees = guess is not guesses[-1] and guess.pose.to(pose).size < 2 * MATCH_ERROR + self._odometry.step.size / 2
        if agrees:
            variance = (TYPICAL_ERROR * guess.shift_error) ** 2 + abs(SLIP * correction) ** 2
            pose = Pose(guess.pose.shift + correction * variance / (variance + MATCH_ERROR**2), pose.yaw)
        (before, then), rate, self._followed = self._followed, self._velocity.yaw, (pose, now)
        measured = not (agrees or was_blind) and now - then > self._timing.period / 2
        self._pose, self._velocity = pose, before.to(pose).scaled(1 / (now - then)) if measured else guess.velocity
        self._steady = abs(self._velocity.yaw - rate) < STEADY * abs(rate)

    def _match(self, outline: Outline, guesses: list[Guess], settings: Settings) -> tuple[Guess, Pose]:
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
        slight = len(guesses) == 1 and best.support < LEAST_SUPPORT  # Odometry would keep such a match in bounds.
        if slight or (self.status == LOST and may_be_a_crowd(points, best, guess.pose.to(best.pose), settings)):
            best = Match(guess.pose, np.zeros(len(points.points)))
        if best.fit < poor:
            self._doubt = 1 - best.fit / self._usual_fit
        self._usual_fit += (best.fit - self._usual_fit) / 3
        self._skew, self._latest = best.skew, (points, best)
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
        better = surfaces.advantage(points, match, self._pose) > CREEP
        large = match.support > LANDMARK * settings.object_length
        has_moved = self._platform.moved_at > -math.inf
        if not has_moved:  # In a crowd, the few legs with no track can shift together by chance.
            large &= int(np.count_nonzero(match.closeness)) > 2 * len(objects.all)
        crowd = (not has_moved or self._has_odometry) and may_be_a_crowd(points, match, step, settings)
        if crowd or not (better and large and match.fit > LEAST_FIT):
            self._doubt = min(2 * abs(step.yaw) / LOST_BLUR, 1.0)  # It may have set off half way through the sweep.
            return False
        self._velocity, self._usual_fit = step.scaled(1 / max(now - self.ego.time, 1e-3)), match.fit
        return True

    def _outline(self, pose: Pose, objects: Objects) -> Outline:
        """The points to match: those of no tracked object."""
        return Runs(self._beams, self._beams.hit).outline(self._beams).sample(pose, objects)


def _better(match: Match, retry: Match) -> Match:
    return retry if retry.fit > match.fit + BETTER_FIT else match
