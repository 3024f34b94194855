"""Several methods on one graph, side by side."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from grafkit.base.errors import ConvergenceError, IncompatibleError, InputError, require_count
from grafkit.core.method import MethodLike, load_method
from grafkit.linalg.products import Array
from grafkit.model.result import Result
from grafkit.registry.registry import installed
from grafkit.tasks.communities.clustering import cluster
from grafkit.tasks.communities.quality import adjusted_rand
from grafkit.tasks.communities.result import Clustering
from grafkit.tasks.inputs import as_graph
from grafkit.tasks.links.predict import CLEAR, default_method, trial_of
from grafkit.tasks.links.trial import OWN
from grafkit.tasks.vertex_data import known_classes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    k: int
    #: Each method's clustering, by name. The first is `cluster`'s own default.
    clusterings: dict[str, Clustering]
    #: The adjusted Rand index between each two methods.
    agreement: Array
    #: Each method's adjusted Rand index against the known labels, if there are any.
    truth_scores: Array | None
    seconds: Array
    #: Each method's AUC on hidden edges, and its standard error. NaN where it cannot be had.
    link_scores: Array = field(default_factory=lambda: np.zeros(0))
    link_errors: Array = field(default_factory=lambda: np.zeros(0))
    #: The method that finds hidden edges best, and then those that tie with it.
    best: tuple[str, ...] = ()

    def _columns(self) -> dict[str, Any]:
        results, count = list(self.clusterings.values()), len(self.clusterings)
        leading: list[Any] = [
            result.spectrum.values[:3] if result.spectrum else [] for result in results
        ]
        return {
            "method": list(self.clusterings),
            "values": [" ".join(f"{value:.4g}" for value in values) for values in leading],
            "modularity": [result.modularity for result in results],
            "agreement": (self.agreement.sum(axis=1) - 1) / max(count - 1, 1),
            **({} if self.truth_scores is None else {"against_truth": self.truth_scores}),
            "seconds": self.seconds,
            **({"link_auc": self.link_scores, "link_error": self.link_errors} if self.best else {}),
        }

    def _headline(self) -> str:
        columns = self._columns()
        measure = "modularity" if self.truth_scores is None else "against_truth"
        best = columns["method"][int(np.argmax(columns[measure]))]
        by = "modularity" if self.truth_scores is None else "agreement with the known labels"
        line = f"{len(self.clusterings)} methods with k = {self.k}; {best} leads by {by}"
        verdict = "tie at finding hidden edges" if self.best[1:] else "finds hidden edges best"
        return line + f"; {', '.join(self.best)} {verdict}" * bool(self.best)

    def _fields(self) -> dict[str, Any]:
        columns = self._columns()
        rows = [dict(zip(columns, row)) for row in zip(*columns.values())]
        for row, result in zip(rows, self.clusterings.values()):
            row |= {
                "values": result.spectrum.values if result.spectrum else [],
                "resolved": result.method,
            }
        return {"k": self.k, "methods": rows, "agreement": self.agreement, "best": self.best}


def compare(
    graph: Any, methods: Iterable[MethodLike] | None = None, k: int | None = None, truth: Any = None
) -> Comparison:
    """Cluster and predict links with each method (all named ones by default), side by side.

    `truth` holds known labels: a vertex attribute's name, a mapping, or a sequence. Unless given,
    `k` is their number, or else what `cluster` chooses.
    """
    graph = as_graph(graph)
    known, classes = (None, None) if truth is None else known_classes(graph, truth)[:2]
    if k is None:
        k = max(cluster(graph).k if classes is None else int(classes.max()) + 1, 2)
    require_count("k", k)
    if methods is None:
        methods = [entry.name for entry in installed().entries("method")]
    loaded = [
        load_method(method) for method in ([methods] if isinstance(methods, str) else methods)
    ]
    clusterings: dict[str, Clustering] = {}
    seconds, notices, wins = [], [], {}
    for method in [None, *loaded]:
        name = "default" if method is None else method.name
        name += f" ({len(clusterings)})" * (name in clusterings)
        began = time.perf_counter()
        try:
            clusterings[name] = cluster(graph, k, method)
        except (IncompatibleError, ConvergenceError, InputError) as error:
            if method is None:
                raise
            notices.append(f"{name} was left out: {error}")
            continue
        seconds.append(time.perf_counter() - began)
        notices += clusterings[name].notices
        with suppress(InputError, IncompatibleError, ConvergenceError):
            wins[name] = trial_of(graph, method or default_method(graph)).wins[OWN]
    # The default is there to be measured against, and is none of the user's choices.
    rivals = sorted(list(wins)[bool(loaded) :], key=lambda name: -wins[name].auc)
    scores = [(wins[it].auc, wins[it].error) if it in wins else (np.nan,) * 2 for it in clusterings]
    members = [result.assignments for result in clusterings.values()]
    return Comparison(
        k=k,
        clusterings=clusterings,
        agreement=np.array([[adjusted_rand(a, b) for a in members] for b in members]),
        truth_scores=None
        if known is None
        else np.array([adjusted_rand(m[known], classes) for m in members]),
        seconds=np.array(seconds),
        link_scores=np.array(scores)[:, 0],
        link_errors=np.array(scores)[:, 1],
        best=tuple(it for it in rivals if wins[rivals[0]].lead_over(wins[it]) < CLEAR),
        labels=graph.labels,
        notices=tuple(dict.fromkeys(notices)),
    )
