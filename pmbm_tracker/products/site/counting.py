"""Counts the crossings of a site's lines and the visits to its zones, from one result after another."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import compress, pairwise
from operator import attrgetter
from statistics import median_low
from typing import NamedTuple

import numpy as np

from pmbm_tracker.products.site.many_shapes import Boxes
from pmbm_tracker.products.site.paths import WAIT_TIME, Leg, Paths, Walker
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Counts, Event, LineCounts, Result, ZoneCounts
from pmbm_tracker.settings import Settings

MARGIN = 0.625
"""Object widths. A crossing counts, and a visit ends, once the track is this far past the line or out of the zone."""
GONE_TIME = 1.0
"""Seconds. A crossing also counts when its track has been out of sight for this long, as beyond a door."""
RESUME_TIME = 300.0
"""Seconds for which a visit that a restart has cut off goes on, if someone turns up within its zone."""
PIECE = 0.1
"""Metres. A way through a zone is cut into pieces no longer than this, to leave out those in an ignored area."""

Passages = list[tuple[float, float]]
"""The stretches of a leg that lie in a zone, as shares of the leg."""


class Stay(NamedTuple):
    """Someone was in a zone from one stamp to another."""

    place: str
    id: int
    start: float
    end: float


class Visitor(NamedTuple):
    """Someone who has an `enter` and no `leave`."""

    place: str
    id: int
    stamp: float
    """When they were last inside."""


@dataclass
class _Approach:
    """Someone's stay near a line."""

    from_afar: bool
    net: int = 0
    """The crossings forward, less those backward."""
    time: float = 0.0
    """Of the latest."""


@dataclass
class _Visit:
    id: int | None
    """The track that entered. None if the zone came to them, by a jump."""
    time: float
    """When they were last inside."""
    is_counted: bool = False
    stays: list[tuple[float, float]] = field(default_factory=list)
    seconds: float = 0.0
    """The times inside that are not yet counted, since the visit is shorter than `min_dwell`; and their sum."""


