"""Next tokens beside infini-gram, on a text in GPT-2's tokens.

Usage: next_tokens.py COVERDEX TEXT FOLDER. It checks coverdex's ids against the package
`tokenizers`, and both contenders' distributions against a count over those ids. Then it prints a
JSON list of each job's name, coverdex's seconds and infini-gram's.
"""

import json
import os
import random
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from huggingface_hub import hf_hub_download

PROMPTS = {1: 10, 2: 10, 4: 20, 8: 20}
"""How many prompts there are of each length. They start at random places of the text."""
CHECKED = 10
ROUNDS = 3


def build_ours(coverdex, text, folder):
    """Index the text as one document, and return the ids that are stored."""
    from tokenizers import Tokenizer

    tokenizer = hf_hub_download("openai-community/gpt2", "tokenizer.json")
    options = ["--format", "raw", "--tokenizer", tokenizer, "--force", "--quiet"]
    subprocess.run([coverdex, "build", text, "-o", folder, *options], check=True)
    raw = subprocess.check_output([coverdex, "extract", folder, "#0", "--raw"])
    whole = Path(text).read_bytes().decode(errors="replace")
    expected = Tokenizer.from_file(tokenizer).compile().encode(whole, add_special_tokens=False).ids
    ids = np.frombuffer(raw, "<u2")
    if not np.array_equal(ids, expected):
        sys.exit("the stored ids are not those of the package")
    return ids


def build_theirs(ids, folder):
    from infini_gram import indexing

    folder.mkdir(exist_ok=True)
    for stale in folder.iterdir():
        stale.unlink()
    (folder / "tokenized.0").write_bytes(b"\xff\xff" + ids.tobytes())
    (folder / "offset.0").write_bytes(bytes(8))
    open_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    script = [sys.executable, indexing.__file__, "--data_dir", folder, "--save_dir", folder]
    options = ["--cpus", str(os.cpu_count()), "--mem", "4", "--ulimit", str(open_files)]
    subprocess.run([*script, "--token_dtype", "u16", *options], check=True, stdout=sys.stderr)


def brute_force(ids, prompt):
    """The count of a prompt, and of each id that follows it."""
    starts = np.flatnonzero(ids[: len(ids) - len(prompt) + 1] == prompt[0])
    for offset, token in enumerate(prompt):
        starts = starts[ids[starts + offset] == token]
    ends = starts + len(prompt)
    followers, counts = np.unique(ids[ends[ends < len(ids)]], return_counts=True)
    return len(starts), dict(zip(followers.tolist(), counts.tolist(), strict=True))


def race(coverdex, folder):
    from infini_gram.engine import InfiniGramEngine

    ids = np.fromfile(folder / "theirs/tokenized.0", "<u2")[1:]
    depths = {"ds_prefetch_depth": 0, "sa_prefetch_depth": 0, "od_prefetch_depth": 0}
    engine = InfiniGramEngine(str(folder / "theirs"), 50256, token_dtype="u16", **depths).engine
    listing, rng, rows = folder / "prompts", random.Random(1), []
    options = [folder / "ours", "-f", listing, "--format", "text", "--ids", "--threads", "1"]

    def ask(prompts):
        listing.write_text("".join(f"{' '.join(map(str, prompt))}\n" for prompt in prompts))

    def theirs(prompt):
        # The C++ engine itself. With this much support it is exact.
        return engine.ntd(prompt_ids=prompt, max_support=len(ids))

    for length, count in PROMPTS.items():
        starts = [rng.randrange(len(ids) - length) for _ in range(count)]
        prompts = [ids[start : start + length].tolist() for start in starts]
        ask(prompts[:CHECKED])
        answers = subprocess.check_output([coverdex, "next", *options, "--json"]).splitlines()
        counts = subprocess.check_output([coverdex, "count", *options]).split()
        for prompt, line, total in zip(prompts[:CHECKED], answers, counts, strict=True):
            ours = {entry["id"]: entry["count"] for entry in json.loads(line)["next"]}
            other = {key: it.cont_cnt for key, it in theirs(prompt).result_by_token_id.items()}
            # infini-gram takes the end of the text for its end-of-text token.
            other.pop(50256, None)
            if (int(total), ours) != brute_force(ids, prompt) or other != ours:
                sys.exit(f"the answers for {prompt} differ")

        ask(prompts)
        turns = []
        for _ in range(ROUNDS):
            start = time.perf_counter()
            subprocess.run([coverdex, "next", *options], check=True, stdout=subprocess.DEVNULL)
            middle = time.perf_counter()
            for prompt in prompts:
                theirs(prompt)
            turns.append((middle - start, time.perf_counter() - middle))
        name = f"next token after {length}, {count:,} prompts, against infini-gram"
        rows.append([name, *map(min, zip(*turns, strict=True))])
    return rows


if __name__ == "__main__":
    command, text, work = sys.argv[1], sys.argv[2], Path(sys.argv[3])
    work.mkdir(parents=True, exist_ok=True)
    build_theirs(build_ours(command, text, work / "ours"), work / "theirs")
    print(json.dumps(race(command, work)))
