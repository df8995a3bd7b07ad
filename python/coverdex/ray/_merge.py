"""One index's answer from those of its shards."""

from collections import Counter
from collections.abc import Iterable, Sequence
from random import Random
from typing import Any, TypeVar

from coverdex import Match, Next, Overlap, StrandedMatch

AnyMatch = TypeVar("AnyMatch", Match, StrandedMatch)


def merge_matches(matches: Iterable[AnyMatch]) -> list[AnyMatch]:
    """Keep the shards' spans that lie in no other, and add up the occurrences of each.

    A span that is maximal over all shards is maximal in each shard where it occurs, so every
    occurrence is counted.
    """
    merged: list[AnyMatch] = []
    for found in sorted(matches, key=lambda found: (found.start, -found.end)):
        if not merged or found.end > merged[-1].end:
            merged.append(found)
        elif (found.start, found.end) == (merged[-1].start, merged[-1].end):
            merged[-1] = merged[-1]._replace(occurrences=merged[-1].occurrences + found.occurrences)
    return merged


def merge_next(answers: Sequence[Next], top: int | None) -> Next:
    """Add up whole distributions that follow one suffix."""
    counts: Counter[int] = Counter()
    symbols: dict[int, Any] = {}
    for answer in answers:
        counts.update(dict(zip(answer.ids, answer.counts, strict=True)))
        symbols.update(zip(answer.ids, answer.symbols, strict=True))
    ids = sorted(counts, key=lambda symbol: (-counts[symbol], symbol))[:top]
    return Next(
        [symbols[symbol] for symbol in ids],
        [counts[symbol] for symbol in ids],
        ids,
        counts.total(),
        sum(answer.ends for answer in answers),
        answers[0].suffix_length,
    )


def summarize(length: int, spans: Iterable[Match]) -> Overlap:
    """Measure the union of spans, of which none lies inside another."""
    covered = longest = covered_to = 0
    for span in spans:
        covered += span.end - max(span.start, covered_to)
        longest, covered_to = max(longest, span.end - span.start), span.end
    return Overlap(length, covered, longest)


def share_sample(size: int, counts: Sequence[int], random: Random) -> list[int]:
    """Draw how many of a uniform sample of all hits fall in each shard."""
    size = min(size, sum(counts))
    drawn = Counter(random.sample(range(len(counts)), size, counts=counts) if size else [])
    return [drawn[shard] for shard in range(len(counts))]
