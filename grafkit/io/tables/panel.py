"""A long table with a row for each entity and time, as a series for each entity."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice, quietly
from grafkit.io.cells import words
from grafkit.io.cells.grid import Cells
from grafkit.io.graphs.vertices import as_labels
from grafkit.io.options import Column, TableOptions
from grafkit.io.roles.clocks import sortable, whole_clock
from grafkit.io.roles.columns import entity_column, record, table_roles
from grafkit.io.tables.header import with_table_header
from grafkit.io.tables.table import Table, table_from_cells


@dataclass(frozen=True, eq=False)
class Panel:
    #: The title of the entities' column, and each entity's rows in time order.
    title: str
    tables: dict[Any, Table]


def panel_in(content: Any, options: TableOptions, by: Column | None) -> Panel | None:
    """None unless `by` is given, or the layout is clear."""
    if isinstance(content, Panel):
        return content
    if not isinstance(content, Cells):
        if by not in (None, "none"):
            raise InputError(
                "--by needs a file or a data frame, with a column that names the series."
            )
        return None
    if by == "none" or (
        by is None and (options.pivot or options.layout or not 2 < content.width <= 200)
    ):
        return None
    with quietly():
        cells = with_table_header(content, options)
        clock, roles = table_roles(cells, options)
        if clock is not None and roles.get(clock) != "clock" and options.labels is None:
            clock = None
        labels = None if clock is None else whole_clock(cells, clock)
    entity = None if by is None else cells.find(by)
    if by is None and clock is not None and labels is not None:
        entity = entity_column(cells, clock, labels)
    # The variables of one system are pivoted, and searched together.
    if entity is None or (by is None and words.simplified(cells.title(entity)) in words.VARIABLE):
        return None
    cells, title = with_table_header(content, options), cells.title(entity)
    for gap in cells.column(entity).is_null().arg_true().head(1):
        raise InputError(f"{cells.place(gap)} has no {title}.")
    if by is None:
        notice(f"Took each {title} for a series of its own. See --by, or --pivot to join them.")
    keys = {"entity": cells.column(entity)}
    if labels is not None and clock is not None:
        for again in (
            (~pl.DataFrame(keys | {"time": labels}).to_struct().is_first_distinct())
            .arg_true()
            .head(1)
        ):
            raise InputError(
                f"{cells.place(again)} repeats the time {labels[again]!r} for {title} "
                f"{keys['entity'][again]!r}."
            )
        if (
            not options.keep_order
            and (times := sortable(labels, cells.title(clock), True)) is not None
        ):
            keys["time"] = times
    rows = pl.DataFrame(keys).with_row_index("row")
    groups = rows.group_by("entity", maintain_order=True).agg(
        pl.col("row").sort_by("time" if "time" in keys else "row")
    )
    asked = {"layout": "wide", "keep_order": True, "labels": "none" if clock is None else clock + 1}
    # What is the same in all of an entity's rows, such as its code, describes it and is no data.
    count = groups.height
    fixed = [
        at
        for at in roles
        if at != clock and cells.frame[:, sorted({entity, at})].n_unique() == count
    ]
    data = [
        at + 1 for at, role in roles.items() if role in ("data", "category") and at not in fixed
    ]
    if not data:
        raise InputError(f"has no column that varies within a {title}.")
    with quietly():
        table = table_from_cells(cells, options.model_copy(update=asked | {"columns": data}), True)
    record(cells, roles | dict.fromkeys(fixed, "unused") | {entity: "entity"})
    tables = [table._rows(np.array(own)) for own in groups["row"]]
    if clock is None:
        tables = [replace(it, labels=Table.from_array(it.values).labels) for it in tables]
    return Panel(title, dict(zip(as_labels(groups["entity"]).tolist(), tables)))
