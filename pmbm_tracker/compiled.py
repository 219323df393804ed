"""Makes sure that each compiled module was built from the source beside it, and lets its objects be pickled."""

import copyreg
import hashlib
import os
import sys
from collections.abc import Collection
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES, SOURCE_SUFFIXES, FileFinder, SourceFileLoader
from pathlib import Path
from types import GetSetDescriptorType
from typing import Any

MARK, UNCHECKED = "# Compiled", "# Compiled without bounds checks"
"""How the first line of a module begins if Cython compiles it."""
RUNTIME = "pmbm_tracker._cython_runtime"
"""Newer Cythons can keep their support for arrays in one module. A copy in each would double the build's time."""
PACKAGE = Path(__file__).resolve().parent


def sources() -> dict[str, Path]:
    """The compiled modules by name."""
    paths = [path for path in sorted(PACKAGE.rglob("*.py")) if path.read_bytes().startswith(MARK.encode())]
    return {_name(path, PACKAGE): path for path in paths}


def digest(name: str, source: Path) -> str:
    """The build writes this into the extension, which works only under the name that it was built for."""
    return hashlib.sha256(name.encode() + source.read_bytes()).hexdigest()


def leftovers(folder: Path, names: Collection[str]) -> list[Path]:
    """The extensions in a copy of the package whose modules are gone, or are not compiled any more."""
    built = folder.rglob(f"*{EXTENSION_SUFFIXES[0]}")
    return [path for path in built if _name(path, folder) not in (*names, RUNTIME)]


def _name(path: Path, package: Path) -> str:
    return ".".join([*path.parent.relative_to(package.parent).parts, path.name.partition(".")[0]])


def require_fresh_build() -> None:
    """Python would run a stale extension, or the source a hundred times too slowly, and say nothing."""
    if os.environ.get("PMBM_UNCOMPILED"):
        print("PMBM_UNCOMPILED is set: the tracker runs from its source, and is very slow.", file=sys.stderr)
        for folder in {str(path.parent) for path in sources().values()}:
            sys.path_importer_cache[folder] = FileFinder(folder, (SourceFileLoader, SOURCE_SUFFIXES))
        return
    modules = sources()
    for built in leftovers(PACKAGE, modules):
        if built.with_name(built.name.partition(".")[0] + ".py").exists():
            raise ImportError(f"{built} is left from an earlier build, and hides the source beside it: delete it")
    for name, source in modules.items():
        built = source.with_suffix(EXTENSION_SUFFIXES[0])
        if not built.exists() or digest(name, source).encode() not in built.read_bytes():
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
