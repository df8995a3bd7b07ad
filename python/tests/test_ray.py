"""Shards on a local Ray cluster, which listens and connects on loopback only."""

import os
import random
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pytest
import ray
from ray.cluster_utils import Cluster

import coverdex
import coverdex.ray
from coverdex.ray import ShardedIndex, ShardError
from coverdex.ray._cluster import loopback_only
from coverdex.ray._shard import PAGE
from coverdex.ray._sharded import BATCH

SHARDS = 3


@pytest.fixture(scope="module", autouse=True)
def home(tmp_path_factory):
    """Keep Ray away from the user's own cluster and settings."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.delenv("RAY_ADDRESS", raising=False)
        yield


@pytest.fixture(scope="module")
def two_nodes(home):
    with loopback_only():
        cluster = Cluster()
        try:
            for _ in range(2):
                cluster.add_node(num_cpus=1, memory=2 << 30, include_dashboard=False)
            ray.init(address=cluster.address)
            assert [node["NodeManagerAddress"] for node in ray.nodes()] == ["127.0.0.1"] * 2
            yield
        finally:
            ray.shutdown()
            cluster.shutdown()


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    """Six files that share passages, so that matches overlap across shards."""
    folder, rng = tmp_path_factory.mktemp("corpus"), random.Random(1)
    common = bytes(rng.choices(b"abcd", k=400))
    for number in range(6):
        passage = common[20 * (number % 4) : 250 + 30 * (number % 4)]
        (folder / str(number)).write_bytes(passage + bytes(rng.choices(b"abcd", k=700_000)))
    return folder, common


@pytest.fixture(scope="module")
def whole(corpus, tmp_path_factory):
    return coverdex.build(tmp_path_factory.mktemp("whole") / "idx", paths=corpus[0])


def descendants(pid):
    with suppress(OSError):
        for listing in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in map(int, listing.read_text().split()):
                yield child
                yield from descendants(child)


def kill_first_writer(folder, killed, done):
    """Kill the first of this test's own workers that has a section of a shard open."""
    while not done.wait(0.005):
        for pid in descendants(os.getpid()):
            with suppress(OSError):
                files = [file.readlink() for file in Path(f"/proc/{pid}/fd").iterdir()]
                if any(file.is_relative_to(folder) and file.name == "text" for file in files):
                    os.kill(pid, signal.SIGKILL)
                    killed.append(pid)
                    return


@pytest.fixture(scope="module")
def shards(two_nodes, corpus, tmp_path_factory):
    """Built while one worker is killed part-way."""
    folder, killed, done = tmp_path_factory.mktemp("shards"), [], threading.Event()
    killer = threading.Thread(target=kill_first_writer, args=(folder, killed, done))
    killer.start()
    try:
        built = coverdex.ray.build(folder, paths=corpus[0], shards=SHARDS, memory="64M")
    finally:
        done.set()
        killer.join()
    assert len(killed) == 1
    return built


@pytest.fixture(scope="module")
def sharded(shards):
    with ShardedIndex(reversed(shards), memory="64M") as index:
        yield index


def on_actors(index, function):
    return ray.get([a.__ray_call__.remote(lambda _: function()) for a in index._actors.values()])


def patterns(count):
    rng = random.Random(2)
    return [bytes(rng.choices(b"abcd", k=rng.randrange(1, 16))) for _ in range(count)]


