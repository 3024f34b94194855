"""Communities and clusters of points, with one default for all inputs."""

import random
import time
import warnings

import networkx as nx
import numpy as np
import scipy.sparse as sp
from measure import entrant, race, table
from peers import as_igraph, as_networkit, load, saved
from sklearn.cluster import HDBSCAN, KMeans, SpectralClustering, spectral_clustering
from sklearn.metrics import adjusted_mutual_info_score as agreement
from sklearn.metrics import adjusted_rand_score
from sknetwork.embedding import Spectral

import grafkit
from helpers import (
    DATA,
    LABELLED,
    best_match_f1,
    block_model,
    community_graph,
    labelled_graph,
    lfr,
    network,
    point_sets,
)


def _leiden(weights, _=None):
    random.seed(0)
    return np.array(as_igraph(weights).community_leiden("modularity", n_iterations=-1).membership)


def _infomap(weights):
    random.seed(0)
    return np.array(as_igraph(weights).community_infomap().membership)


def _scikit_network(weights, k):
    points = Spectral(k).fit_transform(sp.csr_matrix(weights))
    return KMeans(k, n_init=10, random_state=0).fit_predict(points)


CLUSTERERS = {
    "grafkit": lambda weights, k: grafkit.cluster(weights, k).assignments,
    "scikit-network, k-means": _scikit_network,
    "Leiden (chooses k)": _leiden,
    "scikit-learn": lambda weights, k: spectral_clustering(weights, n_clusters=k, random_state=0),
}


def k_given(_):
    names, rows = ["polblogs", "football", "email-Eu-core", "citeseer"], []
    graphs = [labelled_graph(name) for name in names]
    for name, split in CLUSTERERS.items():
        found = [split(graph.adjacency, len(set(truth) - {-1})) for graph, truth in graphs]
        scores = [
            agreement(truth[truth >= 0], member[truth >= 0])
            for member, (_, truth) in zip(found, graphs)
        ]
        differ = int(np.sum(found[0] != graphs[0][1]))
        wrong = min(differ, len(found[0]) - differ) if found[0].max() == 1 else None
        rows.append((name, *scores, np.mean(scores), wrong))
    table("k given: adjusted mutual information", ["", *names, "Mean", "Blogs wrong"], rows)


def k_unknown(_):
    finders = {"grafkit": lambda weights: grafkit.cluster(weights).assignments}
    finders |= {"Leiden": _leiden, "Infomap": _infomap}

    def scores(cases):
        return [
            np.mean([agreement(truth, find(weights)) for weights, truth in cases])
            for find in finders.values()
        ]

    def counts(graph):
        weights = nx.to_scipy_sparse_array(graph, weight=None)
        return [int(find(weights).max()) + 1 for find in finders.values()]

    labelled = [(graph.adjacency, truth) for graph, truth in map(community_graph, LABELLED)]
    rows = [
        ("7 labelled graphs, mean AMI", *scores(labelled)),
        ("LFR, mean AMI", *scores([lfr(n, mu) for n in (5000, 20_000) for mu in (0.2, 0.6)])),
        ("Karate club, clusters", *counts(nx.karate_club_graph())),
        ("Ring of 100 cliques, clusters", *counts(nx.ring_of_cliques(100, 5))),
    ]
    table("k unknown", ["", *finders], rows)


#: The even ones helped to design the default.
PLAIN = (
    "acm amazon-photo caltech-dorm coauthor-physics dblp-authors facebook-pages flickr flights "
    "hopkins-year simmons-year yeast"
)


def networks(_):
    def scores(find, weights, truth):
        start, known = time.perf_counter(), truth >= 0
        member = find(weights)
        seconds = time.perf_counter() - start
        order = np.random.default_rng(0).permutation(len(truth))
        again = adjusted_rand_score(member[order], find(weights[order][:, order]))
        return agreement(truth[known], member[known]), again, seconds

    def ours(weights):
        return grafkit.cluster(weights).assignments

    ours(np.ones((400, 400)))
    found = {}
    for name in PLAIN.split():
        weights, truth, _ = network(name)
        peer, known = as_igraph(weights), truth >= 0
        start = time.perf_counter()
        # Its time varies by half from seed to seed.
        for seed in range(5):
            random.seed(seed)
            peer.community_leiden("modularity", n_iterations=-1)
        seconds = (time.perf_counter() - start) / 5
        given = grafkit.cluster(weights, len(set(truth[known]))).assignments
        found[name] = [*scores(ours, weights, truth), *scores(_leiden, weights, truth)[:2], seconds]
        found[name].append(agreement(truth[known], given[known]))
    rows = np.array(list(found.values()))
    for name, part in ("Mean", rows), ("Design half", rows[::2]), ("Other half", rows[1::2]):
        found[name] = part.mean(axis=0)
    header = ["AMI", "ARI, renumbered", "Seconds"]
    header = ["", *header, *(f"Leiden: {it}" for it in header), "AMI, k given"]
    table("Labelled networks, k unknown", header, ((name, *row) for name, row in found.items()))


