"""Taking documents out of an index."""

import pytest

import coverdex


def test_documents_go_by_name_and_a_bad_name_changes_nothing(tmp_path):
    path = tmp_path / "idx"
    documents = [("fox", "red fox"), (b"\xff", "red kite"), ("owl", "grey owl")]
    before = coverdex.build(path, documents=documents, memory="16M")
    with pytest.raises(KeyError, match="wren"):
        coverdex.remove(path, ["fox", "wren"])
    with pytest.raises(TypeError):
        coverdex.remove(path, ["fox", 1])
    assert coverdex.Index(path).count("red") == 2

    assert coverdex.remove(path, iter([b"\xff"]), memory="16M").count("red") == 1
    after = coverdex.remove(path, "fox", memory="16M")
    assert (after.count("red"), after.document(0).name, before.count("red")) == (0, "owl", 2)
