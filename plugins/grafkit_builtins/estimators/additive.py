"""Estimators that add a constant tau to every degree; tau = 0 is the MLE."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat

from grafkit import Graph
from grafkit.plugin import Estimate, Estimator, Smooth, hookimpl

Rule = Literal["laplace", "kt", "perks", "minimax", "mean-degree", "stein", "light"]


class Mle(Estimator):
    """No smoothing: p = d / N and P = A / N."""

    name = "mle"
    smooth: Smooth = "vertex"
    """Has no effect here; accepted so that estimators can be swapped."""

    @hookimpl
    def grafkit_estimate(self, graph: Graph) -> Estimate:
        return Estimate.from_pmf(graph, graph.degrees / graph.volume)


class Laplace(Estimator):
    """Additive smoothing: p = (d + tau) / (N + n tau)."""

    name = "laplace"
    tau: NonNegativeFloat | Rule = 1.0
    """A number, in the unit of the weights, or the name of a rule."""
    smooth: Smooth = "vertex"
    """Smooth the vertex pmf alone (Type-I), or the joint too (Type-II)."""

    @hookimpl
    def grafkit_estimate(self, graph: Graph) -> Estimate:
        tau = tau_by_rule(self.tau, graph) if isinstance(self.tau, str) else self.tau
        total = graph.volume + graph.n * tau
        pmf, resolved = (graph.degrees + tau) / total, self.model_copy(update={"tau": tau})
        return Estimate.from_pmf(graph, pmf, self.smooth, graph.volume / total, resolved)


class Stein(Estimator):
    """Additive smoothing with the tau that minimises the estimated squared error of p."""

    name = "stein"
    smooth: Smooth = "vertex"
    """Smooth the vertex pmf alone (Type-I), or the joint too (Type-II)."""

    @hookimpl
    def grafkit_estimate(self, graph: Graph) -> Estimate:
        return Laplace(tau="stein", smooth=self.smooth).grafkit_estimate(graph)


def tau_by_rule(rule: Rule, graph: Graph) -> float:
    n, volume = graph.n, graph.volume
    if rule == "light":
        # Minimax, as if the mean weight were 1. The degrees of points need no smoothing.
        entries = graph.operator.count_entries()
        return 0.0 if graph.similarity else volume / (entries[0] if entries else volume) ** 0.5 / n
    if rule != "stein":
        by_rule = {"laplace": 1.0, "kt": 0.5, "perks": 1 / n, "minimax": volume**0.5 / n}
        return by_rule.get(rule, volume / n)
    shares = graph.degrees / volume
    # n sum(p^2) - 1 would cancel on a nearly regular graph; the centred form does not.
    spread = n * np.sum((shares - shares.mean()) ** 2)
    return 0.0 if spread < 1e-24 else max(float((1 - shares @ shares) / spread), 0.0)
