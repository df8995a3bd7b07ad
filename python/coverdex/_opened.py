"""What all queries on one index share."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from coverdex import _native
from coverdex._types import Pattern

AnyPattern = TypeVar("AnyPattern", bound=Pattern)


class Opened:
    """The native index, and the steps that come before any query on it."""

    path: Path
    _index: _native.Index

    def _search(self, both_strands: bool, **options: Any) -> _native.Options:
        if both_strands and not self._index.holds_nucleotides():
            cause = "it holds no DNA or RNA, so a hit of the reverse complement means nothing"
            warnings.warn(f"{self.path}: {cause}; leave out both_strands", stacklevel=3)
        return _native.Options(both_strands=both_strands, **options)

    def _number(self, document: str | int) -> int:
        return self._index.find_document(document) if isinstance(document, str) else document


def rows(stream: _native.Hits | _native.Rows) -> Iterator[Any]:
    """Yield the results of a native stream, which gives them a batch at a time."""
    return chain.from_iterable(iter(stream.next_batch, []))


def batch(patterns: Iterable[AnyPattern]) -> Iterable[AnyPattern]:
    """Refuse one string where many are due, which would be searched for letter by letter."""
    if isinstance(patterns, str | bytes):
        raise TypeError("expected many patterns, such as a list of strings, and not one")
    return patterns
