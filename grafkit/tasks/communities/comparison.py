"""Several methods on one graph, side by side."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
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
        }

    def _headline(self) -> str:
        columns = self._columns()
        measure = "modularity" if self.truth_scores is None else "against_truth"
        best = columns["method"][int(np.argmax(columns[measure]))]
        by = "modularity" if self.truth_scores is None else "agreement with the known labels"
        return f"{len(self.clusterings)} methods with k = {self.k}; {best} leads by {by}"

    def _fields(self) -> dict[str, Any]:
        columns = self._columns()
        rows = [dict(zip(columns, row)) for row in zip(*columns.values())]
        for row, result in zip(rows, self.clusterings.values()):
            row |= {
                "values": result.spectrum.values if result.spectrum else [],
                "resolved": result.method,
            }
        return {"k": self.k, "methods": rows, "agreement": self.agreement}


def compare(
    graph: Any, methods: Iterable[MethodLike] | None = None, k: int | None = None, truth: Any = None
) -> Comparison:
    """Cluster with each method (all named ones by default) and tabulate the outcomes.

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
    seconds, notices = [], []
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
    members = [result.assignments for result in clusterings.values()]
    return Comparison(
        k=k,
        clusterings=clusterings,
        agreement=np.array([[adjusted_rand(a, b) for a in members] for b in members]),
        truth_scores=None
        if known is None
        else np.array([adjusted_rand(m[known], classes) for m in members]),
        seconds=np.array(seconds),
        labels=graph.labels,
        notices=tuple(dict.fromkeys(notices)),
    )
