from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self, SupportsIndex, final

from coverdex._types import StrPath, Text

__all__ = [
    "Builder",
    "Finder",
    "Hits",
    "Index",
    "Options",
    "Passage",
    "Rows",
    "Server",
    "__version__",
    "decode",
    "docs",
    "encode",
    "extract_bed",
    "kept",
    "next_symbols",
    "overlap",
    "parse_size",
    "read_patterns",
    "read_queries",
    "read_whole_file",
]
__version__: str

def next_symbols(
    index: Index, pattern: Text | Passage, top: int | None, backoff: bool, search: Options
) -> tuple[list[bytes] | None, list[int], list[int], int, int, int]: ...
def docs(
    index: Index,
    patterns: Iterable[Text | Passage],
    any: bool,
    within: int | None,
    by_file: bool,
    search: Options,
) -> Rows: ...
def overlap(
    index: Index, text: Text | Passage, min_len: int, search: Options
) -> tuple[int, int, int]: ...
def extract_bed(index: Index, path: StrPath) -> Rows: ...
def kept(index: Index, document: int) -> list[tuple[str, str]]: ...
def encode(index: Index, text: bytes) -> list[int]: ...
def decode(index: Index, ids: Sequence[SupportsIndex]) -> bytes: ...
def parse_size(text: str) -> int: ...
def read_patterns(
    index: Index, path: StrPath, hex: bool, options: Mapping[str, object]
) -> Rows: ...
def read_queries(index: Index, path: StrPath, options: Mapping[str, object]) -> Rows: ...
def read_whole_file(index: Index, path: StrPath) -> bytes | list[int]: ...

@final
class Options:
    def __new__(
        cls,
        *,
        strategy: str = "auto",
        both_strands: bool = False,
        timeout: float | None = None,
        threads: int | None = None,
        limit: int | None = None,
        sort: bool = True,
        places: int = 1,
        mismatches: int = 0,
        iupac: bool = False,
        sample: int | None = None,
        seed: int | None = None,
    ) -> Self: ...

@final
class Passage: ...

@final
class Server:
    def __new__(cls, index: StrPath, given: Mapping[str, object]) -> Self: ...
    @property
    def url(self) -> str: ...
    def stop(self) -> None: ...
    def wait(self) -> None: ...

@final
class Rows:
    def next_batch(self) -> list[Any]: ...

@final
class Builder:
    def __new__(cls, options: Mapping[str, object]) -> Self: ...
    def write(
        self,
        index: StrPath,
        append: bool,
        paths: Sequence[StrPath] | None,
        documents: Iterable[object],
        first_number: int,
    ) -> list[str]: ...
    def compact(self, index: StrPath) -> list[str]: ...
    def remove(self, index: StrPath, names: Iterable[str | bytes]) -> list[str]: ...
    def join(self, shards: Sequence[StrPath], output: StrPath) -> list[str]: ...

@final
class Finder:
    def __new__(
        cls,
        min_len: int,
        *,
        keep_first: bool = False,
        against: Index | None = None,
        part: tuple[int, int] | None = None,
        memory: int | None = None,
        threads: int | None = None,
        disk: int | None = None,
    ) -> Self: ...
    def find(self, index: Index) -> Rows: ...
    @staticmethod
    def check_output(index: Index, output: StrPath, given: Mapping[str, object]) -> None: ...
    def dedup(
        self,
        index: Index,
        output: StrPath,
        given: Mapping[str, object],
        spans: Iterator[tuple[int, int, int]] | None,
    ) -> str: ...

@final
class Hits:
    def next_batch(self) -> list[Any]: ...

@final
class Index:
    def __new__(
        cls,
        path: StrPath,
        memory: int | None,
        direct_io: bool,
        tmp: StrPath | None,
        ids: bool = False,
    ) -> Self: ...
    def count(self, pattern: Text | Passage, options: Options) -> int: ...
    def count_many(self, patterns: Iterable[Text | Passage], options: Options) -> list[int]: ...
    def locate(self, pattern: Text | Passage, options: Options, are_near: bool) -> Hits: ...
    def locate_many(self, patterns: Sequence[Text | Passage], options: Options) -> Rows: ...
    def lines(self, pattern: Text | Passage, options: Options) -> Rows: ...
    def matches(
        self, texts: Sequence[Text | Passage], min_len: int, options: Options
    ) -> list[list[tuple[int, int, int, str, int, int, str]]]: ...
    def context(
        self, document: int, start: int, end: int, reach: int
    ) -> tuple[bytes | list[int], bytes | list[int], bytes | list[int]]: ...
    def passage(self, document: int, start: int, end: int) -> Passage: ...
    def hint(self, pattern: Text | Passage) -> str | None: ...
    def holds_nucleotides(self) -> bool: ...
    def extract(self, document: int, start: int, end: int | None) -> bytes | list[int]: ...
    def lce(self, first: tuple[int, int], second: tuple[int, int]) -> int: ...
    def document(self, number: int) -> tuple[str, int, str | None, int | None]: ...
    def find_document(self, name: str) -> int: ...
    def info(self) -> str: ...
