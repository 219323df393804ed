# Compiled
"""Nobody vanishes: whoever was tracked keeps their id and their place in the density until they can have left.

Positions are complex numbers, x + iy.
"""

from math import exp, tau

from pmbm_tracker.geometry.neighbours import Neighbours
from pmbm_tracker.geometry.plane import squared
from pmbm_tracker.ggiw.density import GGIW
from pmbm_tracker.lidar.seeing.coverage import LidarCoverage
from pmbm_tracker.lidar.seeing.grid import OPEN_BIRTH, IntensityGrid
from pmbm_tracker.lidar.seeing.whereabouts import Whereabouts
from pmbm_tracker.people.belief import existence
from pmbm_tracker.pmbm.density import Component
from pmbm_tracker.settings import Settings
from pmbm_tracker.tracks.identity import Identity

GAUSSIAN_TIME = 0.25
"""Seconds after a detection for which the filter's own Gaussian says well enough where someone is."""
PERIOD, IDLE_PERIOD = 0.19, 0.45
"""Seconds between the looks that count, and between those for someone who is far from any view."""
RECYCLED = 0.1
"""Someone whose existence falls below this joins the undetected, with all the weight that is left."""
WALKED, SUREST = 2.0, 0.997
"""What has come so many object lengths stays as likely a person as it ever was, up to this probability."""
MOST_HIDDEN = 200
SPREAD = 1.6
"""Object lengths that someone may go between being hidden and getting a track."""
ARRIVALS = 4.0
"""Strangers come out so many times as often as the undetected intensity says: people use the same few ways in."""
CONFUSION = 0.2
"""The odds that a new track beside someone in view is of that person, whose own track has passed to a neighbour."""
PLACED, PLACE = 0.3, 2.0
"""Someone can be placed if they are with this probability within so many object lengths of one spot."""


class Person:
    """Someone who has an id, as they were last seen."""

    id: int
    identity: Identity
    density: GGIW
    kind: int
    existence: float
    stood: float
    time: float
    """When they were last seen, or once they have `whereabouts`, when those were last moved on."""
    wait: float
    """Seconds from then until they are next moved on."""
    whereabouts: Whereabouts | None
    place: complex
    chance: float
    """Their likeliest place, and the probability of that; negative until it is worked out."""

    def __init__(self, identity: Identity) -> None:
        self.id, self.identity, self.existence, self.whereabouts = identity.id, identity, 0.0, None
        self.place, self.chance = 0j, -1.0


class People:
    """For each update: `claim` for each new track, `see` for each that is detected, and then `miss`."""

    by_id: dict[int, Person]

    def __init__(self) -> None:
        self.by_id = {}

    def see(self, identity: Identity, estimate: Component, time: float, length: float) -> None:
        person: Person = self.by_id.get(identity.id) or Person(identity)
        before = person.existence if identity.travel.metres > WALKED * length else 0.0
        person.existence, person.whereabouts = min(max(existence(estimate), before), SUREST), None
        person.identity, person.density, person.kind = identity, estimate.density, estimate.kind
        person.time, person.wait, person.stood = time, GAUSSIAN_TIME, identity.belief.kinematics.rested
        self.by_id[identity.id] = person

    def miss(
        self, coverage: LidarCoverage, bodies: list[complex], rigid: list[complex], unnamed: list[complex], time: float
    ) -> None:
        """Move on those who were not seen.

        `bodies` are the centres of those who were, `rigid` those of proven furniture, and `unnamed` of the new tracks.
        """
        person: Person
        grid: IntensityGrid | None = coverage.grid
        assert grid
        due = [person for person in self.by_id.values() if time - person.time >= person.wait]
        if not due:
            return
        tracked, furniture, new = Neighbours(bodies), Neighbours(rigid), Neighbours(unnamed)
        for person in due:
            whereabouts = _whereabouts(person, coverage)
            whereabouts.predict(time - person.time, coverage)
            seen = whereabouts.miss(coverage.views, tracked, furniture, new)
            person.time, person.chance, person.wait = time, -1.0, PERIOD if seen > 1e-3 else IDLE_PERIOD
            if whereabouts.existence < RECYCLED or len(self.by_id) > MOST_HIDDEN + len(bodies):
                whereabouts.add_to(grid)
                del self.by_id[person.id]

    def claim(
        self, newcomer: Identity, kind: int, shown: set[int], coverage: LidarCoverage, time: float
    ) -> Person | None:
        """Who a new track is, if that is likelier someone hidden than a stranger. Those with `shown` ids are not.

        Each comes out of hiding in proportion to their density round the track's first place.
        """
        person: Person
        grid: IntensityGrid | None = coverage.grid
        assert grid
        own = coverage.settings.by_class[kind]
        spread: float = SPREAD * own.object_length
        rivals, densities, crowd = [], [], 0.0
        for person in self.by_id.values():
            if person.id in shown:
                crowd += exp(-squared(person.identity.position - newcomer.position) / (2 * spread * spread))
            elif person.kind == kind and (person.whereabouts or person.identity.time < time):
                whereabouts = _whereabouts(person, coverage)
                rivals.append(person)
                densities.append(
                    whereabouts.likelihood(newcomer.birthplace, newcomer.position, newcomer.velocity, spread, coverage)
                )
        if not rivals:
            return None
        others = _strangers(grid, newcomer.birthplace, spread) + CONFUSION * crowd / (tau * spread * spread)
        total = sum(densities) + others + 1e-12
        best, most = densities.index(max(densities)), max(densities)
        for i in range(len(rivals)):
            if i != best or most < total / 2:
                _whereabouts(rivals[i], coverage).scale(1 - densities[i] / total)
        return rivals[best] if most >= total / 2 else None

    def hidden(self) -> list[Person]:
        return [person for person in self.by_id.values() if person.whereabouts is not None]

    def placed(self, shown: set[int], settings: Settings) -> list[tuple[int, complex, float]]:
        """The id, the likeliest place and its probability, of those who can be placed and are not `shown`."""
        found = []
        for person in self.hidden():
            assert person.whereabouts
            if person.id not in shown and person.whereabouts.existence >= PLACED:
                if person.chance < 0:
                    radius = PLACE * settings.by_class[person.kind].object_length
                    person.place, person.chance = person.whereabouts.likeliest(radius)
                found += [(person.id, person.place, person.chance)] if person.chance >= PLACED else []
        return found


def _whereabouts(person: Person, coverage: LidarCoverage) -> Whereabouts:
    if person.whereabouts is None:
        own = coverage.settings.by_class[person.kind]
        person.whereabouts = Whereabouts(person.density, person.existence, person.stood, coverage, own, person.id)
    return person.whereabouts


def _strangers(grid: IntensityGrid, place: complex, spread: float) -> float:
    """The undetected intensity round a place."""
    return ARRIVALS * (grid.around(place, spread) + grid.around(place, 2 * spread) + OPEN_BIRTH * grid.unseen) / 2
