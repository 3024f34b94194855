from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.spatial import KDTree

import grafkit
from helpers import planted


@pytest.mark.parametrize("size", [20, 150])
def test_clusters_are_legible_and_the_same_on_every_run(size):
    weights, blocks = planted([size] * 6, 10 / size, 0.4 / size, seed=0)
    places = grafkit.layout(weights)
    nearest = KDTree(places).query(places, 2)[1][:, 1]
    assert np.mean(blocks[nearest] == blocks) > 0.8
    assert_array_equal(grafkit.layout(weights), places)
    apart = grafkit.layout(weights, blocks)
    assert np.mean(blocks[KDTree(apart).query(apart, 2)[1][:, 1]] == blocks) > 0.97


@settings(max_examples=20)
@given(st.integers(1, 40), st.integers(0, 99))
def test_components_do_not_overlap(n, seed):
    graph = nx.gnp_random_graph(n, 1.5 / n, seed)
    places = grafkit.layout(graph)
    assert np.isfinite(places).all() and len(np.unique(places, axis=0)) == n
    parts = [places[list(part)] for part in nx.connected_components(graph)]
    for first, second in combinations(parts, 2):
        assert np.any((first.max(0) < second.min(0)) | (second.max(0) < first.min(0)))
