"""Spectral clustering that needs no options."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from grafkit.core.errors import InputError, require_count
from grafkit.core.feedback import counted
from grafkit.core.graph import Graph
from grafkit.core.method import Method, MethodLike, load_method
from grafkit.core.pipeline import Run
from grafkit.core.products import Array
from grafkit.core.result import Result
from grafkit.core.spectrum import Spectrum
from grafkit.tasks.communities.count import MAX_K, choose_k
from grafkit.tasks.communities.quality import partition_quality
from grafkit.tasks.inputs import as_graph
from grafkit.tasks.kmeans import kmeans

Order = Literal["algebraic", "magnitude"]
#: A modularity, the clusters that have it, and the spectrum that they came from.
Partition = tuple[float, Array, Spectrum]

#: A component is minor if it has less than this share of the largest one's vertices.
_MINOR = 0.05
#: A rival partition must raise the modularity by such a factor. Strong regularisation needs the
#: larger: it favours balanced clusters, and so does modularity.
_SLIGHT_GAIN, _CLEAR_GAIN = 1.005, 1.1
_EXTRA_FUNCTIONS_UP_TO = 20_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Clustering(Result):
    #: Each vertex's cluster, from 0 for the largest to k - 1.
    assignments: Array
    k: int
    #: Why k is what it is.
    reason: str
    sizes: Array
    modularity: float
    #: For each cluster, the weight that leaves it over the smaller of its volume and the rest's.
    conductance: Array
    #: The method as resolved.
    method: Method
    #: The spectrum of the major components, or None if none was needed.
    spectrum: Spectrum | None
    #: For two-mode data, whether each vertex is a row.
    is_row: Array | None

    @property
    def row_assignments(self) -> Array:
        return self.assignments if self.is_row is None else self.assignments[self.is_row]

    @property
    def column_assignments(self) -> Array:
        return self.assignments if self.is_row is None else self.assignments[~self.is_row]

    def _columns(self) -> dict[str, Any]:
        modes = {} if self.is_row is None else {"mode": np.where(self.is_row, "row", "column")}
        return {"label": self.labels, "cluster": self.assignments, **modes}

    def _overview(self) -> dict[str, Any]:
        return {"cluster": np.arange(self.k), "size": self.sizes, "conductance": self.conductance}

    def _headline(self) -> str:
        sizes = ", ".join(f"{size:,}" for size in self.sizes[:8]) + ", ..." * (self.k > 8)
        return f"{counted(self.k, 'cluster')} of {sizes} vertices, modularity {self.modularity:.3f}"

    def _fields(self) -> dict[str, Any]:
        names = "k", "reason", "sizes", "modularity", "conductance", "method", "assignments"
        return {name: getattr(self, name) for name in names}


def cluster(
    graph: Any,
    k: int | None = None,
    method: MethodLike | None = None,
    *,
    order: Order | None = None,
) -> Clustering:
    """Split the vertices into `k` clusters, or into as many as the spectrum shows.

    Without a `method`, Type-II regularisation is used, with a strength that does not depend on the
    unit of the weights. `order="magnitude"` also finds groups that link mostly to each other.
    A rectangular matrix is co-clustered.

    >>> import networkx as nx
    >>> cluster(nx.barbell_graph(5, 0)).assignments
    array([0, 0, 0, 0, 0, 1, 1, 1, 1, 1])
    """
    shape: Any = getattr(graph, "shape", ())
    rectangular = len(shape) == 2 and not hasattr(graph, "columns") and shape[0] != shape[1]
    overrides = {"decomposition.order": order} if order else {}
    base = load_method("Type-II" if method is None else method, overrides)
    graph = Run(as_graph(graph, layout="two-mode") if rectangular else as_graph(graph), base).graph
    whole, notices = graph.undirected(base.symmetrize), list(graph.notices)
    if k is not None:
        require_count("k", k)
        if k > graph.n:
            raise InputError(f"k = {k} is too large: the graph has {graph.n:,} vertices.")
    modes = graph.attributes.get("mode", [])
    is_row = np.equal(modes, "row") if set(map(str, modes)) == {"row", "column"} else None

    major, count = _major_components(graph, k or 1)
    core = graph if major.all() else graph.subgraph(major)
    found = None
    k, reason = (
        (k, f"k = {k}, as given.") if k else _automatic_k(core, count, base, is_row is not None)
    )
    if k == core.n:
        member = np.arange(k)
    elif k <= count and (k == 1 or base.decomposition.order == "algebraic"):
        member = _grouped(core.components, k)
    else:
        _, member, found = (
            _by_default(core, k, base.decomposition.order)
            if method is None
            else _partition(core, k, base)
        )
    assignments = np.full(graph.n, np.bincount(member).argmax())
    assignments[major] = member
    assignments = _by_size(assignments)
    if not major.all():
        notices.append(
            f"{counted(np.sum(~major), 'vertex', 'vertices')}, isolated or in small components, "
            "could not be placed and joined cluster 0. To leave them out, use --largest-component."
        )
    if found:
        notices += [text for text in found.notices if text not in notices]
    modularity, conductance = partition_quality(whole, assignments)
    return Clustering(
        assignments=assignments,
        k=k,
        reason=reason,
        sizes=np.bincount(assignments),
        modularity=modularity,
        conductance=conductance,
        method=found.method if found else base,
        spectrum=found,
        is_row=is_row,
        labels=graph.labels,
        notices=tuple(notices),
    )


def cocluster(table: Any, k: int | None = None, method: MethodLike | None = None) -> Clustering:
    """Cluster the rows and columns of non-negative two-mode data together, even if it is square.

    >>> found = cocluster([[5, 4, 0], [4, 5, 0], [0, 1, 6]], k=2)
    >>> found.row_assignments, found.column_assignments
    (array([0, 0, 1]), array([0, 0, 1]))
    """
    table = np.ma.asarray(table) if isinstance(table, list | tuple) else table
    return cluster(as_graph(table, layout="two-mode"), k, method)


def _major_components(graph: Graph, k: int) -> tuple[Array, int]:
    """The vertices to analyse, and the number of their components."""
    member = (
        np.where(graph.degrees > 0, graph.components, -1)
        if graph.operator.symmetric
        else graph.components
    )
    sizes = np.bincount(member + 1)
    sizes[0] = 0
    for least in (max(_MINOR * sizes.max(), 2), 1):
        if (major := sizes[member + 1] >= least).sum() >= k:
            return major, int(np.sum(sizes >= least))
    return np.ones(graph.n, bool), int(graph.components.max()) + 1


def _automatic_k(graph: Graph, components: int, method: Method, two_mode: bool) -> tuple[int, str]:
    chosen = components, f"k = {components}: the graph falls into {components} sizeable components."
    if components >= MAX_K:
        return chosen
    graph = graph.undirected(method.symmetrize)
    spectral = choose_k(
        graph, _regularised(graph, method.decomposition.order, "mean-degree"), two_mode
    )
    return chosen if components > 1 and spectral[0] <= components else spectral


def _by_default(graph: Graph, k: int, order: str) -> Partition:
    """Light regularisation, unless none or Stein's gives a clearly higher modularity."""
    best = _partition(graph, k, _regularised(graph, order, "minimax"))
    rivals = [(_regularised(graph, order, "stein"), _CLEAR_GAIN)]
    if best[2].values[0] > 0.9:
        # Where the gaps are tiny, even a small tau outweighs them.
        plain = load_method("Laplacian", {"decomposition.order": order, "decomposition.tol": 1e-5})
        rivals.insert(0, (plain, _SLIGHT_GAIN))
    for method, gain in rivals:
        # Modularity cannot exceed 1 - 1/k.
        if (
            gain * best[0] < 1 - 1 / k
            and (rival := _partition(graph, k, method))[0] > gain * best[0]
        ):
            best = rival
    return best


