"""A series that stays within a size however long the run is."""

from collections.abc import Callable
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Thinned(Generic[Item]):
    """Keeps all items while they fit, then every second one, then every fourth, and so on."""

    def __init__(self, budget: int, size_of: Callable[[Item], int]) -> None:
        self.items: list[Item] = []
        self.stride = 1
        """It keeps one in so many."""
        self._budget, self._size_of, self._size, self._offered = budget, size_of, 0, 0

    def offer(self, make: Callable[[], Item]) -> None:
        """The next item, which is only made if it is to be kept."""
        if self._offered % self.stride == 0:
            self.items.append(make())
            self._size += self._size_of(self.items[-1])
        self._offered += 1
        while self._size > self._budget and len(self.items) > 1:
            self.items, self.stride = self.items[::2], 2 * self.stride
            self._size = sum(map(self._size_of, self.items))