def test_shards_answer_the_other_questions_as_one_index(sharded, whole, corpus):
    for pattern in (b"abcdab", b"x" + corpus[1][200:340], b"x"):
        assert sharded.next(pattern, top=3, backoff=True) == whole.next(
            pattern, top=3, backoff=True
        )
    markers = [corpus[1][:30], b"abcdab"]
    assert list(sharded.docs(markers)) == list(whole.docs(markers)) != []
    assert sharded.overlap(b"xx" + corpus[1], 50) == whole.overlap(b"xx" + corpus[1], 50)
    read = corpus[1][400:100:-1].translate(bytes.maketrans(b"abcd", b"tvgh"))
    with pytest.warns(UserWarning, match="no DNA"):
        spans = [[m[:3] for m in it.match(read, 12, both_strands=True)] for it in (sharded, whole)]
    assert spans[0] == spans[1] != []
    primer = corpus[1][100:114]
    assert list(sharded.locate(primer, mismatches=1)) == list(whole.locate(primer, mismatches=1))
    sample = list(sharded.locate("abcdab", sample=40, seed=1))
    assert len(set(sample)) == 40 and set(sample) < set(whole.locate("abcdab"))
    assert {hit.document // 2 for hit in sample} == {0, 1, 2}


def test_two_nodes_give_the_answers_of_one_machine(sharded, whole, corpus):
    assert len(set(on_actors(sharded, lambda: ray.get_runtime_context().get_node_id()))) == 2
    assert sharded.count_many(patterns(500)) == whole.count_many(patterns(500))
    assert list(sharded.locate("abc")) == list(whole.locate("abc"))
    assert len(set(sharded.locate("abcd", limit=9000)) & set(whole.locate("abcd"))) == 9000
    for min_len in (10, 50):
        matches = sharded.match(corpus[1], min_len)
        assert [m[:3] for m in matches] == [m[:3] for m in whole.match(corpus[1], min_len)]
        for start, end, _, name, offset, document in matches:
            for key in (name, document):
                assert sharded.extract(key, offset, offset + end - start) == corpus[1][start:end]


def test_repeats_across_four_shards_are_those_of_one_machine(two_nodes, tmp_path):
    rng = random.Random(3)
    passages = ["".join(rng.choices("abcdé", k=rng.randrange(20, 400))) for _ in range(300)]
    (tmp_path / "texts").mkdir()
    for number in range(8):
        (tmp_path / "texts" / str(number)).write_text("".join(rng.choices(passages, k=60)))
    whole = coverdex.build(tmp_path / "whole", paths=tmp_path / "texts")
    four = coverdex.ray.build(tmp_path / "shards", paths=tmp_path / "texts", shards=4, memory="64M")

    expected = list(coverdex.repeats(whole, 50))
    assert len(expected) > 50
    assert list(coverdex.ray.repeats(four, 50, memory="64M")) == expected
    coverdex.dedup(whole, 50, tmp_path / "one.jsonl")
    coverdex.ray.dedup(four, 50, tmp_path / "many.jsonl", memory="64M", tasks=3)
    assert (tmp_path / "many.jsonl").read_bytes() == (tmp_path / "one.jsonl").read_bytes()
    assert sorted((tmp_path / "shards").iterdir()) == four


def test_the_shards_join(shards, whole, tmp_path):
    joined = coverdex.join(tmp_path / "idx", shards)
    assert list(joined.locate("abcdabc")) == list(whole.locate("abcdabc"))


def test_finished_shards_are_skipped(shards, corpus, tmp_path):
    for shard in shards[1:]:
        shutil.copytree(shard, tmp_path / shard.name)
    kept = {file: file.stat().st_mtime_ns for file in tmp_path.glob("*/*/*")}
    again = coverdex.ray.build(tmp_path, paths=corpus[0], shards=SHARDS, memory="64M")
    assert kept and kept == {file: file.stat().st_mtime_ns for file in kept}
    assert coverdex.Index(again[0]).info() == coverdex.Index(shards[0]).info()


def test_an_actor_killed_during_a_batch_changes_no_answer(sharded, whole):
    victim = on_actors(sharded, os.getpid)[1]
    batch = patterns(BATCH + 100)

    def with_a_death():
        yield from batch[:BATCH]
        # It is stopped first, so that it dies with the second request unanswered.
        os.kill(victim, signal.SIGSTOP)
        threading.Timer(0.5, os.kill, (victim, signal.SIGKILL)).start()
        yield from batch[BATCH:]

    assert sharded.count_many(with_a_death()) == whole.count_many(batch)
    assert on_actors(sharded, os.getpid)[1] != victim


def test_an_actor_killed_between_pages_loses_no_hit(sharded, whole):
    hits = sharded.locate("abc")
    some = list(islice(hits, PAGE + 1))
    os.kill(on_actors(sharded, os.getpid)[0], signal.SIGKILL)
    assert some + list(hits) == list(whole.locate("abc"))


def test_a_mistake_is_raised_as_it_is_locally(sharded):
    with pytest.raises(ValueError, match="empty"):
        sharded.count("")
    with pytest.raises(KeyError, match="nobody"):
        sharded.extract("nobody")


def test_a_shard_that_cannot_answer_is_named(shards, tmp_path):
    with pytest.raises(ShardError, match="2/3"):
        ShardedIndex(shards[:2], memory="64M")
    with pytest.raises(ShardError, match="nowhere"):
        ShardedIndex([tmp_path / "nowhere"], memory="64M")
    damaged = shutil.copytree(shards[2], tmp_path / "damaged")
    # A short pattern is answered from one of these, or from both.
    [layers], [shortcuts] = damaged.glob("*/layers"), damaged.glob("*/shortcuts")
    with ShardedIndex([*shards[:2], damaged], memory="64M") as index:
        for section in layers, shortcuts:
            with section.open("r+b") as file:
                file.write(b"\xff" * section.stat().st_size)
        with pytest.raises(ShardError, match=f"^{damaged}.*checksum"):
            index.count("abc")
    with pytest.raises(ShardError):
        index.count("abc")


def test_a_local_cluster_is_started_when_none_is_given(tmp_path):
    (tmp_path / "in").write_text("red fish")
    program = """
import coverdex.ray, pytest, ray
with coverdex.ray.ShardedIndex(coverdex.ray.build("out", paths="in", shards=2)) as index:
    print(list(index.locate("fish")), [node["NodeManagerAddress"] for node in ray.nodes()])
with pytest.raises(ValueError, match="cores"):
    coverdex.ray.build("out", paths="in", shards=2, threads=1000)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert "[Hit(name='in', start=4, end=8, document=0)] ['127.0.0.1']" in printed
