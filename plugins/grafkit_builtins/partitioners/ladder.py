"""Which resolution a GraField supports: the one whose clusters are both good and repeatable."""

from itertools import count
from typing import NamedTuple

import numpy as np

from grafkit.plugin import Array, adjusted_rand, progress, threaded
from grafkit_builtins.partitioners.leiden import maximised, of_each
from grafkit_builtins.partitioners.moves import Field, connected_parts, moved, renumbered

#: With more ties than this, runs are fewer and a near enough level will do.
LARGE = 4_000_000
#: Rungs are half an octave apart, down to this resolution. Above 2 they are an octave apart.
_LOWEST = 0.25
#: A level is of use while it keeps this share of the chosen one's modularity.
_USEFUL = 0.5


class Rung(NamedTuple):
    resolution: float
    runs: list[Array]
    modularity: float
    #: The mean adjusted Rand index between runs.
    agreement: float

    @property
    def score(self) -> float:
        """Small clusters repeat more easily, so their disagreement counts for more."""
        return self.modularity * max(self.agreement, 0) ** (max(self.resolution, 1) / 2)


def best_rung(field: Field) -> Rung:
    """Modularity falls on both sides of resolution 1, and bounds the score: so this ends."""
    best = _rung(field, 1.0, 0.0)
    slack = 1.1 if field.ties.nnz > LARGE else 1.0
    down = (2 ** (-step / 2) for step in range(1, int(-2 * np.log2(_LOWEST)) + 1))
    up = (2 ** (step / 2 if step < 3 else step - 1) for step in count(1))
    for resolutions in down, up:
        bound = best.modularity
        for resolution in resolutions:
            if bound <= max(slack * best.score, 0.01):
                break
            rung = _rung(field, resolution, best.score)
            best, bound = max(best, rung, key=lambda each: each.score), rung.modularity
    return best


def _rung(field: Field, resolution: float, to_beat: float) -> Rung:
    """Two runs, and two more if the first come near the score to beat."""
    progress(f"Moving vertices at resolution {resolution:.2g}")
    found: list[tuple[Array, Field]] = []
    for seeds in [(0, 1), (2, 3)][: 1 if field.ties.nnz > LARGE else 2]:
        found += threaded(lambda seed: maximised(field, resolution, rounds=1, seed=seed), seeds)
        runs = [member for member, _ in found]
        pairs = zip(runs, runs[1:] + runs[:1] * (len(runs) > 2))
        modularity = np.mean([between.modularity() for _, between in found])
        agreement = np.mean([adjusted_rand(*pair) for pair in pairs])
        rung = Rung(resolution, runs, float(modularity), float(agreement))
        if rung.score < 0.9 * to_beat:
            break
    return rung


def consensus(field: Field, rung: Rung) -> Array:
    """The groups that all runs keep together are clustered again, and then single vertices move."""
    cores = np.zeros(len(field.masses), int)
    for run in rung.runs:
        cores = np.unique(cores * (run.max() + 1) + run, return_inverse=True)[1]
    coarse = field.contracted(cores)
    tries = [maximised(coarse, rung.resolution, of_each(cores, run), 3) for run in rung.runs[:2]]
    member = max(tries, key=lambda each: each[1].modularity(rung.resolution))[0][cores]
    return connected_parts(field.ties, moved(field, member, rung.resolution))


def repeats(member: Array, runs: list[Array]) -> Array:
    """For each vertex, the share of runs that put it in a cluster made mostly of its own."""
    votes = np.zeros(len(member))
    for run in runs:
        _, back, sizes = np.unique(run * (member.max() + 1) + member, False, True, True)
        votes += sizes[back] / np.bincount(run)[run] > 0.5
    return votes / len(runs)


def levels_around(field: Field, member: Array, resolution: float) -> list[Array]:
    """From coarse to fine: unions of the clusters, themselves, and their parts, an octave apart."""
    between, levels = field.contracted(member), [member]
    least = _USEFUL * between.modularity()
    for step in range(1, 20):
        joined, between = maximised(between, resolution / 2**step, rounds=3)
        if between.modularity() < least or least <= 0:
            break
        if joined.max() < levels[0].max():
            levels.insert(0, renumbered(joined)[levels[0]])
    for step in range(1, 1 if field.ties.nnz > LARGE else 4):
        parts, between = maximised(field, resolution * 2**step, rounds=1, groups=levels[-1])
        if between.modularity() < least:
            break
        if parts.max() > levels[-1].max():
            levels.append(connected_parts(field.ties, parts))
    return levels
