"""An exact substring index for texts far larger than RAM.

``build`` makes an index of files or of any iterable of documents, and ``Index`` answers queries
on one. ``coverdex.ray`` spreads both over a cluster.
"""

from coverdex._build import add, build, compact, join, remove
from coverdex._index import Index
from coverdex._native import __version__
from coverdex._questions import DocumentCounts, Next, Overlap, Region
from coverdex._repeats import Repeat, Repeats, dedup, repeats
from coverdex._server import Server
from coverdex._types import (
    Context,
    Document,
    Hit,
    Line,
    Match,
    NearHit,
    StrandedHit,
    StrandedMatch,
    Text,
)

__all__ = [
    "Context",
    "Document",
    "DocumentCounts",
    "Hit",
    "Index",
    "Line",
    "Match",
    "Server",
    "NearHit",
    "Next",
    "Overlap",
    "Region",
    "StrandedHit",
    "StrandedMatch",
    "Text",
    "__version__",
    "add",
    "build",
    "compact",
    "join",
    "Repeat",
    "Repeats",
    "dedup",
    "repeats",
    "remove",
]
