"""Counts the crossings of a site's lines and the visits to its zones, from one result after another."""

import math
from dataclasses import dataclass, replace

from pmbm_tracker.products.site.paths import Leg, Paths, Walker
from pmbm_tracker.products.site.shapes import Polygon, Segment
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.result import Counts, Event, LineCounts, Result, ZoneCounts
from pmbm_tracker.settings import Settings

MARGIN = 0.625
"""Object widths. A crossing counts, and a visit ends, once the track is this far past the line or out of the zone."""
GONE_TIME = 1.0
"""Seconds. A crossing also counts when its track has been out of sight for this long, as beyond a door."""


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


class Counter:
    """The node, `track` and the library all count with this, on the filter's results or on smoothed ones."""

    def __init__(self, site: Site, settings: Settings, smoothed: bool = False) -> None:
        self._site, self._settings, self._smoothed = site, settings, smoothed
        self._margin = MARGIN * settings.object_width
        self._paths = Paths(settings, smoothed)
        self._approaches: dict[tuple[Walker, str], _Approach] = {}
        self._visits: dict[tuple[Walker, str], _Visit] = {}
        self._crossings = {name: {1: 0, -1: 0} for name in site.lines}
        self._entries, self._seconds = dict.fromkeys(site.zones, 0), dict.fromkeys(site.zones, 0.0)
        self._events: list[Event] = []
        self._stamp = self._time = 0.0

    @property
    def counts(self) -> Counts:
        present = self._paths.places + self._paths.waiting
        return Counts(
            {name: LineCounts(ways[1], ways[-1]) for name, ways in self._crossings.items()},
            {
                name: ZoneCounts(sum(map(zone.holds, present)), self._entries[name], self._seconds[name])
                for name, zone in self._site.zones.items()
            },
        )

    def add(self, result: Result) -> Result:
        """The result with its `counts` and `events`."""
        placement = result.placement
        if placement is None or placement.jump is None:
            self._start_anew()
        self._stamp, self._time = result.stamp, result.time
        if placement and (self._site.lines or self._site.zones):
            self._walk(self._paths.add(result, placement))
            self._count_those_gone(result.time - GONE_TIME)
            self._end_visits(self._paths.take_lost(result.time))
        return replace(result, counts=self.counts, events=self._take_events())

    def settle(self, last: Result) -> Result:
        """The latest result again, with all that was still open decided. Call it when the scans end or pause."""
        self._walk(self._paths.take_guesses())
        self._count_those_gone(math.inf)
        for (walker, name), visit in list(self._visits.items()):
            if visit.time < self._time:
                self._leave(walker, name)
        return replace(last, counts=self.counts, events=last.events + self._take_events())

    def _start_anew(self) -> None:
        self._walk(self._paths.take_guesses())
        self._count_those_gone(math.inf)
        self._end_visits(self._paths.take_lost(math.inf))
        self._paths = Paths(self._settings, self._smoothed)

    def _walk(self, legs: list[Leg]) -> None:
        for leg in legs:
            for name, line in self._site.lines.items():
                self._pass_line(leg, name, line)
            for name, zone in self._site.zones.items():
                self._pass_zone(leg, name, zone)

    def _pass_line(self, leg: Leg, name: str, line: Segment) -> None:
        """Near the line, crossings only add up. Their sum is counted on leaving, so dithering counts once or never."""
        walker, start, end, is_jump = leg
        way, share = line.crossing(start.place, end.place)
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

    def _pass_zone(self, leg: Leg, name: str, zone: Polygon) -> None:
        walker, start, end, is_jump = leg
        duration = end.time - start.time
        if is_jump and zone.holds(end.place):
            self._visits.setdefault((walker, name), _Visit(None, end.time))
        for first, last in () if is_jump else zone.passages(start.place, end.place):
            if (walker, name) not in self._visits:
                self._visits[walker, name] = _Visit(walker.id, 0.0)
                self._entries[name] += 1
                self._note(start.time + first * duration, walker.id, name, "enter")
            self._visits[walker, name].time = end.time - (1 - last) * duration
            self._seconds[name] += (last - first) * duration
        if (walker, name) in self._visits and not zone.holds(end.place) and zone.distance(end.place) > self._margin:
            self._leave(walker, name)

    def _end_visits(self, lost: list[Walker]) -> None:
        for walker in lost:
            self._approaches = {key: each for key, each in self._approaches.items() if key[0] is not walker}
            for name in [name for name in self._site.zones if (walker, name) in self._visits]:
                self._leave(walker, name)

    def _leave(self, walker: Walker, name: str) -> None:
        visit = self._visits.pop((walker, name))
        if visit.id is not None:
            self._note(visit.time, visit.id, name, "leave")

    def _note(self, time: float, id: int, place: str, event: str) -> None:
        self._events.append(Event(self._stamp - (self._time - time), id, place, event))

    def _take_events(self) -> tuple[Event, ...]:
        events, self._events = tuple(self._events), []
        return events
