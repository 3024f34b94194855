"""The principal axes of dense or sparse rows."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit.base.feedback import progress
from grafkit.linalg.products import Array, threaded

#: Up to so many columns, their covariances are formed.
_FORMED = 1200
#: Else random probes, this many more than are wanted, pass so often through the covariances.
_SPARE, _PASSES = 14, 5


def principal_axes(rows: Any, count: int) -> Array:
    """At most `count` columns, by falling variance. Sparse rows are never made dense."""
    (n, width), mean = rows.shape, np.asarray(rows.mean(axis=0), float).ravel()
    if width <= _FORMED and not sp.issparse(rows):
        parts = (rows[at : at + 2**14] - mean for at in range(0, n, 2**14))
        span: Any = None
        covariances = sum(part.T @ part for part in parts)
    else:
        if not sp.issparse(rows):
            rows, mean = rows - mean, 0 * mean
        image = np.random.default_rng(0).standard_normal((width, min(count + _SPARE, width)))
        for done in range(_PASSES):
            progress(f"Principal components: pass {done + 1} of {_PASSES}")
            span = np.linalg.qr(image)[0]
            image = _gram_times(rows, span) - n * np.outer(mean, mean @ span)
        covariances = span.T @ image
    variances, axes = np.linalg.eigh(covariances)
    kept = np.flatnonzero(variances >= 1e-10 * variances[-1])[::-1][:count]
    axes = axes[:, kept] if span is None else span @ axes[:, kept]
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(kept))])


def _gram_times(rows: Any, block: Array) -> Array:
    block = block.astype(rows.dtype)
    if not sp.issparse(rows):
        return rows.T @ (rows @ block)
    halves = [np.ascontiguousarray(half) for half in np.array_split(block, 2, axis=1)]
    return np.hstack(threaded(lambda half: rows.T @ (rows @ half), halves)).astype(float)
