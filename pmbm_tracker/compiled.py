"""Makes sure that each compiled module was built from the source beside it, and lets its objects be pickled."""

import copyreg
import hashlib
import os
import sys
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path
from types import GetSetDescriptorType
from typing import Any

MARK, UNCHECKED = "# Compiled", "# Compiled without bounds checks"
"""How the first line of a module begins if Cython compiles it."""
PACKAGE = Path(__file__).resolve().parent


def sources() -> dict[str, Path]:
    """The compiled modules by name."""
    paths = [path for path in sorted(PACKAGE.rglob("*.py")) if path.read_bytes().startswith(MARK.encode())]
    return {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in paths}


def digest(source: Path) -> str:
    """The build writes this into the extension."""
    return hashlib.sha256(source.read_bytes()).hexdigest()


def require_fresh_build() -> None:
    """Python would run a stale extension, or the source a hundred times too slowly, and say nothing."""
    if os.environ.get("PMBM_UNCOMPILED"):
        print("PMBM_UNCOMPILED is set: the tracker runs from its source, and is very slow.", file=sys.stderr)
        for folder in {str(path.parent) for path in sources().values()}:
            sys.path_importer_cache[folder] = FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))
        return
    for name, source in sources().items():
        built = source.with_suffix(EXTENSION_SUFFIXES[0])
        if not built.exists() or digest(source).encode() not in built.read_bytes():
            fault = "has changed since it was compiled" if built.exists() else "is not compiled for this Python"
            raise ImportError(f"{name} {fault}: run `make build` in a clone, or `colcon build` in a workspace")


def register(module: dict[str, Any]) -> None:
    """The build ends each compiled module with a call of this, so that its objects can be pickled and copied."""
    for each in module.values():
        if isinstance(each, type) and each.__module__ == module["__name__"]:
            copyreg.pickle(each, _reduce)


def _reduce(instance: object) -> tuple[Any, ...]:
    import numpy as np

    kind, state = type(instance), {}
    trial = _blank(kind)
    for name in dir(kind):
        if isinstance(getattr(kind, name), GetSetDescriptorType) and name[:2] != "__":
            with suppress(AttributeError):  # It is an array that is not set yet, or a property, which cannot be set.
                value = getattr(instance, name)
                setattr(trial, name, value)
                state[name] = np.asarray(value) if hasattr(value, "suboffsets") else value  # Cython's view of an array.
    return _blank, (kind,), (None, state)


def _blank(kind: Any) -> object:
    return kind.__new__(kind)
