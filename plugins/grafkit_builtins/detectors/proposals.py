"""Rough places where a change may be. Cheap and generous: the tests weed them out."""

from bisect import bisect, insort

import numpy as np

from grafkit.linalg.products import Array
from grafkit.model.graph import Graph
from grafkit.tasks.spectra import spectrum
from grafkit_builtins.detectors.timeline import Timeline
from grafkit_builtins.detectors.windows import window_peaks

_MAX_M, _MAX_PEAKS = 64, 2000


def smooth_proposals(timeline: Timeline) -> tuple[list[int], int]:
    """Where the leading LP functions are steepest, and the m that was chosen for them.

    The graph is first summed over the cells of the grid, which a polynomial cannot tell apart.
    A larger m is taken if it raises the leading values by a tenth.
    """
    grid = timeline.grid_between(0, timeline.n, 256)
    weights = np.maximum(timeline.association(grid)[0], 0)
    cells = int(np.count_nonzero(weights.sum(axis=1)))
    if cells < 3:
        return [], 0
    graph, chosen, total = Graph(weights + weights.T), None, 0.0
    for m in sorted({min(m, max(cells // 3, 1)) for m in (4, 8, 16, 32, _MAX_M)}):
        found = spectrum(graph, {"basis": {"name": "lp", "m": m}}, min(m, 3))
        gained = np.maximum(found.values, 0).sum()
        if chosen is None or gained > 1.1 * total:
            chosen, total = (found, m), gained
    assert chosen is not None
    found, m = chosen
    slope = np.diff(found.functions, axis=0) ** 2 @ np.maximum(found.values, 0)
    # Polynomials wiggle faster near the ends; this evens that out.
    slope *= grid[1:-1] * (timeline.n - grid[1:-1])
    peaks = 1 + np.flatnonzero((slope[1:-1] > slope[:-2]) & (slope[1:-1] >= slope[2:]))
    peaks = peaks[slope[peaks] > 0.2 * slope[peaks].max(initial=0)]
    return grid[1 + peaks[np.argsort(-slope[peaks])]].tolist(), m


def window_proposals(timeline: Timeline, min_size: int) -> list[int]:
    """Changes too close together for a smooth function to show, strongest first."""
    grid = timeline.grid_between(0, timeline.n)
    whitener = timeline.whitener(0, timeline.n)
    narrowest = max(2, -(-min_size // grid[1]))
    wide = window_peaks(
        timeline.running_sums(grid), grid, whitener, narrowest, len(grid) // 8, timeline.n
    )
    kept: list[int] = []
    for peak in sorted([*wide, *timeline.short_peaks], reverse=True):
        if len(kept) == _MAX_PEAKS:
            break
        if all(abs(peak.position - other) >= peak.width for other in kept):
            kept.append(peak.position)
    return kept


def inner_proposals(timeline: Timeline, start: int, stop: int, min_size: int) -> list[list[int]]:
    """Within one segment: its best single cut, and the ends of its best inner stretch."""
    if stop - start < 2 * min_size:
        return []
    low, high = start + min_size, stop - min_size
    cuts = np.arange(low, high + 1) if high - low < 256 else timeline.grid_between(low, high, 256)
    edges = np.array([start, *cuts, stop])
    whitener = timeline.whitener(start, stop)
    sums = timeline.running_sums(edges)
    share = (edges - start) / (stop - start)
    sums = (sums - sums[0] - np.outer(share, sums[-1] - sums[0]))[:-1] @ whitener.matrix
    gram, inside = sums @ sums.T, share[None, :-1] - share[:-1, None]
    scores = np.add.outer(gram.diagonal(), gram.diagonal()) - 2 * gram
    allowed = inside * (stop - start) > min_size - 0.5
    scores = np.divide(scores, inside * (1 - inside), out=np.full_like(scores, -1), where=allowed)
    found = [[int(edges[scores[0].argmax()])]]
    if allowed[1:].any():
        first, last = divmod(int(scores[1:].argmax()), len(scores))
        found.append([int(edges[first + 1]), int(edges[last])])
    return found


def spaced(edges: list[int], proposals: list[int], min_size: int) -> Array:
    """`edges` with each proposal in turn that leaves no segment too short."""
    edges = list(edges)
    for position in proposals:
        at = bisect(edges, position)
        if 0 < at < len(edges) and min(position - edges[at - 1], edges[at] - position) >= min_size:
            insort(edges, position)
    return np.array(edges)
