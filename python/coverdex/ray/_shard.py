"""The actor that holds one shard."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from coverdex import Index, Text

PAGE = 8192
"""The results that travel in one reply."""

OPEN_CURSORS = 8

Request: TypeAlias = tuple[str, Any, dict[str, Any]]
"""A method of ``Index`` that yields its results, with its argument and its keywords."""


class Shard:
    """Answers for one shard. It keeps nothing that a restart would make a wrong answer of."""

    def __init__(self, path: Path, memory: int) -> None:
        self._path, self._memory = path, memory
        self._cursors: dict[tuple[str, int], Iterator[Any]] = {}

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

    def length(self, text: Text) -> int:
        """Measure a text in the index's symbols."""
        return self._index.overlap(text, 1 << 62).length

    def suffix(self, text: Text, length: int) -> Text:
        """Cut the last ``length`` of the index's symbols from a text."""
        if isinstance(text, str | bytes) and "tokenizer" in self._index.info():
            text = self._index.encode(text)
        if isinstance(text, str):
            text = text.encode()
        is_bytes = self._index.info()["kind"] == "byte"
        return bytes(text)[-length:] if is_bytes else list(text)[-length:]

    def page(self, query: str, request: Request, skip: int) -> list[Any]:
        """Return the results of a lazy query after its first ``skip``.

        The search goes on from the last page. If that is lost, to a restart or to newer queries,
        it is run again, and gives the same results in the same order.
        """
        results = self._cursors.pop((query, skip), None)
        if results is None:
            method, argument, options = request
            results = islice(getattr(self._index, method)(argument, **options), skip, None)
        page = list(islice(results, PAGE))
        if len(page) == PAGE:
            self._cursors[query, skip + PAGE] = results
            if len(self._cursors) > OPEN_CURSORS:
                del self._cursors[next(iter(self._cursors))]
        return page
