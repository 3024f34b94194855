"""What the tests cannot settle, and the user should know."""

import numpy as np
import scipy

from grafkit.plugin import Series, counted, notice
from grafkit_builtins.detectors.memory import correlation

_FAR, _NEARBY, _LAGS, _COLUMNS, _ROWS = 5, 500, 10, 50, 8000


def look_over(series: Series, cuts: list[int], size: int, residuals: Series | None = None) -> None:
    """A fit may bend to far rows at an end, and a trend may hide them: so both are looked at."""
    if series.rows is not None and not series.is_graph:
        for each in filter(None, [series, residuals]):
            _ends(each, cuts, size)
        if cuts:
            _volatility(residuals or series, cuts)


def _ends(series: Series, cuts: list[int], size: int) -> None:
    """Rows at either end that are too few for a segment, and far from those beside them."""
    assert series.rows is not None
    # A cut near an end may be the nearest that a segment could get to such rows.
    n, edges = (
        series.n,
        [0, *(cut for cut in cuts if 3 * size < cut < series.n - 3 * size), series.n],
    )
    last = series.rows.take(np.arange(max(edges[-2], n - _NEARBY), n))
    first = series.rows.take(np.arange(min(edges[1], _NEARBY)))[::-1]
    for end, values in ("last", last), ("first", first):
        if len(usual := values[: 1 - size]) < 10:
            continue
        distances = np.abs(values[:-size:-1] - np.median(usual, axis=0))
        bar = np.maximum(_FAR * usual.std(axis=0), np.ptp(usual, axis=0))
        runs = np.cumprod(distances > bar, axis=0).sum(axis=0)
        if count := int(runs.max()):
            notice(
                f"Column {series.rows.columns[runs.argmax()]!r} is far from its usual values in "
                f"the {end} {counted(count, 'row')}. That may be a change, but a segment needs "
                f"{size} rows; see --min-size."
            )


def _volatility(series: Series, cuts: list[int]) -> None:
    """Whether large moves follow large moves, even within the segments."""
    assert series.rows is not None
    values = series.rows.take(np.arange(min(series.n, _ROWS)))[:, :_COLUMNS]
    segments = np.split(
        values / np.maximum(np.ptp(values, axis=0), 1e-300),
        [cut for cut in cuts if cut < len(values)],
    )
    sizes = np.vstack([np.abs(part - np.median(part, axis=0)) for part in segments])
    means = np.vstack(
        [
            np.broadcast_to(part.mean(axis=0), part.shape)
            for part in np.split(sizes, np.cumsum(list(map(len, segments)))[:-1])
        ]
    )
    for at, column in enumerate((sizes / np.maximum(means, 1e-300) - (means > 0)).T):
        total = sum(correlation(column, lag) for lag in range(1, min(_LAGS + 1, len(column))))
        varied = not series.rows.profile.binary[at]
        if (
            varied
            and total > 0
            and scipy.special.chdtrc(1, total**2 * len(column) / _LAGS) < 0.05 / values.shape[1]
        ):
            notice(
                f"In column {series.rows.columns[at]!r}, large moves tend to follow large moves. "
                "Changes of spread may be no more than such bursts of volatility."
            )
            return
