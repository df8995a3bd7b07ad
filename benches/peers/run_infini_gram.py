"""infini-gram in byte mode, behind the same command line and protocol as src/main.rs."""

import os
import resource
import shutil
import sys
import time


def build(text, folder, threads):
    from infini_gram import indexing

    # Its first step turns JSON Lines into these two files, and is skipped when they exist.
    # Writing them here lets it index bytes that are not UTF-8, and costs it no parsing.
    with open(text, "rb") as source, open(os.path.join(folder, "tokenized.0"), "wb") as target:
        target.write(b"\xff")
        shutil.copyfileobj(source, target, 1 << 24)
    with open(os.path.join(folder, "offset.0"), "wb") as offsets:
        offsets.write(bytes(8))
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") >> 30
    open_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    sys.argv = ["indexing", "--data_dir", folder, "--save_dir", folder, "--token_dtype", "u8"]
    sys.argv += ["--cpus", threads, "--mem", str(max(memory_gib, 1)), "--ulimit", str(open_files)]
    indexing.main()


def serve(folder, tuned):
    from infini_gram.engine import InfiniGramEngine

    engine = None
    for line in sys.stdin:
        request, *words = line.split()
        reply = []
        if request == "open":
            # Prefetching hides a cold disk's latency, and only costs system calls on a warm one.
            depths = {"ds_prefetch_depth": 0, "sa_prefetch_depth": 0, "od_prefetch_depth": 0}
            settings = depths if tuned and words == ["warm"] else {}
            start = time.perf_counter_ns()
            engine = InfiniGramEngine(folder, 0, vocab_size=255, token_dtype="u8", **settings)
            reply = [time.perf_counter_ns() - start]
        elif request == "count":
            for pattern in [list(bytes.fromhex(word)) for word in words]:
                start = time.perf_counter_ns()
                # The C++ engine itself: the wrapper would check each byte in Python.
                count = engine.engine.count(input_ids=pattern).count
                reply += [count, time.perf_counter_ns() - start]
        elif request == "close":
            engine, reply = None, [0]
        else:
            sys.exit(f"unknown request: {request}")
        print(*reply, flush=True)


if __name__ == "__main__":
    name, action, *arguments = sys.argv[1:]
    if action == "build":
        build(*arguments)
    else:
        serve(arguments[0], tuned=name != "infini-gram-default")
