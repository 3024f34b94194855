"""From points in 50 dimensions to their graph of 10 neighbours."""

import numpy as np
from measure import entrant, race

from helpers import point_cloud


def clouds(_):
    for grouped, title in (True, "in 20 groups"), (False, "with no structure"):
        entrants = {
            name: entrant(_search, name, 50_000, grouped, repeats=3 if name == "grafkit" else 1)
            for name in ("grafkit", "scikit-learn")
        }
        if grouped:
            entrants["grafkit, 500,000 points"] = entrant(
                _search, "grafkit", 500_000, True, repeats=3
            )
        race(f"50,000 points {title}", entrants, "Recall on 500 points")


def _search(name, n, grouped):
    points = point_cloud(n) if grouped else np.random.default_rng(0).standard_normal((n, 50))

    def recall(weights):
        squares = np.einsum("ij,ij->i", points, points)
        truth = (np.argpartition(squares - 2 * points @ points[at], 10)[:11] for at in range(500))
        return np.mean(
            [np.isin(weights[[at]].indices, near).sum() / 10 for at, near in enumerate(truth)]
        )

    if name == "grafkit":
        from grafkit import point_graph

        return lambda: point_graph(points).adjacency, recall
    from sklearn.neighbors import kneighbors_graph

    return lambda: kneighbors_graph(points, 10, n_jobs=-1), recall


PARTS = (clouds,)
