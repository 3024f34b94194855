"""G-matrices: the joint pmf seen through the trial functions."""

import numpy as np

from grafkit import Graph
from grafkit.plugin import Estimate, GMatrix, SymmetricPart, Transform, Trial, hookimpl


class Centred(GMatrix):
    """G = X' (P - p p') X, the covariance of the trial functions along an edge."""

    name = "centred"
    symmetric_part: bool = False
    """Use (G + G') / 2. With teleport, this gives Chung's directed Laplacian."""

    @hookimpl
    def grafkit_gmatrix(self, estimate: Estimate, trial: Trial) -> Transform:
        joint = SymmetricPart(estimate.joint) if self.symmetric_part else estimate.joint
        return Transform(trial.project(joint.plus_outer(estimate.pmf, -1.0)))


class Uncentred(GMatrix):
    """G = X' P X. Its leading pair is dropped, unless the trial functions have mean zero."""

    name = "uncentred"

    @hookimpl
    def grafkit_gmatrix(self, estimate: Estimate, trial: Trial) -> Transform:
        return Transform(trial.project(estimate.joint), leading_is_trivial=True)


class Newman(GMatrix):
    """G = N X' (P - p p') X with all vertices weighing 1: the plain problem for modularity."""

    name = "newman"

    @hookimpl
    def grafkit_gmatrix(self, graph: Graph, estimate: Estimate, trial: Trial) -> Transform:
        modularity = estimate.joint.plus_outer(estimate.pmf, -1.0).scaled(graph.volume)
        return Transform(trial.project(modularity), measure=np.ones_like(estimate.pmf))
