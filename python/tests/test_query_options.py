"""Each option of the commands count, locate and match, from Python."""

import gzip
import os
import random
import signal
import time

import pytest

import coverdex
from coverdex import Context, Line, StrandedHit


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    documents = [("chr1", "CCGTTAACGG"), ("chr2", "AACAAC")]
    return coverdex.build(tmp_path_factory.mktemp("genome") / "idx", documents=documents)


@pytest.fixture(scope="module")
def notes(tmp_path_factory):
    documents = [("a", "red fox\n日本語 owl, old owl\nowl"), ("b", "an owl\n")]
    return coverdex.build(tmp_path_factory.mktemp("notes") / "idx", documents=documents)


def test_both_strands(genome, notes):
    assert list(genome.locate("AAC", both_strands=True, limit=9)) == [
        StrandedHit("chr1", 2, 5, 0, "-"),
        StrandedHit("chr1", 5, 8, 0, "+"),
        StrandedHit("chr2", 0, 3, 1, "+"),
        StrandedHit("chr2", 3, 6, 1, "+"),
    ]
    assert genome.count("GTT", both_strands=True) == 4
    assert genome.count_many(["GTT", "TTAA"], both_strands=True) == [4, 2]
    with pytest.raises(ValueError, match="no nucleotide code"):
        genome.count("ACE", both_strands=True)
    with pytest.warns(UserWarning, match="no DNA or RNA"):
        notes.count("an", both_strands=True)


def test_lines_and_context(notes):
    assert list(notes.lines("owl")) == [
        Line("a", 2, "日本語 owl, old owl".encode(), 8, 0),
        Line("a", 3, b"owl", 31, 0),
        Line("b", 1, b"an owl", 0, 1),
    ]
    assert len(list(notes.lines("owl", limit=1))) == 1
    hit = next(notes.locate("owl"))
    assert notes.context(hit, 2) == Context("語 ".encode(), b"owl", b", ")


def test_passages_and_hints(genome):
    passage = genome.passage("chr2", 0, 3)
    assert genome.count(passage) == 3
    assert genome.count_many([passage, "C"], both_strands=True) == [4, 8]
    assert genome.match(passage, 3)[0].occurrences == 3
    assert "'R'" in genome.hint("ARC")
    assert genome.hint("ACA") is None


def test_files_of_patterns_and_queries(genome, tmp_path):
    (tmp_path / "p.fa.gz").write_bytes(gzip.compress(b">first primer\nAA\nC\n"))
    assert list(genome.read_patterns(tmp_path / "p.fa.gz")) == [("first", b"AAC")]

    (tmp_path / "p.txt").write_text("4141\n4343\n4g\n")
    patterns = genome.read_patterns(tmp_path / "p.txt", hex=True)
    assert [next(patterns), next(patterns)] == [(None, b"AA"), (None, b"CC")]
    with pytest.raises(ValueError, match=r"p\.txt: line 3"):
        next(patterns)
    assert genome.read_whole_file(tmp_path / "p.txt") == b"4141\n4343\n4g\n"

    (tmp_path / "q.jsonl").write_text('{"id": "q1", "read": "TTAAC"}\nbroken\n')
    with pytest.warns(UserWarning, match=r"q\.jsonl|skipped"):
        queries = list(genome.read_queries(tmp_path / "q.jsonl", field="read", skip_bad=True))
    assert queries == [("q1", b"TTAAC")]


def test_a_timeout_ends_each_query(genome):
    for query in (
        lambda: genome.count("A", timeout=0),
        lambda: genome.count_many(["A"], timeout=0),
        lambda: list(genome.locate("A", timeout=0)),
        lambda: list(genome.lines("A", timeout=0)),
        lambda: genome.match("AAC", 2, timeout=0),
    ):
        with pytest.raises(TimeoutError):
            query()
    assert genome.count("A", timeout=600) == 6


def test_ctrl_c_stops_the_work_of_a_match(tmp_path):
    rng = random.Random(1)
    index = coverdex.build(tmp_path / "idx", documents=[rng.randbytes(100_000)])
    endless = rng.randbytes(1_000_000) * 90
    threads = len(os.listdir("/proc/self/task"))
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.3)
        with pytest.raises(KeyboardInterrupt):
            index.match(endless, 4)
    finally:
        signal.signal(signal.SIGALRM, before)
    for _ in range(1000):
        if len(os.listdir("/proc/self/task")) <= threads:
            return
        time.sleep(0.01)
    pytest.fail("the thread of the match goes on")


def test_matches_on_both_strands_with_places_and_threads(tmp_path):
    index = coverdex.build(tmp_path / "dna", documents=[("f", "GGAACGG"), ("r", "CGTTC")])
    forward = (0, 5, 2, "f", 1, 0, "+")
    assert index.match("GAACG", 5) == [(0, 5, 1, "f", 1, 0)]
    assert index.match("GAACG", 5, both_strands=True) == [forward]
    queries = (query for query in ["GAACG", "AAAAA"] * 600)
    found = index.match_many(queries, 5, both_strands=True, places=3, threads=2)
    assert list(found) == [[forward, (0, 5, 2, "r", 0, 1, "-")], []] * 600