def overlap_and_direction(_):
    def overlap(name):
        weights, rows, _ = network(name)
        n = weights.shape[0]
        truth = sp.csr_array((np.ones(len(rows)), rows.T), (n, rows[:, 1].max() + 1))
        found = grafkit.cluster(weights)
        disjoint = [
            sp.csr_array((np.ones(n), (np.arange(n), it)))
            for it in (found.assignments, _leiden(weights))
        ]
        return name, *(best_match_f1(truth, it) for it in (found.memberships, *disjoint))

    def direction(name):
        weights, truth, _ = network(name)
        known, k = truth >= 0, len(set(truth) - {-1})
        found = [
            grafkit.cluster(weights, count, partitioner=how)
            for how in ("flow", "auto")
            for count in (None, k)
        ]
        return name, *(agreement(truth[known], it.assignments[known]) for it in found)

    header = ["", "memberships", "assignments", "Leiden"]
    table("Overlap, best-match F1", header, map(overlap, ["dblp-venues", "ego-0", "ego-348"]))
    header = ["", "flow", "flow, k given", "Default", "Default, k given"]
    table("Direction, AMI", header, map(direction, ["mushroom-body", "webkb-wisconsin"]))


def modularity(_):
    files = "communities/power-edges.csv communities/hep-th-edges.csv "
    files += "graphs/CA-GrQc.txt graphs/wiki-Vote.txt"
    found = []
    for file in files.split():
        weights = grafkit.read_graph(DATA / file).adjacency
        upper = 1.0 * (sp.triu(weights + weights.T, 1) > 0)
        simple = upper + upper.T
        ours = grafkit.cluster(simple, partitioner="modularity").assignments
        found.append([as_igraph(simple).modularity(member) for member in (ours, _leiden(simple))])
    table("Mean modularity on four graphs", ["grafkit", "Leiden"], [np.mean(found, axis=0)])


def points(_):
    peer = {"affinity": "nearest_neighbors", "random_state": 0}
    finders = {
        "k given: grafkit": lambda x, k: grafkit.cluster(grafkit.point_graph(x), k).assignments,
        "scikit-learn, spectral": lambda x, k: SpectralClustering(k, **peer).fit_predict(x),
        "k unknown: grafkit": lambda x, _: grafkit.cluster(grafkit.point_graph(x)).assignments,
        "HDBSCAN": lambda x, _: HDBSCAN().fit_predict(x),
    }

    def halves(find):
        with warnings.catch_warnings(action="ignore"):
            scores = [
                agreement(truth[truth > 0], find(x, truth.max())[truth > 0])
                for _, x, truth in point_sets()
            ]
        return np.mean(scores), np.mean(scores[::2]), np.mean(scores[1::2])

    rows = ((name, *halves(find)) for name, find in finders.items())
    table("Sets of points, mean AMI", ["", "All", "Design half", "Other half"], rows)


def speed(scratch):
    path = saved(lambda n: lfr(n, 0.4)[0], 20_000, scratch)
    names = "grafkit", "grafkit, k = 242", "Infomap"
    race("LFR, 20,000 vertices", {n: entrant(_finder, n, path, repeats=3) for n in names}, "k")
    path, names = saved(block_model, 1_000_000, scratch), ("grafkit", "NetworKit's PLM")
    race(
        "Block model, 1,000,000 vertices",
        {n: entrant(_finder, n, path, repeats=1) for n in names},
        "k",
    )


def _finder(name, path):
    if name == "Infomap":
        return as_igraph(load(path)).community_infomap, len
    if name.startswith("grafkit"):
        graph = grafkit.Graph(load(path))
        return lambda: grafkit.cluster(graph, 242 if "242" in name else None), lambda found: found.k
    from networkit.community import PLM

    graph = as_networkit(load(path))
    return lambda: PLM(graph).run(), lambda found: found.getPartition().numberOfSubsets()


NEED_DATA = networks, k_unknown, overlap_and_direction, modularity, k_given, points
PARTS = *NEED_DATA, speed
