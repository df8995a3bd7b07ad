"""Queries from Python."""

import multiprocessing
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

import coverdex
from coverdex import Document, Hit, Match


@pytest.fixture(scope="module")
def animals(tmp_path_factory):
    documents = [("a", "the cat sat on the mat"), ("b", "a cat sat in a café")]
    return coverdex.build(tmp_path_factory.mktemp("animals") / "idx", documents=documents)


@pytest.fixture(scope="module")
def tokens(tmp_path_factory):
    documents = [[70000, 1, 2, 3], np.array([1, 2, 1, 2], dtype=np.uint16)]
    return coverdex.build(tmp_path_factory.mktemp("tokens") / "idx", documents=documents)


def test_each_query(animals):
    assert animals.count("at") == 5
    assert animals.count_many(["cat", b"dog", "é", bytearray(b"\xa9")]) == [2, 0, 1, 1]
    assert list(animals.locate("cat")) == [Hit("a", 4, 7, 0), Hit("b", 2, 5, 1)]
    assert animals.match("I sat on the hat", 6) == [Match(1, 13, 1, "a", 7, 0)]
    assert animals.extract("b", 15) == "café".encode()
    assert animals.extract(0, 4, 7) == b"cat"
    assert animals.lce(("a", 4), (1, 2)) == 8
    assert animals.document(1) == Document("b", 20, None, None)
    assert animals.info()["documents"] == 2


def test_answers_agree_with_brute_force(tmp_path):
    rng = random.Random(1)
    texts = [bytes(rng.choices(b"ab\x00\xff", k=rng.randrange(3000))) for _ in range(20)]
    index = coverdex.build(tmp_path / "idx", documents=texts, block_size=512)
    patterns = [texts[3][n : 2 * n + 1] for n in range(30)]
    expected = [
        [(d, at) for d, t in enumerate(texts) for at in range(len(t)) if t.startswith(pattern, at)]
        for pattern in patterns
    ]
    for strategy in ("auto", "descend", "jump"):
        counts = index.count_many(patterns * 100, threads=3, strategy=strategy)
        assert counts == [len(hits) for hits in expected] * 100
    for pattern, hits in zip(patterns, expected, strict=True):
        assert [(hit.document, hit.start) for hit in index.locate(pattern)] == hits
        assert sorted((h.document, h.start) for h in index.locate(pattern, sort=False)) == hits
        assert len(list(index.locate(pattern, limit=3))) == min(3, len(hits))


@pytest.mark.parametrize("dtype", ["u1", "i2", "<u2", ">u2", "i4", "u4", ">i4", "i8", "u8"])
def test_arrays_of_any_integer_type_are_tokens(tokens, dtype):
    assert tokens.count(np.array([1, 2], dtype=dtype)) == 3
    assert tokens.count(np.array([1, 9, 2, 9], dtype=dtype)[::2]) == 3
    assert tokens.count_many(np.array([[1, 2], [2, 3], [3, 1]], dtype=dtype)) == [3, 1, 0]


def test_token_queries(tokens):
    assert tokens.count_many([[70000], (1, 2, 1), range(1, 4)]) == [1, 1, 1]
    assert tokens.extract("0") == [70000, 1, 2, 3]
    assert tokens.match([9, 2, 1, 2, 3], 2) == [
        Match(1, 4, 1, "1", 1, 1),
        Match(2, 5, 1, "0", 1, 0),
    ]


def test_locate_is_lazy_and_outlives_its_index(tmp_path):
    hits = coverdex.build(tmp_path / "idx", documents=["a" * 2_000_000]).locate("a")
    assert iter(hits) is hits
    assert [hit.start for hit in islice(hits, 5000)] == list(range(5000))


def test_names_may_hold_any_bytes(tmp_path):
    index = coverdex.build(tmp_path / "idx", documents=[(b"\xff\tname", "text")])
    [hit] = index.locate("x")
    assert hit.name.encode(errors="surrogateescape") == b"\xff\tname"
    assert index.extract(hit.name) == b"text"


def test_mistakes_raise_ordinary_exceptions(animals, tokens, tmp_path):
    for error, words, call in [
        (FileNotFoundError, "nowhere", lambda: coverdex.Index(tmp_path / "nowhere")),
        (ValueError, "empty", lambda: animals.count("")),
        (ValueError, "empty", lambda: animals.locate("")),
        (ValueError, "sideways", lambda: animals.count("a", strategy="sideways")),
        (ValueError, "threads", lambda: animals.count_many(["a"], threads=0)),
        (ValueError, "99", lambda: animals.extract("a", 0, 99)),
        (KeyError, "nobody", lambda: animals.extract("nobody")),
        (TypeError, "float", lambda: animals.count(1.5)),
        (TypeError, "many", lambda: animals.count_many("cat")),
        (ValueError, "token", lambda: animals.count([1, 2])),
        (ValueError, "token", lambda: tokens.count("cat")),
        (ValueError, "-1", lambda: tokens.count(np.array([-1]))),
        (ValueError, "4294967296", lambda: tokens.count([2**32])),
        (TypeError, "float", lambda: tokens.count(np.array([1.0]))),
        (ValueError, "dimension", lambda: tokens.count(np.ones((2, 2), dtype=int))),
    ]:
        with pytest.raises(error, match=words):
            call()


def test_damage_is_an_os_error(tmp_path):
    coverdex.build(tmp_path / "idx", documents=["some text"])
    [text] = (tmp_path / "idx").rglob("text")
    text.write_bytes(b"")
    with pytest.raises(OSError, match="damaged"):
        coverdex.Index(tmp_path / "idx").count("text")


def test_an_index_pickles_by_path(animals, monkeypatch):
    monkeypatch.chdir(animals.path.parent)
    pickled = pickle.dumps(coverdex.Index("idx", memory="32M"))
    monkeypatch.chdir("/")
    assert b"the cat" not in pickled
    assert pickle.loads(pickled).count("cat") == 2


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_worker_processes(animals, method):
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.map(animals.count, ["cat", "mat"]) == [2, 1]


def test_threads_share_an_index(animals):
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(animals.count, ["cat"] * 1000)) == {2}
