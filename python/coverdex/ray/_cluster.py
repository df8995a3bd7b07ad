"""Finding or starting a cluster, and collecting results from it."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import ray
from ray.exceptions import RayError, RayTaskError

LOCAL = "coverdex_local"
"""The resource that marks a cluster started here."""

TESTED_RAY = ("2.61",)
"""The releases of Ray in which the two private names that ``loopback_only`` patches do that."""


class ShardError(RuntimeError):
    """A shard could not be built or could not answer. The message starts with its path."""


@contextmanager
def loopback_only() -> Iterator[None]:
    """Make the Ray nodes started in this block keep to the loopback interface.

    Ray has no public switch for this. Left alone, it finds its own address by a route to a public
    name server, and its API server asks the cloud providers' metadata services where it is, even
    with the dashboard and usage reporting off. Tasks and actors do not need that server.

    Another release may have those names and reach out in some other way, so it is refused.
    """
    if ".".join(ray.__version__.split(".")[:2]) not in TESTED_RAY:
        raise RuntimeError(
            f"coverdex can keep a local cluster to this machine on Ray {' or '.join(TESTED_RAY)}, "
            f"and this is Ray {ray.__version__}; install a tested release, or choose a cluster "
            "yourself with ray.init or RAY_ADDRESS"
        )
    settings = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        with (
            patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
            patch("ray._private.node.Node.start_api_server"),
        ):
            yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)


def connect(cores: float, memory: int) -> None:
    """Use the cluster that the caller chose, or else start a local one.

    A local cluster cannot grow, so work that needs more than it has, and for which Ray would
    wait without end, is refused.
    """
    if not ray.is_initialized() and os.environ.get("RAY_ADDRESS", "") not in ("", "local"):
        ray.init()
    elif not ray.is_initialized():
        with loopback_only():
            ray.init(address="local", include_dashboard=False, resources={LOCAL: 1})
    has = ray.cluster_resources()
    if LOCAL in has and (cores > has["CPU"] or memory > has["memory"]):
        raise ValueError(
            f"{cores:g} cores and {memory} bytes are asked for, and this machine offers "
            f"{has['CPU']:g} and {has['memory']:.0f}; ask for less"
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
