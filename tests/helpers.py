"""Data, generators and independent formulas that tests and benchmarks share."""

import json
import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

import grafkit
from grafkit import Registry
from grafkit.plugin import hookimpl

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("GRAFKIT_DATA", ROOT.parent / "shared" / "data"))
LABELLED = "cora-ai cora-databases cora-programming eurosis news2 news5 school-day1".split()  # noqa: SIM905
CONGRESSES = [370, 726, 1216, 1882, 2254]


def run_cli(*arguments, **options):
    command = [sys.executable, "-m", "grafkit", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, **options)


def noticed(result, text):
    return any(text in notice for notice in result.notices)


def laplacian_values(weights, tau=0.0):
    """All values of the Type-II matrix but the constant's, descending."""
    weights = (weights.toarray() if sp.issparse(weights) else weights) + tau / weights.shape[0]
    kept = weights.sum(axis=1) > 0
    weights = weights[np.ix_(kept, kept)]
    root = np.sqrt(weights.sum(axis=1))
    return np.linalg.eigvalsh(weights / np.outer(root, root))[-2::-1]


@st.composite
def connected_weights(draw, most=12):
    n, rng = draw(st.integers(3, most)), np.random.default_rng(draw(st.integers(0, 10**6)))
    upper = np.triu(rng.integers(1, 6, (n, n)) * (rng.random((n, n)) < 0.4), 1) + np.eye(n, k=1)
    return upper + upper.T


def planted(sizes, inside, outside, seed):
    blocks = np.repeat(np.arange(len(sizes)), sizes)
    chance = np.where(blocks[:, None] == blocks, inside, outside)
    upper = np.triu(np.random.default_rng(seed).random(chance.shape) < chance, 1)
    return sp.csr_array(1.0 * (upper + upper.T)), blocks


