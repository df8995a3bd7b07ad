"""Times queries in bulk beside the tools that users have: ripgrep, bwa and a suffix array.

Commands are timed whole, with their output discarded. The contenders take turns, and the fastest
run of each counts. Indexes are built on first use and kept in --work. Exit 1: answers differ.
"""

import argparse
import json
import os
import random
import re
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

Command = Sequence[str | int | Path]

READ_LEN, ERROR_RATE = 150, 0.01
COMPLEMENTS = str.maketrans("ACGT", "TGCA")
# Those with from 1,000 to 100,000 hits are timed.
WORDS = ("ioctl", "spin_lock_irqsave", "kmalloc(", "return -EINVAL;", "mutex", "Torvalds")
# A line of the kernel's documentation counts as prose if it looks like this.
SENTENCE = re.compile(rb"[A-Za-z][A-Za-z ,.'()-]{50,}")
PROSE_BYTES = 1 << 20


@dataclass
class Bench:
    options: argparse.Namespace
    failures: list[str] = field(default_factory=list)

    def path(self, name: str) -> Path:
        return Path(self.options.work, name)

    def ours(self, *arguments: str | int | Path) -> Command:
        return [self.options.coverdex, *arguments]

    def index(self, text: Path, *options: str, program: Path | None = None) -> Path:
        path = self.path("".join([text.stem, *options, "-baseline" if program else "", ".index"]))
        if not (path / "manifest").exists():
            kind = "fasta" if text.suffix == ".fa" else "raw"
            build = ["build", text, "-o", path, "--format", kind, "--force", *options]
            output([program or self.options.coverdex, *build])
        return path

    def race(self, *commands: Command, evicted: Sequence[Path] = ()) -> list[float]:
        """Return the seconds of each. The page cache holds their files, but for ``evicted``."""
        best = [float("inf")] * len(commands)
        for _ in range(self.options.rounds):
            for number, command in enumerate(commands):
                evict(evicted)
                start = time.perf_counter()
                run(command, subprocess.DEVNULL)
                best[number] = min(best[number], time.perf_counter() - start)
        return best

    def check(self, holds: bool, what: str) -> None:
        if not holds:
            self.failures.append(what)


def run(command: Command, stdout: int) -> subprocess.CompletedProcess[bytes]:
    words = [str(word) for word in command]
    done = subprocess.run(words, stdout=stdout, stderr=subprocess.PIPE, check=False)
    if done.returncode not in (0, 1):
        sys.exit(f"{' '.join(words)}: {done.stderr.decode(errors='replace')}")
    return done


def output(command: Command) -> bytes:
    return run(command, subprocess.PIPE).stdout


def blocks_read(command: Command) -> int:
    errors = run([*command, "--io-stats"], subprocess.DEVNULL).stderr
    return int(json.loads(errors.splitlines()[-1])["blocks_read"])


def evict(paths: Iterable[Path]) -> None:
    for path in paths:
        for file in [path] if path.is_file() else filter(Path.is_file, path.rglob("*")):
            with file.open("rb") as opened:
                os.fsync(opened.fileno())
                os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def report(job: str, ours: float, peer: str, theirs: float, note: str = "") -> None:
    print(
        f"| {job} | {ours:.3f} | {peer} | {theirs:.3f} | {ours / theirs:.2f} | {note} |", flush=True
    )


def locate(bench: Bench) -> None:
    """Listing the hits of words in the tar, beside ripgrep's count of their lines."""
    tar = bench.options.data / "linux.tar"
    if bench.options.cut:
        whole, tar = tar, bench.path("linux-cut.tar")
        if not tar.exists():
            with whole.open("rb") as file:
                tar.write_bytes(file.read(bench.options.cut))
    index = bench.index(tar)
    for word in WORDS:
        count, ours = bench.ours("count", index, word), bench.ours("locate", index, word)
        hits = int(output(count))
        if not 1000 <= hits <= 100_000:
            continue
        ripgrep: Command = ["rg", "--no-config", "--text", "--fixed-strings", word, tar]
        expected = int(output([*ripgrep, "--count-matches"]))
        bench.check(output(ours).count(b"\n") == hits == expected, f"the hits of {word}")
        per_hit = (blocks_read(ours) - blocks_read(count)) / hits
        first = blocks_read([*ours, "--limit", 10, "--lines"])
        note = f"{hits:,} hits, {per_hit:.2f} blocks each; {first} blocks for 10 lines"
        warm = bench.race(ours, [*ripgrep, "-c"])
        report(f"locate `{word}`, warm", warm[0], "rg -c", warm[1], note)
        cold = bench.race(ours, [*ripgrep, "-c"], evicted=[index, tar])
        report(f"locate `{word}`, cold", cold[0], "rg -c", cold[1])


def bwa_index(bench: Bench) -> Path:
    prefix = bench.path("bwa")
    if not prefix.with_suffix(".sa").exists():
        output(["bwa", "index", "-p", prefix, bench.options.data / "genomes.fa"])
    return prefix


