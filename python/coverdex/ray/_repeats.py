"""Repeats across all shards, found by Ray tasks.

A repeat may span any two shards, so the work is not divided by shard. Each task scans all of them,
and takes its own range of minimizers. The union of the tasks' spans is the result.
"""

import heapq
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias, Unpack

import ray

import coverdex
from coverdex._repeats import (
    OutputFormat,
    Repeat,
    Repeats,
    SearchOptions,
    output_options,
    prepare,
    reported,
)
from coverdex._types import Paths, StrPath, to_bytes, to_paths
from coverdex.ray._cluster import connect, gather
from coverdex.ray._tasks import WORKER_BYTES

Span: TypeAlias = tuple[int, int, int]
"""A document's number, a start and an end."""

SPAN = struct.Struct("<QQQ")


def repeats(
    shards: Paths,
    min_len: int,
    *,
    keep_first: bool = False,
    against: StrPath | None = None,
    tasks: int | None = None,
    retries: int = 3,
    **options: Unpack[SearchOptions],
) -> Iterator[Repeat]:
    """Yield what ``coverdex.repeats`` gives for the joined shards. The work starts with the first.

    There is a task for each shard unless ``tasks`` says otherwise. Each declares its ``memory``
    (1 GiB unless given) and ``threads`` (1), and needs its share of the scratch space.
    """
    with joined(shards) as index:
        name, named = "", None
        for document, start, end in find(
            index, min_len, against, tasks, retries, options, keep_first=keep_first
        ):
            if document != named:
                name, named = index.document(document).name, document
            yield Repeat(name, start, end, document)


def dedup(
    shards: Paths,
    min_len: int,
    output: StrPath,
    *,
    against: StrPath | None = None,
    format: OutputFormat = "auto",
    drop_shorter: int = 0,
    separator_token: int | None = None,
    force: bool = False,
    tasks: int | None = None,
    retries: int = 3,
    **options: Unpack[SearchOptions],
) -> dict[str, Any]:
    """Write what ``coverdex.dedup`` writes for the joined shards. The caller does the writing."""
    with joined(shards) as index:
        finder, opened = prepare(index, min_len, None, {})
        writing = output_options(format, drop_shorter, separator_token, force)
        finder.check_output(opened, output, writing)
        spans = find(index, min_len, against, tasks, retries, options, keep_first=against is None)
        return reported(finder.dedup(opened, output, writing, spans))


@contextmanager
def joined(shards: Paths) -> Iterator[coverdex.Index]:
    """Join the shards for a while, in a folder beside them. That links their files."""
    paths = [Path(shard).absolute() for shard in to_paths(shards)]
    if not paths:
        raise ValueError("no shards are given")
    with TemporaryDirectory(prefix="repeats-", dir=paths[0].parent) as folder:
        yield coverdex.join(Path(folder) / "index", paths)


def find(
    index: coverdex.Index,
    min_len: int,
    against: StrPath | None,
    tasks: int | None,
    retries: int,
    given: SearchOptions,
    keep_first: bool,
) -> Iterator[Span]:
    """Run the tasks, which leave their spans beside ``index``, and return their union."""
    options = given.copy()
    memory = options["memory"] = to_bytes(options.get("memory") or "1G")
    threads = options["threads"] = options.get("threads") or 1
    count = len(index.info()["segments"]) if tasks is None else tasks
    if count < 1:
        raise ValueError("tasks must be at least 1")
    connect(threads, memory + WORKER_BYTES)
    task: Any = ray.remote(find_part).options(
        num_cpus=threads,
        memory=memory + WORKER_BYTES,
        max_retries=retries,
        retry_exceptions=[OSError],
    )
    other = None if against is None else Path(against).absolute()
    files = [index.path.with_name(f"spans-{number}") for number in range(count)]
    calls = {
        file: task.remote(index.path, min_len, other, options, keep_first, (number, count), file)
        for number, file in enumerate(files)
    }
    try:
        gather(calls)
    except BaseException:
        for call in calls.values():
            ray.cancel(call)
        raise
    return read_union(files)


def read_union(files: list[Path]) -> Iterator[Span]:
    """Yield the union of the spans in some files."""
    with ExitStack() as stack:
        opened = [stack.enter_context(file.open("rb")) for file in files]
        parts = (map(SPAN.unpack, iter(partial(file.read, SPAN.size), b"")) for file in opened)
        yield from union(heapq.merge(*parts))


def find_part(
    index: Path,
    min_len: int,
    against: Path | None,
    options: SearchOptions,
    keep_first: bool,
    part: tuple[int, int],
    output: Path,
) -> None:
    """Write the spans of one part of the work."""
    finder, opened = prepare(index, min_len, against, options, keep_first=keep_first, part=part)
    with output.open("wb") as file:
        for span in Repeats(finder.find(opened)):
            file.write(SPAN.pack(span.document, span.start, span.end))


def union(spans: Iterable[Span]) -> Iterator[Span]:
    """Merge the sorted spans that overlap or touch."""
    last: Span | None = None
    for document, start, end in spans:
        if last and last[0] == document and start <= last[2]:
            last = (document, last[1], max(last[2], end))
            continue
        if last:
            yield last
        last = (document, start, end)
    if last:
        yield last
