"""Build and query an index in shards on a Ray cluster. Needs ``pip install coverdex[ray]``.

Every node must see the inputs and the shards at the same paths. Call ``ray.init`` first, or set
``RAY_ADDRESS``, to choose a cluster. With neither, one is started on this machine, which needs
Ray 2.61.
"""

from coverdex.ray._cluster import ShardError
from coverdex.ray._repeats import dedup, repeats
from coverdex.ray._sharded import ShardedIndex
from coverdex.ray._tasks import build

__all__ = ["ShardError", "ShardedIndex", "build", "dedup", "repeats"]
