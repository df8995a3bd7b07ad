#!/usr/bin/env python3
"""Time two coverdex commands on one text, in turns: the build, and counts both warm and cold.

Prints a Markdown table, whose times are the least of all turns. Warm counts are one batch on one
thread, with the index in the page cache. Cold counts are a process each, with direct I/O, so their
times include opening the index. Their blocks do not.
"""

import json
import random
import shutil
import subprocess
import time
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

LENGTHS = (10, 20, 50, 200)
WARM_PATTERNS = 20_000
COLD_PATTERNS = 25


@dataclass
class Contender:
    """A command, the options of its build, and its index."""

    name: str
    command: list[str]
    index: Path

    def run(self, verb: str, *arguments: object) -> tuple[float, bytes, dict[str, Any]]:
        """Return the seconds that a command took, its output, and its counts of blocks."""
        options = self.command[1:] if verb == "build" else []
        words = [self.command[0], verb, *map(str, arguments), *options, "--io-stats", "--quiet"]
        start = time.perf_counter()
        done = subprocess.run(words, capture_output=True, check=True)
        seconds, stats = time.perf_counter() - start, json.loads(done.stderr.splitlines()[-1])
        return seconds, done.stdout, stats


def draw_patterns(contender: Contender) -> dict[int, list[str]]:
    """Take patterns from random places of the longest of the first documents, in hexadecimal."""
    count = json.loads(contender.run("info", contender.index, "--json")[1])["documents"]
    texts = (contender.run("extract", contender.index, f"#{n}")[1] for n in range(min(count, 3)))
    text, rng = max(texts, key=len), random.Random(1)
    starts = [rng.randrange(len(text) - max(LENGTHS)) for _ in range(WARM_PATTERNS)]
    return {q: [text[start : start + q].hex() for start in starts] for q in LENGTHS}


def measure(given: Namespace, contenders: list[Contender], work: Path) -> None:
    """Take the turns, and print the table."""
    figures: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for it in contenders * given.turns:
        shutil.rmtree(it.index, ignore_errors=True)
        seconds, info, stats = it.run(
            "build", given.text, "-o", it.index, "--memory", given.memory, "--json"
        )
        described = json.loads(info)
        figures["build, s"][it.name].append(seconds)
        figures["index / n"][it.name].append(described["bytes"] / described["symbols"])
        moved = (stats["blocks_read"] + stats["blocks_written"]) * stats["block_size"]
        figures["moved / n"][it.name].append(moved / described["symbols"])
        figures["peak disk / n"][it.name].append(stats["peak_disk_bytes"] / described["symbols"])
    for length, patterns in draw_patterns(contenders[0]).items():
        answers = set()
        (work / "patterns").write_text("\n".join(patterns))
        for it in contenders * 3:
            seconds, counts, _ = it.run(
                "count", it.index, "--hex", "-f", work / "patterns", "--threads", 1
            )
            answers.add(counts)
            figures[f"warm, q = {length}, µs"][it.name].append(seconds * 1e6 / len(patterns))
        if len(answers) != 1:
            raise SystemExit(f"the counts of length {length} differ")
        for it in contenders * 2:
            cold = [
                it.run("count", it.index, "--hex", pattern, "--direct-io")
                for pattern in patterns[:COLD_PATTERNS]
            ]
            seconds = sum(run[0] for run in cold)
            phases = (phase for run in cold for phase in run[2]["phases"])
            blocks = sum(phase["blocks_read"] for phase in phases if phase["phase"] == "query")
            figures[f"cold, q = {length}, ms"][it.name].append(seconds * 1e3 / len(cold))
            figures[f"cold, q = {length}, blocks"][it.name].append(blocks / len(cold))
    print("| |", " | ".join(it.name for it in contenders), "|")
    print("|---" * (1 + len(contenders)) + "|")
    for row, by_name in figures.items():
        print(f"| {row} |", " | ".join(f"{min(values):.4g}" for values in by_name.values()), "|")


def main() -> None:
    """Read the arguments, and measure in a temporary folder."""
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path)
    parser.add_argument("contenders", nargs="+", metavar="'NAME=COMMAND [BUILD OPTION...]'")
    parser.add_argument("--memory", default="32M")
    parser.add_argument("--turns", type=int, default=3, help="how often each builds")
    parser.add_argument("--keep", help="a folder in which to leave the indexes")
    given = parser.parse_args()
    with TemporaryDirectory() as temporary:
        folder = given.keep or temporary
        named = (contender.split("=", 1) for contender in given.contenders)
        contenders = [Contender(name, line.split(), Path(folder) / name) for name, line in named]
        measure(given, contenders, Path(folder))


if __name__ == "__main__":
    main()
