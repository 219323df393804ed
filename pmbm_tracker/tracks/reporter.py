# Compiled
"""The last stage: which of the Bernoullis are objects, who each one is, and which are worth showing."""

from pmbm_tracker.ggiw.matrices import block, identity
from pmbm_tracker.lidar.measuring.measurement import Measurement
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.lidar.seeing.coverage import LidarCoverage
from pmbm_tracker.people.belief import Belief, existence
from pmbm_tracker.people.foreground import Foreground
from pmbm_tracker.people.judge import Judgement, judge, mark
from pmbm_tracker.people.network import Network
from pmbm_tracker.people.stills import Stills
from pmbm_tracker.pmbm.density import Component, marginals
from pmbm_tracker.pmbm.filter import EXISTS, PMBM
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.hidden import People, Person
from pmbm_tracker.tracks.identity import Identity, Ids, Roster
from pmbm_tracker.tracks.modes import Mode, refine, with_velocity_of
from pmbm_tracker.tracks.records import HIDDEN, Track

NAMING_TIME = 1.5
"""Seconds within which the track of someone who has come out of hiding is confirmed."""


class Report:
    """The tracks of one update."""

    time: float
    shown: list[Track]
    confirmed: list[Object]
    """Those that are shown, and those that are withheld for the moment."""
    judgement: Judgement | None

    def __init__(self, time: float, shown: list[Track], confirmed: list[Object]) -> None:
        self.time, self.shown, self.confirmed, self.judgement = time, shown, confirmed, None


