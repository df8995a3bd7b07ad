"""Queries fanned out to the actors that hold the shards, and merged."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, groupby, islice
from pathlib import Path
from random import Random
from typing import Any, Literal, TypedDict, Unpack, overload
from uuid import uuid4

import ray

from coverdex import DocumentCounts, Match, Next, Overlap, StrandedMatch, Text
from coverdex._opened import batch
from coverdex._types import Paths, Size, to_bytes, to_paths
from coverdex.ray._cluster import ShardError, connect, gather
from coverdex.ray._merge import merge_matches, merge_next, share_sample, summarize
from coverdex.ray._shard import PAGE, Request, Shard

BATCH = 16384
"""The patterns that travel in one request."""


class Near(TypedDict, total=False):
    """How a hit may differ from its pattern, as for ``Index.count``."""

    both_strands: bool
    mismatches: int
    iupac: bool


class ShardedIndex:
    """The shards of one index, each held by an actor. It answers as the joined index would.

    Each actor declares ``memory``, and ``cores``, which may be a fraction. One that dies is
    started again and asked again, up to ``retries`` times a call. A shard that still cannot
    answer raises ``ShardError``: no answer ever leaves a shard out.
    """

    def __init__(
        self, shards: Paths, *, memory: Size = "256M", cores: float = 0, retries: int = 3
    ) -> None:
        paths = [Path(shard).absolute() for shard in to_paths(shards)]
        if not paths:
            raise ValueError("no shards are given")
        repeated = [path for path, copies in groupby(sorted(paths)) if len(list(copies)) > 1]
        if repeated:
            raise ShardError(f"{repeated[0]}: the shard is given twice")
        budget = to_bytes(memory)
        connect(cores * len(paths), budget * len(paths))
        actor: Any = ray.remote(Shard).options(
            num_cpus=cores,
            memory=budget,
            max_restarts=-1,
            max_task_retries=retries,
            scheduling_strategy="SPREAD",
        )
        self._threads = max(1, int(cores))
        self._actors = {path: actor.remote(path, budget) for path in paths}
        try:
            infos = dict(zip(paths, self._ask_all("info"), strict=True))
            self.shards = in_order(infos)
        except BaseException:
            self.close()
            raise
        self._actors = {path: self._actors[path] for path in self.shards}
        sizes = (infos[path]["documents"] for path in self.shards)
        self._first_documents = list(accumulate(sizes, initial=0))[:-1]

    def __enter__(self) -> "ShardedIndex":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the actors. Any query after this fails."""
        for actor in self._actors.values():
            ray.kill(actor)

    def count(self, pattern: Text, **options: Unpack[Near]) -> int:
        """Count the occurrences of a pattern in all shards."""
        return self.count_many([pattern], **options)[0]

    def count_many(self, patterns: Iterable[Text], **options: Unpack[Near]) -> list[int]:
        """Count each pattern. Every shard works on a batch at the same time."""
        counts: list[int] = []
        remaining = iter(batch(patterns))
        while some := list(islice(remaining, BATCH)):
            by_shard = self._ask_all("count_many", ray.put(some), threads=self._threads, **options)
            counts.extend(map(sum, zip(*by_shard, strict=True)))
        return counts

    def locate(
        self,
        pattern: Text,
        *,
        limit: int | None = None,
        sample: int | None = None,
        seed: int | None = None,
        **options: Unpack[Near],
    ) -> Iterator[Any]:
        """Yield the hits of a pattern lazily, as ``Index.locate`` does."""
        choices: list[dict[str, Any]] = [{"limit": limit}] * len(self.shards)
        if sample is not None:
            random, counts = Random(seed), self._ask_all("count", pattern, **options)
            shares = share_sample(sample if limit is None else min(sample, limit), counts, random)
            # Each has a seed, so that a shard that is started again draws the same.
            choices = [{"sample": share, "seed": random.getrandbits(64)} for share in shares]
        requests = [("locate", pattern, {**options, **choice}) for choice in choices]
        return islice(self._stream(requests), limit)

    def docs(
        self,
        patterns: Iterable[Text],
        *,
        any: bool = False,
        within: int | None = None,
        by_file: bool = False,
        both_strands: bool = False,
        limit: int | None = None,
    ) -> Iterator[DocumentCounts]:
        """Yield the documents that hold all of the patterns, as ``Index.docs`` does."""
        options = {"any": any, "within": within, "by_file": by_file, "both_strands": both_strands}
        request = ("docs", list(batch(patterns)), {**options, "limit": limit})
        return islice(self._stream([request] * len(self.shards)), limit)

    def next(self, pattern: Text, *, top: int | None = None, backoff: bool = False) -> Next:
        """Count each symbol that follows a pattern in any shard, as ``Index.next`` does."""
        answers: list[Next] = self._ask_all("next", pattern, backoff=backoff)
        longest = max(answer.suffix_length for answer in answers)
        if any(answer.suffix_length < longest for answer in answers):
            # Nothing follows that suffix in those shards, but it may end their documents.
            symbols = gather({self.shards[0]: self._first.suffix.remote(pattern, longest)})[0]
            answers = self._ask_all("next", symbols)
        return merge_next(answers, top)

    def overlap(self, query: Text, min_len: int) -> Overlap:
        """Measure how much of ``query`` lies in the spans that ``match`` finds."""
        length = gather({self.shards[0]: self._first.length.remote(query)})[0]
        return summarize(length, self.match(query, min_len))

    @overload
    def match(
        self, query: Text, min_len: int, *, both_strands: Literal[False] = False
    ) -> list[Match]: ...
    @overload
    def match(
        self, query: Text, min_len: int, *, both_strands: Literal[True]
    ) -> list[StrandedMatch]: ...
    def match(
        self, query: Text, min_len: int, *, both_strands: bool = False
    ) -> list[Match] | list[StrandedMatch]:
        """List the spans of ``query`` that occur in some shard and lie in no longer such span."""
        answers = self._ask_all("match", query, min_len, both_strands=both_strands)
        by_shard = zip(self._first_documents, answers, strict=True)
        return merge_matches(
            found._replace(document=first + found.document)
            for first, matches in by_shard
            for found in matches
        )

    def extract(
        self, document: str | int, start: int = 0, end: int | None = None
    ) -> bytes | list[int]:
        """Return the stored bytes or tokens of a document, or of a span of it."""
        if isinstance(document, str):
            held = gather({path: a.holds.remote(document) for path, a in self._actors.items()})
            holders = [path for path, holds in zip(self.shards, held, strict=True) if holds]
            if not holders:
                raise KeyError(f"no document is named {document!r}")
            if len(holders) > 1:
                raise ValueError(f"{holders[0]} and {holders[1]} both hold a {document!r}")
            path = holders[0]
        else:
            shard = max(bisect_right(self._first_documents, document) - 1, 0)
            path, document = self.shards[shard], document - self._first_documents[shard]
        call = self._actors[path].call.remote("extract", document, start, end)
        symbols: bytes | list[int] = gather({path: call})[0]
        return symbols

    @property
    def _first(self) -> Any:
        return self._actors[self.shards[0]]

    def _stream(self, requests: Sequence[Request]) -> Iterator[Any]:
        """Chain each shard's results for its request, and number the documents as one index's."""
        query, asked = uuid4().hex, dict(zip(self.shards, requests, strict=True))

        def page(path: Path, skip: int) -> Any:
            return self._actors[path].page.remote(query, asked[path], skip)

        def results(first_pages: list[Any]) -> Iterator[Any]:
            for path, first, rows in zip(
                self.shards, self._first_documents, first_pages, strict=True
            ):
                given = 0
                while True:
                    yield from (row._replace(document=first + row.document) for row in rows)
                    if len(rows) < PAGE:
                        break
                    given += PAGE
                    [rows] = gather({path: page(path, given)})

        return results(gather({path: page(path, 0) for path in self.shards}))

    def _ask_all(self, method: str, *arguments: Any, **options: Any) -> list[Any]:
        return gather(
            {path: a.call.remote(method, *arguments, **options) for path, a in self._actors.items()}
        )


