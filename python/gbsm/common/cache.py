"""A small cache for results that are slow to work out, and are asked for again soon."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Generic, TypeVar

T = TypeVar("T")
Key = TypeVar("Key", bound=Hashable)


class RecentResults(Generic[T]):
    """A cache that keeps the `size` results that were used last.

    Unlike `functools.lru_cache` on a method, it holds no reference to its owner. So the owner is
    freed at once, and not by the garbage collector, whose runs hold up a stream.
    """

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: OrderedDict[Hashable, T] = OrderedDict()

    def get_all(self, keys: Sequence[Key], function: Callable[[list[Key]], Sequence[T]]) -> list[T]:
        """The results for some keys. One call of `function` gives all that are not in the cache."""
        results = self._results
        if missing := [key for key in keys if key not in results]:
            results.update(zip(missing, function(missing), strict=True))
        found = [results[key] for key in keys]
        for key in keys:
            results.move_to_end(key)
        while len(results) > self._size:
            results.popitem(last=False)
        return found

    def get(self, key: Hashable, function: Callable[..., T], *arguments: Any) -> T:
        """The result for a key. If it is not in the cache, it is `function(*arguments)`."""
        if key in self._results:
            self._results.move_to_end(key)
            return self._results[key]
        self._results[key] = result = function(*arguments)
        if len(self._results) > self._size:
            self._results.popitem(last=False)
        return result
