"""Queries on one index."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from json import loads
from pathlib import Path
from typing import Any, Literal, Unpack, overload

from coverdex import _native
from coverdex._files import FileOptions, checked
from coverdex._opened import batch, rows
from coverdex._questions import Questions
from coverdex._types import (
    Context,
    Document,
    Hit,
    Line,
    Match,
    NearHit,
    Pattern,
    Size,
    StrandedHit,
    StrandedMatch,
    Strategy,
    StrPath,
    to_bytes,
)

# The most queries that are copied out of Python at once.
QUERIES_AT_ONCE = 1024
# The most patterns that share a scan.
PATTERNS_AT_ONCE = 256


class Index(Questions):
    """An open index. Threads can share it, and it pickles by path.

    Offsets count bytes, bases or tokens from 0 within a document. A document is given by its
    name or by its number. The files are mapped unless ``memory`` is given, which then bounds a
    cache of blocks and the sorting of hits. A query that is given a ``timeout`` raises
    ``TimeoutError`` once that many seconds have passed since the call.

    An index that stores a tokenizer takes text as well as token ids, and gives context and next
    symbols as text, unless ``ids`` is set.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        memory: Size | None = None,
        direct_io: bool = False,
        tmp: StrPath | None = None,
        ids: bool = False,
    ) -> None:
        self.path = Path(path).absolute()
        self._options: dict[str, Any] = {
            "memory": None if memory is None else to_bytes(memory),
            "direct_io": direct_io,
            "tmp": None if tmp is None else os.path.abspath(tmp),
            "ids": ids,
        }
        self._index = _native.Index(self.path, **self._options)

    def __reduce__(self) -> tuple[Callable[[Path], "Index"], tuple[Path]]:
        return partial(Index, **self._options), (self.path,)

    def __repr__(self) -> str:
        return f"coverdex.Index({str(self.path)!r})"

    def count(
        self,
        pattern: Pattern,
        *,
        both_strands: bool = False,
        mismatches: int = 0,
        iupac: bool = False,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> int:
        """Count the occurrences of a pattern, overlapping ones included.

        ``both_strands`` adds those of its reverse complement. ``mismatches`` allows that many
        substitutions, and with ``iupac`` a code such as R matches each base that it stands for.
        """
        options = self._search(
            both_strands, mismatches=mismatches, iupac=iupac, strategy=strategy, timeout=timeout
        )
        return self._index.count(pattern, options)

    def count_many(
        self,
        patterns: Iterable[Pattern],
        *,
        threads: int | None = None,
        both_strands: bool = False,
        mismatches: int = 0,
        iupac: bool = False,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> list[int]:
        """Count each pattern, or each row of an array, on every core unless told otherwise."""
        options = self._search(
            both_strands,
            threads=threads,
            mismatches=mismatches,
            iupac=iupac,
            strategy=strategy,
            timeout=timeout,
        )
        return self._index.count_many(batch(patterns), options)

    @overload
    def locate(
        self,
        pattern: Pattern,
        *,
        limit: int | None = None,
        sort: bool = True,
        both_strands: Literal[False] = False,
        mismatches: None = None,
        iupac: bool = False,
        sample: int | None = None,
        seed: int | None = None,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> Iterator[Hit]: ...
    @overload
    def locate(
        self,
        pattern: Pattern,
        *,
        limit: int | None = None,
        sort: bool = True,
        both_strands: Literal[True],
        mismatches: None = None,
        iupac: bool = False,
        sample: int | None = None,
        seed: int | None = None,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> Iterator[StrandedHit]: ...
    @overload
    def locate(
        self,
        pattern: Pattern,
        *,
        limit: int | None = None,
        sort: bool = True,
        both_strands: bool = False,
        mismatches: int,
        iupac: bool = False,
        sample: int | None = None,
        seed: int | None = None,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> Iterator[NearHit]: ...
    def locate(
        self,
        pattern: Pattern,
        *,
        limit: int | None = None,
        sort: bool = True,
        both_strands: bool = False,
        mismatches: int | None = None,
        iupac: bool = False,
        sample: int | None = None,
        seed: int | None = None,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> Iterator[Hit | StrandedHit | NearHit]:
        """Yield the occurrences of a pattern lazily, by document and then by start.

        ``limit`` gives any that many, without paying for the rest, and ``sample`` a uniform choice,
        which a ``seed`` makes the same each time. With ``sort=False`` the first hits come before
        the last are found. With ``both_strands`` each hit has its strand, and with ``mismatches``
        their number too.
        """
        choice = {"limit": limit, "sort": sort, "sample": sample, "seed": seed}
        near = {"mismatches": mismatches or 0, "iupac": iupac}
        options = self._search(both_strands, strategy=strategy, timeout=timeout, **choice, **near)
        hits = rows(self._index.locate(pattern, options, mismatches is not None))
        if mismatches is not None:
            return map(NearHit._make, hits)
        return map(StrandedHit._make, hits) if both_strands else map(Hit._make, hits)

    def locate_many(
        self,
        patterns: Iterable[Pattern],
        *,
        both_strands: bool = False,
        mismatches: int = 0,
        iupac: bool = False,
        timeout: float | None = None,
    ) -> Iterator[Iterator[NearHit]]:
        """Yield the hits of each pattern in turn. Each hit has its strand and its mismatches.

        Many patterns with ``mismatches`` or ``iupac`` share a scan of the text where that is
        quicker than their own searches.
        """
        options = self._search(both_strands, mismatches=mismatches, iupac=iupac, timeout=timeout)
        remaining = iter(batch(patterns))
        batches = iter(lambda: list(islice(remaining, PATTERNS_AT_ONCE)), [])
        found = (rows(self._index.locate_many(some, options)) for some in batches)
        return (map(NearHit._make, rows(hits)) for hits in chain.from_iterable(found))

    def lines(
        self,
        pattern: Pattern,
        *,
        limit: int | None = None,
        strategy: Strategy = "auto",
        timeout: float | None = None,
    ) -> Iterator[Line]:
        """Yield each line that a hit touches, once, as grep would. ``limit`` counts hits."""
        options = self._search(False, limit=limit, strategy=strategy, timeout=timeout)
        return map(Line._make, rows(self._index.lines(pattern, options)))

    def context(self, hit: Hit | StrandedHit | NearHit, reach: int) -> Context:
        """Return a hit's text and ``reach`` symbols on each side, widened to whole characters."""
        return Context._make(self._index.context(hit.document, hit.start, hit.end, reach))

    @overload
    def match(
        self,
        query: Pattern,
        min_len: int,
        *,
        both_strands: Literal[False] = False,
        places: int = 1,
        timeout: float | None = None,
    ) -> list[Match]: ...
    @overload
    def match(
        self,
        query: Pattern,
        min_len: int,
        *,
        both_strands: Literal[True],
        places: int = 1,
        timeout: float | None = None,
    ) -> list[StrandedMatch]: ...
    def match(
        self,
        query: Pattern,
        min_len: int,
        *,
        both_strands: bool = False,
        places: int = 1,
        timeout: float | None = None,
    ) -> list[Match] | list[StrandedMatch]:
        """List the spans of ``query`` that occur in the index and lie in no longer such span.

        A span is listed once for each of up to ``places`` of its places. With ``both_strands`` the
        spans are those of the text and its reverse complement, and each place has its strand.
        """
        options = self._search(both_strands, places=places, timeout=timeout)
        return matches(self._index.matches([query], min_len, options)[0], both_strands)

    @overload
    def match_many(
        self,
        queries: Iterable[Pattern],
        min_len: int,
        *,
        threads: int | None = None,
        both_strands: Literal[False] = False,
        places: int = 1,
        timeout: float | None = None,
    ) -> Iterator[list[Match]]: ...
    @overload
    def match_many(
        self,
        queries: Iterable[Pattern],
        min_len: int,
        *,
        threads: int | None = None,
        both_strands: Literal[True],
        places: int = 1,
        timeout: float | None = None,
    ) -> Iterator[list[StrandedMatch]]: ...
    def match_many(
        self,
        queries: Iterable[Pattern],
        min_len: int,
        *,
        threads: int | None = None,
        both_strands: bool = False,
        places: int = 1,
        timeout: float | None = None,
    ) -> Iterator[list[Match] | list[StrandedMatch]]:
        """Yield what ``match`` gives for each query, lazily, and on every core by default."""
        options = self._search(both_strands, threads=threads, places=places, timeout=timeout)
        rest = iter(batch(queries))
        return (
            matches(found, both_strands)
            for some in iter(lambda: list(islice(rest, QUERIES_AT_ONCE)), [])
            for found in self._index.matches(some, min_len, options)
        )

    def passage(self, document: str | int, start: int, end: int) -> _native.Passage:
        """Make a pattern of a span of a document. A long one is searched for without being held."""
        return self._index.passage(self._number(document), start, end)

    def hint(self, pattern: Pattern) -> str | None:
        """Say what in the spelling of a pattern that was not found is the likely cause, if any."""
        return self._index.hint(pattern)

    def read_patterns(
        self, path: StrPath, *, hex: bool = False, **options: Unpack[FileOptions]
    ) -> Iterator[tuple[str | None, bytes | list[int]]]:
        """Yield the name, if it has one, and the symbols of each pattern in a file, as ``-f``."""
        return rows(_native.read_patterns(self._index, path, hex, checked(options)))

    def read_whole_file(self, path: StrPath) -> bytes | list[int]:
        """Read a file's exact bytes, or its tokens, as one pattern."""
        return _native.read_whole_file(self._index, path)

    def read_queries(
        self, path: StrPath, **options: Unpack[FileOptions]
    ) -> Iterator[tuple[str, bytes | list[int]]]:
        """Yield the name and the symbols of each document in a file, as queries for ``match``."""
        return rows(_native.read_queries(self._index, path, checked(options)))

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


def matches(found: Iterable[Any], stranded: bool) -> list[Match] | list[StrandedMatch]:
    """Name the fields of native matches, whose last is the strand."""
    if stranded:
        return [StrandedMatch._make(fields) for fields in found]
    return [Match._make(fields[:-1]) for fields in found]
