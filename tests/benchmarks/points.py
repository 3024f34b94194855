"""From raw rows to clusters and a map, beside preparation by hand."""

import random
import warnings

import igraph
import numpy as np
import polars as pl
import scipy.sparse as sp
from measure import entrant, race, table
from peers import load, saved
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.decomposition import PCA
from sklearn.manifold import trustworthiness
from sklearn.metrics import adjusted_mutual_info_score as agreement
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier, kneighbors_graph
from sklearn.preprocessing import normalize, scale

import grafkit
from helpers import DATA, cell_counts, point_cloud, wide_set

#: The even ones helped to design the default.
WIDE = "banking77-lsa banking77-minilm coil20 mnist5k pbmc-pcs pendigits worm-neurons"


def _by_hand(rows):
    if sp.issparse(rows):
        rows = (1e4 * normalize(rows, "l1")).log1p()
    return PCA(50, random_state=0).fit_transform(rows) if rows.shape[1] > 100 else rows


def _leiden(points):
    random.seed(0)
    graph = igraph.Graph(len(points), np.column_stack(kneighbors_graph(points, 15).nonzero()))
    return graph.simplify().community_leiden("modularity", n_iterations=-1).membership


def _scores(raw, prepared, truth):
    graph, k = grafkit.point_graph(raw), len(set(truth))
    members = [grafkit.cluster(graph).assignments, _leiden(prepared)]
    members += [
        grafkit.cluster(graph, k).assignments,
        KMeans(k, n_init=10, random_state=0).fit_predict(prepared),
    ]
    return [agreement(truth, member) for member in members]


def _with_means(found):
    rows = np.array(list(found.values()))
    parts = {"Mean": rows, "Design half": rows[::2], "Other half": rows[1::2]}
    return found | {name: part.mean(axis=0) for name, part in parts.items()}


def clusters(_):
    sets = {name: wide_set(name) for name in WIDE.split()}
    found = _with_means({name: _scores(x, _by_hand(x), truth) for name, (x, truth) in sets.items()})
    for name in "penguins", "vehicle":
        frame = pl.read_csv(DATA / "wide" / f"{name}.csv", null_values="NA")
        truth = frame.drop_in_place("group").to_numpy()
        numbers = frame.select(pl.selectors.numeric()).drop("year", strict=False)
        numbers = numbers.fill_null(strategy="mean").to_numpy()
        found[name] = _scores(frame, scale(numbers), truth)
    header = ["", "k unknown", "By hand, Leiden", "k given", "By hand, k-means"]
    table("Raw rows, AMI", header, ((name, *row) for name, row in found.items()))


def maps(_):
    from umap import UMAP

    found = {}
    for name in WIDE.split():
        raw, truth = wide_set(name)
        prepared, folds = _by_hand(raw), KFold(5, shuffle=True, random_state=0)
        drawn = grafkit.layout(grafkit.point_graph(raw)), UMAP().fit_transform(prepared)
        some = np.random.default_rng(0).permutation(len(truth))[:3000]
        found[name] = [
            *(
                cross_val_score(KNeighborsClassifier(10), it, truth, cv=folds).mean()
                for it in drawn
            ),
            *(trustworthiness(prepared[some], it[some], n_neighbors=10) for it in drawn),
            agreement(truth, HDBSCAN(15).fit_predict(drawn[1])),
        ]
    header = ["", "Accuracy", "UMAP's", "Trustworthiness", "UMAP's", "AMI of UMAP and HDBSCAN"]
    table("Maps, by 10 neighbours", header, ((n, *row) for n, row in _with_means(found).items()))


def speed(scratch):
    race("A map of 50,000 points", {n: entrant(_mapper, n, repeats=1) for n in ("grafkit", "UMAP")})
    path = saved(lambda cells: cell_counts(cells, 20_000)[0], 100_000, scratch)
    entrants = {name: entrant(_cells, name, path, repeats=1) for name in ("grafkit", "scanpy")}
    race("100,000 cells by 20,000 genes, to clusters and a map", entrants, "Clusters")


def _mapper(name):
    points = point_cloud(50_000)
    if name == "grafkit":
        return lambda: grafkit.layout(grafkit.point_graph(points)), None
    from umap import UMAP

    UMAP(n_epochs=20).fit(points[:5000])  # It compiles on first use.
    return lambda: UMAP().fit_transform(points), None


def _cells(name, path):
    from anndata import AnnData

    cells = AnnData(sp.csr_matrix(load(path)))

    def ours():
        grafkit.cluster(cells).attach(cells)
        return cells.obs["grafkit"].nunique()

    def theirs():
        import scanpy

        warnings.simplefilter("ignore")
        scanpy.pp.normalize_total(cells, target_sum=1e4)
        scanpy.pp.log1p(cells)
        scanpy.pp.highly_variable_genes(cells, n_top_genes=2000, subset=True)
        scanpy.pp.pca(cells, svd_solver="arpack")
        # Its approximate search fails with the SciPy that we test on.
        scanpy.pp.neighbors(cells, transformer="sklearn")
        scanpy.tl.leiden(cells, flavor="igraph", n_iterations=2)
        scanpy.tl.umap(cells)
        return cells.obs["leiden"].nunique()

    return ours if name == "grafkit" else theirs, int


PARTS = clusters, maps, speed
NEED_DATA = clusters, maps