def in_order(infos: dict[Path, dict[str, Any]]) -> list[Path]:
    """Order the shards of a build, which must all be there. Whole indexes stay as given."""
    first = next(iter(infos))
    by_number: dict[int, Path] = {}
    for place, (path, info) in enumerate(infos.items()):
        if (
            info["shard_set"] != infos[first]["shard_set"]
            or share(info)[1] != share(infos[first])[1]
        ):
            raise ShardError(f"{path}: it is not of the same build as {first}")
        number = share(info)[0] if info["shard"] else place
        if by_number.setdefault(number, path) != path:
            raise ShardError(f"{path}: it is the same shard as {by_number[number]}")
    filled = [path for path, info in infos.items() if info["documents"]]
    for path in filled:
        keys = ("kind", "ignore_case", "tokenizer")
        if any(infos[path].get(key) != infos[filled[0]].get(key) for key in keys):
            raise ShardError(f"{path}: it holds another kind of text than {filled[0]}")
    of = share(infos[first])[1]
    if missing := [f"{number}/{of}" for number in range(of) if number not in by_number]:
        raise ShardError(f"{first}: its build has more shards; give {', '.join(missing)} too")
    return [by_number[number] for number in sorted(by_number)]


def share(info: dict[str, Any]) -> tuple[int, int]:
    number, of = info["shard"] or (0, 0)
    return number, of
