"""What each kind of plugin must do beside the default stages, on graphs chosen to trip it."""

from collections.abc import Callable

import numpy as np

from grafkit.core.graph import Graph
from grafkit.core.method import Method, load_method
from grafkit.core.pipeline import Run
from grafkit.testing.combination import check_combination
from grafkit.testing.graphs import TOY, awkward, irregular, karate, require, require_close


def check_estimator(method: Method) -> None:
    with_isolated = Graph(np.pad(TOY, (0, 1)))
    for graph in irregular(), karate(), with_isolated:
        weights = graph.adjacency.toarray()
        estimate = Run(graph, method).estimate
        pmf, joint = estimate.pmf, estimate.joint.toarray()
        require_close(graph.operator.toarray(), weights, "the graph after the estimator ran", 0)
        require(joint.min() >= -1e-15, "the joint has negative entries")
        require_close(joint[np.ix_(pmf > 0, pmf > 0)].sum(), 1, "the integral of the GraField")
        if getattr(method.estimator, "smooth", None) == "joint":
            require_close(
                [joint.sum(axis=0), joint.sum(axis=1)],
                [pmf, pmf],
                "the smoothed joint's margins against the pmf",
            )
    _check_repeatable(method)


def check_basis(method: Method) -> None:
    for graph in Graph(TOY), irregular(), karate():
        check_combination(method, graph)
        found = Run(graph, method).spectrum("all").values
        exact = Run(graph, Method()).spectrum("all").values
        require(
            np.all(found <= exact[: len(found)] + 1e-8) or found.max() <= 1e-8,
            "a value exceeds the Laplacian's, which no projection can",
        )
        if len(found) == len(exact):
            require_close(found, exact, "a complete basis against block pulses")
    _check_repeatable(method)


def check_decomposition(method: Method) -> None:
    for name, graph in awkward().items():
        k = min(6, graph.n - 1)
        for order in "algebraic", "magnitude":
            found = Run(graph, load_method(method, {"decomposition.order": order})).spectrum(k)
            root = np.sqrt(graph.degrees)
            exact = np.linalg.eigvalsh(graph.adjacency.toarray() / np.outer(root, root))[-2::-1]
            by_size = order == "magnitude" or found.right_functions is not None
            actual, exact = (
                (np.abs(found.values), -np.sort(-np.abs(exact)))
                if by_size
                else (found.values, exact)
            )
            require_close(1 + actual, 1 + exact[:k], f"the values of {name} in {order} order")
    _check_repeatable(method)


def check_other(method: Method) -> None:
    check_combination(method, karate())
    _check_repeatable(method)


def _check_repeatable(method: Method) -> None:
    first = Run(irregular(), method).spectrum()
    for again, what in (method, "a second run"), (first.method, "a run of the resolved method"):
        require_close(Run(irregular(), again).spectrum().vectors, first.vectors, what, 1e-10)


BY_KIND: dict[str, Callable[[Method], None]] = {
    "estimator": check_estimator,
    "basis": check_basis,
    "gmatrix": check_other,
    "decomposition": check_decomposition,
    "reconstruction": check_other,
}
