"""Spectral clustering that needs no options."""

from typing import Any, ClassVar

import numpy as np

from grafkit import Graph, Method, Spectrum, load_method
from grafkit.core.pipeline import Run
from grafkit.plugin import Array, Partition, Partitioner
from grafkit.tasks.communities.quality import partition_quality
from grafkit_builtins.kmeans import kmeans
from grafkit_builtins.partitioners.count import MAX_K, choose_k

Scored = tuple[float, Array, Spectrum]
#: A component is minor if it has less than this share of the largest one's vertices.
_MINOR = 0.05
#: A rival partition must raise the modularity by such a factor. Strong regularisation needs the
#: larger: it favours balanced clusters, and so does modularity.
_SLIGHT_GAIN, _CLEAR_GAIN = 1.005, 1.1
_EXTRA_FUNCTIONS_UP_TO = 20_000


class KMeans(Partitioner):
    """k-means on the directions of the coordinates."""

    name = "kmeans"
    default_method: ClassVar = {"extends": "Type-II", "name": "default"}

    def partition(self, graph: Graph, method: Method, k: int | None) -> Partition:
        major, count = _major_components(graph, k or 1)
        core = graph if major.all() else graph.subgraph(major)
        found, order = None, method.decomposition.order
        two_mode = set(map(str, graph.attributes.get("mode", []))) == {"row", "column"}
        k, reason = (k, f"k = {k}, as given.") if k else _automatic_k(core, count, method, two_mode)
        if k == core.n:
            member = np.arange(k)
        elif k <= count and (k == 1 or order == "algebraic"):
            member = _grouped(core.components, k)
        elif method.name == "default":
            _, member, found = _by_default(core, k, order)
        else:
            _, member, found = _partition(core, k, method)
        assignments = np.full(graph.n, -1)
        assignments[major] = member
        return Partition(assignments, reason, found)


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


def _by_default(graph: Graph, k: int, order: str) -> Scored:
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


def _partition(graph: Graph, k: int, method: Method) -> Scored:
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
