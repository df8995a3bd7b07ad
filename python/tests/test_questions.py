"""The queries beyond counting and locating."""

import json
import random

import pytest

import coverdex


@pytest.fixture(scope="module")
def prose(tmp_path_factory):
    documents = [("a", "the cat, the cow, the hen"), ("b", "a hen and the")]
    return coverdex.build(tmp_path_factory.mktemp("prose") / "index", documents=documents)


def test_next_counts_what_follows(prose, tmp_path):
    assert prose.next("the ") == ([b"c", b"h"], [2, 1], [99, 104], 3, 0, 4)
    assert prose.next("under the", top=1, backoff=True) == ([b" "], [2], [32], 2, 1, 4)
    tokens = coverdex.build(tmp_path / "tokens", documents=[[7, 300, 7, 300, 7, 9]])
    assert tokens.next([7])[:2] == ([300, 9], [2, 1])


def test_docs_yields_counts_by_document(prose):
    assert list(prose.docs(["the", "hen"])) == [("a", [3, 1], 0, 1), ("b", [1, 1], 1, 1)]
    assert [found.name for found in prose.docs(["the", "hen"], within=1)] == ["a"]
    assert [found.counts for found in prose.docs(["cow", "and"], any=True)] == [[1, 0], [0, 1]]
    with pytest.raises(TypeError, match="many patterns"):
        prose.docs("the")


def test_overlap_and_samples(prose):
    assert prose.overlap("the hen and I", 5) == (13, 12, 9)
    sample = list(prose.locate("the", sample=2, seed=5))
    assert len(set(sample)) == 2 and set(sample) < set(prose.locate("the"))
    assert sample == list(prose.locate("the", sample=2, seed=5))


def test_near_hits_lead_to_their_regions(tmp_path):
    index = coverdex.build(tmp_path / "dna", documents=[("1", "CCGATTACA"), ("2", "TGTAGTC")])
    hits = list(index.locate("GATTACA", mismatches=1, both_strands=True))
    assert hits == [("1", 2, 9, 0, "+", 0), ("2", 0, 7, 1, "-", 1)]
    assert index.count("GAYTACA", iupac=True, both_strands=True) == 2
    assert index.count_many(["GATTACC", "GGGGGGG"], mismatches=1) == [1, 0]
    with pytest.raises(ValueError, match="nothing but N"):
        index.count("NN", iupac=True)

    bed = tmp_path / "hits.bed"
    bed.write_text("".join(f"{h.name}\t{h.start}\t{h.end}\t.\t0\t{h.strand}\n" for h in hits))
    assert [region.text for region in index.extract_bed(bed)] == [b"GATTACA", b"GACTACA"]


def test_kept_fields_come_back(tmp_path):
    record = {"text": "owl", "url": "https://example.org/é", "meta": {"score": [1.5, True]}}
    (tmp_path / "in.jsonl").write_text(f'{json.dumps(record)}\n{{"text": "fox"}}\n')
    index = coverdex.build(tmp_path / "index", paths=tmp_path / "in.jsonl", keep=["url", "meta"])
    kept = [index.kept(hit.document) for hit in index.locate("o")]
    assert kept == [{"url": record["url"], "meta": record["meta"]}, {"url": None, "meta": None}]


def test_many_primers_have_the_hits_of_each(tmp_path):
    genome = "".join(random.Random(1).choices("ACGT", k=5000))
    index = coverdex.build(tmp_path / "index", documents=[genome])
    primers, near = [genome[at : at + 12] for at in range(300)], {"mismatches": 1}
    found = [list(hits) for hits in index.locate_many(primers, both_strands=True, **near)]
    assert found == [list(index.locate(it, both_strands=True, **near)) for it in primers]
    assert all(found)
    with pytest.raises(TypeError, match="many patterns"):
        index.locate_many(genome)
