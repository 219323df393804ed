"""Where the outputs of each recording go, when several are tracked with one command."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TextIO

from pmbm_tracker.errors import InputError
from pmbm_tracker.io.recordings.outputs import is_stream

SUFFIXES = (".bag", ".mcap", ".db3", ".csv", ".zstd", ".zst")
"""These are no part of a recording's name. Any other dot is, as in `2025.03.01`."""


class Targets(NamedTuple):
    """The outputs of one recording; None for those that are not asked for."""

    tracks: Path | None = None
    stats: Path | None = None
    events: Path | None = None
    plot: Path | None = None
    bag: Path | None = None

    def named(self, name: str) -> "Targets":
        """With a recording's name before each: `out/tracks.csv`, or the folder `out`, gives `out/NAME.tracks.csv`."""
        usual = ("tracks.csv", "stats.json", "events.csv", "run.html", "tracked")
        paths = (path / file if path and os.path.isdir(path) else path for path, file in zip(self, usual, strict=True))  # noqa: PTH112
        return Targets(
            *(path and (path if is_stream(path) else path.with_name(f"{name}.{path.name}")) for path in paths)
        )

    @property
    def console(self) -> TextIO:
        """Where the summary goes without getting into an output."""
        return sys.stderr if Path("/dev/stdout") in self else sys.stdout


def names_of(recordings: Sequence[Path]) -> list[str]:
    """A different name for each. `monday/run.bag` and `tuesday/run.bag` become `monday-run` and `tuesday-run`."""
    paths = [Path(os.path.abspath(each)) for each in recordings]  # noqa: PTH100 (A link keeps its own name.)
    paths = [path.parent if path.name == "metadata.yaml" else path for path in paths]
    for index, path in enumerate(paths):
        if path in paths[:index]:
            raise InputError(f"{recordings[index]} is given twice")
    spellings = [_spellings(path) for path in paths]
    names = []
    for own in spellings:
        others = {name for each in spellings if each is not own for name in each}
        names.append(next((name for name in own if name not in others), own[-1]))
    return names


def _spellings(path: Path) -> list[str]:
    """From the shortest on: with more and more of its folders, and then the same with its suffix."""
    stem = path
    while stem.suffix.lower() in SUFFIXES:
        stem = stem.with_suffix("")
    depths = range(1, max(len(path.parts), 2))
    return ["-".join(each.parts[-depth:]).strip("/") for each in (stem, path) for depth in depths]
