"""The values that go into and come out of an index."""

from collections.abc import Iterable
from os import PathLike
from typing import Literal, NamedTuple, SupportsIndex, TypeAlias

from coverdex import _native

Text: TypeAlias = str | bytes | bytearray | memoryview | Iterable[SupportsIndex]
"""A ``str`` (taken as UTF-8), bytes, or token ids as a sequence or a NumPy array."""

Pattern: TypeAlias = Text | _native.Passage
"""A text, or a passage of the index from ``Index.passage``."""

StrPath: TypeAlias = str | PathLike[str]
Paths: TypeAlias = StrPath | Iterable[StrPath]
Size: TypeAlias = int | str
Strategy: TypeAlias = Literal["auto", "descend", "jump"]
Format: TypeAlias = Literal[
    "auto",
    "text",
    "raw",
    "fasta",
    "fastq",
    "jsonl",
    "u16",
    "u32",
    "ids",
    "megatron",
    "csv",
    "tsv",
    "parquet",
    "arrow",
    "warc",
    "genbank",
]


class Hit(NamedTuple):
    """An occurrence: the half-open span ``start:end`` of the document with this name and number."""

    name: str
    start: int
    end: int
    document: int


class StrandedHit(NamedTuple):
    """A ``Hit`` of a search on both strands. Its span is in forward coordinates on either."""

    name: str
    start: int
    end: int
    document: int
    strand: Literal["+", "-"]


class NearHit(NamedTuple):
    """A ``StrandedHit`` that differs from its pattern in ``mismatches`` symbols."""

    name: str
    start: int
    end: int
    document: int
    strand: Literal["+", "-"]
    mismatches: int


class Line(NamedTuple):
    """A line that holds a hit: its number from 1, its text without the line feed, its offset."""

    name: str
    number: int
    text: bytes
    start: int
    document: int


class Context(NamedTuple):
    """The text of a hit, with what comes before and after it."""

    before: bytes | list[int]
    text: bytes | list[int]
    after: bytes | list[int]


class Match(NamedTuple):
    """A span ``start:end`` of a query that occurs ``occurrences`` times, with one of the places."""

    start: int
    end: int
    occurrences: int
    name: str
    offset: int
    document: int


class StrandedMatch(NamedTuple):
    """A ``Match`` on both strands. On ``-``, the span's reverse complement is at ``offset``."""

    start: int
    end: int
    occurrences: int
    name: str
    offset: int
    document: int
    strand: Literal["+", "-"]


class Document(NamedTuple):
    """A document's name and length, and for a record of a larger file, that file and the line."""

    name: str
    length: int
    file: str | None
    line: int | None


def to_bytes(size: Size) -> int:
    """Read a size such as ``"256M"``. A number is bytes already."""
    return _native.parse_size(str(size))


def to_paths(paths: Paths) -> list[StrPath]:
    """Make a list of one path or many."""
    return [paths] if isinstance(paths, str | PathLike) else list(paths)


def refuse_unknown(given: Iterable[str], allowed: type) -> None:
    """Refuse a keyword that the typed dictionary ``allowed`` lacks, as a function would."""
    if unknown := set(given) - allowed.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