class Counter:
    """The node, `track` and the library all count with this, on the filter's results or on smoothed ones."""

    def __init__(self, site: Site, settings: Settings, smoothed: bool = False) -> None:
        self.stays: list[Stay] = []
        """What the latest `add` or `settle` has added to the zones' seconds."""
        self._site, self._settings, self._smoothed = site, settings, smoothed
        self._margin = MARGIN * settings.object_width
        self._near_lines = Boxes(((line.start, line.end) for line in site.lines.values()), self._margin)
        self._near_zones = Boxes((zone.corners for zone in site.zones.values()), self._margin)
        self._paths = Paths(settings, smoothed)
        self._approaches: dict[tuple[Walker, str], _Approach] = {}
        self._visits: dict[tuple[Walker, str], _Visit] = {}
        self._cut_off: list[tuple[Visitor, float]] = []
        """The visits that were open at a restart or a gap in the scans, each with the time of that."""
        self._crossings = {name: {1: 0, -1: 0} for name in site.lines}
        self._entries, self._seconds = dict.fromkeys(site.zones, 0), dict.fromkeys(site.zones, 0.0)
        self._events: list[Event] = []
        self._offsets: deque[float] = deque(maxlen=3)
        self._time = self._offset = 0.0
        """A stamp is a time plus this offset. It is the median of the last three, so one wild stamp dates no event."""

    @property
    def stamp(self) -> float:
        """That of the latest result, on the clock of the events."""
        return self._time + self._offset

    @property
    def counts(self) -> Counts:
        site, places = self._site, np.array(self._paths.places + self._paths.waiting, complex)
        present = site.zone_polygons.weight_within(places[~site.ignores(places)]).tolist()
        return Counts(
            {name: LineCounts(ways[1], ways[-1]) for name, ways in self._crossings.items()},
            {
                name: ZoneCounts(count, self._entries[name], self._seconds[name])
                for name, count in zip(site.zones, present, strict=True)
            },
        )

    @property
    def visitors(self) -> list[Visitor]:
        return [visitor for visitor, _ in self._cut_off] + [
            Visitor(name, visit.id, visit.time + self._offset)
            for (_, name), visit in self._visits.items()
            if visit.is_counted and visit.id is not None
        ]

    def resume(self, counts: Counts, visitors: Iterable[Visitor]) -> None:
        """Add the totals of an earlier run, and go on with its visits."""
        for name in counts.lines.keys() & self._crossings:
            self._crossings[name][1] += counts.lines[name].forward
            self._crossings[name][-1] += counts.lines[name].backward
        for name in counts.zones.keys() & self._entries:
            self._entries[name] += counts.zones[name].visits
            self._seconds[name] += counts.zones[name].seconds
        self._cut_off += [(visitor, self._time) for visitor in visitors]

    def add(self, result: Result) -> Result:
        """The result with its `counts` and `events`."""
        placement, self.stays = result.placement, []
        if placement is None or placement.jump is None:
            self._start_anew()
        self._offsets.append(result.stamp - result.time)
        self._time, self._offset = result.time, median_low(self._offsets)
        self._end_cut_off(RESUME_TIME)
        if placement and (self._site.lines or self._site.zones):
            legs = self._paths.add(result, placement)
            self._cut_off_at_gap()
            self._walk(legs)
            self._count_those_gone(result.time - GONE_TIME)
            self._end_visits(self._paths.take_lost(result.time))
        return replace(result, counts=self.counts, events=self._take_events())

    def settle(self, last: Result, resumable: bool = False) -> Result:
        """The latest result again, with all that was still open decided. Call it when the scans end or pause.

        If they are `resumable`, the visits that a restart has cut off may still go on.
        """
        self.stays = []
        self._walk(self._paths.take_guesses())
        self._count_those_gone(math.inf)
        for (walker, name), visit in list(self._visits.items()):
            if visit.time < self._time:
                self._leave(walker, name)
        self._end_cut_off(RESUME_TIME if resumable else -math.inf)
        return replace(last, counts=self.counts, events=last.events + self._take_events())

    def _start_anew(self) -> None:
        """The tracks are gone, but those who were in a zone are likely to be found there again."""
        self._walk(self._paths.take_guesses())
        self._count_those_gone(math.inf)
        self._end_visits(self._paths.take_lost(self._time + WAIT_TIME - GONE_TIME))
        self._cut_off += [(visitor, self._time) for visitor in self.visitors[len(self._cut_off) :]]
        self._approaches, self._visits, self._paths = {}, {}, Paths(self._settings, self._smoothed)

    def _cut_off_at_gap(self) -> None:
        """The visits of those whose paths a gap in the scans has broken may go on, as after a restart."""
        for walker in self._paths.broken:
            for name in self._site.zones if walker.last.time >= self._paths.gap_start - GONE_TIME else ():
                visit = self._visits.pop((walker, name), None)
                if visit and visit.is_counted and visit.id is not None:
                    self._cut_off.append((Visitor(name, visit.id, visit.time + self._offset), self._time))

    def _walk(self, legs: list[Leg]) -> None:
        """Only the shapes near a leg are asked. An open approach or visit is near the start of its walker's next."""
        if not legs:
            return
        ends = np.array([(leg.start.place, leg.end.place) for leg in legs], complex).T
        lines, zones = list(self._site.lines), list(self._site.zones)
        for leg, line in np.transpose(self._near_lines.meeting(*ends)).tolist():
            self._pass_line(legs[leg], lines[line])
        near = [(legs[leg], zones[zone]) for leg, zone in np.transpose(self._near_zones.meeting(*ends)).tolist()]
        for (leg, name), passages in zip(near, self._passages(near), strict=True):
            self._pass_zone(leg, name, passages)

    def _pass_line(self, leg: Leg, name: str) -> None:
        """Near the line, crossings only add up. Their sum is counted on leaving, so dithering counts once or never."""
        (walker, start, end, is_jump), line = leg, self._site.lines[name]
        way, share = line.crossing(start.place, end.place)
        if way and self._site.ignores(np.array([start.place + share * (end.place - start.place)]))[0]:
            way = 0
        is_near = line.distance(end.place) <= self._margin
        if not (way or is_near or (walker, name) in self._approaches):
            return
        approach = self._approaches.setdefault((walker, name), _Approach(line.distance(start.place) > self._margin))
        if way and (not is_jump or way == -approach.net):  # A jump can take a crossing back, but cannot make one.
            approach.net, approach.time = approach.net + way, start.time + share * (end.time - start.time)
        if not is_near:
            self._count_crossing(walker, name, self._approaches.pop((walker, name)))

    def _count_those_gone(self, before: float) -> None:
        """What has only ever jittered on a line has not crossed it."""
        for (walker, name), approach in self._approaches.items():
            if approach.net and approach.from_afar and walker.last.time < before:
                self._count_crossing(walker, name, approach)

    def _count_crossing(self, walker: Walker, name: str, approach: _Approach) -> None:
        if approach.net:
            self._crossings[name][1 if approach.net > 0 else -1] += 1
            self._note(approach.time, walker.id, name, "forward" if approach.net > 0 else "backward")
            approach.net, approach.from_afar = 0, False

    def _passages(self, near: list[tuple[Leg, str]]) -> list[Passages]:
        """Of each leg through its zone. Paths are bridged across ignored areas, and that part of them is left out."""
        site = self._site
        whole = [[] if leg.is_jump else site.zones[name].passages(leg.start.place, leg.end.place) for leg, name in near]
        if not site.has_ignored_areas:
            return whole
        pieces, middles = [], []
        for row, ((_, start, end, _), _) in enumerate(near):
            for first, last in whole[row]:
                count = int((last - first) * abs(end.place - start.place) / PIECE) + 1
                cuts = [first + (last - first) * k / count for k in range(count)] + [last]
                pieces += [(row, piece) for piece in pairwise(cuts)]
                middles += [start.place + (end.place - start.place) * (a + b) / 2 for a, b in pairwise(cuts)]
        kept: list[Passages] = [[] for _ in near]
        for row, piece in compress(pieces, ~site.ignores(np.array(middles, complex))):
            kept[row].append(piece)
        return kept

    def _pass_zone(self, leg: Leg, name: str, passages: Passages) -> None:
        (walker, start, end, is_jump), zone = leg, self._site.zones[name]
        duration = end.time - start.time
        if is_jump and zone.holds(end.place):
            self._visits.setdefault((walker, name), _Visit(None, end.time))
        for first, last in passages:
            if (walker, name) not in self._visits:
                resumed = self._resumed(name) if end.time <= walker.first_seen else None
                self._visits[walker, name] = resumed or _Visit(walker.id, 0.0)
            times = start.time + first * duration, end.time - (1 - last) * duration
            self._stay(self._visits[walker, name], name, *times)
        if (walker, name) in self._visits and not zone.holds(end.place) and zone.distance(end.place) > self._margin:
            self._leave(walker, name)

    def _stay(self, visit: _Visit, name: str, start: float, end: float) -> None:
        """A visit and its seconds count, from its very start, once it has lasted `min_dwell`."""
        visit.stays.append((start, end))
        visit.time, visit.seconds = end, visit.seconds + end - start
        if not visit.is_counted and visit.seconds < self._site.min_dwell_in(name) - 1e-9:
            return
        if not visit.is_counted and visit.id is not None:
            self._entries[name] += 1
            self._note(visit.stays[0][0], visit.id, name, "enter")
        self._seconds[name] += visit.seconds
        self.stays += [Stay(name, visit.id or 0, a + self._offset, b + self._offset) for a, b in visit.stays]
        visit.is_counted, visit.stays, visit.seconds = True, [], 0.0

    def _resumed(self, name: str) -> _Visit | None:
        """For someone who is first seen within a zone: a visit to it that a restart has cut off."""
        for each in self._cut_off:
            if each[0].place == name:
                self._cut_off.remove(each)
                return _Visit(each[0].id, self._time, is_counted=True)
        return None

    def _end_cut_off(self, wait: float) -> None:
        """Those that have waited so many seconds, by the stamps or by the scans since."""
        for visitor, time in list(self._cut_off):
            if max(self.stamp - visitor.stamp, self._time - time) > wait:
                self._cut_off.remove((visitor, time))
                self._events.append(Event(visitor.stamp, visitor.id, visitor.place, "leave"))

    def _end_visits(self, lost: list[Walker]) -> None:
        for walker in lost:
            self._approaches = {key: each for key, each in self._approaches.items() if key[0] is not walker}
            for key in [key for key in self._visits if key[0] is walker]:
                self._leave(*key)

    def _leave(self, walker: Walker, name: str) -> None:
        visit = self._visits.pop((walker, name))
        if visit.is_counted and visit.id is not None:
            self._note(visit.time, visit.id, name, "leave")

    def _note(self, time: float, id: int, place: str, event: str) -> None:
        self._events.append(Event(time + self._offset, id, place, event))

    def _take_events(self) -> tuple[Event, ...]:
        events, self._events = tuple(sorted(self._events, key=attrgetter("stamp"))), []
        return events
