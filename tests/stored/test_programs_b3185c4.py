"""Programs written against the release b3185c4. They pass there, and must pass ever after.

Sizes lie on both sides of those at which the code changes its algorithm. Never edit an assertion.
"""

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist
from sklearn.datasets import make_blobs, make_moons
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import NearestNeighbors

import grafkit
from grafkit import plugin
from grafkit.sklearn import GraphClustering
from helpers import planted, point_cloud, registry_with, run_cli

NOISE, TIME = np.random.default_rng(1).standard_normal(600), np.arange(600)


@pytest.mark.parametrize("partitioner", ["auto", "splits", "kmeans", "modularity"])
@pytest.mark.parametrize("size", [40, 700])
def test_each_partitioner(partitioner, size):
    weights, truth = planted([size] * 4, 20 / size, 0.5 / size, 0)
    found = grafkit.cluster(weights, partitioner=partitioner)
    assert adjusted_rand_score(truth, found.assignments) > 0.98


@pytest.mark.parametrize("k", [45, 55])
def test_many_clusters(k):
    found = grafkit.cluster(nx.ring_of_cliques(k, 6), k)
    assert adjusted_rand_score(np.arange(6 * k) // 6, found.assignments) == 1


def test_a_higher_resolution_gives_the_cliques():
    found = grafkit.cluster(
        nx.ring_of_cliques(40, 5), partitioner={"name": "modularity", "resolution": 4}
    )
    assert found.sizes.tolist() == [5] * 40


@pytest.mark.parametrize("n", [200, 2500])
def test_a_random_graph_stays_whole(n):
    assert grafkit.cluster(planted([n], 15 / n, 0, 0)[0]).k == 1


@pytest.mark.parametrize("k", [None, 2])
def test_moons(k):
    points, truth = make_moons(600, noise=0.05, random_state=1)
    found = grafkit.cluster(grafkit.point_graph(points), k)
    assert adjusted_rand_score(truth, found.assignments) == 1


@pytest.mark.parametrize("columns", [5, 150])
def test_blobs_in_scikit_learn(columns):
    points, truth = make_blobs(400, columns, centers=4, random_state=0)
    assert adjusted_rand_score(truth, GraphClustering(4).fit_predict(points)) == 1


@pytest.mark.parametrize("n", [2000, 21_000])
def test_neighbours(n):
    points = point_cloud(n)
    nearest = NearestNeighbors(n_neighbors=6).fit(points).kneighbors(points[:200])[1][:, 1:]
    joined = grafkit.point_graph(points).adjacency[:200].toarray() > 0
    assert np.take_along_axis(joined, nearest, axis=1).mean() > 0.97


def test_a_layout_keeps_clusters_together():
    weights, truth = planted([50] * 3, 0.3, 0.01, 0)
    distances, apart = pdist(grafkit.layout(weights)), pdist(truth[:, None]) > 0
    assert distances[apart].mean() > 2 * distances[~apart].mean()


@pytest.mark.parametrize("words", [20, 3000])
def test_classes_from_covariates(words):
    truth, rng = np.arange(300) % 3, np.random.default_rng(0)
    features = rng.random((300, words)) < 0.03 + 0.5 * (truth[:, None] == np.arange(words) % 3)
    known = dict(enumerate(truth[:60]))
    found = grafkit.classify(planted([300], 0.03, 0, 0)[0], known, sp.csr_array(1.0 * features))
    assert np.mean(found.predictions == truth) > 0.85


@pytest.mark.parametrize(
    ("rows", "kind", "within"),
    [
        (NOISE + 3 * (TIME >= 350), "level", 2),
        (NOISE * (1 + 3 * (TIME >= 350)), "spread", 8),
        (NOISE + 0.1 * np.maximum(TIME - 350, 0), "slope", 25),
        (NOISE + 5 * np.sin(TIME * np.pi / 6) + 3 * (TIME >= 350), "level", 2),
        (NOISE.cumsum() + 15 * (TIME >= 350), None, 0),
        (0.2 * NOISE + np.sin(2 * np.pi * TIME / np.where(TIME < 350, 20, 8)), None, 20),
    ],
)
def test_one_change_of_each_kind(rows, kind, within):
    found = grafkit.changepoints(rows)
    assert_allclose(found.indices, [350], atol=within)
    assert found.p_values[0] < 0.05 and kind in (None, found.kinds[0])


@pytest.mark.parametrize(
    "steady", [0.05 * TIME, 4 * np.sin(TIME * np.pi / 12), NOISE[::-1].cumsum()]
)
def test_no_change(steady):
    assert not len(grafkit.changepoints(steady + NOISE).indices)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "level"},
        {"model": "line"},
        {"period": 12},
        {"independent": True},
        {"min_size": 30},
        {"level": 0.001},
    ],
)
def test_the_detectors_options(options):
    found = grafkit.changepoints(NOISE + 3 * (TIME >= 350), **options)
    assert_allclose(found.indices, [350], atol=2)
    assert found.intervals[0][0] <= 350 <= found.intervals[0][1]
    assert found.sizes[0] == pytest.approx(3, abs=0.5)


def test_a_network_over_time():
    graphs = [planted([30, 30] if at < 12 else [20] * 3, 0.4, 0.03, at)[0] for at in range(25)]
    assert grafkit.changepoints([*map(grafkit.Graph, graphs)]).indices.tolist() == [12]


class Halves(plugin.Partitioner):
    name = "halves"

    def partition(self, graph, method, k):
        return plugin.Partition(
            1 * (grafkit.spectrum(graph, method, 1).vectors[:, 0] > 0), "Signs."
        )


class Leap(plugin.Detector):
    name = "leap"

    def detect(self, series, count):
        leading = grafkit.spectrum(series.graph, "Laplacian", 1).vectors[:, 0]
        return plugin.Changes(np.array([np.abs(np.diff(leading)).argmax() + 1]))


class Lines(plugin.Writer):
    name = "lines"
    suffixes = (".jsonl",)

    def write(self, result, file, origin):
        file.write(b"%d" % len(result.to_polars()))


def test_a_partitioner():
    found = grafkit.cluster(nx.barbell_graph(6, 0), partitioner=Halves())
    assert found.assignments.tolist() == [0] * 6 + [1] * 6


def test_a_detector():
    found = grafkit.changepoints(NOISE + 30 * (TIME >= 350), detector=Leap())
    assert found.indices.tolist() == [350]


def test_a_writer(tmp_path):
    ranking = grafkit.pagerank(nx.path_graph(7))
    grafkit.write_result(ranking, tmp_path / "own.jsonl", registry=registry_with(Lines))
    assert (tmp_path / "own.jsonl").read_text() == "7"


def test_an_analysis_and_its_graph_file(tmp_path):
    nx.write_edgelist(nx.barbell_graph(6, 0), tmp_path / "edges.txt", data=False)
    task = {"name": "cluster", "k": 2}
    grafkit.run({"input": tmp_path / "edges.txt", "task": task, "output": tmp_path / "out.gexf"})
    clusters = nx.get_node_attributes(nx.read_gexf(tmp_path / "out.gexf"), "cluster")
    assert list(clusters.values()) == [0] * 6 + [1] * 6


def test_a_command_in_a_pipe():
    lines = "".join(f"{1900 + at},{(at >= 22) + at % 3 / 9}\n" for at in range(35))
    assert "1922" in run_cli("changepoints", "-", input="year,flow\n" + lines).stdout
