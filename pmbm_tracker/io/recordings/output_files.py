"""Output files: what they are named, what they may replace, and that they appear whole or not at all."""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from pmbm_tracker.errors import InputError
from pmbm_tracker.result import Event
from pmbm_tracker.settings.parameters import presets

_PACKAGE = Path(__file__).parents[2]
SUFFIXES = (".bag", ".mcap", ".db3", ".csv", ".zstd", ".zst")
"""These are no part of a recording's name. Any other dot is, as in `2025.03.01`."""
SOFTWARE = "pmbm-tracker"
"""Each picture has this in its metadata, which tells it from a map or a photograph."""


class Kind(NamedTuple):
    """A kind of output. Only an earlier one of the same kind may be replaced."""

    name: str
    recognises: Callable[[Path], bool]


def begins(pattern: str) -> Callable[[Path], bool]:
    """Whether a file's first bytes match a regular expression."""

    def matches(path: Path) -> bool:
        with path.open("rb") as file:
            return bool(re.match(pattern.encode("latin-1"), file.read(4096), re.DOTALL))

    return matches


TRACKS = Kind("table of tracks", begins(r"stamp,id,x,y,[^\n]*cov_xx"))  # Truth has no covariances.
STATS = Kind("stats file", begins(r'\{\s*"scans": \d+,\s*.*"step_ms": '))
EVENTS = Kind("table of events", begins(",".join(Event._fields[:4])))
PLOT = Kind(
    f"picture or replay page of {SOFTWARE}", begins(f"(\x89PNG|GIF8).*{SOFTWARE}|<!doctype html>.* replay</title>")
)
BAG = Kind("bag", lambda _: False)


class WriteError(InputError):
    """An output could not be written."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"cannot write {path}: {cause}")
        self.path, self.cause = path, cause


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name this output in any OSError of the block. The error of a full disk names no file by itself."""
    try:
        yield
    except OSError as error:
        raise WriteError(path, error.strerror or str(error)) from None


class NamedWriter:
    """Stands for `make(path, *arguments)`, and calls each of its methods within `writing(path)`."""

    def __init__(self, path: Path, make: Callable[..., Any], *arguments: Any) -> None:
        with writing(path):
            self._path, self._writer = path, make(path, *arguments)

    def __getattr__(self, name: str) -> Any:
        method = writing(self._path)(getattr(self._writer, name))
        setattr(self, name, method)
        return method

    def __enter__(self) -> "NamedWriter":
        with writing(self._path):
            self._writer.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        try:
            with writing(self._path):
                self._writer.__exit__(*error)
        except WriteError:
            if not any(error):  # Otherwise the earlier error is the one to report.
                raise


def check_outputs(outputs: Iterable[tuple[Path, Kind]], inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse outputs that would replace an input, each other, or any file but an earlier output of their kind.

    The presets and the package's own files, such as the shipped foreground model, are inputs of every command.
    """
    sources = [Path(path) for path in (*inputs, *presets().values()) if path]
    earlier: list[Path] = []
    for output, kind in outputs:
        if any(_same(output, source) for source in sources) or (_holds(_PACKAGE, output) and os.path.isfile(output)):  # noqa: PTH113
            raise InputError(f"cannot write {output}: it is an input")
        for other in earlier:
            if _holds(other, output) or _holds(output, other) or (_same(output, other) and not is_stream(output)):
                raise InputError(f"cannot write both {other} and {output}: one would replace the other")
        _check_kind(output, kind)
        earlier.append(output)


def _check_kind(path: Path, kind: Kind) -> None:
    """Refuse a file that holds something else than an output of this kind."""
    with writing(path):
        if path.is_file() and not is_stream(path) and path.stat().st_size and not kind.recognises(path):
            cause = "it exists already" if kind is BAG else f"it exists, and is no {kind.name}"
            raise InputError(f"cannot write {path}: {cause}; name another file, or delete this one")


def whole_file(path: str | Path) -> AbstractContextManager[Path]:
    """A temporary path of the same name, which replaces `path` if the block ends well. Enter it before the work."""
    return _staged(Path(path), folder=False)


def whole_folder(path: str | Path) -> AbstractContextManager[Path]:
    """The same for a folder, which the block must create. A folder with anything in it is never replaced."""
    return _staged(Path(path), folder=True)


@contextmanager
def _staged(path: Path, folder: bool) -> Iterator[Path]:
    with writing(path):
        target = Path(os.path.realpath(path))
        if folder and path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(f"cannot write {path}: it exists already")
        if not folder and path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        stream = is_stream(path)
        if not stream and not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        stage = Path(tempfile.mkdtemp(prefix=".partial-", dir=None if stream else target.parent))
    temporary = stage / (path.name or target.name)
    try:
        with writing(path):
            yield temporary
            if stream:
                with temporary.open("rb") as source, path.open("ab") as sink:
                    shutil.copyfileobj(source, sink)
            else:
                if target.is_file():
                    shutil.copymode(target, temporary)
                temporary.replace(target)
    except WriteError as error:  # The user knows the output by its own name, and not by the temporary one.
        raise WriteError(path if error.path == temporary else error.path, error.cause) from None
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def is_stream(path: Path) -> bool:
    """A device, a pipe, or wherever standard output leads, is written to and never replaced."""
    return str(path).startswith(("/dev/std", "/dev/fd/")) or path.is_char_device() or path.is_fifo()


def _same(a: Path, b: Path) -> bool:
    try:
        return a.samefile(b)
    except OSError:
        return os.path.realpath(a) == os.path.realpath(b)


def _holds(folder: Path, path: Path) -> bool:
    return Path(os.path.realpath(folder)) in Path(os.path.realpath(path)).parents


class Targets(NamedTuple):
    """The outputs of one recording; None for those that are not asked for."""

    tracks: Path | None = None
    stats: Path | None = None
    events: Path | None = None
    plot: Path | None = None
    bag: Path | None = None

    def with_kinds(self) -> list[tuple[Path, Kind]]:
        return [(path, kind) for path, kind in zip(self, (TRACKS, STATS, EVENTS, PLOT, BAG), strict=True) if path]

    def check_is_no_recording(self, recordings: Sequence[Path]) -> None:
        """After `--stats *.mcap`, the first recording has been taken for the name of the outputs."""
        for path, kind in self.with_kinds():
            _check_kind(path, kind)
            if os.path.exists(path / "metadata.yaml") and not any(_same(path, each) for each in recordings):  # noqa: PTH110
                raise InputError(f"cannot write into {path}: it is a bag, and not one of those to track")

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
