"""A GGIW-PMBM tracker for 2D lidar. The names below are the public interface; none of them needs ROS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pmbm_tracker import compiled

if TYPE_CHECKING:
    from pmbm_tracker.errors import InputError
    from pmbm_tracker.io.recordings.library import read_scans, smooth, track
    from pmbm_tracker.pmbm.public.component import Component
    from pmbm_tracker.pmbm.public.user_filter import Filter
    from pmbm_tracker.result import Grid, Result
    from pmbm_tracker.scan import Points, Scan
    from pmbm_tracker.settings import Settings
    from pmbm_tracker.settings.parameters import load_settings
    from pmbm_tracker.tracker import Tracker

__version__ = "0.2.0"
__all__ = ["Component", "Filter", "Grid", "InputError", "Points", "Result", "Scan", "Settings", "Tracker"]
__all__ += ["load_settings", "read_scans", "smooth", "track"]

_HOMES = {
    "Component": "pmbm.public.component",
    "Filter": "pmbm.public.user_filter",
    "Grid": "result",
    "InputError": "errors",
    "Points": "scan",
    "Result": "result",
    "Scan": "scan",
    "Settings": "settings",
    "Tracker": "tracker",
    "load_settings": "settings.parameters",
    "read_scans": "io.recordings.library",
    "smooth": "io.recordings.library",
    "track": "io.recordings.library",
}

compiled.require_fresh_build()


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line can limit BLAS to one thread before NumPy loads."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
