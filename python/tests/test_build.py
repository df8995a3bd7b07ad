"""Making and growing indexes from Python."""

import itertools
import os
import random
import signal
import threading

import pytest

import coverdex
from coverdex import Document


def test_paths_and_options(tmp_path):
    records = tmp_path / "c.jsonl"
    records.write_text('{"id": "k", "body": "One"}\nbroken\n')
    with pytest.raises(ValueError, match="line 2"):
        coverdex.build(tmp_path / "idx", paths=records, field="body")
    with pytest.warns(UserWarning, match="line 2|skipped: 1"):
        index = coverdex.build(
            tmp_path / "idx",
            paths=[str(records)],
            field="body",
            skip_bad=True,
            ignore_case=True,
            memory="64M",
            threads=1,
            cover=2,
            block_size="1K",
            locate="fast",
            tmp=tmp_path,
        )
    assert index.count("oNE") == 1
    assert index.document("k") == Document("k", 3, str(records), 1)
    assert index.info()["block_size"] == 1024


def test_a_generator_runs_on_the_calling_thread(tmp_path):
    def documents():
        for number in range(30_000):
            assert threading.current_thread() is threading.main_thread()
            yield f"document {number};"

    index = coverdex.build(tmp_path / "idx", documents=documents())
    assert [hit.name for hit in index.locate(" 29999;")] == ["29999"]


def test_a_failing_generator_publishes_nothing(tmp_path):
    def documents():
        yield "text"
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        coverdex.build(tmp_path / "idx", documents=documents())
    with pytest.raises(FileNotFoundError):
        coverdex.Index(tmp_path / "idx")


def test_mistakes_raise_ordinary_exceptions(tmp_path):
    output = tmp_path / "idx"
    for error, words, options in [
        (TypeError, "paths or documents", {}),
        (TypeError, "list", {"documents": "one text"}),
        (TypeError, "memroy", {"documents": [], "memroy": 1}),
        (ValueError, "minimum", {"documents": itertools.repeat("endless"), "memory": "1K"}),
        (ValueError, "token", {"documents": ["text", [1, 2]]}),
        (FileNotFoundError, "missing", {"paths": tmp_path / "missing"}),
    ]:
        with pytest.raises(error, match=words):
            coverdex.build(output, **options)
    assert coverdex.build(output, documents=[]).count("a") == 0
    with pytest.raises(FileExistsError):
        coverdex.build(output, documents=["a"])
    assert coverdex.build(output, documents=["a"], force=True).count("a") == 1


def test_add_compact_and_join(tmp_path):
    coverdex.build(tmp_path / "idx", documents=["one fish"])
    grown = coverdex.add(tmp_path / "idx", documents=["two fish"])
    assert [hit.name for hit in grown.locate("fish")] == ["0", "1"]
    assert len(coverdex.compact(tmp_path / "idx").info()["segments"]) == 1

    files = [tmp_path / name for name in "ab"]
    for file in files:
        file.write_text("red fish")
    shards = [coverdex.build(tmp_path / str(n), paths=files, shard=(n, 2)).path for n in range(2)]
    assert coverdex.join(tmp_path / "joined", shards).count("fish") == 2


def interrupt_once(ready):
    """Press Ctrl-C from another thread, which can only run while the GIL is released."""

    def press():
        ready.wait()
        os.kill(os.getpid(), signal.SIGINT)

    # A job that a shell starts in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press, daemon=True).start()


def test_ctrl_c_stops_a_build(tmp_path):
    ready = threading.Event()

    def documents():
        yield random.Random(1).randbytes(40 << 20)
        threading.Timer(0.1, ready.set).start()

    interrupt_once(ready)
    with pytest.raises(KeyboardInterrupt):
        coverdex.build(tmp_path / "idx", documents=documents(), threads=1)
    with pytest.raises(FileNotFoundError):
        coverdex.Index(tmp_path / "idx")


def test_ctrl_c_stops_a_batch(tmp_path):
    index = coverdex.build(tmp_path / "idx", documents=["some text"])
    ready = threading.Event()
    patterns = itertools.repeat("text", 50_000_000)
    interrupt_once(ready)
    threading.Timer(0.1, ready.set).start()
    with pytest.raises(KeyboardInterrupt):
        index.count_many(patterns)
    assert next(patterns) == "text"
