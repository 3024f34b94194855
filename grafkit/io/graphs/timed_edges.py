"""A list of edges with their times, cut into one graph for each period."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError, suggest
from grafkit.base.feedback import collect_notices, counted, notice
from grafkit.io.cells.dates import iso_text, to_dates
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.words import are_a_pair, names_time, titled_ends
from grafkit.io.graphs.edge_header import with_edge_header
from grafkit.io.graphs.edge_table import edges_of, find_edge_columns
from grafkit.io.graphs.edges import checked_records
from grafkit.io.graphs.weights import similarities, without_signs
from grafkit.io.options import GraphOptions
from grafkit.io.roles.profile import Profile, profiles
from grafkit.linalg.products import Array
from grafkit.model.labels import Labels
from grafkit.series.snapshots import Snapshots

_UNITS = {"hour": "1h", "day": "1d", "week": "1w", "month": "1mo", "year": "1y"}
#: Unasked, periods are the shortest that give at most so many snapshots, or this many edges each.
_USUAL_COUNT, _USUAL_EDGES = 1000, 10


def has_timed_edges(content: Any) -> bool:
    """Whether the titles make it plain, and the ends bear them out."""
    if not isinstance(content, Cells) or not 3 <= content.width <= 40:
        return False
    titles = content.names or [cell or "" for cell in content.frame.row(0)]
    pairs = [(at, at + 1) for at in range(len(titles) - 1) if are_a_pair(*titles[at : at + 2])]
    if not any(map(names_time, titles)) or not (
        ends := titled_ends(titles) or next(iter(pairs), None)
    ):
        return False
    source, target, *_ = (Profile(content, at) for at in ends)
    clock = Profile(content, next(at for at, title in enumerate(titles) if names_time(title)))
    # Two measurements may be titled so too, but they have one row for each time.
    plain = titled_ends(titles) or len(clock.values) < len(clock.sample) / 2
    return bool(
        plain and source.overlap(target) > 0.1 and not (source.is_measured or target.is_measured)
    )


def snapshots_in(cells: Any, options: GraphOptions, period: str | float | None) -> Snapshots:
    if not isinstance(cells, Cells) or cells.width < 3:
        raise InputError("needs a time, a source and a target in each row to give snapshots.")
    cells = with_edge_header(cells, options)
    with collect_notices():  # what it would say of the times does not hold here
        columns = find_edge_columns(cells, options)
    others = [c for c in profiles(cells) if c.at not in (columns.source, columns.target)]
    others = [c for c in others if c.numbers is not None or c.is_time]
    if not others:
        raise InputError("has no column of times.")
    clock = max(
        others, key=lambda column: (column.is_time, column.rises, column.at != columns.weight)
    )
    if clock.at == columns.weight:
        spare = [c.at for c in others if c is not clock and not cells.names]
        columns = replace(columns, weight=next(iter(spare), None))
    edges = edges_of(cells, columns, options, None)
    times, words = _periods(_times(cells, clock, options), period, len(cells))
    distinct = times.unique().sort()
    weighed = "" if columns.weight is None else f", weighted by {cells.title(columns.weight)}"
    notice(
        f"Read edges from {cells.title(columns.source)} to {cells.title(columns.target)}{weighed}, "
        f"at the times in {clock.name}, as "
        f"{counted(len(distinct), 'snapshot')}, {words}. Periods with no edges are left out. "
        "See --snapshots."
    )
    labels, slot = Labels(edges.labels), distinct.search_sorted(times).to_numpy()

    ends = np.asarray(edges.sources), np.asarray(edges.targets)
    weights: Array = np.ones(len(slot))
    if edges.weights is not None:
        weights = without_signs(np.asarray(edges.weights, float), options.negative)
        checked_records(replace(edges, weights=weights), labels, options, mixed=False)
        weights = similarities(*ends, weights) if options.distances else weights
    order = np.argsort(slot, kind="stable")
    groups = (
        rows[weights[rows] > 0] for rows in np.split(order, np.cumsum(np.bincount(slot))[:-1])
    )
    records = ((ends[0][rows], ends[1][rows], weights[rows]) for rows in groups)
    names = iso_text(distinct) if distinct.dtype == pl.Datetime else distinct
    return Snapshots(records, Labels(names.to_numpy()), labels)


def _times(cells: Cells, clock: Profile, options: GraphOptions) -> pl.Series:
    column = cells.column(clock.at)
    for gap in column.is_null().arg_true().head(1):
        raise InputError(f"{cells.place(gap)} has no {clock.name}.")
    if clock.numbers is None:
        if (moments := to_dates(column)) is None:
            raise InputError(
                f"{clock.name} holds times that cannot be read. Write them as ISO 8601."
            )
        return moments
    numbers = cells.numbers([clock.at], options.decimal)[:, 0]
    if clock.is_stamped and clock.epoch_unit:
        return pl.Series((numbers / clock.epoch_unit * 1e6).astype("datetime64[us]"))
    if clock.is_stamped:
        return column.cast(pl.String).str.to_datetime("%Y%m%d")
    return pl.Series(numbers if np.any(numbers % 1) else numbers.astype(np.int64))


def _periods(times: pl.Series, period: str | float | None, edges: int) -> tuple[pl.Series, str]:
    """The start of each time's period, and the periods in words."""
    dated, most = times.dtype == pl.Datetime, max(min(_USUAL_COUNT, edges / _USUAL_EDGES), 2)
    if period in (None, "auto"):
        if times.n_unique() <= most:
            period = "each"
        elif dated:
            fitting = (u for u in _UNITS if times.dt.truncate(_UNITS[u]).n_unique() <= most)
            period = next(fitting, "year")
        else:
            period = float(10 ** np.ceil(np.log10(np.ptp(times.to_numpy()) / most)))
    if period == "each":
        return times, "one for each time"
    if period in _UNITS:
        if not dated:
            raise InputError(
                "has numbers for times. Use --snapshots each, or a length such as 3600."
            )
        return times.dt.truncate(_UNITS[str(period)]), f"one for each {period}"
    try:
        if not 0 < (length := float(period)) < np.inf or dated:  # type: ignore[arg-type]
            raise ValueError
    except ValueError:
        choices = suggest(period, [*_UNITS, "each", "auto"])
        raise InputError(f"--snapshots cannot be {period!r} for these times. {choices}") from None
    return times // length * (
        int(length) if length.is_integer() else length
    ), f"each {length:g} long"
