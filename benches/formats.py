"""Times a build from Parquet against one from the same records as JSON Lines.

The records are pieces of a text file. pyarrow writes the Parquet file with its defaults, as most
published corpora were written. The builds take turns, with their input in the page cache, and the
fastest run of each counts. Exit 1: the two indexes differ.
"""

import argparse
import json
import random
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

SHORTEST_RECORD, LONGEST_RECORD = 500, 8000
ROWS_IN_A_GROUP = 100_000
FORMATS = ("jsonl", "parquet")


class Run(NamedTuple):
    seconds: float
    resident_mib: float


def records(source: Path, size: int) -> Iterator[dict[str, str]]:
    lengths = random.Random(1)
    with source.open("rb") as file:
        while (left := size - file.tell()) > 0:
            piece = file.read(min(left, lengths.randint(SHORTEST_RECORD, LONGEST_RECORD)))
            if not piece:
                return
            text = piece.decode(errors="replace").replace("\0", " ")
            yield {"id": f"record-{file.tell()}", "text": text}


def write_corpora(source: Path, size: int, work: Path) -> None:
    schema = pa.schema([("id", pa.string()), ("text", pa.string())])
    rows = records(source, size)
    with (
        (work / "corpus.jsonl").open("w") as lines,
        pq.ParquetWriter(work / "corpus.parquet", schema) as table,
    ):
        while group := list(islice(rows, ROWS_IN_A_GROUP)):
            lines.writelines(json.dumps(row, ensure_ascii=False) + "\n" for row in group)
            table.write_table(pa.Table.from_pylist(group, schema))


def build(coverdex: Path, corpus: Path, index: Path, memory: str) -> Run:
    shutil.rmtree(index, ignore_errors=True)
    command = [coverdex, "build", corpus, "-o", index, "--memory", memory, "--quiet"]
    timed = ["/usr/bin/time", "-o", "/dev/stdout", "-f", "%e %M", *map(str, command)]
    seconds, kib = subprocess.check_output(timed).split()
    return Run(float(seconds), int(kib) / 1024)


def answers(coverdex: Path, index: Path) -> bytes:
    return subprocess.check_output([coverdex, "locate", index, "--", "which is", "zebra"])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="the file that the records are cut from")
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--memory", default="256M")
    parser.add_argument("--rounds", type=int, default=3, help="0 only writes the corpora")
    parser.add_argument("--coverdex", type=Path, default=Path("target/release/coverdex"))
    parser.add_argument("--work", type=Path, default=Path("target/benches/formats"))
    options = parser.parse_args()
    work = options.work / f"{options.text.name}-{options.megabytes}"
    if not (work / "written").exists():
        work.mkdir(parents=True, exist_ok=True)
        write_corpora(options.text, options.megabytes * 10**6, work)
        (work / "written").touch()
    if options.rounds == 0:
        return 0

    runs: dict[str, list[Run]] = {name: [] for name in FORMATS}
    for name in FORMATS * options.rounds:
        corpus = work / f"corpus.{name}"
        runs[name].append(build(options.coverdex, corpus, work / name, options.memory))
    print("| Input | Build | Against JSON Lines | Peak memory |\n|---|---|---|---|")
    for name, timed in runs.items():
        best, peak = min(timed).seconds, max(run.resident_mib for run in timed)
        ratio = best / min(runs["jsonl"]).seconds
        print(f"| {name} | {best:.1f} s | {ratio:.2f} | {peak:.0f} MiB |")
    return len({answers(options.coverdex, work / name) for name in FORMATS}) - 1


if __name__ == "__main__":
    sys.exit(main())