def _regularised(graph: Graph, order: str, rule: str) -> Method:
    """Type-II, with the rule for tau applied as if the mean weight were 1."""
    entries = graph.operator.count_entries()
    unit = graph.volume / entries[0] if entries else 1.0
    overrides: dict[str, Any] = {
        "estimator.tau": rule,
        "decomposition.order": order,
        "decomposition.tol": 1e-5,
    }
    in_counts = graph.with_operator(graph.operator.scaled(1 / unit))
    resolved = Run(in_counts, load_method("Type-II", overrides)).estimate.resolved
    # Stein's tau explodes on a nearly regular graph, where it would only cost digits.
    tau = min(dict(resolved or {})["tau"] * unit, 100 * graph.volume / graph.n)
    return load_method("Type-II", overrides | {"estimator.tau": tau})


def _partition(graph: Graph, k: int, method: Method) -> Partition:
    """k-means on the directions of the coordinates, in two forms; the higher modularity wins."""
    run, algebraic = Run(graph, method), method.decomposition.order == "algebraic"
    extra = algebraic and graph.n <= _EXTRA_FUNCTIONS_UP_TO
    found = run.spectrum(min((3 * k + 1) // 2 if extra else k - 1, run.reduction.available))
    leading = found.vectors[:, : k - 1]
    forms = [np.column_stack([np.full(graph.n, np.sqrt(found.pmf @ leading[:, 0] ** 2)), leading])]
    if len(found.values) >= k and found.values[0] > 0:
        # A leading function may be spent on a dangling twig. Further ones, damped as by two steps
        # of the walk, make up for it.
        forms.append(found.vectors * np.maximum(found.values / found.values[0], 0) ** 2)
    options = []
    for form in forms:
        member = kmeans(form / np.maximum(np.linalg.norm(form, axis=1, keepdims=True), 1e-300), k)
        modularity = round(partition_quality(graph.undirected(), member)[0], 9)
        options.append((modularity if algebraic else abs(modularity), member, found))
    return options[0] if options[0][0] > _SLIGHT_GAIN * options[-1][0] else options[-1]


def _grouped(components: Array, k: int) -> Array:
    """Whole components in k groups: each in turn, from the largest, joins the smallest group."""
    sizes, totals = np.bincount(components), np.zeros(k)
    group = np.empty(len(sizes), int)
    for component in np.argsort(-sizes, kind="stable"):
        group[component] = totals.argmin()
        totals[group[component]] += sizes[component]
    return group[components]


def _by_size(member: Array) -> Array:
    _, first, member, sizes = np.unique(member, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[member]