def pieces(bench: Bench, length: int, rng: random.Random) -> Iterator[str]:
    """Yield parts of the genomes that hold only the four bases, from random places."""
    records = (bench.options.data / "genomes.fa").read_text().split(">")[1:]
    text = "\n".join(record.partition("\n")[2].replace("\n", "") for record in records).upper()
    while True:
        start = rng.randrange(len(text) - length)
        if not (piece := text[start : start + length]).strip("ACGT"):
            yield piece


def write_fasta(path: Path, sequences: Iterable[str]) -> Path:
    path.write_text("".join(f">{number}\n{bases}\n" for number, bases in enumerate(sequences)))
    return path


def fastmap_spans(printed: bytes) -> set[tuple[bytes, ...]]:
    """Return the query, start, end and count of each span."""
    spans, query = set(), b""
    for tag, *columns in (line.split(b"\t") for line in printed.splitlines()):
        if tag == b"SQ":
            query = columns[0]
        elif tag == b"EM":
            spans.add((query, *columns[:3]))
    return spans


def reads(bench: Bench) -> None:
    """Matching reads with errors, beside bwa fastmap, which is spared the listing of places."""
    rng = random.Random(1)

    def sequenced(bases: str) -> str:
        errs = (rng.random() < ERROR_RATE for _ in bases)
        read = "".join(rng.choice("ACGT".replace(b, "")) if next(errs) else b for b in bases)
        return read if rng.random() < 0.5 else read.translate(COMPLEMENTS)[::-1]

    drawn = islice(pieces(bench, READ_LEN, rng), bench.options.queries // 5)
    file = write_fasta(bench.path("reads.fa"), map(sequenced, drawn))
    index, bwa = bench.index(bench.options.data / "genomes.fa"), bwa_index(bench)
    for length in (31, 19):
        ours = bench.ours("match", index, file, "--both-strands", "--min-len", length)
        fastmap: Command = ["bwa", "fastmap", "-w", 0, "-l", length, bwa, file]
        found = {tuple(line.split(b"\t")[:4]) for line in output(ours).splitlines()}
        differing = {span[0] for span in found ^ fastmap_spans(output(fastmap))}
        # bwa joins the records, and draws random bases for other letters. A scan decides there.
        for query in differing:
            spans = {span[1:] for span in found if span[0] == query}
            bench.check(are_counted_right(bench, file, query, spans), f"read {query.decode()}")
        one, theirs, two = bench.race([*ours, "--threads", 1], fastmap, [*ours, "--threads", 2])
        note = f"two threads gain {one / two:.2f}; {len(differing)} reads differ"
        report(f"match {bench.options.queries // 5:,} reads at {length}", one, "bwa", theirs, note)


def are_counted_right(
    bench: Bench, file: Path, query: bytes, spans: set[tuple[bytes, ...]]
) -> bool:
    """Say whether a scan of both strands gives each span its count, and no longer span any."""
    flat = bench.path("genomes.flat")
    if not flat.exists():
        records = (bench.options.data / "genomes.fa").read_text().split(">")[1:]
        flat.write_text(
            "\n".join(it.partition("\n")[2].replace("\n", "") for it in records).upper()
        )
    read = file.read_text().splitlines()[2 * int(query) + 1]

    def count(start: int, end: int) -> int:
        if start < 0 or end > len(read):
            return 0
        both = (read[start:end], read[start:end].translate(COMPLEMENTS)[::-1])
        return sum(int(output(["rg", "--count-matches", "-F", it, flat]) or 0) for it in both)

    return all(
        (count(start, end), count(start - 1, end), count(start, end + 1)) == (total, 0, 0)
        for start, end, total in (map(int, span) for span in spans)
    )


def kmers(bench: Bench) -> None:
    """Counting k-mers on one thread. bwa looks them up on both strands at once."""
    index, bwa = bench.index(bench.options.data / "genomes.fa"), bwa_index(bench)
    for length in (31, 20):
        drawn = islice(pieces(bench, length, random.Random(length)), bench.options.queries)
        file = write_fasta(bench.path("kmers.fa"), drawn)
        ours = bench.ours("count", index, "-f", file, "--threads", 1)
        fastmap: Command = ["bwa", "fastmap", "-w", 0, "-l", length, bwa, file]
        one, both, theirs = bench.race(ours, [*ours, "--both-strands"], fastmap)
        note = f"{both / theirs:.2f} on both strands"
        report(f"count {bench.options.queries:,} {length}-mers", one, "bwa", theirs, note)


def prose(bench: Bench) -> None:
    """Matching sentences of the kernel's documentation against the dictionary."""
    if not bench.options.baseline:
        return
    file, text = bench.path("prose.txt"), bench.options.data / "gcide.txt"
    if not file.exists():
        sentences = bytearray()
        with tarfile.open(bench.options.data / "linux.tar") as tar:
            for member in tar:
                if member.name.endswith(".rst") and (opened := tar.extractfile(member)):
                    lines = filter(SENTENCE.fullmatch, opened.read().splitlines())
                    sentences += b"".join(line + b" " for line in lines)
                if len(sentences) >= PROSE_BYTES:
                    break
        file.write_bytes(sentences)
    for length in (25, 50):
        ours = bench.ours("match", bench.index(text), file, "--min-len", length)
        old_index = bench.index(text, program=bench.options.baseline)
        old = [bench.options.baseline, "match", old_index, file, "--min-len", length]
        spans = [[line.split(b"\t")[:4] for line in output(it).splitlines()] for it in (ours, old)]
        bench.check(spans[0] == spans[1], f"the spans of prose at {length}")
        seconds = bench.race(ours, old)
        report(f"match prose at {length}", seconds[0], "baseline", seconds[1])


def runs(bench: Bench) -> None:
    """Matching a run and a periodic query, beside a tenth of them."""
    text, rng = bench.path("gaps.fa"), random.Random(1)
    bases = "".join(rng.choices("ACGT", k=1 << 20))
    index = bench.index(write_fasta(text, [bases + "N" * 50_000 + bases + "CAG" * 10_000]))
    for unit in ("N", "CAG"):
        files = [write_fasta(bench.path(f"run{n}.fa"), [unit * n]) for n in (10**6, 10**5)]
        long, short = bench.race(*(bench.ours("match", index, it, "--min-len", 31) for it in files))
        report(f"match a million times {unit}", long, "a tenth of it", short)


def array_seconds(bench: Bench, text: Path, patterns: list[bytes]) -> tuple[float, list[int]]:
    """Return what the counts take on the full suffix array in memory, and the counts."""
    folder = bench.path("array")
    if not folder.exists():
        folder.mkdir()
        output([bench.options.peers, "libsais", "build", text, folder, 2])
    request = f"count {' '.join(pattern.hex() for pattern in patterns)}\n" * bench.options.rounds
    serve = [str(bench.options.peers), "libsais-ram", "serve", str(folder)]
    replies = subprocess.check_output(serve, input=f"open warm\n{request}", text=True)
    rounds = [[int(word) for word in line.split()] for line in replies.splitlines()[1:]]
    return min(sum(numbers[1::2]) for numbers in rounds) / 1e9, rounds[0][::2]


def batches(bench: Bench) -> None:
    """Counting parts of the dictionary on one thread: mapped, in a budget, and on the array."""
    text, rng = bench.options.data / "gcide.txt", random.Random(1)
    data, file = text.read_bytes(), bench.path("patterns.hex")
    for least, most in ((10, 20), (50, 200)):
        starts = [rng.randrange(len(data) - most) for _ in range(bench.options.queries)]
        patterns = [data[start : start + rng.randint(least, most)] for start in starts]
        file.write_text("".join(f"{pattern.hex()}\n" for pattern in patterns))
        job = f"count {len(patterns):,} of {least} to {most} bytes"
        plain, default = (
            bench.ours("count", index, "--hex", "-f", file, "--threads", 1)
            for index in (bench.index(text, "--no-compress"), bench.index(text))
        )
        seconds = bench.race(plain, default, [*default, "--memory", "64M"])
        if bench.options.peers:
            array, counts = array_seconds(bench, text, patterns)
            bench.check(list(map(int, output(default).split())) == counts, job)
            note = f"{seconds[1] / array:.2f} by default"
            report(f"{job}, --no-compress", seconds[0], "array in RAM", array, note)
        report(f"{job}, --memory 64M", seconds[2], "mapped", seconds[1])


PARTS: dict[str, Callable[[Bench], None]] = {
    part.__name__: part for part in (locate, reads, kmers, prose, runs, batches)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} [default: all]")
    parser.add_argument("--data", type=Path, default=Path("target/corpora"))
    parser.add_argument("--work", type=Path, default=Path("target/benches/bulk"))
    parser.add_argument("--coverdex", type=Path, default=Path("target/release/coverdex"))
    parser.add_argument("--baseline", type=Path, help="another release's command, for prose")
    parser.add_argument("--peers", type=Path, help="the program of benches/peers, for batches")
    parser.add_argument("--cut", type=int, help="index only so many bytes of the tar")
    parser.add_argument("--queries", type=int, default=500_000, help="and a fifth as many reads")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    options.work.mkdir(parents=True, exist_ok=True)
    bench = Bench(options)
    print("| job | seconds | against | seconds | ratio | |\n|---|--:|---|--:|--:|---|")
    for name in options.parts or PARTS:
        PARTS[name](bench)
    for failure in bench.failures:
        print(f"answers differ: {failure}", file=sys.stderr)
    return int(bool(bench.failures))


if __name__ == "__main__":
    sys.exit(main())
