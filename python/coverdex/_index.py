"""Queries on one index."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from json import loads
from pathlib import Path
from typing import Any

from coverdex import _native
from coverdex._types import Document, Hit, Match, Size, Strategy, StrPath, Text, to_bytes


class Index:
    """An open index. Threads can share it, and it pickles by path.

    Offsets count bytes, bases or tokens from 0 within a document. A document is given by its
    name or by its number. The files are mapped unless ``memory`` is given, which then bounds a
    cache of blocks and the sorting of hits.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        memory: Size | None = None,
        direct_io: bool = False,
        tmp: StrPath | None = None,
    ) -> None:
        self.path = Path(path).absolute()
        self._options: dict[str, Any] = {
            "memory": None if memory is None else to_bytes(memory),
            "direct_io": direct_io,
            "tmp": None if tmp is None else os.path.abspath(tmp),
        }
        self._index = _native.Index(self.path, **self._options)

    def __reduce__(self) -> tuple[Callable[[Path], "Index"], tuple[Path]]:
        return partial(Index, **self._options), (self.path,)

    def __repr__(self) -> str:
        return f"coverdex.Index({str(self.path)!r})"

    def count(self, pattern: Text, *, strategy: Strategy = "auto") -> int:
        """Count the occurrences of a pattern, overlapping ones included."""
        return self._index.count(pattern, strategy)

    def count_many(
        self, patterns: Iterable[Text], *, threads: int | None = None, strategy: Strategy = "auto"
    ) -> list[int]:
        """Count each pattern, or each row of an array, on every core unless told otherwise."""
        return self._index.count_many(batch(patterns), threads, strategy)

    def locate(
        self,
        pattern: Text,
        *,
        limit: int | None = None,
        sort: bool = True,
        strategy: Strategy = "auto",
    ) -> Iterator[Hit]:
        """Yield the occurrences of a pattern lazily, by document and then by start.

        ``limit`` gives any that many, without paying for the rest. With ``sort=False`` the first
        hits come before the last are found.
        """
        hits = self._index.locate(pattern, limit, sort, strategy)
        return map(Hit._make, chain.from_iterable(iter(hits.next_batch, [])))

    def match(self, query: Text, min_len: int) -> list[Match]:
        """List the spans of ``query`` that occur in the index and lie in no longer such span."""
        return [Match._make(found) for found in self._index.matches(query, min_len)]

    def extract(
        self, document: str | int, start: int = 0, end: int | None = None
    ) -> bytes | list[int]:
        """Return the stored bytes or tokens of a document, or of a span of it."""
        return self._index.extract(self._number(document), start, end)

    def lce(self, first: tuple[str | int, int], second: tuple[str | int, int]) -> int:
        """Measure for how many symbols the text at two ``(document, offset)`` places agrees."""
        return self._index.lce(
            (self._number(first[0]), first[1]), (self._number(second[0]), second[1])
        )

    def document(self, document: str | int) -> Document:
        """Describe one document."""
        return Document._make(self._index.document(self._number(document)))

    def info(self) -> dict[str, Any]:
        """Describe the index, as ``coverdex info --json`` does."""
        return dict(loads(self._index.info()))

    def _number(self, document: str | int) -> int:
        return self._index.find_document(document) if isinstance(document, str) else document


def batch(patterns: Iterable[Text]) -> Iterable[Text]:
    """Refuse one string where many are due, which would be searched for letter by letter."""
    if isinstance(patterns, str | bytes):
        raise TypeError("expected many patterns, such as a list of strings; use count for one")
    return patterns
