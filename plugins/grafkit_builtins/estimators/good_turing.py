"""Good-Turing: re-estimate each degree from how many vertices have the next one."""

from typing import Literal

import numpy as np

from grafkit import Graph, IncompatibleError
from grafkit.plugin import Array, Estimate, Estimator, Smooth, hookimpl, notice


class GoodTuring(Estimator):
    """p is proportional to (d + 1) c[d + 1] / c[d], where c[k] vertices have degree k."""

    name = "good-turing"
    variant: Literal["simple", "raw"] = "simple"
    """Simple Good-Turing (Gale and Sampson 1995) smooths c; raw uses it as counted."""
    gaps: Literal["error", "keep"] = "error"
    """For raw, where c[d + 1] is 0, as it is for the top degree: refuse, or keep d itself."""
    smooth: Smooth = "vertex"
    """Smooth the vertex pmf alone (Type-I), or the joint too (Type-II)."""

    @hookimpl
    def grafkit_estimate(self, graph: Graph) -> Estimate:
        counts = np.where(graph.degrees > 0, np.maximum(np.rint(graph.degrees), 1), 0)
        if not np.allclose(counts, graph.degrees, rtol=1e-9, atol=0):
            notice(
                "Good-Turing needs whole degrees: each was rounded to the nearest whole number, "
                "and to at least 1 if positive."
            )
        degree, group, frequency = np.unique(counts, return_inverse=True, return_counts=True)
        next_frequency = np.append(np.where(np.diff(degree) == 1, frequency[1:], 0), 0)
        adjusted = (degree + 1) * next_frequency / frequency
        if self.variant == "simple":
            seen = degree > 0
            adjusted[seen] = _simple(degree[seen], frequency[seen], next_frequency[seen])
            # Isolated vertices share the unseen mass, but outweigh no vertex that has an edge.
            unseen = max(frequency[degree == 1].sum(), 1) / frequency[0]
            adjusted[~seen] = min(unseen, adjusted[seen].min())
        elif self.gaps == "keep":
            adjusted = np.where(adjusted > 0, adjusted, np.maximum(degree, 1))
        pmf = adjusted[group]
        if (gap := np.flatnonzero(pmf == 0)).size:
            raise IncompatibleError(
                f"Raw good-turing gives probability 0 to {gap.size} of {graph.n} vertices: "
                f"{graph.labels[gap[0]]!r} has degree {counts[gap[0]]:g}, and no vertex has "
                f"degree {counts[gap[0]] + 1:g}. Use variant: simple, or gaps: keep."
            )
        return Estimate.from_pmf(graph, pmf / pmf.sum(), self.smooth)


def _simple(degree: Array, frequency: Array, next_frequency: Array) -> Array:
    """Turing's estimate while it differs clearly from a power-law fit, and the fit from then on."""
    if len(degree) == 1:
        return degree
    before = np.append(0, degree[:-1])
    after = np.append(degree[1:], 2 * degree[-1] - degree[-2])
    log_degree = np.log(degree) - np.log(degree).mean()
    slope = log_degree @ np.log(2 * frequency / (after - before)) / (log_degree @ log_degree)
    fitted = (degree + 1) * (1 + 1 / degree) ** np.clip(slope, -500, 500)
    ratio = next_frequency / frequency
    turing = (degree + 1) * ratio
    error = (degree + 1) * np.sqrt(ratio / frequency * (1 + ratio))
    distinct = (next_frequency > 0) & (np.abs(turing - fitted) > 1.96 * error)
    return np.where(np.logical_and.accumulate(distinct), turing, fitted)
