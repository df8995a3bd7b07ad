"""The actor that holds one shard."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

from coverdex import Hit, Index, Text

PAGE = 8192
"""The hits that travel in one reply."""

OPEN_CURSORS = 8


class Shard:
    """Answers for one shard. It keeps nothing that a restart would make a wrong answer of."""

    def __init__(self, path: Path, memory: int) -> None:
        self._path, self._memory = path, memory
        self._cursors: dict[tuple[str, int], Iterator[Hit]] = {}

    @cached_property
    def _index(self) -> Index:
        # Opened in a call, since a failure in the constructor would reach the caller as a death.
        return Index(self._path, memory=self._memory)

    def call(self, method: str, *arguments: Any, **options: Any) -> Any:
        """Call a method of the index."""
        return getattr(self._index, method)(*arguments, **options)

    def holds(self, name: str) -> bool:
        """Tell whether a document has this name."""
        try:
            self._index.document(name)
        except KeyError:
            return False
        return True

    def page(self, query: str, pattern: Text, limit: int | None, skip: int) -> list[Hit]:
        """Return the hits of a query after its first ``skip``.

        The search goes on from the last page. If that is lost, to a restart or to newer queries,
        it is run again, and gives the same hits in the same order.
        """
        hits = self._cursors.pop((query, skip), None)
        if hits is None:
            hits = islice(self._index.locate(pattern, limit=limit), skip, None)
        page = list(islice(hits, PAGE))
        if len(page) == PAGE:
            self._cursors[query, skip + PAGE] = hits
            if len(self._cursors) > OPEN_CURSORS:
                del self._cursors[next(iter(self._cursors))]
        return page
