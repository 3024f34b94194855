"""Programs written against the release b1cdae5. They pass there, and must pass ever after.

Sizes lie on both sides of those at which the code changes its algorithm. Never edit an assertion.
"""

import io
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.metrics import adjusted_rand_score

import grafkit
from grafkit import plugin
from helpers import block_model_edges, laplacian_values, planted, registry_with

CLUB = nx.to_numpy_array(nx.karate_club_graph(), weight=None)


def path(n):
    return sp.diags_array([np.ones(n - 1)] * 2, offsets=[1, -1]).tocsr()


def rmse(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2))


@pytest.mark.parametrize("n", [50, 1500, 7000])
def test_the_spectrum_of_a_path(n):
    assert_allclose(
        grafkit.spectrum(path(n), k=3).values, np.cos(np.pi * np.arange(1, 4) / (n - 1))
    )


@pytest.mark.parametrize("solver", ["dense", "lanczos", "chebyshev", "shift-invert", "auto"])
def test_each_solver(solver):
    weights = planted([100] * 4, 0.2, 0.02, 0)[0]
    found = grafkit.spectrum(weights, {"decomposition": solver}, 3)
    assert_allclose(found.values, laplacian_values(weights)[:3], atol=1e-7)


def test_type_two_with_a_tau():
    method = grafkit.load_method(
        "Type-II", {"estimator": {"name": "laplace", "tau": 2, "smooth": "joint"}}
    )
    assert_allclose(grafkit.spectrum(CLUB, method, 3).values, laplacian_values(CLUB, 2)[:3])


@pytest.mark.parametrize("name", ["automatic", "Bethe Hessian", "Mine"])
def test_a_name_is_only_a_title(name):
    found = grafkit.cluster(CLUB, 2, {"name": name, "basis": {"name": "lp", "m": 4}})
    assert found.spectrum.method.basis.name == "lp"


@pytest.mark.parametrize("k", [None, 3])
@pytest.mark.parametrize("size", [60, 800])
def test_planted_clusters(size, k):
    weights, truth = planted([size] * 3, 25 / size, 1 / size, 0)
    assert adjusted_rand_score(truth, grafkit.cluster(weights, k).assignments) > 0.98


def test_two_components_are_the_two_clusters():
    weights = sp.block_diag([planted([60, 60], 0.3, 0.02, 0)[0], planted([55], 0.3, 0, 0)[0]])
    assert grafkit.cluster(weights, 2).assignments.tolist() == [0] * 120 + [1] * 55


def test_the_spectrum_of_a_clustering_has_every_vertex():
    weights = sp.block_diag([planted([60, 60], 0.3, 0.02, 0)[0], planted([55], 0.3, 0, 0)[0]])
    assert len(grafkit.cluster(weights, 3).spectrum.vectors) == 175


def test_a_clustering_can_be_replaced():
    from dataclasses import replace

    found = grafkit.cluster(CLUB, 2)
    other = replace(found, assignments=1 - found.assignments)
    assert other.to_polars()["cluster"].to_list() == (1 - found.assignments).tolist()


def test_coclusters():
    rows, columns = np.arange(60) % 3, np.arange(45) % 3
    counts = np.random.default_rng(0).poisson(0.2 + 2 * (rows[:, None] == columns))
    found = grafkit.cocluster(counts, 3)
    assert adjusted_rand_score([*rows, *columns], found.assignments) == 1


@pytest.mark.parametrize("n", [300, 30_000])
def test_pagerank(n):
    sources, targets = block_model_edges(n, 5 * n)
    weights = sp.csr_array((np.ones(len(sources)), (sources, targets)), (n, n))
    peer = nx.pagerank(nx.DiGraph(weights), tol=1e-14, max_iter=500)
    assert_allclose(grafkit.pagerank(weights).scores, [peer[at] for at in range(n)], atol=1e-8)


def test_diffusion_distances():
    walk = np.linalg.matrix_power(CLUB / CLUB.sum(axis=1)[:, None], 3)
    truth = np.sqrt((walk - walk[0]) ** 2 @ (CLUB.sum() / CLUB.sum(axis=1)))
    assert_allclose(grafkit.diffusion_distances(CLUB, 3, [0]).distances.ravel(), truth, atol=1e-7)


@pytest.mark.parametrize("n", [1900, 2100])
def test_heat(n):
    signal, weights = np.random.default_rng(0).random(n), path(n)
    rate = sp.diags_array(1 / weights.sum(axis=1)) @ weights - sp.eye_array(n)
    found = grafkit.filter_signal(weights, signal, grafkit.heat(2)).values
    assert_allclose(found.ravel(), sp.linalg.expm_multiply(2 * rate, signal), atol=1e-5)


def test_fourier_goes_there_and_back():
    signal = np.cos(np.arange(34))
    assert_allclose(grafkit.fourier(CLUB, signal).inverse().ravel(), signal, atol=1e-9)


@pytest.mark.parametrize("task", ["krige", "regress"])
@pytest.mark.parametrize("n", [600, 2100])
def test_a_slow_sine_on_a_path(n, task):
    truth = np.sin(4 * np.pi * np.arange(n) / n)
    known = {int(at): truth[int(at)] for at in np.linspace(0, n - 1, 20)}
    assert rmse(getattr(grafkit, task)(path(n), known).predictions, truth) < 0.08


