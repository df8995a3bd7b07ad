"""The same records in every format, as other programs write them."""

import csv
import gzip
import json
import logging
import random
import tarfile
import warnings
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import coverdex

SMALL = {"memory": "64M", "threads": 1}


def documents(index):
    numbers = range(index.info()["documents"])
    return [(index.document(number).name, index.extract(number)) for number in numbers]


def write_lines(path, rows):
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))


def write_arrow(path, table, new=pa.ipc.new_stream, compression=None):
    options = pa.ipc.IpcWriteOptions(compression=compression)
    with new(path, table.schema, options=options) as writer:
        writer.write_table(table, max_chunksize=7)


def write_tables(folder, table):
    """Write a table in each columnar way, with small pages, and return the paths."""
    small = {"row_group_size": 11, "data_page_size": 64, "write_batch_size": 3}
    for codec in ("snappy", "zstd", "gzip", "brotli", "lz4", "none"):
        pq.write_table(table, folder / f"{codec}.parquet", compression=codec, **small)
    second = {"data_page_version": "2.0", "use_dictionary": False}
    pq.write_table(table, folder / "second.parquet", use_compliant_nested_type=False, **second)
    (folder / "part-0.gz").write_bytes(gzip.compress((folder / "none.parquet").read_bytes()))
    write_arrow(folder / "stream.arrow", table)
    write_arrow(folder / "zstd.arrows", table, compression="zstd")
    write_arrow(folder / "file.arrow", table, pa.ipc.new_file)
    write_arrow(folder / "lz4.feather", table, pa.ipc.new_file, "lz4")
    return sorted(folder.iterdir())


@pytest.fixture
def reader(tmp_path_factory):
    """A function that gives a file's documents, which costs less than building an index of it."""
    index = coverdex.build(tmp_path_factory.mktemp("index"), documents=["a"], **SMALL)
    return lambda path, **options: list(index.read_queries(path, **options))


def test_every_format_gives_the_same_index(tmp_path):
    seeded = random.Random(1)
    signs = ["red", "fox", " ", "é", "日", ",", '"', "\n", "\r\n", "\t", "\\"]
    texts = ["".join(seeded.choices(signs, k=seeded.randrange(30))) for _ in range(40)]
    texts += ["red", "fox", "the tide rises " * 20]
    rows = [{"n": 0.5, "text": text, "id": f"r{number}"} for number, text in enumerate(texts)]
    paths = write_tables(tmp_path, pa.Table.from_pylist(rows))
    write_lines(tmp_path / "c.jsonl", rows)
    for name, dialect in (("c.csv", "excel"), ("c.tsv", "excel-tab")):
        with (tmp_path / name).open("w", newline="", encoding="utf-8-sig") as file:
            writer = csv.DictWriter(file, list(rows[0]), dialect=dialect)
            writer.writeheader()
            writer.writerows(rows)
    with tarfile.open(tmp_path / "c.tar.bz2", "w:bz2") as archive:
        archive.add(tmp_path / "zstd.parquet", "long-name/" * 20 + "é.parquet")
    methods = {
        "c.csv": zipfile.ZIP_DEFLATED,
        "c.jsonl": zipfile.ZIP_LZMA,
        "file.arrow": zipfile.ZIP_BZIP2,
    }
    for name, method in methods.items():
        with zipfile.ZipFile(tmp_path / f"{name}.zip", "w", method) as archive:
            archive.write(tmp_path / name, name)

    expected = [(row["id"], row["text"].encode()) for row in rows]
    assert len(paths) == 12
    for path in sorted(tmp_path.iterdir()):
        unpack = path.suffix in (".bz2", ".zip")
        with warnings.catch_warnings(action="error"):
            index = coverdex.build(
                tmp_path / "i", paths=path, field="text", unpack=unpack, force=True, **SMALL
            )
        assert documents(index) == expected, path.name
        assert index.count("the tide") == 20
        assert index.count("redfox") == sum(text.count("redfox") for text in texts)


