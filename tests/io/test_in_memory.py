import igraph
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import grafkit
import grafkit.plugin
from grafkit import InputError
from helpers import noticed


@pytest.mark.parametrize("as_list", [False, True])
def test_masked_rows_are_missing(as_list):
    rows = np.random.default_rng(0).standard_normal((80, 2))
    rows[30:40, 1] = -9999
    masked = np.ma.masked_equal(rows, -9999)
    with pytest.raises(InputError, match="row 30, column '1'"):
        grafkit.changepoints(list(masked) if as_list else masked, missing="error")


def test_masked_values_are_unknown_and_masked_weights_are_no_edges(karate):
    values = np.where(np.arange(34) % 3, np.arange(34.0), -9999)
    expected = grafkit.krige(karate, np.where(values < 0, np.nan, values)).predictions
    assert_allclose(grafkit.krige(karate, np.ma.masked_less(values, 0)).predictions, expected)
    graph = grafkit.as_graph(np.ma.masked_equal(np.where(karate, 1, 9999), 9999))
    assert_array_equal(graph.adjacency.toarray(), karate)
    assert noticed(graph, "masked")
    table = np.ma.masked_equal([[5, 9999], [9999, 3], [1, 1]], 9999)
    assert grafkit.as_graph(table, layout="two-mode").volume == 20


@pytest.fixture(params=["networkx", "igraph", "file"])
def held(request, tmp_path):
    def hold(**attributes):
        graph = nx.Graph([(0, 1, attributes)])
        nx.write_graphml(graph, tmp_path / "g.graphml")
        forms = {"networkx": graph, "igraph": igraph.Graph.from_networkx(graph)}
        return forms.get(request.param, tmp_path / "g.graphml")

    return hold


@pytest.mark.parametrize(
    ("attributes", "asked", "weight"),
    [
        ({"Weight": 3}, None, 3),
        ({"value": 3}, None, 3),
        ({"value": "friend"}, None, 1),
        ({"weight": 2, "Weight": 5, "value": 3}, None, 2),
        ({"weight": 2, "Cost": 7}, "cost", 7),
        ({"weight": 2}, "none", 1),
        ({}, "weight", 1),
    ],
)
def test_one_rule_finds_the_weights(held, attributes, asked, weight):
    assert grafkit.as_graph(held(**attributes), weight=asked).adjacency[0, 1] == weight


def test_a_misspelt_weight_is_an_error(held):
    with pytest.raises(InputError, match="'wieght'. Did you mean 'weight'"):
        grafkit.as_graph(held(weight=2), weight="wieght")
