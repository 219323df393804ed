# Compiled
"""The last stage: which of the Bernoullis are objects, who each one is, and which are worth showing."""

from pmbm_tracker.ggiw.matrices import block, identity
from pmbm_tracker.lidar.measuring.measurement import Measurement
from pmbm_tracker.lidar.objects import Object, Objects
from pmbm_tracker.lidar.seeing.coverage import Coverage
from pmbm_tracker.people.belief import existence
from pmbm_tracker.people.foreground import Foreground
from pmbm_tracker.people.judge import Judgement, judge, mark
from pmbm_tracker.people.network import Network
from pmbm_tracker.pmbm.density import Component, marginals
from pmbm_tracker.pmbm.filter import EXISTS, PMBM
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.identity import Identity, Ids, Roster
from pmbm_tracker.tracks.modes import Mode, refine, with_velocity_of
from pmbm_tracker.tracks.records import HIDDEN, Track


class Report:
    shown: list[Track]
    confirmed: list[Object]
    """Those that are shown, and those that are withheld for the moment."""
    judgement: Judgement | None

    def __init__(self, shown: list[Track], confirmed: list[Object], judgement: Judgement | None) -> None:
        self.shown, self.confirmed, self.judgement = shown, confirmed, judgement


class Reporter:
    """Bare points get the paper's estimate, with ids. A lidar's tracks also get beliefs, steadier ids and modes."""

    settings: Settings
    _network: Network | None
    _ids: Ids
    _roster: Roster
    _modes: dict[int, list[Mode]]
    _refined_at: float

    def __init__(self, settings: Settings, network: Network | None, ids: Ids) -> None:
        """The `network` gives the beliefs."""
        self.settings, self._network, self._ids = settings, network, ids
        self._roster, self._modes, self._refined_at = Roster([]), {}, 0.0

    def report(
        self, pmbm: PMBM, foreground: Foreground | None, measurement: Measurement, time: float, dt: float
    ) -> Report:
        """After an update, `dt` seconds since the last. Bare points have no `foreground`."""
        each: Component
        identity: Identity
        roster, table, scans = self._roster, pmbm.bernoullis, measurement.ego is not None
        roster.lengths = [own.object_length for own in self.settings.by_class]
        estimate = pmbm.estimate()
        roster.identify(estimate, table, time)
        judgement = None if foreground is None else self._judge(estimate, pmbm, foreground, measurement, dt)
        estimate = [each for each in estimate if existence(each) > EXISTS]
        if not estimate:
            return Report([], [], judgement)

        p_d = [measurement.coverage.p_d_of(each.density, each.kind) for each in estimate]
        placed = [i for i in range(len(estimate)) if not self._is_lost(estimate[i], p_d[i])]
        for i in placed:
            if not roster.known[estimate[i].track].id:
                roster.name(roster.known[estimate[i].track], estimate[i].kind, self._ids)
        modes: dict[int, list[Mode]] = {}
        shown, objects, marginal = [], [], marginals(pmbm.groups, len(table))
        for i in placed:
            each = estimate[i]
            identity = roster.known[each.track]
            track = self._track(each, identity, measurement, modes)
            track.set_p_d(p_d[i], self.settings.detection_probability)
            track.members = each.members()
            identity.travel.add(track.position)
            identity.score = identity.score if each.sighting is None else each.sighting.score
            track.travel, track.score = identity.travel.metres, identity.score
            objects.append(self._object(each, track.hidden, identity.belief.stood()))
            worth_showing = _follow_hiding(identity, each, track.hidden, measurement.coverage, dt)
            own = self.settings.by_class[each.kind]
            if scans and identity.outruns(own.object_length, own.object_speed, measurement.time):
                continue
            if (not scans or roster.is_settled(each, table, marginal)) and worth_showing:
                identity.shown_at, identity.shown_place = measurement.time, identity.position
                shown.append(track)
        if self.settings.motion_modes:
            self._modes, self._refined_at = modes, measurement.time
        return Report(shown, objects, judgement)

    def _judge(
        self, estimate: list[Component], pmbm: PMBM, foreground: Foreground, measurement: Measurement, dt: float
    ) -> Judgement | None:
        """Revise the belief that each estimate is an object, and mark the Bernoullis with it."""
        beliefs = {track: identity.belief for track, identity in self._roster.known.items()}
        outlines, own = (
            Objects([self._object(each, False, 0.0) for each in estimate]),
            [beliefs[each.track] for each in estimate],
        )
        judgement = judge(estimate, outlines, own, self._network, foreground, measurement, dt)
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


def _follow_hiding(identity: Identity, each: Component, hidden: bool, coverage: Coverage, dt: float) -> bool:
    """Note whether it has gone into a narrow shadow, or come out. Returns whether it is still worth showing."""
    coasting = hidden and not each.is_detected()
    if each.is_detected():
        identity.hiding = False
    elif coasting and not identity.hiding and coverage.is_narrow_shadow(identity.position):
        identity.hiding, identity.hiding_place = True, identity.position
    return identity.is_shown(coasting, 0.0 if hidden and not coasting else dt)
