"""The communities of a connected network, or of points in many dimensions."""

from typing import NamedTuple

import numpy as np

from grafkit import Graph, Method, Spectrum
from grafkit.plugin import Array, Sparse
from grafkit_builtins.kmeans import kmeans
from grafkit_builtins.partitioners import bell, bethe, joins, ladder
from grafkit_builtins.partitioners.coordinates import by_method, directions
from grafkit_builtins.partitioners.fields import field_of, in_order, reordered, steady_order
from grafkit_builtins.partitioners.moves import Field, renumbered
from grafkit_builtins.partitioners.parts import components_of, weights_of

#: So many values are held against the noise level: what one pass of the solver's kernel takes.
_TESTED = 7
#: Runs that agree less than this are nearer to chance than to each other.
WEAK = 0.6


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
    large = weights is not None and weights.nnz > ladder.LARGE
    test = bethe.strongest_test(undirected, most if weights is None else _TESTED + 24 * large)
    level = f"the noise level of the {bethe.NAME} ({test.noise:.3f})"
    if test.count == 1:
        reason = f"no value stands above {level}; the top one is {test.values[0]:.3f}"
        return Communities([np.zeros(graph.n, int)], 0, reason)
    shown = f"{test.count - 1}{' or more' * (test.count > test.most)} above {level}"
    if weights is None:
        member, used = by_method(graph, test.count, method)
        return Communities([member], 0, f"by k-means, as the values have {shown}", spectrum=used)
    field, back = in_order(field_of(graph, method), order), np.argsort(order)
    all_seen = test.count <= test.most
    found = None if all_seen and large else _climbed(field, test.count if all_seen else graph.n)
    if found is None or (all_seen and found.agreement < WEAK):
        found = _by_values(field, test)._replace(agreement=found.agreement if found else 1.0)
    return _in_order(found, back)._replace(reason=f"{found.reason}; the values have {shown}")


def _by_values(field: Field, test: bethe.Bethe) -> Communities:
    """Few and faint communities are quicker and surer to see in their functions than by moves."""
    points = directions(test.functions[:, : test.count].astype(float))
    member = joins.mended(field, joins.joined_to(field, kmeans(points, test.count), test.count, 1))
    levels = ladder.levels_around(field, member, 1)
    at = [level is member for level in levels].index(True)
    reason = "by k-means on the functions above the noise, and then moves"
    return Communities(levels, at, reason, np.ones(len(member)))


def _in_order(found: Communities, back: Array) -> Communities:
    repeats = np.asarray(found.repeats)[back]
    return found._replace(levels=[level[back] for level in found.levels], repeats=repeats)


def among_points(graph: Graph, method: Method) -> Communities:
    """From the coarsest level down, a cluster that is no more than a bell stays whole."""
    order = steady_order(graph)
    found = _climbed(in_order(field_of(graph, method), order), graph.n)
    found = _in_order(found, np.argsort(order))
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


def _climbed(field: Field, most: int) -> Communities:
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
    return Communities(levels, at, reason, ladder.repeats(member, rung.runs), rung.agreement)
