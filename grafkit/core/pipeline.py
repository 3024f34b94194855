"""Algorithm 1: five hooks, called in order, with each one's output checked."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from inspect import signature
from typing import Any, Literal, TypeVar

import numpy as np

from grafkit.base.errors import InputError, require_count
from grafkit.base.feedback import collect_notices, counted, notice, progress
from grafkit.base.machine import LENT_THREADS, require_memory
from grafkit.core import checks
from grafkit.core.method import Method
from grafkit.core.reduction import Reduction, canonical_frame
from grafkit.core.spectrum import Spectrum
from grafkit.core.stages import Estimate, Transform, Trial
from grafkit.linalg.matrices import Diagonal, Sparse
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.registry import hooks
from grafkit.registry.plugins import HOOKS, Plugin, blamed

T = TypeVar("T")
Count = int | Literal["all"] | None

DEFAULT_K = 10


class Run:
    """One method on one graph. Each stage runs once, when its output is first needed.

    `observers` are objects with pluggy wrappers around the stage hooks, for timing or tracing.
    """

    def __init__(self, graph: Graph, method: Method, observers: Iterable[object] = ()) -> None:
        graph = graph._under(method.basis.default_similarity)
        if graph.n < 2 or graph.volume == 0:
            has = counted(graph.n, "vertex", "vertices") if graph.n < 2 else "no edges"
            raise InputError(f"The graph has {has}. It needs at least two vertices and one edge.")
        self._known_before = len(graph.notices)
        if not (method.estimator.takes_directed or graph.operator.symmetric):
            graph = graph.undirected(method.symmetrize)
        self.graph, self.method, self.observers = graph, method, tuple(observers)
        self.notices = list(graph.notices)

    @cached_property
    def estimate(self) -> Estimate:
        graph = self.graph
        return self._call(self.method.estimator, checks.check_estimate, graph.n, graph=graph)

    @cached_property
    def support(self) -> Array:
        """The vertices with positive probability: the only ones that later stages see."""
        support = np.flatnonzero(self.estimate.pmf > 0)
        if len(support) < 2:
            raise InputError("Only one vertex has edges. A spectrum needs at least two.")
        if lost := self.graph.n - len(support):
            self.notices.append(
                f"{counted(lost, 'isolated vertex', 'isolated vertices')} with probability 0 "
                "(no edges): the coordinates there are zero."
            )
        return support

    @cached_property
    def supported(self) -> Estimate:
        whole, support = self.estimate, self.support
        if len(support) == self.graph.n:
            return whole
        return replace(whole, pmf=whole.pmf[support], joint=whole.joint.restrict(support))

    @cached_property
    def _basis(self) -> checks.CheckedBasis:
        pmf, basis = self.supported.pmf, self.method.basis
        # Taking isolated vertices out of a graph is not free, and most bases do not look at it.
        graph = self.supported_graph if self.observers or sees_graph(basis) else None
        return self._call(basis, checks.check_basis, pmf, pmf=pmf, graph=graph)

    @cached_property
    def supported_graph(self) -> Graph:
        whole = len(self.support) == self.graph.n
        return self.graph if whole else self.graph.subgraph(self.support)

    @property
    def trial(self) -> Trial:
        return self._basis[0]

    @cached_property
    def transform(self) -> Transform:
        inputs = {"graph": self.graph, "estimate": self.supported, "trial": self.trial}
        return self._call(self.method.gmatrix, checks.check_transform, self.trial, **inputs)

    @cached_property
    def reduction(self) -> Reduction:
        return Reduction.of(self.transform, self.trial, self.supported.pmf, self._basis[1])

    def spectrum(self, k: Count = None) -> Spectrum:
        reduction, k = self.reduction, self._count(k)
        require_memory(
            48 * k * self.graph.n, f"{k:,} coordinates for {self.graph.n:,} vertices", "Lower k."
        )
        solver = self.method.decomposition.model_copy(update={"k": k})
        problem = reduction.problem(k)
        # BLAS's threads pay only on a large basis, and otherwise spin beside the kernel's.
        sparse = isinstance(problem.matrix.structured().core, Sparse)
        products_dominate = sparse and (k <= 24 or k * problem.size < 2e6) and 12 * k < problem.size
        with LENT_THREADS if products_dominate else nullcontext():
            pairs, residuals = self._call(
                solver, checks.check_pairs, problem, solver.order, solver.tol, problem=problem
            )
        solver = pairs.resolved or solver
        kept = slice(reduction.skip, None)
        values = pairs.values[kept]
        functions = reduction.to_functions(pairs.vectors[:, kept])
        frame = canonical_frame(values, functions)
        functions = functions @ frame
        inputs = {"values": values, "functions": functions}
        vectors = self._call(
            self.method.reconstruction, checks.check_array, functions.shape, "coordinates", **inputs
        )
        padded = self.on_all_vertices(functions)
        right = pairs.right
        if right is not None:
            right = self.on_all_vertices(reduction.to_functions(right[:, kept] @ frame))
        estimator = self.estimate.resolved or self.method.estimator
        details = dict(pairs.details)
        if self.method.basis.approximates:
            details["full_residuals"] = self._full_residuals(values, functions, right)
        return Spectrum(
            values=values,
            vectors=padded if vectors is functions else self.on_all_vertices(vectors),
            functions=padded,
            right_functions=right,
            pmf=self.estimate.pmf,
            residuals=residuals[kept],
            method=self.method.model_copy(update={"estimator": estimator, "decomposition": solver}),
            solver={"name": solver.name, "kernel": self.graph.operator.kernel, **details},
            labels=self.graph.labels,
            notices=(*dict.fromkeys(self.notices), *_component_notice(self.graph)),
        )

    def _full_residuals(self, values: Array, functions: Array, right: Array | None) -> list[float]:
        """Of the same pairs in a complete basis, relative to the largest value."""
        pmf, complete = self.supported.pmf, Trial(Diagonal(np.ones(len(functions))))
        inputs = {"graph": self.graph, "estimate": self.supported, "trial": complete}
        full = self._call(self.method.gmatrix, checks.check_transform, complete, **inputs)
        measure = (pmf if full.measure is None else full.measure)[:, None]
        sides, squares = functions if right is None else right[self.support], []
        for some in (slice(at, at + 8) for at in range(0, len(values), 8)):
            rest = full.matrix @ sides[:, some] - measure * functions[:, some] * values[some]
            squares.append(np.einsum("ij,ij->j", rest, rest / measure))
        misses = np.sqrt(np.concatenate(squares))
        misses /= max(np.abs(values).max(), 1e-300)
        self.notices.append(
            f"Basis {self.method.basis.name!r} approximates: against the full problem, the "
            f"residuals reach {misses.max():.2g}. For exact pairs, use the basis bpf."
        )
        return misses.tolist()

    def on_all_vertices(self, rows: Array) -> Array:
        """Add zero rows for the vertices outside the support."""
        if len(rows) == self.graph.n:
            return rows
        padded = np.zeros((self.graph.n, *rows.shape[1:]))
        padded[self.support] = rows
        return padded

    def pass_on_notices(self) -> None:
        """For callers that return no result object to carry them."""
        for text in self.notices[self._known_before :]:
            notice(text)

    def _count(self, k: Count) -> int:
        available = self.reduction.available
        if k is None:
            k = self.method.decomposition.k or max(min(DEFAULT_K, available), 1)
        elif k == "all":
            k = available
        require_count("k", k)
        if k > available:
            raise InputError(
                f"k = {k} is too large: basis {self.method.basis.name!r} gives at most "
                f"{available} non-constant functions on this graph of {self.graph.n:,} vertices."
            )
        return int(k)

    def _call(self, plugin: Plugin, check: Callable[..., T], *expected: Any, **inputs: Any) -> T:
        progress(f"{self.method.name}: {plugin.kind} {plugin.name}")
        with collect_notices() as said, blamed(plugin):
            output = check(hooks.call(plugin, self.observers, inputs), *expected)
        self.notices += said
        return output


def sees_graph(basis: Plugin) -> bool:
    return "graph" in signature(getattr(basis, HOOKS[basis.kind])).parameters


def _component_notice(graph: Graph) -> list[str]:
    count = int(graph.components.max()) + 1
    if count == 1:
        return []
    return [
        f"The graph has {count:,} components, and leading coordinates may only tell them apart. "
        "To keep the largest component, use --largest-component or Graph.largest_component()."
    ]
