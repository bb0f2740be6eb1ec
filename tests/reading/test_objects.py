from decimal import Decimal
from types import SimpleNamespace

import networkx as nx
import pandas as pd
import pytest

from mcent_spark.errors import InputError
from mcent_spark.reading.objects import records_from
from tests.reading.test_reader import rows


def test_spark_frames_are_not_run(spark):
    failing = spark.range(1).selectExpr(
        "cast(raise_error('was run') as bigint) AS `a.b`", "id AS `c ``d`", "'1,5' AS w"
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
        (nx.grid_2d_graph(2, 2), {}, "relabel_nodes"),
        (nx.path_graph(2), {"weight": "w"}, "no attribute 'w'"),
    ],
)
def test_faults_are_named_in_python_terms(spark, graph, arguments, message):
    with pytest.raises(InputError, match=message):
        records_from(graph, **arguments)