def block_model_edges(n, edges, blocks=8, seed=0, part=0):
    """Pareto(2.5) degrees, with 60% of the edges forced inside a block. Vertices are shuffled."""
    rng = np.random.default_rng(seed)
    total, names = np.cumsum(rng.pareto(2.5, n) + 1), rng.permutation(n)
    bounds = np.append(0, total[np.arange(1, blocks + 1) * n // blocks - 1])
    rng = np.random.default_rng([seed, part])
    first = np.sort(rng.random(edges)) * total[-1]
    block, inside = np.searchsorted(bounds, first) - 1, rng.random(edges) < 0.6
    low, high = np.where(inside, bounds[block], 0), np.where(inside, bounds[block + 1], total[-1])
    ends = [np.searchsorted(total, at) for at in (first, low + rng.random(edges) * (high - low))]
    kept = rng.permutation(np.flatnonzero(ends[0] != ends[1]))
    return [names[np.minimum(end[kept], n - 1)].astype(np.int32) for end in ends]


def block_model(n):
    sources, targets = block_model_edges(n, 10 * n)
    listed = sp.csr_array((np.ones(len(sources)), (sources, targets)), shape=(n, n))
    return listed + listed.T


def swiss_roll(n):
    from sklearn.datasets import make_swiss_roll
    from sklearn.neighbors import kneighbors_graph

    nearest = kneighbors_graph(make_swiss_roll(n, random_state=0)[0], 10)
    return nearest.maximum(nearest.T)


def autoregressive(n, columns, correlation, seed):
    from scipy.signal import lfilter

    noise = np.random.default_rng(seed).standard_normal((n + 50, columns))
    return lfilter([1], [1, -correlation], noise, axis=0)[50:]


def labelled_graph(name):
    """The largest component as a simple undirected graph, and its classes (-1 if unknown)."""
    files = {
        "polblogs": ("polblogs-edges.csv", "polblogs-labels.csv"),
        "football": ("football.gml", None),
        "email-Eu-core": ("email-Eu-core.txt", "email-Eu-core-department-labels.txt"),
        "citeseer": ("citeseer_edges.txt", "citeseer_labels.txt"),
    }
    edges, labels = files[name]
    graph = grafkit.read_graph(DATA / "graphs" / edges)
    if labels:
        text = (DATA / "graphs" / labels).read_text().replace(",", " ").splitlines()
        known = dict(line.split() for line in text)
        graph.attributes["value"] = [int(known[str(label)]) for label in graph.labels]
    upper = sp.triu(graph.adjacency + graph.adjacency.T, 1) > 0
    simple = grafkit.Graph(upper + upper.T, attributes=graph.attributes).largest_component()
    return simple, np.array(simple.attributes["value"])


def shuffled_classes(name, seed):
    """A table's classes (over 1% of rows) laid end to end in random order, and their borders."""
    import polars as pl

    def load(file):
        return pl.read_csv(DATA / "tables" / f"{file}.csv", infer_schema_length=None)

    if name == "wine":
        colours = enumerate(("red", "white"))
        table = pl.concat(
            [load(f"winequality-{c}").with_columns(white=flag) for flag, c in colours]
        )
    else:
        table = load(name)
    values, classes = table.drop("class").to_numpy().astype(float), table["class"].to_numpy()
    rng, (names, sizes) = np.random.default_rng(seed), np.unique(classes, return_counts=True)
    kept = rng.permutation(names[sizes > 0.01 * len(classes)])
    groups = [rng.permutation(np.flatnonzero(classes == name)) for name in kept]
    return values[np.concatenate(groups)], np.cumsum([len(group) for group in groups])[:-1]


def segment_agreement(first, second, n):
    from sklearn.metrics import adjusted_rand_score

    return adjusted_rand_score(
        *(np.searchsorted(cuts, np.arange(n), "right") for cuts in (first, second))
    )


def turing_series():
    """Each series of the Turing Change Point Dataset by name, with its annotations."""
    for name, marks in sorted(json.loads((DATA / "tcpd" / "annotations.json").read_text()).items()):
        columns = json.loads((DATA / "tcpd" / f"{name}.json").read_text())["series"]
        yield name, np.array([column["raw"] for column in columns], float).T, list(marks.values())


def tssb_series():
    for line in (DATA / "tssb" / "index.csv").read_text().splitlines()[1:]:
        name, marks, *_ = line.split(",")
        yield name, np.loadtxt(DATA / "tssb" / f"{name}.txt")[:, None], [[*map(int, marks.split())]]


def bee_dances():
    for path in sorted((DATA / "sensors").glob("beedance-*.csv")):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        yield path.stem, table[:, :3], [np.flatnonzero(table[:, 3])]


def point_cloud(n, dimensions=10):
    """20 groups in 50 columns, each spread over so many dimensions of its own, with some noise."""
    rng = np.random.default_rng(0)
    group = rng.integers(20, size=n)
    points = 3 * rng.standard_normal((20, 50))[group] + 0.1 * rng.standard_normal((n, 50))
    for at in range(20):
        own = rng.standard_normal((np.sum(group == at), dimensions))
        points[group == at] += own @ rng.standard_normal((dimensions, 50)) / dimensions**0.5
    return points


def covering(annotations, found, n):
    def best_overlap(a, b):
        spans = pairwise([0, *found, n])
        return max(max(min(b, d) - max(a, c), 0) / (max(b, d) - min(a, c)) for c, d in spans)

    return np.mean(
        [
            sum((b - a) * best_overlap(a, b) for a, b in pairwise([0, *marks, n])) / n
            for marks in annotations
        ]
    )


def run_python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def pip_install(package, target):
    """Install into a folder of its own. Returns an environment that sees it."""
    flags = ["--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", target]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, package], check=True)
    return os.environ | {"PYTHONPATH": str(target)}


def plugin(base, hook, work, name="wrong"):
    return type("Wrong", (base,), {"name": name, "__module__": __name__, hook: hookimpl(work)})


def registry_with(*contributions):
    registry = Registry.discover()
    for contribution in contributions:
        registry.add(contribution)
    return registry


def community_graph(name):
    """A graph of `communities/`, and its groups if it has any."""
    graph = grafkit.read_graph(DATA / "communities" / f"{name}-edges.csv")
    labels = DATA / "communities" / f"{name}-labels.csv"
    if not labels.exists():
        return graph, None
    known = dict(line.split(",") for line in labels.read_text().split())
    return graph, np.unique([known[str(label)] for label in graph.labels], return_inverse=True)[1]


def point_sets():
    """Each set of `points/` by name, with its groups. Group 0 is noise."""
    for path in sorted((DATA / "points").glob("*.csv")):
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        yield path.stem, table[:, :-1], table[:, -1].astype(int)


def citeseer():
    """The graph, the words, the known classes, and the test vertices with their classes."""
    folder = DATA / "graphs"
    classes = np.loadtxt(folder / "citeseer_labels.txt", int)[:, 1]
    split = json.loads((folder / "citeseer_split.json").read_text())
    known = {vertex: classes[vertex] for vertex in split["train"]}
    graph = grafkit.read_graph(folder / "citeseer_edges.txt")
    return (
        graph,
        sp.load_npz(folder / "citeseer_words.npz"),
        known,
        split["test"],
        classes[split["test"]],
    )


