import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import grafkit
from grafkit import Graph, InputError
from helpers import connected_weights, laplacian_values, noticed


def unsorted(weights):
    matrix = sp.csr_matrix(weights[:, ::-1])
    matrix.indices = (len(weights) - 1 - matrix.indices).astype(np.int64)
    matrix.indptr, matrix.has_sorted_indices = matrix.indptr.astype(np.int64), False
    return matrix


FORMS = {
    "bool": lambda a: a.astype(bool),
    "int8": lambda a: a.astype(np.int8),
    "float32": lambda a: sp.csr_array(a.astype(np.float32)),
    "unsorted int64 indices": unsorted,
    "coo": sp.coo_array,
    "lil": sp.lil_matrix,
    "fortran": np.asfortranarray,
    "lists": np.ndarray.tolist,
    "networkx": nx.from_numpy_array,
    "igraph": lambda a: igraph.Graph.Weighted_Adjacency(a, mode="undirected"),
    "pandas edges": lambda a: nx.to_pandas_edgelist(nx.from_numpy_array(a)),
    "pandas matrix": pd.DataFrame,
    "named pandas matrix": lambda a: pd.DataFrame(a, *[[f"v{i}" for i in range(len(a))]] * 2),
    "polars edges": lambda a: pl.DataFrame(dict(zip(["from", "to"], np.nonzero(a)))),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_spectrum(form, karate):
    assert_allclose(grafkit.spectrum(FORMS[form](karate), k=5).values, laplacian_values(karate)[:5])


def test_the_callers_arrays_stay_as_they_are(karate):
    matrix = unsorted(karate)
    before = matrix.indices.copy()
    for array in matrix.data, matrix.indices, matrix.indptr, karate:
        array.flags.writeable = False
    assert_allclose(grafkit.spectrum(matrix).vectors, grafkit.spectrum(karate).vectors, atol=1e-9)
    assert_array_equal(matrix.indices, before)


@pytest.mark.parametrize("weight", [-1, np.nan, np.inf])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_bad_weight_names_its_edge(weight, form):
    with pytest.raises(InputError, match="from 'b' to 'c'"):
        Graph(form([[0, 1, 0], [1, 0, weight], [0, 1, 0]]), labels="abc")


@pytest.mark.parametrize(
    ("graph", "k", "message"),
    [
        (np.zeros((3, 3)), None, "no edges"),
        ([[1]], None, "at least two vertices"),
        (np.ones((4, 4)), 4, "at most 3"),
        (np.ones((4, 4)), 0, "at least 1"),
        (np.ones((3, 4)), None, "square"),
        ([["a", "b"], ["c", "d"]], None, "real"),
    ],
)
def test_impossible_requests_say_what_is_possible(graph, k, message):
    with pytest.raises(InputError, match=message):
        grafkit.spectrum(graph, k=k)


@pytest.mark.parametrize(
    ("rule", "merge"), [("mean", np.add), ("max", np.maximum), ("min", np.minimum)]
)
def test_a_directed_graph_is_symmetrised_by_the_stated_rule(rule, merge):
    weights = np.random.default_rng(0).random((6, 6))
    found = grafkit.spectrum(weights, {"symmetrize": rule})
    assert_allclose(found.values, laplacian_values(merge(weights, weights.T)))
    assert noticed(found, f"the {rule} of its two weights")


@given(st.integers(0, 10**6), st.booleans())
def test_components_equal_scipys(seed, symmetric):
    weights = sp.random_array((300, 300), density=0.003 + seed % 7 / 1000, rng=seed)
    graph = Graph(weights + weights.T if symmetric else weights)
    assert_array_equal(graph.components, sp.csgraph.connected_components(weights)[1])


@given(connected_weights())
def test_edges_and_degrees_equal_networkxs(weights):
    peer, graph = nx.from_numpy_array(weights), Graph(weights)
    assert graph.edge_count == peer.number_of_edges()
    assert_allclose(graph.degrees, [degree for _, degree in peer.degree(weight="weight")])


def test_labels_and_attributes_follow_the_largest_component():
    peer = nx.Graph([((0, 1), (2, 3)), ("a", "b"), ("b", "c")])
    nx.set_node_attributes(peer, {"b": 7}, "age")
    kept = grafkit.as_graph(peer).largest_component()
    assert kept.labels == ["a", "b", "c"]
    assert kept.attributes == {"age": [None, 7, None]}


def test_a_dense_form_that_cannot_fit_is_refused():
    path = sp.eye_array(10**6, k=1) + sp.eye_array(10**6, k=-1)
    operator = grafkit.gmatrix(path, {"estimator": {"name": "laplace", "smooth": "joint"}})
    root = np.sqrt(path.sum(axis=1) + 1)
    assert_allclose(operator @ root, 0, atol=1e-9)
    with pytest.raises(InputError, match="GB of memory"):
        operator.toarray()
