"""The site's topics: the counts, whether each zone is clear, and how many people are expected in it."""

import re
from collections.abc import Collection, Iterator, Mapping

from pmbm_tracker.io.messages.cdr import serialise
from pmbm_tracker.io.messages.labels import without_accents
from pmbm_tracker.products.site.site_file import Site
from pmbm_tracker.products.site.watch import ZoneState
from pmbm_tracker.result import Counts

COUNT, ESTIMATE = "std_msgs/msg/Int32", "std_msgs/msg/Float32"
LONGEST_NAME = 60
"""Characters of a name that go into a topic's, which ROS limits to about 250."""


class SiteTopics:
    """Their names under the node's, and their messages."""

    def __init__(self, site: Site) -> None:
        self._lines = {name: f"lines/{word}" for name, word in topic_words(site.lines).items()}
        self._zones = {name: f"zones/{word}" for name, word in topic_words(site.zones).items()}
        self.counts = [f"{stem}/{way}" for stem in self._lines.values() for way in ("forward", "backward")]
        self.counts += [f"{stem}/count" for stem in self._zones.values()]
        """These are latched."""
        self.estimates = [f"{stem}/{what}" for stem in self._zones.values() for what in ("clear", "expected")]
        self.types = dict.fromkeys(self.counts, COUNT) | dict.fromkeys(self.estimates, ESTIMATE)
        self._sent: dict[str, int] = {}

    @property
    def notes(self) -> list[str]:
        """Log lines about the names that a topic cannot have."""
        stems = [*self._lines.items(), *self._zones.items()]
        return [f"The topics of {name!r} are under ~/{stem}." for name, stem in stems if stem.partition("/")[2] != name]

    def changed_counts(self, counts: Counts) -> Iterator[tuple[str, bytes]]:
        """The counts that differ from those of the last call."""
        values = [*(way for line in counts.lines.values() for way in line), *(z.count for z in counts.zones.values())]
        for topic, value in zip(self.counts, values, strict=True):
            if self._sent.get(topic) != value:
                self._sent[topic] = value
                yield topic, serialise(("i", (value,)))

    def estimated(self, zones: Mapping[str, ZoneState]) -> Iterator[tuple[str, bytes]]:
        for name, zone in zones.items():
            yield f"{self._zones[name]}/clear", serialise(("f", (zone.clear,)))
            yield f"{self._zones[name]}/expected", serialise(("f", (zone.expected,)))


def topic_words(names: Collection[str]) -> dict[str, str]:
    """For each name, a different word that ROS allows in a topic: `front_door` for `front door`, and `n1` for `1`."""
    words = {name: name for name in names if re.fullmatch(rf"[A-Za-z]\w{{,{LONGEST_NAME - 1}}}", name, re.ASCII)}
    for name in [name for name in names if name not in words]:
        stem = re.sub("[^A-Za-z0-9]+", "_", without_accents(name))[:LONGEST_NAME].strip("_")
        stem = stem if stem[:1].isalpha() else f"n{stem}"
        candidates = (stem, *(f"{stem}_{number}" for number in range(2, len(names) + 2)))
        words[name] = next(word for word in candidates if word not in words.values())
    return {name: words[name] for name in names}
