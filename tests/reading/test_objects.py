from decimal import Decimal
from types import SimpleNamespace

import networkx as nx
import pandas as pd
import pytest

from mcent_spark.errors import InputError
from mcent_spark.graph.build import simple_graph
from mcent_spark.reading.objects import records_from
from tests.reading.test_reader import rows


def test_spark_frames_are_not_run(spark):
    failing = spark.range(1).selectExpr(
        "cast(raise_error('was run') as bigint) AS `a.b`", "id AS `c ``d`", "1.5 AS w"
    )
    vertices = failing.toDF("id", "name", "core")
    graph = SimpleNamespace(edges=failing, vertices=vertices)
    records = records_from(graph, src="a.b", dst="c `d", weight="w", position="core")
    assert records.edges.dtypes == [("src", "bigint"), ("dst", "bigint"), ("weight", "double")]
    assert records.vertices.dtypes == [
        ("id", "bigint"),
        ("label", "string"),
        ("position", "double"),
    ]


def test_pandas(spark):
    edges = pd.DataFrame({"w": ["1,5", None], "target": [2**70, 1], "source": [1, 2]})
    vertices = pd.DataFrame({"id": pd.Categorical([5]), "label": ["five"]})
    records = records_from(edges, weight="w", vertices=vertices)
    assert rows(records.edges) == [(1, Decimal(2**70), 1.5), (2, Decimal(1), None)]
    assert rows(records.vertices) == [(5, "five")]


def test_networkx(spark):
    graph = nx.MultiDiGraph([("a", "b", {"w": 1}), ("a", "b", {"w": 2.5})])
    graph.add_node(" lone ", label="Alone")
    records = records_from(graph, weight="w")
    assert rows(records.edges) == [("a", "b", 1), ("a", "b", 2.5)]
    assert rows(records.vertices) == [(" lone ", "Alone"), ("a", None), ("b", None)]
    assert not records.undirected
    empty = records_from(nx.empty_graph(2))
    assert (rows(empty.edges), empty.edges.dtypes[0][1], empty.undirected) == ([], "bigint", True)


@pytest.mark.parametrize(
    ("graph", "arguments", "message"),
    [
        ([(1, 2)], {}, "from a list"),
        (pd.DataFrame({"p": [1], "q": [2], "r": [3]}), {}, "src= and dst="),
        (pd.DataFrame({"src": [1, None], "dst": [1, 2]}), {}, "floats when one is missing"),
        (pd.DataFrame({"src": [1], "dst": [2]}), {"position": "core"}, "vertices="),
        (nx.Graph([(1, "a")]), {}, "int and str"),
        (nx.grid_2d_graph(2, 2), {}, r"node \(0, 0\) is of type tuple. Relabel the nodes"),
        (nx.Graph([("a", ("b", 1))]), {}, "Relabel the nodes"),
        (nx.path_graph(2), {"weight": "w"}, "no attribute 'w'"),
    ],
)
def test_faults_are_named_in_python_terms(spark, graph, arguments, message):
    with pytest.raises(InputError, match=message):
        records_from(graph, **arguments)


def test_text_in_a_spark_frame_shows_its_decimal_mark(spark):
    edges = spark.sql("SELECT * FROM VALUES (1, 2, ' 1,5'), (2, 3, '1.200') AS t(src, dst, w)")
    records = records_from(edges, weight="w", vertices=edges.toDF("id", "x", "w"), position="w")
    assert rows(records.edges) == [(1, 2, 1.5), (2, 3, 1200)]
    assert rows(records.vertices) == [(1, 1.5), (2, 1200)]


def test_numbers_among_text_keep_their_value(spark):
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 3], "w": ["1,5", 1.234]})
    for graph in (edges, nx.from_pandas_edgelist(edges, edge_attr="w")):
        assert rows(records_from(graph, weight="w").edges) == [(1, 2, 1.5), (2, 3, 1.234)]


def test_bad_weights_are_shown_with_their_column(spark, engine):
    edges = spark.sql(
        "SELECT * FROM VALUES (1, 2, '-1'), (2, 3, 'x'), (3, 4, '2') AS t(src, dst, Cost)"
    )
    message = r"in 'Cost' 1 are negative.*'1' to '2' has -1.0; '2' to '3' has no number\)"
    for graph in (edges, edges.toPandas()):
        with pytest.raises(InputError, match=message):
            simple_graph(engine, records_from(graph, weight="cost"))
