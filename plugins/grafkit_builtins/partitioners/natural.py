"""The communities of a method's GraField, for k unknown.

1. A component with no value above the noise level stays whole.
2. Otherwise modularity is maximised a few times, at each of a ladder of resolutions. If the first
   runs mostly disagree, each tie is weighed by how alike its ends are above the noise.
3. The one with the largest product of modularity and the share of vertices that repeat wins.
4. What all its runs keep together is clustered once more.
5. It must not outrun the spectrum: where few values show, their functions give the clusters,
   and points that together are one Gaussian bell are one cluster.
"""

import numpy as np

from grafkit import Graph, Method
from grafkit.plugin import Array, Partition, notice, small_matrices
from grafkit_builtins.partitioners import bethe, escapes, joins, ladder
from grafkit_builtins.partitioners.directions import by_method, directions
from grafkit_builtins.partitioners.fields import LARGE, field_of, renumbered
from grafkit_builtins.partitioners.parts import components_of, steadied, subgraphs, weights_of

#: So many values are few: one pass of the solver's kernel. In a large graph, moves cost more.
_FEW, _FEW_IF_LARGE = 7, 31
_SMALLEST = 4
#: The evidence is weak if all runs agree on a smaller share of the vertices, and moves are lost if
#: two runs agree on less than the second.
_WEAK, _LOST = 2 / 3, 1 / 3
#: The clusters, the share of runs that agree with each vertex's, the resolution, and why.
Found = tuple[Array, Array | float, float, str]


def natural(graph: Graph, method: Method, most: int = 60) -> Partition:
    """Without the edges at hand, each of `most` values that clears the noise is a cluster."""
    (graph, place), told = steadied(graph), []
    component, held = components_of(graph), weights_of(graph) is not None
    member, repeats = component.copy(), np.ones(graph.n)
    points = held and graph.similarity and graph.rows
    with small_matrices():
        # The pieces of a graph of neighbours are on one scale, so they share a resolution.
        for index, part in subgraphs(graph, 0 * component if points else component, _SMALLEST):
            found = _among_points(part, method) if points else _in_network(part, method, most)
            member[index], repeats[index] = found[0] + member.max() + 1, found[1]
            told.append((found[2] * graph.volume / part.volume, found[3]))
        resolution, why = told[0] if told else (1.0, "no component is large enough to split")
        member = renumbered(member)
        split = held and member.max() > component.max()
        levels = ladder.levels_around(field_of(graph, method), member, resolution) if split else []
    sizes = np.bincount(component)
    k, apart = member.max() + 1 - np.sum(sizes == 1), np.sum(sizes > 1)
    if (repeated := np.average(repeats == 1, weights=graph.degrees > 0)) < _WEAK:
        why += "; the evidence is weak"
        notice(
            f"The evidence for these {k:,} clusters is weak: all runs agree on only {repeated:.0%} "
            "of the vertices. See .confidence, --level, or give -k."
        )
    why += "." + f" Each of the {apart:,} components has clusters of its own." * int(apart > 1)
    levels = [level[place] for level in levels]
    return Partition(member[place], f"k = {k}: {why}", levels=levels, repeats=repeats[place])


def _in_network(graph: Graph, method: Method, most: int) -> Found:
    weights = weights_of(graph)
    large = weights is not None and weights.nnz > LARGE
    few = most if weights is None else _FEW_IF_LARGE if large else _FEW
    if not (shown := bethe.shown(graph.undirected(), few)):
        return np.zeros(graph.n, int), 1.0, 1.0, f"no value stands above {bethe.LEVEL}"
    why = f"values above {bethe.LEVEL}: {shown}{' or more' * (shown == few)}"
    by_values = f"by k-means on the functions of {method.name}; {why}"
    if weights is None:
        return by_method(graph, shown + 1, method)[0], 1.0, 1.0, by_values
    field = sharp = field_of(graph, method)
    rung = None if large and shown < few else ladder.rung_at(field)
    lost = rung is None or rung.score < _LOST * rung.modularity
    if shown == few or not lost:
        if lost:
            sharp = field.sharpened(directions(bethe.amplified(graph.undirected(), 32)[1][:, :-1]))
        rung = ladder.best_rung(sharp, None if lost else rung)
        member = ladder.consensus(sharp, rung)
        if member.any() and (shown == few or member.max() <= shown):
            member = joins.improved(field, member) if lost else member
            return member, ladder.repeats(member, rung.runs), rung.resolution, f"{rung}; {why}"
    member = joins.improved(field, by_method(graph, shown + 1, method)[0])
    return member, 1.0 if lost or not rung else ladder.repeats(member, rung.runs), 1.0, by_values


def _among_points(graph: Graph, method: Method) -> Found:
    rung = ladder.best_rung(field := field_of(graph, method))
    member = ladder.consensus(field, rung)
    coarser = ladder.levels_around(field, member, rung.resolution, 0)[:-1]
    for level in [components_of(graph), *coarser]:
        for index in np.split(np.argsort(level, kind="stable"), np.cumsum(np.bincount(level))[:-1]):
            if np.ptp(member[index]) and escapes.is_noise(graph, index):
                member[index] = member[index[0]]
    why = f"{rung}; any that together are one Gaussian bell were joined"
    return member, ladder.repeats(member, rung.runs), rung.resolution, why
