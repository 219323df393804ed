"""Outputs that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from pmbm_tracker.errors import InputError


def check_distinct(outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None] = ()) -> None:
    """Refuse outputs that would replace an input or each other, by any spelling or link."""
    sources = [Path(path) for path in inputs if path]
    earlier: list[Path] = []
    for output in (Path(path) for path in outputs if path):
        if any(_same(output, source) for source in sources):
            raise InputError(f"cannot write {output}: it is an input")
        for other in earlier:
            if _holds(other, output) or _holds(output, other) or (_same(output, other) and not is_stream(output)):
                raise InputError(f"cannot write both {other} and {output}: one would replace the other")
        earlier.append(output)


def whole_file(path: str | Path) -> AbstractContextManager[Path]:
    """A temporary path of the same name, which replaces `path` if the block ends well. Enter it before the work."""
    return _staged(Path(path), folder=False)


def whole_folder(path: str | Path) -> AbstractContextManager[Path]:
    """The same for a folder, which the block must create. A folder with anything in it is never replaced."""
    return _staged(Path(path), folder=True)


@contextmanager
def _staged(path: Path, folder: bool) -> Iterator[Path]:
    try:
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
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    try:
        temporary = stage / (path.name or target.name)
        yield temporary
        if stream:
            with temporary.open("rb") as source, path.open("ab") as sink:
                shutil.copyfileobj(source, sink)
        else:
            if target.is_file():
                shutil.copymode(target, temporary)
            temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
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
