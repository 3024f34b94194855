"""Filling a table's missing values."""

from typing import Literal

import numpy as np

from grafkit.base.errors import InputError
from grafkit.base.feedback import counted, notice
from grafkit.io.tables.table import Table
from grafkit.linalg.products import Array
from grafkit.series.rows import Gap

Missing = Literal["previous", "mean", "error"]

#: From this length on, one repeated value would look like a change. So many rows lend theirs.
_LONG, _LENDERS = 3, 30


def filled(
    table: Table, rule: Missing, lifelike: bool, left_out: bool = False
) -> tuple[Array, list[Gap]]:
    """The values and their long gaps. If `lifelike`, those get values drawn from beside them.

    If gaps are to be `left_out`, their values are only placeholders.
    """
    missing = np.isnan(table.values)
    if not missing.any():
        return table.values, []
    row, column = divmod(int(missing.argmax()), missing.shape[1])
    named = "" if table.labels[row] == row else f" ({table.labels[row]})"
    place = f"row {row}{named}, column {table.columns[column]!r}"
    if rule == "error":
        raise InputError(
            f"A value is missing in {place}. Use --missing previous or mean to fill it."
        )
    values, gaps, rng = table.values.copy(), [], np.random.default_rng(0)
    for column in np.flatnonzero(missing.any(axis=0)).tolist():
        known, holes = np.flatnonzero(~missing[:, column]), np.flatnonzero(missing[:, column])
        if not known.size:
            raise InputError(f"Column {table.columns[column]!r} has no values, from row 0 on.")
        previous = known[np.maximum(np.searchsorted(known, holes) - 1, 0)]
        values[holes, column] = (
            values[known, column].mean() if rule == "mean" else values[previous, column]
        )
        runs = np.flatnonzero(np.diff(missing[:, column], prepend=False, append=False))
        for start, stop in runs.reshape(-1, 2).tolist() if lifelike else []:
            if stop - start < (_LENDERS if left_out else _LONG):
                continue
            gaps.append(Gap(table.columns[column], start, stop))
            if rule == "previous":
                above = int(np.searchsorted(known, start))
                lenders = known[max(above - _LENDERS, 0) : above or _LENDERS]
                values[start:stop, column] = values[rng.choice(lenders, stop - start), column]
    if left_out:
        notice(
            f"Left out {counted(missing.sum(), 'missing value')}, first in {place}. See --missing."
        )
        return values, gaps * (values.shape[1] > 1)
    how = "the column's mean" if rule == "mean" else "the value above (at the top, the first below)"
    drawn = f" Gaps of {_LONG} rows or more got values drawn from the {_LENDERS} beside them."
    notice(
        f"Filled {counted(missing.sum(), 'missing value')} with {how}, first in {place}."
        f"{drawn if gaps and rule == 'previous' else ''} See --missing."
    )
    return values, gaps
