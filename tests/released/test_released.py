"""A program written against commit 11f44ef. It is never edited: see README.md."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

import coverdex
from coverdex import Document, Hit, Index, Match, Text

TIDES = [("a", "the tide rises, the tide falls"), ("b", "time and tide")]
HITS = [("a", 4, 8, 0), ("a", 20, 24, 0), ("b", 9, 13, 1)]

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("scratch")


@pytest.fixture
def index(folder):
    return coverdex.build("index", documents=iter(TIDES))


def test_the_names_are_exported():
    names = "Document Hit Index Match Text __version__ add build compact join"
    assert set(names.split()) <= set(coverdex.__all__)
    assert isinstance(coverdex.__version__, str)
    assert Hit._fields == ("name", "start", "end", "document")
    assert Match._fields == ("start", "end", "occurrences", "name", "offset", "document")
    assert Document._fields == ("name", "length", "file", "line")


def test_patterns_are_counted(index):
    patterns: list[Text] = ["tide", b"tide", bytearray(b"tide"), memoryview(b"tide")]
    assert [index.count(pattern) for pattern in patterns] == [3] * 4
    assert index.count(numpy.frombuffer(b"tide", numpy.uint8)) == 3
    assert index.count_many(iter(["ti", "Tide", "fallstime"])) == [4, 0, 0]
    for strategy in ("auto", "descend", "jump"):
        assert index.count(pattern="the tide rises, the", strategy=strategy) == 1
        assert index.count_many(patterns=patterns, threads=2, strategy=strategy) == [3] * 4
        assert list(index.locate(pattern="tide", strategy=strategy)) == HITS


def test_hits_are_located(index):
    hit = next(index.locate("falls"))
    assert isinstance(hit, Hit) and hit == Hit(name="a", start=25, end=30, document=0)
    assert sorted(index.locate("tide", sort=False, limit=None)) == HITS
    assert len(set(index.locate("tide", limit=2)) & set(HITS)) == 2


def test_spans_are_matched(index):
    spans = [Match(1, 12, 1, "a", 19, 0), Match(16, 24, 1, "b", 0, 1)]
    assert index.match("a tide falls in time and", 5) == spans
    [span] = index.match(query=b"a tide falls in time and", min_len=10)
    assert isinstance(span, Match) and span == spans[0]


def test_documents_are_read(index):
    assert index.extract("b") == b"time and tide"
    assert index.extract(0, 20, 24) == index.extract(document="b", start=9, end=None) == b"tide"
    assert index.lce(("a", 0), (0, 16)) == 9
    assert index.lce(first=("a", 4), second=("b", 9)) == 4
    assert index.document("b") == index.document(document=1) == Document("b", 13, None, None)
    assert index.document(0).length == 30


def test_an_index_is_described_opened_and_pickled(index):
    info = index.info()
    known = {"kind": "byte", "ignore_case": False, "documents": 2, "symbols": 43}
    assert {name: info[name] for name in known} == known
    assert info["shard"] is None and info["shard_set"] is None
    assert all(type(info[name]) is int for name in ("format_version", "block_size", "bytes"))
    assert type(info["structures"]) is dict and len(info["segments"]) == 1
    assert index.path == Path("index").absolute()
    for opened in (
        Index("index"),
        Index(path=Path("index"), memory=32 << 20),
        Index("index", memory="32M", direct_io=True, tmp="scratch"),
    ):
        assert list(pickle.loads(pickle.dumps(opened)).locate("tide")) == HITS


def test_tokens_are_indexed():
    documents = [[70_000, 5, 5, 5, 9], numpy.array([5, 5], numpy.int64)]
    index = coverdex.build(output="index", documents=documents)
    assert index.count([5, 5]) == index.count(numpy.array([5, 5], numpy.uint16)) == 3
    assert index.count_many(numpy.array([[5, 9], [9, 5]])) == [1, 0]
    assert list(index.locate((70_000, 5))) == [("0", 0, 2, 0)]
    assert index.extract("0", 3) == [5, 9]


def test_a_build_takes_options():
    Path("a.jsonl").write_bytes(b'{"id": "x", "body": "Caf\xe9"}\nnot json\n')
    reading = {"format": "jsonl", "field": "body", "encoding": "latin1", "skip_bad": True}
    resources = {"memory": "64M", "threads": 1, "tmp": "scratch", "direct_io": True, "resume": True}
    layout = {"ignore_case": True, "cover": 2, "block_size": "1K", "locate": "fast"}
    with pytest.warns(UserWarning):
        index = coverdex.build("index", paths="a.jsonl", **reading, **resources, **layout)
    [segment] = index.info()["segments"]
    assert (index.info()["block_size"], segment["cover"], segment["fast_locate"]) == (1024, 2, True)
    assert index.count("café") == 1
    assert index.document("x") == ("x", 5, "a.jsonl", 1)

    Path("b.jsonl").write_bytes(b'{"id": "y", "body": "caf\xe9"}\n')
    grown = coverdex.add(index="index", paths=[Path("b.jsonl")], **reading, **resources)
    assert (index.count("café"), grown.count("café"), len(grown.info()["segments"])) == (1, 2, 2)
    assert coverdex.add("index", documents=["un café"]).document(2).name == "2"
    whole = coverdex.compact(index="index", **resources)
    assert (whole.count("café"), len(whole.info()["segments"])) == (3, 1)

    numpy.array([464, 50256, 318], "<u2").tofile("a.u16")
    options = {"separator_token": 50256, "force": True, "locate": "compact"}
    assert coverdex.build("index", paths="a.u16", **options).extract("a.u16:2") == [318]


def test_shards_are_joined():
    for name, text in TIDES:
        Path(name).write_text(text)
    for number in range(2):
        shard = coverdex.build(f"shard{number}", paths=["a", "b"], shard=(number, 2))
        assert shard.info()["shard"] == [number, 2]
    assert list(coverdex.join("index", ["shard1", "shard0"]).locate("tide")) == HITS
    assert coverdex.join(output="index", shards=["shard0", "shard1"], force=True).count("ti") == 4


def test_mistakes_raise(index):
    for error, mistake in [
        (ValueError, lambda: index.count("")),
        (ValueError, lambda: index.extract("b", 0, 14)),
        (TypeError, lambda: index.count(1.5)),
        (TypeError, lambda: coverdex.build("other", documents=["a"], no_such_option=1)),
        (KeyError, lambda: index.document("nobody")),
        (FileNotFoundError, lambda: Index("nowhere")),
        (FileNotFoundError, lambda: coverdex.build("other", paths="nowhere")),
        (FileExistsError, lambda: coverdex.build("index", documents=["a"])),
    ]:
        with pytest.raises(error):
            mistake()


ON_RAY = """
import pytest, ray
from coverdex.ray import ShardedIndex, ShardError, build

