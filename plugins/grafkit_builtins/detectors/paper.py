"""Algorithm 2 of Mukhopadhyay and Wang."""

import numpy as np
from pydantic import Field

from grafkit import spectrum
from grafkit.plugin import Changes, Detector, Series, notice
from grafkit_builtins.kmeans import kmeans, two_means


class Paper(Detector):
    """The published procedure: k-means on the LP functions. It gives no p-values."""

    name = "paper"
    default_similarity = "phi2"
    default_method = "LP"
    m: int = Field(default=15, ge=1)
    """The highest degree of the LP polynomials."""

    def detect(self, series: Series, count: int | None) -> Changes:
        """`count + 1` groups. A group may return, so there can be more changes than `count`."""
        groups = (count or 1) + 1
        method = {"name": "LP", "estimator": "mle", "basis": {"name": "lp", "m": self.m}}
        found = spectrum(series.graph, series.method or method, groups - 1)
        for text in found.notices:
            notice(text)
        rows = np.flatnonzero(found.pmf > 0)
        points = found.functions[rows]
        member = two_means(points[:, 0]) if groups == 2 else kmeans(points, groups)
        return Changes(
            rows[1:][np.diff(member) != 0], settings={"groups": groups}, method=found.method
        )
