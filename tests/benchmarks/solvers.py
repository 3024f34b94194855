"""Spectra and PageRank. Ours is the whole public call, from a Graph that is already built."""

import warnings

import numpy as np
import scipy.sparse as sp
from measure import entrant, growth, race
from scipy.sparse.linalg import eigsh

import grafkit
from helpers import DATA, block_model, swiss_roll

TOL = 1e-5


def senate(scratch):
    votes, found = grafkit.read_table(DATA / "tables/senate.csv").values, []
    for rows in votes[::10], votes:
        path = scratch / "weights.npy"
        np.save(path, np.corrcoef(rows) ** 2 * (1 - np.eye(len(rows))))
        names = "grafkit, LP", "eigsh, one function", "dense SVD"
        entrants = {name: entrant(_on_senate, name, path) for name in names}
        found.append(race(f"Senate, {len(rows):,} rows, dense graph given", entrants))
    growth("Senate", *found)


def _on_senate(name, path):
    weights = np.load(path)
    root = np.sqrt(weights.sum(axis=1))
    if name.startswith("grafkit"):
        graph = grafkit.Graph(weights)
        return lambda: grafkit.spectrum(graph, "LP", 3), None
    matrix = weights / np.outer(root, root)
    if name.startswith("eigsh"):
        return lambda: eigsh(matrix, 2, which="LA", rng=0), None
    return lambda: np.linalg.svd(matrix), None


def blocks(scratch):
    found = []
    for n in 100_000, 1_000_000:
        path = _saved(block_model, n, scratch)
        entrants = {
            "grafkit": entrant(_grafkit, path, "Laplacian", 7),
            "grafkit, Type-II": entrant(_grafkit, path, "Type-II", 7),
            "eigsh": entrant(_eigsh, path, 7),
            "scikit-network": entrant(_scikit_network, path, 7),
            "building the Graph": entrant(_building, path),
        }
        found.append(race(f"Block model, {n:,} vertices, k = 7", entrants, "Residual"))
    growth("Block model", *found)


def products(scratch):
    path = _saved(block_model, 1_000_000, scratch)
    entrants = {name: entrant(_product, path, name) for name in ("Laplacian", "Type-II")}
    race("Block model, 1,000,000 vertices, 32 of the solver's products with 8 vectors", entrants)


def _product(path, name):
    # Padding for isolated vertices would slow the Laplacian alone.
    matrix = grafkit.gmatrix(grafkit.Graph(_load(path)).largest_component(), name)
    block = np.random.default_rng(0).random((matrix.shape[1], 8), np.float32)
    return lambda: matrix.chebyshev(block, 32, -1, 1), None


def bulk(scratch):
    """With eight blocks, the eighth value and those after it lie in the bulk of the spectrum."""
    path = _saved(block_model, 1_000_000, scratch)
    entrants = {
        "grafkit": entrant(_grafkit, path, "Laplacian", 10, repeats=3),
        "eigsh": entrant(_eigsh, path, 10, repeats=3),
    }
    race("Block model, 1,000,000 vertices, k = 10", entrants, "Residual")


def roll(scratch):
    found = []
    for n, repeats in (50_000, 5), (500_000, 1):
        path = _saved(swiss_roll, n, scratch)
        entrants = {
            "grafkit": entrant(_grafkit, path, "Laplacian", 7, repeats=repeats),
            "grafkit, Type-II": entrant(_grafkit, path, "Type-II", 7, repeats=repeats),
        }
        for solver, tol in ("arpack", TOL), ("amg", TOL), ("amg", "auto"):
            peer = entrant(_scikit_learn, path, solver, tol, repeats=repeats)
            entrants[f"scikit-learn, {solver}, tol {tol}"] = peer
        found.append(race(f"Swiss roll, {n:,} points, k = 7", entrants, "Residual"))
    growth("Swiss roll", *found)


def ranking(scratch):
    found = []
    for n in 100_000, 1_000_000:
        path = _saved(block_model, n, scratch)
        entrants = {name: entrant(_pagerank, name, path) for name in ("grafkit", "igraph")}
        found.append(race(f"PageRank, block model, {n:,} vertices", entrants, "Bound on L1 error"))
    growth("PageRank", *found)


def _saved(generate, n, folder):
    sp.save_npz(folder / f"{n}.npz", sp.csr_array(generate(n)), compressed=False)
    return folder / f"{n}.npz"


def _load(path):
    weights = sp.load_npz(path)
    weights.indices, weights.indptr = sp.safely_cast_index_arrays(weights)
    return weights


def _building(path):
    weights = _load(path)
    return lambda: grafkit.Graph(weights), None


def _normalised(weights):
    scale = sp.diags_array(np.maximum(weights.sum(axis=1), 1e-300) ** -0.5)
    return (scale @ weights @ scale).tocsr()


def _residual(weights, vectors, unscaled=True):
    """The worst residual in the normalised matrix, worked out the same way for every solver."""
    vectors = vectors * np.sqrt(weights.sum(axis=1))[:, None] if unscaled else vectors
    vectors = vectors / np.linalg.norm(vectors, axis=0)
    image = _normalised(weights) @ vectors
    errors = np.linalg.norm(image - vectors * np.sum(image * vectors, axis=0), axis=0)
    return f"{errors.max():.0e}"


def _grafkit(path, name, k):
    graph = grafkit.Graph(_load(path))
    method = grafkit.load_method(name, {"decomposition.tol": TOL})

    def accuracy(found):
        own = f"{found.residuals.max():.0e}"
        residual = _residual(graph.adjacency, found.vectors) if name == "Laplacian" else own
        return f"{residual}, {found.solver['products']} products"

    return lambda: grafkit.spectrum(graph, method, k), accuracy


def _eigsh(path, k):
    matrix = _normalised(_load(path))
    return (
        lambda: eigsh(matrix, k + 1, which="LA", tol=TOL, rng=0)[1],
        lambda vectors: _residual(_load(path), vectors, unscaled=False),
    )


def _scikit_network(path, k):
    from sknetwork.embedding import Spectral

    weights = sp.csr_matrix(_load(path))
    # Left to itself it would regularise, since a few vertices are isolated.
    linked = np.flatnonzero(np.diff(weights.indptr))
    weights = weights[linked][:, linked]
    return (
        lambda: Spectral(k, regularization=0, normalized=False).fit_transform(weights),
        lambda vectors: _residual(sp.csr_array(weights), vectors),
    )


def _scikit_learn(path, solver, tol):
    from sklearn.manifold import spectral_embedding

    warnings.simplefilter("ignore")
    weights = _load(path)
    options = {"eigen_solver": solver, "eigen_tol": tol, "random_state": 0}
    return (
        lambda: spectral_embedding(weights, n_components=7, **options),
        lambda vectors: _residual(weights, vectors),
    )


def _pagerank(name, path):
    weights = _load(path)

    def error_bound(scores):
        scores = np.asarray(scores)
        moved = 0.85 * weights @ (scores / np.maximum(weights.sum(axis=1), 1e-300))
        moved += (1 - moved.sum()) / len(scores)
        return f"{np.abs(moved - scores).sum() / 0.15:.0e}"

    if name == "grafkit":
        graph = grafkit.Graph(weights)
        return lambda: grafkit.pagerank(graph, tol=1e-9).scores, error_bound
    import igraph

    upper = sp.triu(weights, format="coo")
    pairs = np.repeat(np.column_stack(upper.coords), upper.data.astype(int), axis=0)
    return igraph.Graph(weights.shape[0], pairs).pagerank, error_bound


PARTS = senate, blocks, products, bulk, roll, ranking
NEED_DATA = (senate,)
