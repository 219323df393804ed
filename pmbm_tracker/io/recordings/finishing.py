"""What is done to a recording's results before they are written: smoothing, and the last of the counts."""

from typing import Any

from pmbm_tracker.products.site.counting import Counter
from pmbm_tracker.products.site.watch import without_ignored
from pmbm_tracker.result import Result
from pmbm_tracker.tracker import Tracker


class Finisher:
    """Call `add` after each step of the tracker, and `end` after the last. Together they return each result once."""

    def __init__(self, tracker: Tracker, smooth: bool) -> None:
        self._watch = watch = tracker.watch
        self._smoother = _smoother(tracker) if smooth else None
        self._recount = Counter(watch.site, tracker.settings, smoothed=True) if watch and smooth else None
        self._newest: list[Result] = []
        """With a site, one result is held back: if it is the last, it gets the crossings that are still open."""

    def add(self, result: Result) -> list[Result]:
        return self._counted(self._smoother.take() if self._smoother else [result])

    def end(self) -> list[Result]:
        results = self._counted(self._smoother.take(final=True) if self._smoother else [])
        newest, self._newest = self._newest, []
        if self._watch and newest:
            results.append((self._recount or self._watch.counter).settle(newest[0]))
        return results

    def _counted(self, results: list[Result]) -> list[Result]:
        if not self._watch:
            return results
        if self._recount:
            results = [self._recount.add(without_ignored(each, self._watch.site)) for each in results]
        results = self._newest + results
        self._newest = results[-1:]
        return results[:-1]


def _smoother(tracker: Tracker) -> Any:
    from pmbm_tracker.tracks.smoothing.smoother import Smoother  # Only a run that smooths pays for importing it.

    return Smoother(tracker)
