"""Making and growing indexes."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

from coverdex import _native
from coverdex._files import FileOptions
from coverdex._index import Index
from coverdex._types import Paths, Size, StrPath, Text, refuse_unknown, to_bytes, to_paths

Documents: TypeAlias = Iterable[Text | tuple[str | bytes, Text]]


class Resources(TypedDict, total=False):
    """What a build may use. ``memory`` is on top of what the interpreter holds."""

    memory: Size | None
    disk: Size | None
    threads: int | None
    tmp: StrPath | None
    direct_io: bool
    resume: bool


class CompactOptions(Resources, total=False):
    """Resources, and whether to compress. ``None`` keeps what was chosen for the index."""

    compress: bool | None


class StoredOptions(TypedDict, total=False):
    """What an index stores beside its text: fields of each record, and a ``tokenizer.json``."""

    keep: str | Sequence[str] | None
    tokenizer: StrPath | None


class AddOptions(CompactOptions, FileOptions, StoredOptions, total=False):
    """Resources, and how files turn into documents. What is not given is as at the build."""

    no_inherit: bool


class BuildOptions(CompactOptions, FileOptions, StoredOptions, total=False):
    """All options of a build. Each is the command's option of the same name."""

    force: bool
    shard: tuple[int, int] | None
    ignore_case: bool
    cover: int | None
    block_size: Size | None
    locate: Literal["compact", "fast"]


def build(
    output: StrPath,
    *,
    paths: Paths | None = None,
    documents: Documents | None = None,
    **options: Unpack[BuildOptions],
) -> Index:
    """Index files and folders, or any iterable of documents, and open the result.

    A document is a text or a ``(name, text)`` pair. One without a name is called by its number.
    The iterable is read once, lazily, on the calling thread. If it raises, nothing is published.
    """
    builder = _builder(options, BuildOptions)
    return _done(output, builder.write(output, False, *_source(paths, documents, options), 0))


def add(
    index: StrPath,
    *,
    paths: Paths | None = None,
    documents: Documents | None = None,
    **options: Unpack[AddOptions],
) -> Index:
    """Append documents as a new segment, and open the result. Open indexes do not see them."""
    builder, held = _builder(options, AddOptions), Index(index).info()["documents"]
    return _done(index, builder.write(index, True, *_source(paths, documents, options), held))


def compact(index: StrPath, **options: Unpack[CompactOptions]) -> Index:
    """Rebuild the segments of an index into one, and open the result."""
    return _done(index, _builder(options, CompactOptions).compact(index))


def remove(
    index: StrPath, names: str | bytes | Iterable[str | bytes], **options: Unpack[Resources]
) -> Index:
    """Take the documents of one name or of many out of an index, and open the result.

    Only the segments that hold them are rebuilt. If a name is unknown, nothing changes.
    """
    names = [names] if isinstance(names, str | bytes) else names
    return _done(index, _builder(options, Resources).remove(index, names))


def join(output: StrPath, shards: Paths, *, force: bool = False) -> Index:
    """Make one index of all shards of a build, without rebuilding them, and open it."""
    return _done(output, _builder({"force": force}, BuildOptions).join(to_paths(shards), output))


def _builder(given: Mapping[str, Any], allowed: type) -> _native.Builder:
    refuse_unknown(given, allowed)
    options: dict[str, Any] = {
        **{
            name: False if kind is bool else None
            for name, kind in BuildOptions.__annotations__.items()
        },
        "format": "auto",
        **given,
    }
    for size in ("memory", "disk", "block_size"):
        options[size] = None if options[size] is None else to_bytes(options[size])
    if options["locate"] not in (None, "compact", "fast"):
        raise ValueError(f"locate is 'compact' or 'fast', not {options['locate']!r}")
    options["fast_locate"] = options["locate"] and options["locate"] == "fast"
    return _native.Builder({**options, "files": options})


def _source(
    paths: Paths | None, documents: Documents | None, options: FileOptions
) -> tuple[list[StrPath] | None, Documents]:
    if paths is None and documents is None and options.get("files_from"):
        return [], ()
    if paths is not None and documents is None:
        return to_paths(paths), ()
    if paths is not None or documents is None:
        raise TypeError("give either paths or documents")
    if isinstance(documents, str | bytes | Mapping):
        raise TypeError("documents are a list or other iterable of texts or (name, text) pairs")
    return None, documents


def _done(index: StrPath, remarks: list[str]) -> Index:
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
    return Index(index)
