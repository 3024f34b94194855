"""A third-party partitioner for grafkit, complete in one class."""

from pydantic import Field
from sklearn.mixture import GaussianMixture

import grafkit
from grafkit.plugin import Partition, Partitioner


class Mixture(Partitioner):
    """A Gaussian mixture on the coordinates. Without k, BIC chooses it."""

    name = "mixture"
    most: int = Field(8, ge=2)
    """The largest k to try."""

    def partition(self, graph: grafkit.Graph, method: grafkit.Method, k: int | None) -> Partition:
        counts = [k] if k else range(1, min(self.most, graph.n - 1) + 1)
        found = grafkit.spectrum(graph, method, max(max(counts) - 1, 1))
        points = found.vectors
        settings = {"covariance_type": "diag", "n_init": 5, "reg_covar": 1e-2, "random_state": 0}
        fits = [GaussianMixture(count, **settings).fit(points) for count in counts]
        best = min(fits, key=lambda fit: fit.bic(points))
        reason = f"k = {best.n_components}, " + ("as given." if k else "by BIC.")
        return Partition(best.predict(points), reason, found)
