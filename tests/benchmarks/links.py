"""Missing links and recommendations, and which smoothing helps them."""

import networkx as nx
import numpy as np
import polars as pl
import scipy.sparse as sp
from measure import entrant, growth, measure, race, table
from sklearn.metrics import roc_auc_score
from threadpoolctl import threadpool_limits

import grafkit
from helpers import DATA, link_split, purchases

SEAL = {"usair": 96.62, "pb": 94.72, "yeast": 97.91, "power": 87.61}


def missing(_):
    def scores(name, seed):
        weights, hidden, absent = link_split(name, seed)
        pairs, truth = [*hidden, *absent], [1] * len(hidden) + [0] * len(absent)
        peer = [score for *_, score in nx.resource_allocation_index(nx.Graph(weights), pairs)]
        own = grafkit.predict_links(weights).score(pairs)
        return 100 * roc_auc_score(truth, own), 100 * roc_auc_score(truth, peer), SEAL[name]

    # The first two splits helped to design the default.
    found = {name: np.mean([scores(name, seed) for seed in range(2, 7)], axis=0) for name in SEAL}
    found["Mean"] = np.mean(list(found.values()), axis=0)
    header = ["", "grafkit", "Resource allocation", "SEAL, published"]
    table("AUC, mean of 5 splits", header, ((name, *row) for name, row in found.items()))


def _als(taken):
    from implicit.als import AlternatingLeastSquares

    with threadpool_limits(1, "blas"):
        model, taken = AlternatingLeastSquares(random_state=0), sp.csr_matrix(taken)
        model.fit(taken, show_progress=False)
        return model.recommend(np.arange(taken.shape[0]), taken, N=20)[0]


def lastfm(_):
    train, test = (pl.read_csv(DATA / f"links/lastfm-{part}.csv") for part in ("train", "test"))
    own = grafkit.predict_links(train).recommend_all(count=20)
    ends = [train[name].str.slice(1).cast(int).to_numpy() for name in train.columns]
    peer = _als(sp.csr_array((np.ones(len(train)), ends)))
    lists = {
        "grafkit": {user: [item for item, _ in best] for user, best in own.items()},
        "implicit's ALS": {f"u{at}": [f"a{it}" for it in best] for at, best in enumerate(peer)},
    }
    wanted = test.group_by("user").agg("artist").rows()
    rows = [
        (name, np.mean([np.isin(items, found.get(user, [])).mean() for user, items in wanted]))
        for name, found in lists.items()
    ]
    table("lastfm", ["", "Recall at 20"], rows)


def smoothing(_):
    methods = {
        "Laplace": {"name": "laplace", "tau": 1},
        "Stein": "stein",
        "Good-Turing": "good-turing",
    }
    methods = [{"name": "None"}, *({"name": n, "estimator": e} for n, e in methods.items())]

    def row(name, share):
        upper = sp.triu(link_split(name, 0)[0], format="csr")
        upper.data *= np.random.default_rng(0).random(upper.nnz) < share
        found = grafkit.compare(upper + upper.T, methods, 2)
        return (
            name,
            share,
            *100 * found.link_scores[1:],
            100 * found.link_errors[1],
            ", ".join(found.best),
        )

    header = ["", "Share of edges", *(it["name"] for it in methods), "Error", "Best or tied"]
    table("Held-out AUC by estimator", header, (row(n, share) for n in SEAL for share in (1, 0.3)))


def speed(_):
    names = "grafkit", "implicit's ALS"
    race(
        "30,000 users, 40,000 items, a million edges: fit, and 20 for each",
        {name: entrant(_server, name, 1, repeats=3) for name in names},
    )
    race("The same, fitted: one user", {"grafkit": entrant(_server, "one", 1)})
    small, large = (
        measure({"grafkit": entrant(_server, "fit", size, repeats=1)}) for size in (1, 10)
    )
    growth("Fitting", small, large)


def _server(name, size):
    taken = purchases(30_000 * size, 40_000 * size, 1_070_000 * size)
    fitted = grafkit.predict_links(taken) if name == "one" else None
    return {
        "grafkit": lambda: len(grafkit.predict_links(taken).recommend_all(count=20)),
        "fit": lambda: grafkit.predict_links(taken),
        "one": lambda: fitted.recommend(7, 20),
    }.get(name, lambda: _als(taken)), None


PARTS = missing, lastfm, smoothing, speed
NEED_DATA = missing, lastfm, smoothing