def lfr(n, mixing):
    """NetworKit's LFR graph with mean degree 20, and its communities."""
    import networkit

    networkit.setSeed(0, False)
    networkit.setNumberOfThreads(1)
    generator = networkit.generators.LFRGenerator(n)
    generator.generatePowerlawDegreeSequence(20, 50, -2)
    generator.generatePowerlawCommunitySizeSequence(*((20, 100) if n <= 5000 else (30, 200)), -1)
    generator.setMu(mixing)
    ends = np.array(list(generator.generate().iterEdges())).T
    listed = sp.csr_array((np.ones(ends.shape[1]), ends), (n, n))
    return listed + listed.T, np.array(generator.getPartition().getVector())


def network(name):
    """A graph of `networks/`: its weights, its labels or (vertex, group) rows, and any features."""
    stored = np.load(DATA / "networks" / f"{name}.npz")
    n, (sources, targets) = int(stored["n"]), stored["edges"].T
    entries = stored["weights"] if "weights" in stored else np.ones(len(sources))
    weights = sp.csr_array((entries.astype(float), (sources, targets)), (n, n))
    groups = stored["labels"] if "labels" in stored else stored["members"]
    features = _stored_sparse(stored, "features") if "features_data" in stored else None
    return weights if stored["directed"] else weights + weights.T, groups, features


def wide_set(name):
    """The raw points of a set of `wide/`, and their labels."""
    stored = np.load(DATA / "wide" / f"{name}.npz")
    return stored["X"] if "X" in stored else _stored_sparse(stored, "X"), stored["labels"]


def _stored_sparse(stored, key):
    parts = tuple(stored[f"{key}_{part}"] for part in ("data", "indices", "indptr"))
    return sp.csr_array(parts, tuple(stored[f"{key}_shape"]), dtype=float)


def best_match_f1(truth, found):
    """Each group's best F1 with one of the other side, averaged over both sides.

    Both have a column for each group. Vertices in no true group are left out.
    """
    covered = truth.sum(axis=1) > 0
    truth, found = (1.0 * (it[covered] > 0) for it in (truth, found))
    found = found[:, found.sum(axis=0) > 0]
    scores = 2 * (truth.T @ found).toarray() / np.add.outer(truth.sum(axis=0), found.sum(axis=0))
    return (scores.max(axis=0).mean() + scores.max(axis=1).mean()) / 2


def cell_counts(cells, genes, types=12, seed=0):
    """Sparse counts of about 1,500 molecules a cell, whose types differ in a twentieth of genes."""
    rng = np.random.default_rng(seed)
    rates = rng.lognormal(0, 1.5, genes) * np.where(rng.random((types, genes)) < 0.05, 5, 1)
    kind, blocks = np.sort(rng.integers(types, size=cells)), []
    for rate, count in zip(rates, np.bincount(kind)):
        sizes = rng.lognormal(7.2, 0.4, count).astype(int)
        drawn = rng.choice(genes, sizes.sum(), p=rate / rate.sum()).astype(np.int32)
        starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        blocks.append(
            sp.csr_array((np.ones(len(drawn), np.float32), drawn, starts), (count, genes))
        )
        blocks[-1].sum_duplicates()
    return sp.vstack(blocks), kind


def link_split(name, seed):
    """A network of `links/` less a tenth of its edges, those edges, and as many absent links."""
    ends = np.loadtxt(DATA / "links" / f"{name}.csv", int, delimiter=",", skiprows=1)
    rng, n = np.random.default_rng(seed), ends.max() + 1
    hidden, kept = np.split(rng.permutation(ends), [len(ends) // 10])
    known = {*map(frozenset, ends.tolist()), *(frozenset([at]) for at in range(n))}
    absent = [
        it for it in rng.integers(n, size=(len(ends), 2)).tolist() if frozenset(it) not in known
    ]
    weights = sp.csr_array((np.ones(len(kept)), kept.T), (n, n))
    return weights + weights.T, hidden, np.array(absent[: len(hidden)])


def purchases(users, items, count, seed=0):
    """Who took what. Users have a home among the items, and both vary widely in their degrees."""
    rng = np.random.default_rng(seed)
    shares = [np.cumsum(rng.pareto(2.2, size) + 1) for size in (users, items)]
    user = np.searchsorted(shares[0], rng.random(count) * shares[0][-1])
    place = (rng.random(users)[user] + 0.003 * rng.standard_cauchy(count)) % 1
    item = rng.permutation(items)[np.searchsorted(shares[1], place * shares[1][-1])]
    return sp.csr_array((np.ones(count), (user, item)), (users, items)).sign()


def real_series(collection):
    """Each series of a collection of `series/` by name, with its changes as one annotation."""
    stored = np.load(DATA / "series" / f"{collection}.npz")
    for name in sorted(key for key in stored if not key.endswith(".changes")):
        yield name, stored[name].astype(float), [stored[f"{name}.changes"].tolist()]
