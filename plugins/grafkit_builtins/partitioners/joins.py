"""A given number of clusters in a GraField, by joining more."""

import numpy as np

from grafkit.plugin import Array
from grafkit_builtins.partitioners.ladder import LARGE
from grafkit_builtins.partitioners.leiden import maximised, of_each
from grafkit_builtins.partitioners.moves import Field, connected_parts, moved, renumbered


def exactly(field: Field, k: int, resolution: float = 1.0) -> Array:
    """k clusters of a connected field: from enough, those that lose the least modularity join."""
    rounds = 1 if field.ties.nnz > LARGE else 2
    while (member := maximised(field, resolution, rounds=rounds)[0]).max() + 1 < k:
        resolution *= max(k / (member.max() + 1), 1.2)
    return joined_to(field, member, k, resolution)


def joined_to(field: Field, member: Array, k: int, resolution: float) -> Array:
    member = _joined(field.contracted(member), k, resolution)[member]
    better = moved(field, member, _likeliest_resolution(field.contracted(member)))
    return better if better.max() + 1 == k else member


def mended(field: Field, member: Array) -> Array:
    """Connected clusters: each stray piece joins the cluster that it is most tied to."""
    piece = connected_parts(field.ties, member)
    ties, home, sizes = field.contracted(piece).ties, of_each(piece, member), np.bincount(piece)
    cluster, largest = np.full(len(home), -1), np.lexsort((sizes, home))
    cluster[of_each(home[largest], largest)] = np.arange(home.max() + 1)
    while (stray := cluster < 0).any():
        pulls = ties @ (cluster[:, None] == np.arange(home.max() + 1))
        if not (reached := stray & (pulls.max(axis=1) > 0)).any():
            return renumbered(
                np.where(stray, home.max() + 1 + np.arange(len(home)), cluster)[piece]
            )
        cluster[reached] = pulls[reached].argmax(axis=1)
    return renumbered(cluster[piece])


def _joined(between: Field, k: int, resolution: float) -> Array:
    group = np.arange(len(between.masses))
    while (spare := len(between.masses) - k) > 0:
        ties, masses = between.ties.tocoo(), between.masses
        # Among clusters with no ties, the lightest two join.
        first, second = (
            np.append(side[ties.row < ties.col], end)
            for side, end in zip(ties.coords, np.argsort(masses))
        )
        gains = (
            np.append(ties.data[ties.row < ties.col], 0)
            - resolution * masses[first] * masses[second]
        )
        gains[-1] = -np.inf
        target, busy = np.arange(len(masses)), set[int]()
        for at in np.argsort(-gains, kind="stable")[: spare // 8 + 1]:
            if busy.isdisjoint(pair := (first[at], second[at])) and (
                gains[at] > -np.inf or not busy
            ):
                target[pair[0]] = pair[1]
                busy.update(pair)
        group, between = renumbered(target)[group], between.contracted(renumbered(target))
    return group


def _likeliest_resolution(between: Field) -> float:
    """Where modularity is the likelihood of a planted partition like this one (Newman 2016)."""
    inside, by_chance = between.ties.diagonal().sum(), between.masses @ between.masses
    if not by_chance < inside < 1 - 1e-12:
        return 1.0
    within, across = inside / by_chance, (1 - inside) / (1 - by_chance)
    return float((within - across) / np.log(within / across))
