"""Inputs on which a wrong answer would pass unseen."""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal
from scipy.spatial.distance import cdist

import grafkit
from grafkit.page.network import scene_of
from grafkit.plot import plot_network


def test_a_result_is_drawn_by_label():
    graph = nx.les_miserables_graph()
    other = nx.Graph()
    other.add_nodes_from(sorted(graph))
    other.add_edges_from(graph.edges(data=True))
    found = grafkit.cluster(other)
    scene, by_name = scene_of(grafkit.as_graph(graph), found), dict(zip(other, found.assignments))
    assert scene.levels[scene.level].tolist() == [by_name[name] for name in graph]


@pytest.mark.parametrize("draw", [grafkit.view, plot_network, grafkit.layout])
def test_a_result_of_other_vertices_is_refused(draw):
    club = nx.karate_club_graph()
    with pytest.raises(grafkit.InputError, match="does not belong"):
        draw(nx.relabel_nodes(club, {0: "teacher"}), grafkit.cluster(club))


def test_a_category_with_one_member_leaves_the_error_sane():
    rng = np.random.default_rng(0)
    points, kind = rng.random((80, 2)), np.append(np.arange(79) % 2, 2)
    values = points.sum(axis=1) + kind + 0.1 * rng.standard_normal(80)
    found = grafkit.krige(grafkit.point_graph(points), values, np.eye(3)[kind])
    assert 0.05 < found.cv_error < values.std()


def test_a_star_is_one_cluster():
    assert grafkit.cluster(nx.star_graph(8000), partitioner="modularity").k == 1


@pytest.mark.parametrize("columns", [3, 20])
def test_neighbours_among_rows_that_lie_far_apart(columns):
    points = np.random.default_rng(0).random((400, columns))
    points[200:, 0] += 1.7e9
    joined = grafkit.point_graph(points, scale="none").adjacency.toarray() > 0
    assert np.take_along_axis(joined, cdist(points, points).argsort()[:, 1:6], axis=1).all()


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_rounding_is_no_change(scale):
    line, noise = scale * np.linspace(0, 1, 300), np.random.default_rng(0).standard_normal(300)
    for rows in line, np.column_stack([line, noise]), (line + scale / 3) - line:
        assert not len(grafkit.changepoints(rows).indices)


def test_strided_weights_give_the_same_answer():
    weights = nx.to_scipy_sparse_array(nx.ring_of_cliques(60, 6), dtype=float)
    parts = (np.repeat(part, 2)[::2] for part in (weights.data, weights.indices, weights.indptr))
    found = grafkit.cluster(grafkit.Graph(grafkit.plugin.Sparse(sp.csr_array(tuple(parts)), True)))
    assert_array_equal(found.assignments, np.arange(360) // 6)
