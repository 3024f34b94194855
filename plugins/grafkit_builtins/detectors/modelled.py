"""Changes in a table with modelled columns: in the pieces, in the memory, and in what is left."""

import numpy as np

from grafkit.plugin import Mover, Series
from grafkit_builtins.detectors.breaks import Breaks
from grafkit_builtins.detectors.columns import Columns
from grafkit_builtins.detectors.descriptions import break_movers, memory_mover
from grafkit_builtins.detectors.distribution import Distribution
from grafkit_builtins.detectors.persistence import Persistence
from grafkit_builtins.detectors.search import Change, Search


def modelled_changes(
    series: Series, columns: Columns, size: int, level: float, count: int | None, cell: int
) -> tuple[list[Change], list[list[Mover] | None], Series, int]:
    """The changes, what moved at each, the residuals, and how many coordinates those have."""
    breakable, n = columns.breakable(), len(columns.raw)
    # The three things measured share the level.
    share = 1 / 3 if breakable else 1
    found: list[Change] = []

    def add(changes: list[Change], part: float) -> list[int]:
        """Of two findings that cannot be told apart, the stronger stays."""
        cost, fresh, earlier = -np.log(part), [], len(found)
        for change in changes:
            change = change._replace(log_p=change.log_p + cost, strength=change.strength - cost)
            same = [at for at in range(earlier) if not _apart(change, found[at], size)]
            if not same:
                found.append(change)
                fresh.append(change.row)
            elif change.strength > found[same[0]].strength:
                rest = [other for other in found if other is not found[same[0]]]
                if all(abs(change.row - other.row) >= size for other in rest):
                    found[same[0]] = change
                    fresh.append(change.row)
        return fresh

    breaks, cuts, memory_cuts, movers = None, [], {}, {}
    if breakable:
        breaks = Search(Breaks(list(breakable.values()), max(size, 3)), level * share)
        cuts = add(breaks.changes(), share)
    for at in breakable:
        noise, part = columns.noise(at, cuts), share / len(breakable)
        changes = Search(Persistence(noise, size), level * part).changes()
        memory_cuts[at] = [change.row for change in changes]
        sides = np.split(noise, memory_cuts[at])
        for row in add(changes, part):
            first = memory_cuts[at].index(row)
            movers[row] = [memory_mover(columns.names[at], *sides[first : first + 2])]
    residuals = series.with_values(columns.residuals(cuts, memory_cuts))
    rest = Distribution(residuals, size, level * share, columns.rows_are)
    others = add(rest.changes(None), share)
    if count is not None and len(found) < count:
        spare = sorted((breaks or rest.search).changes(count), key=lambda c: -c.strength)
        for change in spare:
            if len(found) < count and all(abs(change.row - c.row) >= size for c in found):
                found.append(change)
    kept = sorted(sorted(found, key=lambda change: -change.strength)[:count])
    edges = [0, *(change.row for change in kept), n]
    for at, row in enumerate(edges[1:-1]):
        if breakable and row not in others and row not in movers:
            movers[row] = break_movers(columns, breakable, edges[at : at + 3], cell)
    return kept, [movers.get(change.row) for change in kept], residuals, rest.m


def _apart(change: Change, other: Change, size: int) -> bool:
    """Whether the two can be told apart: neither lies within the other's interval."""
    pairs = (change.row, other.interval), (other.row, change.interval)
    near = any(low <= row <= high for row, (low, high) in pairs)
    return abs(change.row - other.row) >= size and not near
