"""Finding or starting a cluster, and collecting results from it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ray
from ray.exceptions import RayError, RayTaskError


class ShardError(RuntimeError):
    """A shard could not be built or could not answer. The message starts with its path."""


@contextmanager
def loopback_only() -> Iterator[None]:
    """Make the Ray nodes started in this block keep to the loopback interface.

    Ray has no public switch for this. Left alone, it finds its own address by a route to a public
    name server, and its API server asks the cloud providers' metadata services where it is, even
    with the dashboard and usage reporting off. Tasks and actors do not need that server.
    """
    os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    with (
        patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
        patch("ray._private.node.Node.start_api_server"),
    ):
        yield


def connect() -> None:
    """Use the cluster that the caller chose, or else start a local one."""
    if ray.is_initialized():
        return
    if os.environ.get("RAY_ADDRESS", "local") != "local":
        ray.init()
        return
    with loopback_only():
        ray.init(address="local", include_dashboard=False)


def require_room(cores: float, memory: int) -> None:
    """Refuse work that no node could take, for which Ray would wait without end.

    A cluster of several nodes, or one whose head has no cores, may be about to grow.
    """
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]  # type: ignore[no-untyped-call]
    if len(nodes) == 1 and "RAY_ADDRESS" not in os.environ:
        has_cores, has_memory = nodes[0].get("CPU", 0), int(nodes[0].get("memory", 0))
        if has_cores > 0 and (cores > has_cores or memory > has_memory):
            raise ValueError(
                f"{cores:g} cores and {memory} bytes are asked for, and the only node has "
                f"{has_cores:g} and {has_memory}; lower threads or memory"
            )


def gather(calls: Mapping[Path, Any]) -> list[Any]:
    """Wait for one call on each shard, and return the results in order.

    The first failure ends the wait. A mistake of the caller's, such as an empty pattern, is
    raised as a local index would raise it, and anything else as the failure of that shard.
    """
    shards = {call: path for path, call in calls.items()}
    results, waiting = {}, list(shards)
    while waiting:
        [call], waiting = ray.wait(waiting)
        try:
            results[call] = ray.get(call)
        except RayError as error:
            cause = error.cause if isinstance(error, RayTaskError) else error
            if isinstance(cause, ValueError | TypeError | LookupError | OverflowError):
                raise cause from None
            raise ShardError(f"{shards[call]}: {cause}") from error
    return [results[call] for call in shards]
