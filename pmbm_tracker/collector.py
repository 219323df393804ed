"""Keeps Python's garbage collector out of the steps, in the processes that are ours: the node, `track` and `learn`."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

YOUNG_OBJECTS = 50_000
"""A step makes thousands of short-lived tuples and no cycles, so looking for cycles every 700 objects is waste."""


@contextmanager
def calm_collector() -> Iterator[None]:
    """Also exempts what exists already: a collection over all that has been imported takes longer than a scan."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(YOUNG_OBJECTS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()
