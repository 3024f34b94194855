"""Communities and kriging, with one default for all inputs."""

import random
import warnings

import igraph
import numpy as np
import scipy.sparse as sp
from measure import table
from sklearn.cluster import KMeans, spectral_clustering
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.metrics import adjusted_mutual_info_score
from sknetwork.embedding import Spectral

import grafkit
from helpers import DATA, labelled_graph, planted


def _scikit_network(weights, k):
    points = Spectral(k).fit_transform(sp.csr_matrix(weights))
    return KMeans(k, n_init=10, random_state=0).fit_predict(points)


def _leiden(weights, _):
    random.seed(0)
    graph = igraph.Graph(weights.shape[0], np.column_stack(sp.triu(weights).nonzero()))
    return np.array(graph.community_leiden("modularity", n_iterations=-1).membership)


CLUSTERERS = {
    "grafkit": lambda weights, k: grafkit.cluster(weights, k).assignments,
    "scikit-network, k-means": _scikit_network,
    "Leiden (chooses k)": _leiden,
    "scikit-learn": lambda weights, k: spectral_clustering(weights, n_clusters=k, random_state=0),
}


def communities(_):
    names, rows = ["polblogs", "football", "email-Eu-core", "citeseer"], []
    graphs = [labelled_graph(name) for name in names]
    for name, split in CLUSTERERS.items():
        found = [split(graph.adjacency, len(set(truth) - {-1})) for graph, truth in graphs]
        scores = [
            adjusted_mutual_info_score(truth[truth >= 0], member[truth >= 0])
            for member, (_, truth) in zip(found, graphs)
        ]
        differ = int(np.sum(found[0] != graphs[0][1]))
        wrong = min(differ, len(found[0]) - differ) if found[0].max() == 1 else None
        rows.append((name, *scores, np.mean(scores), wrong))
    table("Adjusted mutual information", ["", *names, "Mean", "Blogs wrong"], rows)


def automatic_k(_):
    def right(blocks):
        # About 16 neighbours inside a vertex's block, and 4 outside.
        graphs = (
            planted([80] * blocks, 0.2, 0.05 / max(blocks - 1, 1), seed)[0] for seed in range(20)
        )
        return sum(grafkit.cluster(graph).k == blocks for graph in graphs)

    counts = range(1, 13)
    rows = [("Right, of 20 graphs", *map(right, counts))]
    table("Automatic k on planted partitions", ["Blocks", *map(str, counts)], rows)


def meuse(_):
    soil = grafkit.read_table(DATA / "tables/meuse.csv")
    points, zinc = np.column_stack([soil["x"], soil["y"]]), np.log(soil["zinc"])
    sites = grafkit.point_graph(points)

    def ours(kept):
        return grafkit.krige(sites, np.where(kept, zinc, np.nan)).predictions[~kept]

    def matern(kept):
        kernel = 1.0 * kernels.Matern(0.5, nu=1.5) + kernels.WhiteKernel(0.1)
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        with warnings.catch_warnings(action="ignore"):
            return process.fit(points[kept] / 1000, zinc[kept]).predict(points[~kept] / 1000)

    folds = ~np.eye(len(zinc), dtype=bool)
    rows = [
        (name, np.sqrt(np.mean((np.concatenate([*map(predict, folds)]) - zinc) ** 2)))
        for name, predict in (("grafkit", ours), ("Matern Gaussian process", matern))
    ]
    table("Meuse log zinc, all settings chosen anew for each site left out", ["", "RMSE"], rows)


PARTS = communities, automatic_k, meuse
NEED_DATA = communities, meuse