class Reporter:
    """Bare points get the paper's estimate, with ids. A lidar's tracks also get beliefs, steadier ids and modes."""

    settings: Settings
    latest: Report
    people: People
    stills: Stills
    """Of scans: those who have an id, seen or not, and the surfaces that may be people who have none."""
    _network: Network | None
    _ids: Ids
    _roster: Roster
    _modes: dict[int, list[Mode]]
    _refined_at: float
    _updated_at: float

    def __init__(self, settings: Settings, network: Network | None, ids: Ids) -> None:
        """The `network` gives the beliefs."""
        self.settings, self._network, self._ids = settings, network, ids
        self._roster, self._modes, self._refined_at = Roster([]), {}, 0.0
        self.latest, self.people, self.stills, self._updated_at = Report(0.0, [], []), People(), Stills(), 0.0

    def objects_at(self, time: float) -> Objects:
        """The confirmed tracks, moved on to a time."""
        return Objects([each.after(time - self.latest.time) for each in self.latest.confirmed])

    def report(self, pmbm: PMBM, foreground: Foreground | None, measurement: Measurement, time: float) -> Report:
        """After the filter has taken a measurement. `time` is the newest so far. Bare points have no `foreground`."""
        if not measurement.is_due:
            return Report(self.latest.time, self.latest.shown, self.latest.confirmed)
        dt, self._updated_at = time - self._updated_at, time
        self._roster.lengths = [own.object_length for own in self.settings.by_class]
        estimate = pmbm.estimate()
        self._roster.identify(estimate, pmbm.bernoullis, time)
        judgement = None if foreground is None else self._judge(estimate, pmbm, foreground, measurement, dt)
        estimate = [each for each in estimate if existence(each) > EXISTS]
        p_d = {each.track: measurement.coverage.p_d_of(each.density, each.kind) for each in estimate}
        estimate = [each for each in estimate if not self._is_lost(each, p_d[each.track])]
        estimate = self._named(estimate, measurement, time)
        self.latest = report = self._tracks(estimate, p_d, pmbm, measurement, time, dt)
        report.judgement = judgement
        if foreground is not None:
            self._follow_the_unseen(pmbm, report.confirmed, foreground, measurement, time)
        return report

    def unseen_tracks(self) -> set[int]:
        """The labels of the Bernoullis that stand for hidden `people`, whose whereabouts say better where they are."""
        ids = {person.id for person in self.people.hidden()}
        return {track for track, identity in self._roster.known.items() if identity.id in ids}

    def _named(self, estimate: list[Component], measurement: Measurement, time: float) -> list[Component]:
        """Give each new track the id of someone who comes out of hiding there, or else the next.

        A track that coasts loses its id to such a one, and is left out until it is detected again.
        """
        each: Component
        person: Person | None
        known, coverage = self._roster.known, measurement.coverage
        for each in estimate:
            identity = known[each.track]
            if not identity.id and (each.is_detected() or not identity.is_replaced):
                shown, person = {known[other.track].id for other in estimate if other.is_detected()}, None
                if isinstance(coverage, LidarCoverage):
                    person = self.people.claim(identity, each.kind, shown, coverage, time)
                if person is None:
                    identity.id = self._ids.take()
                else:
                    identity.take_id(person.identity, person.id)
                    person.identity = identity
        return [each for each in estimate if known[each.track].id]

    def _tracks(
        self,
        estimate: list[Component],
        p_d: dict[int, float],
        pmbm: PMBM,
        measurement: Measurement,
        time: float,
        dt: float,
    ) -> Report:
        each: Component
        identity: Identity
        roster, table, scans = self._roster, pmbm.bernoullis, measurement.ego is not None
        if not estimate:
            return Report(measurement.time, [], [])
        modes: dict[int, list[Mode]] = {}
        shown, objects, marginal = [], [], marginals(pmbm.groups, len(table))
        for each in estimate:
            identity = roster.known[each.track]
            track = self._track(each, identity, measurement, modes)
            track.set_p_d(p_d[each.track], self.settings.detection_probability)
            track.members = each.members()
            identity.travel.add(track.position)
            identity.score = identity.score if each.sighting is None else each.sighting.score
            track.travel, track.score = identity.travel.metres, identity.score
            objects.append(self._object(each, track.hidden, identity.belief.stood()))
            coasting = track.hidden and not each.is_detected()
            worth_showing = identity.is_shown(coasting, 0.0 if track.hidden and not coasting else dt)
            own = self.settings.by_class[each.kind]
            if scans and identity.outruns(own.object_length, own.object_speed, measurement.time):
                continue
            if scans and each.is_detected():
                self.people.see(identity, each, time, own.object_length)
            if (not scans or roster.is_settled(each, table, marginal)) and worth_showing:
                identity.shown_at, identity.shown_place = measurement.time, identity.position
                shown.append(track)
        if self.settings.motion_modes:
            self._modes, self._refined_at = modes, measurement.time
        return Report(measurement.time, shown, objects)

    def _follow_the_unseen(
        self, pmbm: PMBM, confirmed: list[Object], foreground: Foreground, measurement: Measurement, time: float
    ) -> None:
        each: Component
        identity: Identity
        coverage: LidarCoverage = measurement.coverage  # type: ignore[assignment]
        assert coverage.visibility and measurement.ego
        if self.settings.background:
            at_rest = not measurement.ego.driving
            self.stills.update(foreground.pieces, coverage.visibility, Objects(confirmed), time, at_rest, self.settings)
        bodies, unnamed = [], []
        for each in pmbm.estimate():
            identity = self._roster.known[each.track]
            if each.is_detected() and identity.id and existence(each) > EXISTS:
                bodies.append(identity.position)
            elif each.is_detected() and not identity.id and identity.belief.kinematics.age < NAMING_TIME:
                unnamed.append(identity.position)
        self.people.miss(coverage, bodies, self.stills.rigid(), unnamed, time)

    def _judge(
        self, estimate: list[Component], pmbm: PMBM, foreground: Foreground, measurement: Measurement, dt: float
    ) -> Judgement | None:
        """Revise the belief that each estimate is an object, and mark the Bernoullis with it."""
        each: Component
        belief: Belief
        beliefs = {track: identity.belief for track, identity in self._roster.known.items()}
        outlines, own = (
            Objects([self._object(each, False, 0.0) for each in estimate]),
            [beliefs[each.track] for each in estimate],
        )
        for each in estimate:
            belief = beliefs[each.track]
            if belief.kinematics.rested > 1:
                belief.sways = self.stills.sways(each.density.position(), self._roster.lengths[each.kind], belief.sways)
        judgement = judge(estimate, outlines, own, self._network, foreground, measurement, dt)
        for each in estimate if foreground.detected else []:
            belief = beliefs[each.track]
            if belief.detected > 0:  # A surface with a track no longer counts by itself, so its sway counts here.
                belief.detected += self.stills.sway_evidence(each.density.position(), self._roster.lengths[each.kind])
        mark(pmbm.bernoullis, beliefs, {each.track for each in estimate})
        return judgement

    def _is_lost(self, each: Component, p_d: float) -> bool:
        """Whether it has been hidden too long to be placed. It keeps its id, but is left out."""
        limit = self.settings.coast_limit * self._roster.lengths[each.kind]
        return p_d < HIDDEN * self.settings.detection_probability and each.density.position_variance() > limit**2

    def _object(self, each: Component, hidden: bool, stood: float) -> Object:
        shape = each.density.extent() * 4  # A uniform ellipse has half-axes of two standard deviations.
        scale = self.settings.by_class[each.kind].object_width
        return Object(each.density.position(), each.density.velocity(), shape, scale, hidden, stood, each.track)

    def _track(self, each: Component, who: Identity, measurement: Measurement, modes: dict[int, list[Mode]]) -> Track:
        """With scans, the state is sharpened by modes of motion, which are left in `modes`.

        A driving lidar sees a body from changing sides, so that its centre jumps. The modes would take that for a
        swerve, so such a body keeps the filter's velocity.
        """
        id = who.id
        state: Mode = Mode(1.0, each.density.m, block(each.density.P, 4, 4))
        if measurement.ego is not None and self.settings.motion_modes:
            T, period = measurement.time - self._refined_at, measurement.period * measurement.ego.driving
            modes[id], state = refine(self._modes.get(id), each, T, period, self.settings.by_class[each.kind])
            if each.density.m.size() > 4 or (period > 0 and who.belief.features.parts() == 1):
                state = with_velocity_of(state, each)
        P = state.P + block(identity(2, measurement.coverage.pose_variance), 4, 4)
        return Track(id, state.m, P, each.density.extent(), existence(each), each.kind, each.certainty())
