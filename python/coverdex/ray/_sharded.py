"""Queries fanned out to the actors that hold the shards, and merged."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate, groupby, islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import ray

from coverdex import Hit, Match, Text
from coverdex._index import batch
from coverdex._types import Paths, Size, to_bytes, to_paths
from coverdex.ray._cluster import ShardError, connect, gather
from coverdex.ray._shard import PAGE, Shard

BATCH = 16384
"""The patterns that travel in one request."""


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

    def count(self, pattern: Text) -> int:
        """Count the occurrences of a pattern in all shards."""
        return self.count_many([pattern])[0]

    def count_many(self, patterns: Iterable[Text]) -> list[int]:
        """Count each pattern. Every shard works on a batch at the same time."""
        counts: list[int] = []
        remaining = iter(batch(patterns))
        while some := list(islice(remaining, BATCH)):
            by_shard = self._ask_all("count_many", ray.put(some), threads=self._threads)
            counts.extend(map(sum, zip(*by_shard, strict=True)))
        return counts

    def locate(self, pattern: Text, *, limit: int | None = None) -> Iterator[Hit]:
        """Yield the occurrences of a pattern lazily, by document and then by start."""
        query = uuid4().hex
        first_pages = gather(
            {path: a.page.remote(query, pattern, limit, 0) for path, a in self._actors.items()}
        )

        def hits() -> Iterator[Hit]:
            for path, first, page in zip(
                self.shards, self._first_documents, first_pages, strict=True
            ):
                given = 0
                while True:
                    yield from (hit._replace(document=first + hit.document) for hit in page)
                    if len(page) < PAGE:
                        break
                    given += PAGE
                    [page] = gather(
                        {path: self._actors[path].page.remote(query, pattern, limit, given)}
                    )

        return islice(hits(), limit)

    def match(self, query: Text, min_len: int) -> list[Match]:
        """List the spans of ``query`` that occur in some shard and lie in no longer such span."""
        by_shard = zip(self._first_documents, self._ask_all("match", query, min_len), strict=True)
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
        if any(infos[path][key] != infos[filled[0]][key] for key in ("kind", "ignore_case")):
            raise ShardError(f"{path}: it holds another kind of text than {filled[0]}")
    of = share(infos[first])[1]
    if missing := [f"{number}/{of}" for number in range(of) if number not in by_number]:
        raise ShardError(f"{first}: its build has more shards; give {', '.join(missing)} too")
    return [by_number[number] for number in sorted(by_number)]


def share(info: dict[str, Any]) -> tuple[int, int]:
    number, of = info["shard"] or (0, 0)
    return number, of


def merge_matches(matches: Iterable[Match]) -> list[Match]:
    """Keep the shards' spans that lie in no other, and add up the occurrences of each.

    A span that is maximal over all shards is maximal in each shard where it occurs, so every
    occurrence is counted.
    """
    merged: list[Match] = []
    for found in sorted(matches, key=lambda found: (found.start, -found.end)):
        if not merged or found.end > merged[-1].end:
            merged.append(found)
        elif (found.start, found.end) == (merged[-1].start, merged[-1].end):
            merged[-1] = merged[-1]._replace(occurrences=merged[-1].occurrences + found.occurrences)
    return merged
