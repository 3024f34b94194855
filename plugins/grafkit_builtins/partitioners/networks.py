"""The communities of a connected network, or of points in many dimensions."""

from typing import NamedTuple

import numpy as np

from grafkit import Graph, Method, Spectrum
from grafkit.plugin import Array, Sparse
from grafkit_builtins.partitioners import bell, bethe, joins, ladder
from grafkit_builtins.partitioners.coordinates import by_method
from grafkit_builtins.partitioners.fields import field_of, in_order, reordered, steady_order
from grafkit_builtins.partitioners.moves import renumbered
from grafkit_builtins.partitioners.parts import components_of, weights_of

#: So many values are held against the noise level: what one pass of the solver's kernel takes.
_TESTED = 7


class Communities(NamedTuple):
    #: Nested, from coarse to fine, and which of them is the answer.
    levels: list[Array]
    level: int
    reason: str
    #: For each vertex, the share of runs that agree with the answer, and their agreement in all.
    repeats: Array | float = 1.0
    agreement: float = 1.0
    spectrum: Spectrum | None = None

    @property
    def member(self) -> Array:
        return self.levels[self.level]


def in_network(graph: Graph, method: Method, most: int) -> Communities:
    """Without the edges at hand, each of `most` values that clears the noise is a cluster."""
    order, weights = steady_order(graph), weights_of(undirected := graph.undirected())
    if weights is not None:
        undirected = Graph(Sparse(reordered(weights, order), True))
    test = bethe.strongest_test(undirected, most if weights is None else _TESTED)
    level = f"the noise level of the {bethe.NAME} ({test.noise:.3f})"
    if test.count == 1:
        reason = f"no value stands above {level}; the top one is {test.values[0]:.3f}"
        return Communities([np.zeros(graph.n, int)], 0, reason)
    shown = f"{test.count - 1}{' or more' * (test.count > test.most)} above {level}"
    if weights is None:
        member, found = by_method(graph, test.count, method)
        return Communities([member], 0, f"by k-means, as the values have {shown}", spectrum=found)
    most = graph.n if test.count > test.most else test.count
    climbed = _climbed(graph, method, order, most)
    return climbed._replace(reason=f"{climbed.reason}; the values have {shown}")


def among_points(graph: Graph, method: Method) -> Communities:
    """From the coarsest level down, a cluster that is no more than a bell stays whole."""
    found = _climbed(graph, method, steady_order(graph), graph.n)
    member, settled = found.member.copy(), np.zeros(graph.n, bool)
    for level in [components_of(graph), *found.levels[: found.level]]:
        for number in np.unique(level[~settled]):
            index = np.flatnonzero(level == number)
            if np.ptp(member[index]) and bell.is_noise(bell.sampled_points(graph, index)):
                member[index], settled[index] = member[index[0]], True
    if not settled.any():
        return found
    member, levels = renumbered(member), []
    for level in found.levels[: found.level]:
        level = np.where(
            settled & np.isin(member, _divided_by(member, level)), member + graph.n, level
        )
        levels.append(renumbered(level))
    levels += [member, *found.levels[found.level :]]
    levels = list({level.max(): level for level in levels}.values())
    at = [level.max() for level in levels].index(member.max())
    agreement = float(np.mean(np.where(settled, 1, found.agreement)))
    reason = f"{found.reason}; those that together are one Gaussian bell were joined"
    return Communities(levels, at, reason, np.where(settled, 1, found.repeats), agreement)


def _divided_by(member: Array, level: Array) -> Array:
    return np.flatnonzero(np.bincount(np.unique([member, level], axis=1)[0]) > 1)


def _climbed(graph: Graph, method: Method, order: Array, most: int) -> Communities:
    field, back = in_order(field_of(graph, method), order), np.argsort(order)
    rung = ladder.best_rung(field)
    member, resolution = ladder.consensus(field, rung), rung.resolution
    reason = (
        f"resolution {resolution:.2g} gives the best modularity that repeats, with runs that agree "
        f"to {rung.agreement:.2f}"
    )
    if member.max() >= most or not member.any():
        member = (
            joins.joined_to(field, member, most, resolution)
            if member.any()
            else joins.exactly(field, 2)
        )
        member = joins.mended(field, member)
    levels = ladder.levels_around(field, member, resolution)
    at = [level is member for level in levels].index(True)
    repeats = ladder.repeats(member, rung.runs)[back]
    return Communities([level[back] for level in levels], at, reason, repeats, rung.agreement)
