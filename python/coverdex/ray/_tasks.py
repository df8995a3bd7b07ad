"""Shards built as Ray tasks."""

import contextlib
import os
import warnings
from pathlib import Path
from typing import Any, Unpack

import ray

import coverdex
from coverdex._build import BuildOptions
from coverdex._types import Paths, StrPath, to_bytes, to_paths
from coverdex.ray._cluster import connect, gather

WORKER_BYTES = 128 << 20
"""What a Ray worker holds before it builds anything."""


def build(
    folder: StrPath, *, paths: Paths, shards: int, retries: int = 3, **options: Unpack[BuildOptions]
) -> list[Path]:
    """Build ``shards`` shares of the input files in ``folder``, and return their paths.

    Each is one task, which declares its ``memory`` (1 GiB unless given) and ``threads`` (1). A
    task that dies or meets an I/O error is run again, up to ``retries`` times, from its last
    finished phase. A shard that is there already, of the same files and options, is left as it
    is, so calling this again finishes what an earlier call left undone.
    """
    if shards < 1:
        raise ValueError("shards must be at least 1")
    if fixed := options.keys() & {"shard", "resume"}:
        raise TypeError(f"unexpected keyword argument {min(fixed)!r}")
    memory = options["memory"] = to_bytes(options.get("memory") or "1G")
    threads = options["threads"] = options.get("threads") or 1
    connect(threads, memory + WORKER_BYTES)
    task: Any = ray.remote(build_shard).options(
        num_cpus=threads,
        memory=memory + WORKER_BYTES,
        max_retries=retries,
        retry_exceptions=[OSError],
    )
    Path(folder).mkdir(parents=True, exist_ok=True)
    outputs = [Path(folder).absolute() / f"shard-{n:05}-of-{shards:05}" for n in range(shards)]
    inputs = ray.put(to_paths(paths))
    calls = {
        output: task.remote(os.getcwd(), output, inputs, {**options, "shard": (number, shards)})
        for number, output in enumerate(outputs)
    }
    try:
        remarks = [remark for of_shard in gather(calls) for remark in of_shard]
    except BaseException:
        # A task left running would hold its shard against the next call.
        for call in calls.values():
            ray.cancel(call)
        raise
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return outputs


def build_shard(
    here: str, output: Path, paths: list[StrPath], options: dict[str, Any]
) -> list[str]:
    """Build one shard, and return its warnings.

    Documents are named by their paths as given, so relative paths stay so, and are read from
    ``here``, the caller's folder.
    """
    is_relative = not all(os.path.isabs(path) for path in [*paths, options.get("tmp") or "/"])
    with (
        contextlib.chdir(here) if is_relative else contextlib.nullcontext(),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        coverdex.build(output, paths=paths, resume=True, **options)
    return [str(warning.message) for warning in caught]
