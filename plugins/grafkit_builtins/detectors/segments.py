"""The default detector."""

import numpy as np
from pydantic import Field

from grafkit import InputError
from grafkit.base.machine import LENT_THREADS
from grafkit.plugin import Changes, Detector, Series
from grafkit_builtins.detectors.proposals import smooth_proposals, window_proposals
from grafkit_builtins.detectors.search import Search
from grafkit_builtins.detectors.timeline import FactoredTimeline, StoredTimeline, Timeline


class Segments(Detector):
    """Segments whose rows are alike, each change tested."""

    name = "segments"
    level: float = Field(default=0.05, gt=0, lt=1)
    min_size: int | None = Field(default=None, ge=2)
    independent: bool = False

    def detect(self, series: Series, count: int | None) -> Changes:
        n, wanted = series.n, (1 if count is None else count) + 1
        size = self.min_size or max(min(5, n // wanted), 2)
        if wanted * size > n:
            raise InputError(
                f"{n} rows cannot hold {wanted - 1} changes with segments of at least "
                f"{size} rows. The most is {max(n // size - 1, 0)}."
            )
        timeline: Timeline
        rank = series.rows and series.affinity.rank
        if series.rows is None or rank is None or (rank > 50_000 and n <= 4000):
            timeline = StoredTimeline(series.graph, size)
        else:
            timeline = FactoredTimeline(series.rows, series.affinity, size)
        shortest = self.min_size or max(size, min(n // 100, 30, n // wanted))
        search = Search(timeline, size, self.independent)
        with LENT_THREADS:
            smooth, m = smooth_proposals(timeline)
            proposals = [*window_proposals(timeline, size), *smooth]
            if count is None:
                edges, log_p_values = search.significant(proposals, self.level)
            else:
                edges, log_p_values = search.best(proposals, count, shortest)
        p_values = np.exp(np.clip(log_p_values, -700, 0))
        return Changes(edges[1:-1], p_values, {"min_size": size, "m": m})
