"""What each basis buys, beside the full problem."""

import numpy as np
import scipy.sparse as sp
from measure import entrant, race, table
from peers import load, saved
from scipy.linalg import subspace_angles
from sklearn.cluster import KMeans
from sklearn.decomposition import TruncatedSVD
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.metrics import adjusted_mutual_info_score as agreement
from sklearn.preprocessing import normalize

import grafkit
from helpers import network, point_cloud, swiss_roll


def _sgc(weights, words, k):
    """k-means on the reduced features after two steps of smoothing (Wu et al. 2019)."""
    looped = weights + sp.eye_array(weights.shape[0])
    scale = sp.diags_array(looped.sum(axis=1) ** -0.5)
    step = scale @ looped @ scale
    reduced = TruncatedSVD(64, random_state=0).fit_transform(
        TfidfTransformer().fit_transform(words)
    )
    return KMeans(k, n_init=10, random_state=0).fit_predict(normalize(step @ (step @ reduced)))


def features(_):
    found = {}
    for name in "acm", "amazon-photo", "coauthor-physics", "facebook-pages", "flickr":
        weights, truth, words = network(name)
        k = truth.max() + 1
        ours = [
            grafkit.cluster(weights, count, covariates=given)
            for count, given in [(k, words), (None, words), (k, None)]
        ]
        members = [*(it.assignments for it in ours), _sgc(weights, words, k)]
        found[name] = [agreement(truth, member) for member in members]
    found["Mean"] = np.mean(list(found.values()), axis=0)
    header = ["", "With features", "The same, k unknown", "Graph alone", "SGC"]
    table("Graphs with features, k given, AMI", header, ((n, *row) for n, row in found.items()))


def cells(scratch):
    path = saved(swiss_roll, 200_000, scratch)
    np.save(scratch / "exact.npy", grafkit.spectrum(load(path), k=4).functions)
    entrants = {basis: entrant(_solver, basis, path, repeats=3) for basis in ("cells", "bpf")}
    race("Swiss roll, 200,000 points, k = 4", entrants, "Subspace sine")


def _solver(basis, path):
    graph, exact = grafkit.Graph(load(path)), np.load(path.with_name("exact.npy"))
    return (
        lambda: grafkit.spectrum(graph, {"basis": basis}, 4),
        lambda found: float(np.sin(subspace_angles(found.functions, exact)[0])),
    )


def landmarks(_):
    for k in 20, None:
        entrants = {str(m): entrant(_clusterer, m, k, repeats=1) for m in ("Landmarks", None)}
        race(f"500,000 points in 50 dimensions, k = {k}, by method", entrants, "AMI")


def _clusterer(method, k):
    points, truth = point_cloud(500_000), np.random.default_rng(0).integers(20, size=500_000)
    return (
        lambda: grafkit.cluster(grafkit.point_graph(points), k, method),
        lambda found: agreement(truth, found.assignments),
    )


PARTS = features, cells, landmarks
NEED_DATA = (features,)
