"""Repeats and deduplication from Python."""

import json

import numpy as np
import pytest

import coverdex
from coverdex import Repeat


@pytest.fixture
def notices(tmp_path):
    documents = [("a", "one: all rights reserved"), ("b", "all rights reserved, two")]
    return coverdex.build(tmp_path / "idx", documents=documents)


def test_spans_and_their_summary(notices, tmp_path):
    found = coverdex.repeats(notices, 10, memory="32M", threads=1, disk="1M")
    assert list(found) == [Repeat("a", 5, 24, 0), Repeat("b", 0, 19, 1)]
    assert (found.summary["symbols"], found.summary["passages"][0]["count"]) == (38, 2)
    assert list(coverdex.repeats(notices.path, 10, keep_first=True)) == [Repeat("b", 0, 19, 1)]
    other = coverdex.build(tmp_path / "other", documents=["reserved, two or three"])
    assert list(coverdex.repeats(notices, 9, against=other)) == [Repeat("b", 11, 24, 1)]


def test_dedup_writes_json_lines(notices, tmp_path):
    report = coverdex.dedup(notices, 10, tmp_path / "out.jsonl", drop_shorter=6)
    assert (report["documents"], report["dropped_documents"]) == (1, 1)
    written = json.loads((tmp_path / "out.jsonl").read_text())
    assert written == {"id": "a", "text": "one: all rights reserved"}
    with pytest.raises(FileExistsError):
        coverdex.dedup(notices, 10, tmp_path / "out.jsonl")
    with pytest.raises(ValueError, match="minimum"):
        coverdex.repeats(notices, 7)
    with pytest.raises(TypeError, match="cover"):
        coverdex.repeats(notices, 8, cover=3)


def test_numpy_reads_the_array_of_tokens(tmp_path):
    ids = list(range(70_000, 70_010))
    index = coverdex.build(tmp_path / "idx", documents=[ids, [5, *ids, 6]])
    coverdex.dedup(index, 8, tmp_path / "out.npy", separator_token=0)
    assert np.load(tmp_path / "out.npy").tolist() == [*ids, 0, 5, 6, 0]
