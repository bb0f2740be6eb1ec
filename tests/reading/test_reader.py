import argparse
import bz2
import gzip
import json
import os
import subprocess
import sys

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mcent_spark.cli.input_options import add_input_options, read_options
from mcent_spark.engine.base import Engine
from mcent_spark.errors import InputError
from mcent_spark.reading.locating import locate
from mcent_spark.reading.options import ReadOptions
from mcent_spark.reading.reader import read_graph
from mcent_spark.reading.text import loading


def rows(frame):
    return sorted(map(tuple, frame.collect()), key=repr)


def read(engine, source, **flags):
    return read_graph(engine, str(source), ReadOptions(**flags))


@pytest.fixture
def on_executors(monkeypatch):
    monkeypatch.setattr(loading, "DRIVER_BYTES", 0)


@pytest.fixture(params=["driver", "executors"])
def on_either(request):
    if request.param == "executors":
        request.getfixturevalue("on_executors")


def test_flags_become_options():
    add_input_options(parser := argparse.ArgumentParser())
    assert read_options(parser.parse_args([])) == ReadOptions()
    args = parser.parse_args(["--no-header", "--weight", "3", "--format", "CSV"])
    expected = ReadOptions(header=False, weight="3", format="csv", position="x")
    assert read_options(args, "x") == expected
    for flags in (["--delimiter", "ab"], ["--encoding", "klingon"], ["--encoding", "hex"]):
        with pytest.raises(InputError, match=flags[0]):
            read_options(parser.parse_args(flags))


def test_the_flags_load_without_spark():
    check = (
        "import sys, mcent_spark.cli.input_options; print({'pyspark', 'numba'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", check], text=True).strip() == "set()"


def test_locating_without_a_session(file, tmp_path):
    edges, vertices = file("1 2\n", "in/a.txt"), file("3\n", "vertices.txt")

    def fingerprint():
        return locate(None, f"{tmp_path}/in/*.txt", ReadOptions(vertices=vertices)).fingerprint

    seen = [fingerprint()]
    assert fingerprint() == seen[0]
    for change in (lambda: file("", "in/b.txt"), lambda: os.utime(edges, (1, 1))):
        change()
        seen.append(fingerprint())
    file("3\n4\n", "vertices.txt")
    assert len({*seen, fingerprint()}) == 4
    for source in ("sales.edges_2024", "table:edges", "s3a://bucket/edges"):
        assert locate(None, source, ReadOptions()) is None
    for source in ("absent.csv", f"{tmp_path}/absent", f"{tmp_path}/*.gz"):
        with pytest.raises(InputError, match="There is no file"):
            locate(None, source, ReadOptions())


@pytest.mark.usefixtures("on_either")
def test_a_folder_of_parts_in_many_forms(engine, file, tmp_path):
    folder = "my [graph] é"
    file("\ufeffTitle\rsrc,dst,w\r1,007,1\r", f"{folder}/a.csv")
    file("\ufeffTitle\rsrc,dst,w\r2,NA,2\rbroken\r", f"{folder}/b b.csv")
    file(gzip.compress("w;dst;src\n2,5;Zoë;3\n".encode("cp1252")), f"{folder}/c.csv.gz")
    file('src,dst,w\n4,"x\ny",4\n5,,5\n'.encode("utf-16"), f"{folder}/d.csv")
    reading = read(engine, tmp_path / folder, weight="w", skip_malformed=True)
    edges = [("1", "007", 1), ("2", "NA", 2), ("3", "Zoë", 2.5), ("4", "x\ny", 4)]
    assert rows(reading.records.edges) == edges
    assert rows(reading.skipped) == [
        (f"{tmp_path}/{folder}/b b.csv", "broken", "it has fewer than 3 fields"),
        (f"{tmp_path}/{folder}/d.csv", "5,,5", "an id is missing"),
    ]
    assert json.loads(json.dumps(reading.details))["skipped_rows"] == 2
    assert "2 malformed rows skipped" in reading.summary
    assert "Windows-1252" in engine.progress.warnings[0]

    again = Engine(engine.spark, engine.folder, engine.sizing)
    resumed = read(again, tmp_path / folder, weight="w", skip_malformed=True)
    assert again.resumed_steps > 1
    assert (resumed.summary, rows(resumed.records.edges)) == (reading.summary, edges)