shards = build("shards", paths=["a", "b"], shards=2, retries=1, memory="64M", threads=1)
assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"]
assert len(shards) == 2 and all(shard.is_dir() for shard in shards)

with ShardedIndex(shards, memory="64M", cores=0, retries=1) as index:
    assert index.shards == shards
    assert (index.count("tide"), index.count_many(["ti", "ebb"])) == (3, [4, 0])
    assert list(index.locate("tide")) == [("a", 4, 8, 0), ("a", 20, 24, 0), ("b", 9, 13, 1)]
    assert len(list(index.locate("tide", limit=2))) == 2
    assert index.match("in time and", min_len=5) == [(3, 11, 1, "b", 0, 1)]
    assert index.extract("b", 5, 8) == index.extract(document=1, start=5, end=8) == b"and"
    index.close()

assert issubclass(ShardError, RuntimeError)
with pytest.raises(ShardError):
    ShardedIndex(shards[:1], memory="64M")
"""


def test_shards_on_ray(monkeypatch):
    """With no cluster given, coverdex starts one that keeps to loopback."""
    for name, text in TIDES:
        Path(name).write_text(text)
    monkeypatch.setenv("HOME", os.getcwd())
    monkeypatch.delenv("RAY_ADDRESS", raising=False)
    subprocess.run([sys.executable, "-c", ON_RAY], check=True)