@pytest.mark.parametrize("side", [30, 60])
def test_a_slow_wave_on_a_grid(side):
    weights = sp.kronsum(path(side), path(side))
    truth = np.add.outer(*[np.cos(np.pi * np.arange(side) / side)] * 2).ravel()
    known = {at: truth[at] for at in np.random.default_rng(0).choice(side**2, 40).tolist()}
    assert rmse(grafkit.krige(weights, known).predictions, truth) < 0.15


@pytest.mark.parametrize("size", [100, 800])
def test_classes_from_few_labels(size):
    weights, truth = planted([size] * 3, 15 / size, 1 / size, 0)
    known = {at: truth[at] for at in range(0, 3 * size, size // 5)}
    found = grafkit.classify(weights, known)
    assert np.mean(found.predictions == truth) > 0.95 and len(found.spectrum.vectors) == 3 * size


def test_a_training_point_is_placed_where_it_was():
    points = np.random.default_rng(0).random((200, 3))
    fitted = grafkit.Nystrom.of_points(points, k=2)
    assert_allclose(fitted.place(points[:5]), fitted.spectrum.vectors[:5], atol=1e-6)


@pytest.mark.parametrize("n", [120, 3000, 30_000])
def test_a_step(n):
    rows = np.random.default_rng(0).standard_normal((n, 2))
    rows[n // 3 :] += 3
    assert_allclose(grafkit.changepoints(rows).indices, [n // 3], atol=1)
    assert_allclose(grafkit.changepoints(rows, 1).indices, [n // 3], atol=1)


@pytest.mark.parametrize(("n", "length", "shift"), [(2400, 60, 2.5), (6000, 100, 1.5)])
def test_many_steps(n, length, shift):
    rows = np.random.default_rng(0).standard_normal((n, 3))
    rows += shift * (np.arange(n) // length % 2)[:, None]
    assert_allclose(grafkit.changepoints(rows).indices, range(length, n, length), atol=5)


def test_the_published_procedure_and_its_test():
    votes = np.random.default_rng(0).random((200, 30)) < 0.15
    votes[120:, :15] ^= True
    assert_allclose(grafkit.lp_changepoints(1 * votes).indices, [120], atol=5)
    assert grafkit.structure_test(1 * votes, permutations=39).p_value < 0.05


def test_a_saved_spectrum(tmp_path):
    grafkit.save_spectrum(grafkit.spectrum(CLUB, k=3), tmp_path / "own.npz")
    assert_allclose(grafkit.load_spectrum(tmp_path / "own.npz").values, laplacian_values(CLUB)[:3])


class Raw(plugin.Estimator):
    name = "raw"

    @plugin.hookimpl
    def grafkit_estimate(self, graph):
        return plugin.Estimate.from_pmf(graph, graph.degrees / graph.volume)


class Spikes(plugin.Basis):
    name = "spikes"

    @plugin.hookimpl
    def grafkit_basis(self, pmf):
        return sp.eye_array(len(pmf)).tocsr()


class Plain(plugin.GMatrix):
    name = "plain"

    @plugin.hookimpl
    def grafkit_gmatrix(self, estimate, trial):
        return plugin.Transform(trial.project(estimate.joint), leading_is_trivial=True)


class Direct(plugin.Decomposition):
    name = "direct"

    @plugin.hookimpl
    def grafkit_decompose(self, problem):
        values, vectors = np.linalg.eigh(problem.matrix.toarray())
        return plugin.Pairs(values[::-1][: problem.k], vectors[:, ::-1][:, : problem.k])


class Bare(plugin.Reconstruction):
    name = "bare"

    @plugin.hookimpl
    def grafkit_reconstruct(self, functions):
        return functions


@pytest.mark.parametrize("own", [Raw, Spikes, Plain, Direct, Bare])
def test_a_plugin_of_each_stage(own):
    method = grafkit.load_method({own.kind: own.name}, registry=registry_with(own))
    assert_allclose(grafkit.spectrum(CLUB, method, 3).values, laplacian_values(CLUB)[:3])


class Closeness(plugin.Affinity):
    def between(self, new, rows):
        return 1 / (1 + np.abs(new[:, None] - rows).sum(axis=2))


class Manhattan(plugin.Similarity):
    name = "manhattan"

    def fit(self, rows):
        return Closeness()


def test_a_similarity():
    rows = np.random.default_rng(0).random(100) + 5 * (np.arange(100) >= 60)
    found = grafkit.changepoints(rows, 1, Manhattan())
    assert found.indices.tolist() == [60]


class Bundle(plugin.Reader):
    name = "bundle"
    suffixes = (".bundle",)

    def read(self, source):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            names, ends = (archive.read(part).decode().split() for part in ("names", "ends"))
        return plugin.Edges(names, *np.array(ends, int).reshape(-1, 2).T)


def test_a_reader_of_its_own_zip_format(tmp_path):
    with zipfile.ZipFile(tmp_path / "own.bundle", "w") as archive:
        archive.writestr("names", "a b c")
        archive.writestr("ends", "0 1 1 2")
    graph = grafkit.read_graph(tmp_path / "own.bundle", registry=registry_with(Bundle))
    assert dict(zip(graph.labels, graph.degrees)) == {"a": 1, "b": 2, "c": 1}
