"""Real tokenizers, beside the Python package that their models are used with."""

import random
from collections import Counter
from pathlib import Path

import pytest
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

import coverdex

DOCS = Path(__file__).parents[2] / "docs"


def texts():
    """Prose that is many pieces long, and runs whose tokens depend on where they start."""
    prose = "".join(page.read_text() for page in sorted(DOCS.glob("*.md")))[:70_000]
    letters = "".join(random.Random(1).choices("ACGT日本語é🙂", k=12_000))
    runs = "x" + "=" * 20_001 + " a" + " " * 17_000 + "1234567" * 2_500
    return [prose, "", " the cat", letters, runs, "one<|endoftext|>two"]


def reference_ids(path, documents):
    tokenizer = Tokenizer.from_file(path).compile()
    return [list(tokenizer.encode(text, add_special_tokens=False).ids) for text in documents]


@pytest.fixture(scope="module")
def gpt2(tmp_path_factory):
    path = hf_hub_download("openai-community/gpt2", "tokenizer.json")
    folder = tmp_path_factory.mktemp("gpt2") / "index"
    return coverdex.build(folder, documents=texts(), tokenizer=path), reference_ids(path, texts())


def test_the_stored_ids_are_the_packages(gpt2):
    index, expected = gpt2
    assert [index.extract(number) for number in range(len(expected))] == expected
    assert [index.decode(ids).decode() for ids in expected] == texts()


def test_text_is_counted_and_continued_as_its_ids_are(gpt2):
    index, documents = gpt2
    for text in [" the", " of the", " index", "the"]:
        ids = index.encode(text)
        windows = (own[at : at + len(ids) + 1] for own in documents for at in range(len(own)))
        found = [window for window in windows if window[: len(ids)] == ids]
        assert index.count(text) == index.count(ids) == len(found)
        after = index.next(text)
        expected = Counter(window[-1] for window in found if len(window) > len(ids))
        assert dict(zip(after.ids, after.counts, strict=True)) == expected
        assert after.symbols == [index.decode([symbol]) for symbol in after.ids]
    hit = next(hit for hit in index.locate(" cat") if hit.document == 2)
    assert index.context(hit, 1) == (b" the", b" cat", b"")
    assert "space before" in index.hint("the cat")
    assert coverdex.Index(index.path, ids=True).context(hit, 1) == ([262], [3797], [])


@pytest.mark.parametrize("model", ["google-t5/t5-small", "google-bert/bert-base-uncased"])
def test_other_kinds_of_tokenizer_give_their_own_ids(model, tmp_path):
    path, documents = hf_hub_download(model, "tokenizer.json"), [texts()[0][:40_000], "the cat"]
    index = coverdex.build(tmp_path / "index", documents=documents, tokenizer=path)
    assert [index.extract(0), index.extract(1)] == reference_ids(path, documents)
    assert index.decode(index.extract(1)) == b" the cat"
