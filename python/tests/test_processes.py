"""An index in a forked child, and the check of Ray's release. Nothing here starts Ray."""

import os
import random
import signal
import threading

import pytest

import coverdex


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("memory", [None, "1M"])
def test_a_forked_child_answers_while_other_threads_were_querying(tmp_path, memory):
    letters = random.Random(1)
    texts = ["".join(letters.choices("ACGT", k=2000)) for _ in range(6)]
    coverdex.build(tmp_path / "idx", documents=texts[:1], memory="16M")
    for text in texts[1:]:
        coverdex.add(tmp_path / "idx", documents=[text], memory="16M")
    index = coverdex.Index(tmp_path / "idx", memory=memory)
    patterns = [texts[0][start : start + 12] for start in range(500)]
    expected = sum(text.count("GATC") for text in texts)
    done = threading.Event()

    def keep_busy():
        while not done.is_set():
            index.count_many(patterns, threads=2)

    busy = threading.Thread(target=keep_busy)
    busy.start()
    try:
        for _ in range(15):
            if (child := os.fork()) == 0:
                status = 1
                try:
                    signal.alarm(20)
                    answers = {index.count("GATC"), len(list(index.locate("GATC")))}
                    status = int(answers != {expected})
                finally:
                    os._exit(status)
            assert os.waitpid(child, 0)[1] == 0
    finally:
        done.set()
        busy.join()


def test_an_untested_release_of_ray_is_refused_before_anything_is_patched(monkeypatch):
    from coverdex.ray._cluster import loopback_only

    monkeypatch.setattr("ray.__version__", "2.610.0")
    with pytest.raises(RuntimeError, match=r"Ray 2\.61, and this is Ray 2\.610\.0"):
        loopback_only().__enter__()
