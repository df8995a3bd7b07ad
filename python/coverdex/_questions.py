"""The queries of an index beyond counting and locating."""

from collections.abc import Iterable, Iterator
from json import loads
from typing import Any, Literal, NamedTuple, SupportsIndex

from coverdex import _native
from coverdex._opened import Opened, batch, rows
from coverdex._types import Pattern, StrPath


class Next(NamedTuple):
    """What follows a pattern, the most frequent first.

    ``symbols`` are bytes, or for an index without a tokenizer the ``ids`` again. ``total`` counts
    the occurrences that a symbol follows, ``ends`` those that end a document, and ``suffix_length``
    the symbols of the pattern that were used.
    """

    symbols: list[bytes] | list[int]
    counts: list[int]
    ids: list[int]
    total: int
    ends: int
    suffix_length: int


class DocumentCounts(NamedTuple):
    """The count of each pattern in a document, or in a file's ``documents`` from this one on."""

    name: str
    counts: list[int]
    document: int
    documents: int


class Overlap(NamedTuple):
    """A query's length, how many of its symbols lie in a span that occurs, and the longest span."""

    length: int
    covered: int
    longest: int


class Region(NamedTuple):
    """A line of a BED file, with its text: on the strand ``-``, the reverse complement."""

    name: str
    start: int
    end: int
    strand: Literal["+", "-"]
    text: bytes | list[int]


class Questions(Opened):
    """A part of ``Index``."""

    def next(
        self,
        pattern: Pattern,
        *,
        top: int | None = None,
        backoff: bool = False,
        timeout: float | None = None,
    ) -> Next:
        """Count each symbol that follows a pattern, or only the ``top`` most frequent.

        ``backoff`` uses the longest suffix of the pattern that some symbol follows.
        """
        options = _native.Options(timeout=timeout)
        texts, counts, ids, *rest = _native.next_symbols(
            self._index, pattern, top, backoff, options
        )
        return Next(ids if texts is None else texts, counts, ids, *rest)

    def docs(
        self,
        patterns: Iterable[Pattern],
        *,
        any: bool = False,
        within: int | None = None,
        by_file: bool = False,
        both_strands: bool = False,
        limit: int | None = None,
        timeout: float | None = None,
    ) -> Iterator[DocumentCounts]:
        """Yield the documents that hold all of the patterns, or ``any``, lazily and in order.

        ``within`` asks for a hit of each with at most that many symbols between any two.
        ``by_file`` takes the records of one input file together.
        """
        options = self._search(both_strands, limit=limit, timeout=timeout)
        found = _native.docs(self._index, batch(patterns), any, within, by_file, options)
        return map(DocumentCounts._make, rows(found))

    def overlap(
        self,
        query: Pattern,
        min_len: int,
        *,
        both_strands: bool = False,
        timeout: float | None = None,
    ) -> Overlap:
        """Measure how much of ``query`` lies in the spans that ``match`` finds."""
        options = self._search(both_strands, timeout=timeout)
        return Overlap._make(_native.overlap(self._index, query, min_len, options))

    def extract_bed(self, path: StrPath) -> Iterator[Region]:
        """Yield each region of a BED file, with its text."""
        return map(Region._make, rows(_native.extract_bed(self._index, path)))

    def kept(self, document: str | int) -> dict[str, Any]:
        """Return the fields of a document's record that the build was told to ``keep``."""
        fields = _native.kept(self._index, self._number(document))
        return {path: loads(value) for path, value in fields}

    def encode(self, text: str | bytes) -> list[int]:
        """Tokenize a text with the index's tokenizer, adding no special tokens."""
        return _native.encode(self._index, text.encode() if isinstance(text, str) else text)

    def decode(self, ids: Iterable[SupportsIndex]) -> bytes:
        """Spell token ids with the index's tokenizer. A token may hold a part of a character."""
        return _native.decode(self._index, list(ids))
