"""The fitted step from a raw table to points between which distances mean something."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import scipy.sparse as sp

from grafkit.base.errors import InputError, require_choice
from grafkit.base.feedback import counted, notice, progress
from grafkit.linalg.axes import principal_axes
from grafkit.linalg.products import Array
from grafkit.series.rows import LocalRows, Rows
from grafkit.tasks.points.evidence import are_counts, have_mixed_units

Scale = Literal["auto", "none", "standard", "counts"]
#: Over so many columns are cut to so many principal components.
_MANY, _COMPONENTS = 100, 50
#: Counts are scaled to this total in each row, and so many of their columns are kept.
_TOTAL, _VARIED = 1e4, 2000
_SAMPLE, _ENTRIES_AT_ONCE = 2000, 2**22


@dataclass(frozen=True)
class Preparation:
    """Each step is skipped where its field is unset."""

    counts: bool = False
    kept: Array | None = None
    factors: Array | None = None
    axes: Array | None = None

    def __call__(self, values: Any) -> Any:
        if self.counts:
            values = _logged_columns(values, self.kept)
        if self.factors is not None:
            values = (
                values @ sp.diags_array(self.factors)
                if sp.issparse(values)
                else values * self.factors
            )
        values = values if self.axes is None else values @ self.axes
        return values.toarray().astype(float) if sp.issparse(values) else values


def prepared(rows: Rows, scale: Scale) -> tuple[Rows, Preparation]:
    """The points, and the step that makes them. One notice says what was done."""
    require_choice("scale", scale, get_args(Scale))
    if scale == "none" or not rows.in_memory:
        return rows, Preparation()
    values, done, width = rows.whole(), [], len(rows.columns)
    sample = values[np.unique(np.linspace(0, rows.n - 1, _SAMPLE).astype(int))]
    counts = scale == "counts" or (scale == "auto" and are_counts(sample))
    kept = factors = axes = None
    if counts:
        done.append("divided the counts by their row's total and took logarithms")
        if width > _VARIED:
            kept = np.sort(np.argsort(-_variances(values), kind="stable")[:_VARIED])
            done.append(f"kept the {_VARIED:,} columns that vary most")
        values = _logged_columns(values, kept)
    elif not sp.issparse(values) or scale == "standard" or width <= _MANY:
        sample = sample.toarray() if sp.issparse(sample) else sample
        factors = _factors(rows, sample, scale == "standard", done)
        values = values if factors is None else values * factors
    if width > _MANY and rows.n > _COMPONENTS:
        axes = principal_axes(values, _COMPONENTS)
        values = np.asarray(values @ axes.astype(values.dtype), float)
        done.append(f"reduced {width:,} columns to {axes.shape[1]} principal components")
    if not done:
        return rows, Preparation()
    notice(f"Prepared the points: {'; '.join(done)}. To take them as they are, use --scale none.")
    names = rows.columns if axes is None else [f"PC{at + 1}" for at in range(axes.shape[1])]
    dense = values.toarray() if sp.issparse(values) else values
    points = LocalRows(np.asarray(dense, float), rows.labels(), names)
    points._raw, points._are_counts = rows, counts
    return points, Preparation(counts, kept, factors, axes)


def logged(counts: Any) -> Iterator[sp.csr_array]:
    """In runs of rows, so that the whole is never copied."""
    n, entries = counts.shape[0], counts.nnz if sp.issparse(counts) else counts.size
    step = max(int(_ENTRIES_AT_ONCE * n / max(entries, 1)), 1)
    for start in range(0, n, step):
        progress(f"Preparing counts: {start:,} of {n:,} rows")
        part = sp.csr_array(counts[start : start + step], dtype=np.float32, copy=True)
        if part.nnz and part.data.min() < 0:
            raise InputError("Counts cannot be negative. See --scale.")
        part.data *= np.repeat(_TOTAL / np.maximum(part.sum(axis=1), 1e-30), np.diff(part.indptr))
        np.log1p(part.data, out=part.data)
        yield part


def _logged_columns(counts: Any, kept: Array | None) -> sp.csr_array:
    return sp.vstack([part if kept is None else part[:, kept] for part in logged(counts)], "csr")


def _variances(counts: Any) -> Array:
    n, sums, squares = counts.shape[0], 0.0, 0.0
    for part in logged(counts):
        sums += np.ones(part.shape[0], np.float32) @ part
        part.data **= 2
        squares += np.ones(part.shape[0], np.float32) @ part
    return np.asarray(squares / n - (sums / n) ** 2)


def _factors(rows: Rows, sample: Array, standard: bool, done: list[str]) -> Array | None:
    """What each column is multiplied by."""
    profile, factors = rows.profile, np.ones(len(rows.columns))
    varied = profile.deviation > 0
    flags = varied & np.array(
        [
            "=" in name and 0 <= low <= high <= 1
            for name, low, high in zip(rows.columns, profile.low, profile.high)
        ]
    )
    if len(rows.columns) <= _MANY:
        flags |= profile.binary & (profile.high - profile.low == 1)
    measures = varied & ~flags
    titles = [name for name, is_measure in zip(rows.columns, measures) if is_measure]
    if measures.any() and (standard or have_mixed_units(sample[:, measures], titles)):
        factors[measures] = 1 / profile.deviation[measures]
        done.append(f"scaled {counted(len(titles), 'column')} to a standard deviation of 1")
    if measures.any() and flags.any():
        factors[flags] = _flag_weight(sample[:, measures] * factors[measures], rows, flags)
        done.append(f"weighted {counted(flags.sum(), 'column')} of 0 and 1 to count with the rest")
    return None if np.all(factors == 1) else factors


def _flag_weight(measures: Array, rows: Rows, flags: Array) -> float:
    """A step wider than the way to a neighbour would cut the graph, so few flags get a part of it.

    Where they outnumber the measures, each counts as one of those does.
    """
    from scipy.spatial import KDTree

    questions = {name.partition("=")[0] for name, is_flag in zip(rows.columns, flags) if is_flag}
    spread = float(np.sqrt(measures.var(axis=0).mean()))
    if len(questions) > max(measures.shape[1], 3):
        return 2 * spread
    nearest = max(min(round(10 * len(measures) / rows.n), len(measures) - 1), 1)
    reach = np.median(KDTree(measures).query(measures[::4], [nearest + 1])[0])
    return float(reach or spread) / 3