@pytest.mark.usefixtures("on_executors")
def test_only_the_top_of_a_split_file_is_skipped(spark, engine, file):
    count = 30_000
    entries = "".join(f"{i} {i + 1}\n" for i in range(1, count + 1))
    banner = "%%MatrixMarket matrix coordinate pattern symmetric\n"
    path = file(f"{banner}{count + 5} {count + 5} {count}\n{entries}")
    spark.conf.set("spark.sql.files.maxPartitionBytes", 100_000)
    try:
        records = read(engine, path).records
    finally:
        spark.conf.unset("spark.sql.files.maxPartitionBytes")
    total = records.edges.selectExpr("sum(cast(src as bigint))").first()[0]
    assert (total, records.vertices.count()) == (count * (count + 1) // 2, count + 5)
    assert records.undirected


@pytest.mark.usefixtures("on_executors")
@pytest.mark.parametrize(("pack", "name"), [(gzip.compress, "e.gz"), (bz2.compress, "e.bz2")])
def test_a_truncated_archive_stops_the_run(engine, file, pack, name):
    packed = pack("".join(f"{i} {i * i}\n" for i in range(90_000)).encode())
    with pytest.raises(InputError, match=f"{name} is truncated"):
        read(engine, file(packed[:-500], name))


@pytest.mark.usefixtures("on_executors")
def test_a_late_malformed_row_stops_the_run(engine, file):
    with pytest.raises(InputError, match=r"2 rows are malformed.*edges\.txt.*'7'"):
        read(engine, file("1,2\n" * 5000 + '7\n"a\nb",c\n8\n'))


def test_adjacency_lists_and_gephi_types(engine, file):
    records = read(engine, file("a b c\nd\n", "g.adjlist")).records
    assert (rows(records.edges), rows(records.vertices)) == ([("a", "b"), ("a", "c")], [("d",)])
    gephi = "Source,Target,Type\na,b,Undirected\n"
    assert read(engine, file(gephi)).records.undirected
    mixed = read(engine, file(gephi + "b,c,Directed\nc,d,\nd,e,Mutual\n")).records
    arcs = ["".join(arc) for arc in rows(mixed.edges)]
    assert (arcs, mixed.undirected) == (["ab", "ba", "bc", "cd", "de", "ed"], False)


def test_added_vertices_join_those_of_a_graph_file(engine, file):
    graph = file('graph [ node [ id 1 label "one" ] node [ id 2 label "two" ] ]')
    vertices = file("id,label,core\n1,,5\n2,zwei,6\n3,drei,7\n", "vertices.csv")
    found = read(engine, graph, vertices=vertices, position="core").records.vertices
    expected = [("1", "one", 5), ("2", "zwei", 6), ("3", "drei", 7)]
    assert rows(found.select("id", "label", "position")) == expected
    with pytest.raises(InputError, match="--vertices"):
        read(engine, file("1 2\n"), position="core")


def test_the_example(engine):
    records = read(engine, "example:lesmis", weight="weight").records
    assert tuple(records.edges.selectExpr("count(*)", "sum(weight)").first()) == (254, 820)


def test_parquet_keeps_its_types_and_text_vertices_take_them(engine, file, tmp_path):
    ends = pa.array([1, 2], pa.int32())
    table = pa.table({"w.`x": ["1,5", "2.000"], "To": ends, "From": ends.take([1, 0])})
    pq.write_table(table, path := tmp_path / "edges")
    records = read(engine, path, weight="w.`x", vertices=file("id\n9\n")).records
    assert rows(records.edges) == [(1, 2, 2000), (2, 1, 1.5)]
    assert (records.vertices.dtypes, records.ids_from_text) == ([("id", "int")], False)
    with pytest.raises(InputError, match="'007'"):
        read(engine, path, vertices=file("id\n007\n"))
    with pytest.raises(InputError, match="truncated or damaged"):
        read(engine, file(path.read_bytes()[:-20], "cut.parquet"))


def test_a_folder_partitioned_by_an_id(spark, engine, file, tmp_path):
    edges = [("007", "1"), ("7", "2")]
    frame = spark.createDataFrame(edges, "src string, dst string")
    frame.write.partitionBy("src").orc(str(tmp_path / "orc"))
    for source in ("orc", "orc/*/*.orc"):
        assert rows(read(engine, tmp_path / source).records.edges) == edges
    file("2,5\n3,5\n", "csv/src=1/part.csv")
    with pytest.raises(InputError, match="partitioned by 'src'"):
        read(engine, tmp_path / "csv")


def test_catalog_tables(spark, engine):
    spark.sql("CREATE TABLE reading_edges USING parquet AS SELECT 1 AS src, 2 AS dst")
    try:
        before = locate(spark, "reading_edges", ReadOptions()).fingerprint
        spark.sql("INSERT INTO reading_edges VALUES (2, 3)")
        after = locate(spark, "table:default.reading_edges", ReadOptions()).fingerprint
        assert None not in (before, after)
        assert before != after
        assert rows(read(engine, "reading_edges").records.edges) == [(1, 2), (2, 3)]
    finally:
        spark.sql("DROP TABLE reading_edges")
    for source in ("table:reading_edges", "table:a; DROP TABLE b", "reading_edges"):
        with pytest.raises(InputError, match="no table"):
            locate(spark, source, ReadOptions())


def test_a_table_whose_name_sql_must_quote(spark, engine):
    spark.sql("SELECT 1 AS src, 2 AS dst").createTempView("`données`")
    try:
        assert rows(read(engine, "table:données").records.edges) == [(1, 2)]
    finally:
        spark.sql("DROP VIEW `données`")


def test_a_delta_folder_is_never_read_as_its_parquet_files(engine, file, tmp_path):
    file("{}", "lake/delta/_delta_log/00000000000000000000.json")
    pq.write_table(pa.table({"src": [1], "dst": [2]}), tmp_path / "lake/delta/part.parquet")
    for source in ("lake/delta", "lake"):
        with pytest.raises(InputError, match="Delta"):
            read(engine, tmp_path / source)
