"""Finding and removing repeated passages."""

import os
import warnings
from collections.abc import Iterator
from json import loads
from typing import Any, Literal, NamedTuple, TypeAlias, TypedDict, Unpack

from coverdex import _native
from coverdex._index import Index
from coverdex._opened import rows
from coverdex._types import Size, StrPath, refuse_unknown, to_bytes

INDEX_MEMORY = 16 << 20
"""The budget of an open index, of which it uses half. That lists some 10,000 segments."""

OutputFormat: TypeAlias = Literal["auto", "jsonl", "fasta", "u16", "u32"]


class Repeat(NamedTuple):
    """The half-open span ``start:end`` of a document, which repeated windows cover."""

    name: str
    start: int
    end: int
    document: int


class SearchOptions(TypedDict, total=False):
    """What a search for repeats may use. ``memory`` is on top of the open indexes."""

    memory: Size | None
    threads: int | None
    disk: Size | None
    tmp: StrPath | None
    direct_io: bool


class Repeats(Iterator[Repeat]):
    """The spans of ``repeats``, by document and then by start. They are read as they are used.

    After the last, ``summary`` is what ``coverdex repeats --summary --json`` prints.
    """

    def __init__(self, found: _native.Rows) -> None:
        self._rows = rows(found)
        self.summary: dict[str, Any] | None = None

    def __next__(self) -> Repeat:
        row = next(self._rows)
        if isinstance(row, str):
            self.summary = loads(row)
            raise StopIteration
        return Repeat._make(row)


def repeats(
    index: Index | StrPath,
    min_len: int,
    *,
    keep_first: bool = False,
    against: Index | StrPath | None = None,
    **options: Unpack[SearchOptions],
) -> Repeats:
    """Find the spans covered by a window of ``min_len`` symbols that occurs elsewhere too.

    ``keep_first`` leaves out each window's first occurrence. ``against`` takes the windows that
    occur in another index instead.
    """
    finder, opened = prepare(index, min_len, against, options, keep_first=keep_first)
    return Repeats(finder.find(opened))


def dedup(
    index: Index | StrPath,
    min_len: int,
    output: StrPath,
    *,
    against: Index | StrPath | None = None,
    format: OutputFormat = "auto",
    drop_shorter: int = 0,
    separator_token: int | None = None,
    force: bool = False,
    **options: Unpack[SearchOptions],
) -> dict[str, Any]:
    """Write the documents without the later copies of each window, or those ``against`` holds.

    The file appears whole or not at all. The result is what ``coverdex dedup --json`` prints.
    """
    finder, opened = prepare(index, min_len, against, options)
    writing = output_options(format, drop_shorter, separator_token, force)
    return reported(finder.dedup(opened, output, writing, None))


def output_options(
    format: OutputFormat, drop_shorter: int, separator_token: int | None, force: bool
) -> dict[str, object]:
    """Gather the options of the output, as the native module takes them."""
    return {
        "format": format,
        "drop_shorter": drop_shorter,
        "separator_token": separator_token,
        "force": force,
    }


def reported(json: str) -> dict[str, Any]:
    """Read a report, and pass on its warnings."""
    report = dict(loads(json))
    for warning in report["warnings"]:
        warnings.warn(warning, stacklevel=3)
    return report


def prepare(
    index: Index | StrPath,
    min_len: int,
    against: Index | StrPath | None,
    options: SearchOptions,
    **choices: Any,
) -> tuple[_native.Finder, _native.Index]:
    """Open the indexes for a scan, and make the finder."""
    refuse_unknown(options, SearchOptions)

    def reopen(given: Index | StrPath) -> _native.Index:
        path = given.path if isinstance(given, Index) else given
        # The temporary folder is often in RAM, so it is the last choice.
        tmp = options.get("tmp") or (path if os.access(path, os.W_OK) else None)
        return _native.Index(path, INDEX_MEMORY, options.get("direct_io", False), tmp)

    memory, disk = options.get("memory"), options.get("disk")
    finder = _native.Finder(
        min_len,
        against=None if against is None else reopen(against),
        memory=None if memory is None else to_bytes(memory),
        threads=options.get("threads"),
        disk=None if disk is None else to_bytes(disk),
        **choices,
    )
    return finder, reopen(index)