@pytest.mark.filterwarnings("ignore:fields that are null")
@pytest.mark.parametrize(
    "field",
    [["q", "turns.*.said"], ["turns.1.said", "q"], ["turns.*.tags.*"], ["ids"], ["grid.*"]],
)
def test_nested_columns_agree_with_json(tmp_path, field):
    seeded = random.Random(2)

    def maybe(value):
        return None if seeded.random() < 0.15 else value

    def some(make):
        return [make() for _ in range(seeded.randrange(4))]

    def word():
        return maybe(seeded.choice(["", "a", "bc", "é"]))

    def ids():
        return some(lambda: seeded.randrange(2**32))

    def turn():
        return maybe({"tags": maybe(some(word)), "said": word()})

    rows = [
        {
            "key": {"n": number - 5},
            "turns": maybe(some(turn)),
            "q": word(),
            "ids": ids(),
            "grid": maybe(some(lambda: maybe(ids()))),
        }
        for number in range(60)
    ]
    table = pa.Table.from_pylist(rows)
    table = table.set_column(3, "ids", table["ids"].cast(pa.large_list(pa.uint32())))
    table = table.set_column(2, "q", table["q"].dictionary_encode())
    paths = write_tables(tmp_path, table)
    write_lines(tmp_path / "c.jsonl", rows)

    def read(path):
        options = {"field": field, "id_field": "key.n", "force": True, **SMALL}
        return documents(coverdex.build(tmp_path / "i", paths=path, **options))

    expected = read(tmp_path / "c.jsonl")
    assert len(expected) > 30
    for path in paths:
        assert read(path) == expected, path.name


def test_kept_columns_come_back_from_every_table(tmp_path):
    rows = [{"text": f"row {n}", "url": f"é/{n}" if n % 3 else None, "year": n} for n in range(40)]
    expected = [{"url": row["url"], "year": row["year"]} for row in rows]
    for number, path in enumerate(write_tables(tmp_path, pa.Table.from_pylist(rows))):
        index = coverdex.build(
            tmp_path / f"{number}.idx", paths=path, keep=["url", "year"], **SMALL
        )
        assert [index.kept(document) for document in range(40)] == expected, path


def test_a_saved_data_set_is_read_without_its_sidecars(tmp_path, caplog):
    split = tmp_path / "set" / "train"
    split.mkdir(parents=True)
    table = pa.table({"body": pa.array(["red", "fox"], pa.string_view())})
    for name in ("data-00000-of-00001.arrow", "cache-0123.arrow"):
        write_arrow(split / name, table)
    for path in (split / "state.json", split / "dataset_info.json", split / "../dataset_dict.json"):
        path.write_text('{\n  "splits": ["train"]\n}')
    with caplog.at_level(logging.INFO), pytest.warns(UserWarning, match="sidecar files.*: 4"):
        index = coverdex.build(tmp_path / "i", paths=split.parent, field="body", **SMALL)
    assert [text for _, text in documents(index)] == [b"red", b"fox"]
    assert "read 1 file as arrow; left out 4 sidecar files" in caplog.text

    pq.write_table(table.cast(pa.schema([("body", pa.string())])), tmp_path / "more.parquet")
    assert coverdex.add(tmp_path / "i", paths=tmp_path / "more.parquet", **SMALL).count("fox") == 2


@pytest.mark.parametrize("name", ["snappy.parquet", "stream.arrow", "file.arrow"])
def test_a_bad_table_is_refused_with_its_place_and_cause(tmp_path, reader, name):
    write_tables(tmp_path, pa.table({"body": ["a", None], "n": [0.5, 1], "tags": [["b"], []]}))
    path = tmp_path / name
    for field, cause in [
        (None, 'there is no column "text"; the columns are: body, n, tags.*'),
        ("n", 'the field "n" is of the type'),
        ("tags", r"is an array.*--field 'tags\.\*'"),
        ("body", 'row 2: the field "body" is null'),
    ]:
        with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
            reader(path, field=field)
    with pytest.warns(UserWarning, match="skipped"):
        assert reader(path, field="body", skip_bad=True) == [(f"{path}:1", b"a")]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match=f"{name}: .*cut off"):
        reader(path, field="tags.*")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["none.parquet", "second.parquet", "zstd.arrows", "file.arrow"])
def test_damage_is_an_error_and_never_a_crash(tmp_path, reader, name):
    write_tables(tmp_path, pa.table({"id": [1, 2, 3], "t": [["a", None], [], ["b" * 9]]}))
    path, seeded, refused = tmp_path / name, random.Random(3), 0
    whole = path.read_bytes()
    for at in range(8, len(whole)):
        path.write_bytes(
            whole[:at] + bytes([whole[at] ^ 1 << seeded.randrange(8)]) + whole[at + 1 :]
        )
        try:
            reader(path, field="t.*")
        except ValueError:
            refused += 1
    assert refused > len(whole) // 10


def test_a_page_or_batch_that_passes_the_budget_is_refused(tmp_path):
    table = pa.table({"text": ["tide " * 2_000_000]})
    pq.write_table(table, tmp_path / "c.parquet", compression="zstd")
    write_arrow(tmp_path / "c.arrow", table, compression="zstd")
    for name in ("c.parquet", "c.arrow"):
        with pytest.raises(ValueError, match=f"{name}: .* needs 9.*MiB.*raise --memory"):
            coverdex.build(tmp_path / "i", paths=tmp_path / name, memory="16M")
