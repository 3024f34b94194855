"""From a partitioned edge list to row blocks, by the same rules as a file in memory."""

from functools import partial
from itertools import pairwise
from operator import getitem
from typing import Any

import numpy as np
import polars as pl
from dask.delayed import delayed

from grafkit.base.errors import InputError
from grafkit.base.feedback import collect_notices
from grafkit.distributed.blocks import RowBlocks
from grafkit.distributed.parts import Parts, pass_on
from grafkit.distributed.session import current_client, gather, reduce_on_workers, submit
from grafkit.distributed.shuffle import group_bounds, joined, split, taken_apart, to_blocks
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import whole_numbers
from grafkit.io.graphs.edge_header import with_edge_header, without_counts
from grafkit.io.graphs.edge_table import (
    EdgeColumns,
    edge_records,
    find_edge_columns,
)
from grafkit.io.graphs.edges import (
    Edges,
    Records,
    Tally,
    both_ways,
    checked_records,
    merge_repeats,
    settle_direction,
)
from grafkit.io.graphs.vertices import in_vertex_order, notice_look_alikes
from grafkit.io.options import GraphOptions
from grafkit.linalg.products import Array
from grafkit.model.graph import Graph, require_vertex_count
from grafkit.model.labels import Labels

#: Each edge counts at both ends. Building a block this large takes about 100 MB.
ENDS_PER_BLOCK = 2_000_000


def distributed_graph(data: Any, options: GraphOptions) -> Graph:
    client = current_client()
    if hasattr(data, "rechunk"):
        raise InputError(
            "A Dask array is taken as a series (see tgraph). Give a graph as a table of edges."
        )
    with collect_notices() as notices:
        parts = Parts.of(data, options, partial(with_edge_header, options=options))
        head = parts.head
        if options.distances or options.vertices:
            raise InputError("--distances and --vertices need the graph in memory, not in parts.")
        plain = options.layout in (None, "edges")
        if not plain or (kind := (columns := find_edge_columns(head, options)).kind) == "two-mode":
            raise InputError(
                "Only a plain edge list can be read in parts, not a matrix or two-mode data."
            )
        if without_counts(head, options)[0] is not head:
            raise InputError("starts with a line of counts. To read it in parts, remove that line.")
        if columns.weight is not None and options.decimal is None:
            options = options.model_copy(update={"decimal": head._decimal_mark([columns.weight])})
        pieces = parts.convert(partial(_parse, columns, options))
        census = reduce_on_workers(
            _merge_census, [submit(_census, piece) for piece in pieces], "Reading edges"
        )
        names, bounds, marked = _vertices(census, 2 * sum(client.nthreads().values()))
        declared = marked if marked is not None else kind and kind == "directed"
        directed = declared if options.directed is None else options.directed
        mixed = bool(marked) and options.directed is None

        if names.dtype == pl.String:
            notice_look_alikes(names)
        route = partial(_route, group_bounds(bounds), options, mixed)
        outputs, remarks = _sorted_into_blocks(pieces, names, bounds, route, options.repeats)
        del pieces  # so that the workers drop each one once it is routed
        listed, mirror, both, tallies = (outputs[at::4] for at in range(4))
        tally = Tally(*map(sum, zip(*gather(tallies, "Sorting edges into row blocks"))))
        pass_on(gather(remarks, "Sorting edges into row blocks"))
        directed, mirrored = settle_direction(tally, directed, options.repeats)  # type: ignore[arg-type]
    symmetric = mirrored or not tally.lopsided
    operator = RowBlocks(both if mirrored else listed, None if symmetric else mirror, bounds)
    directed = directed and (bool(options.directed) or not symmetric)
    return Graph(operator, Labels(names.to_numpy()), directed=directed, notices=notices)


def _sorted_into_blocks(
    pieces: list[Any], names: pl.Series, bounds: Array, route: Any, rule: str
) -> tuple[list[Any], list[Any]]:
    """Futures of `_build`'s four outputs for each block, and of each partition's notices."""
    shared, groups = submit(getitem, [names], 0), len(group_bounds(bounds)) - 1
    routed = [taken_apart(delayed(route)(piece, shared), groups + 1) for piece in pieces]
    build, outputs = delayed(partial(_build, rule, len(names))), []
    for (first, stop), own in zip(pairwise(bounds), to_blocks([r[:-1] for r in routed], bounds)):
        outputs += taken_apart(build(int(first), int(stop), *own), 4)
    futures = current_client().compute([*outputs, *(r[-1] for r in routed)], optimize_graph=False)
    return futures[: len(outputs)], futures[len(outputs) :]


def _parse(columns: EdgeColumns, options: GraphOptions, cells: Cells) -> Any:
    *ends, weights, one_way = edge_records(cells, columns, options)
    numbers = [whole_numbers(end) for end in ends]
    if any(column is None for column in numbers):
        return *(end.cast(pl.String) for end in ends), weights, one_way
    return *numbers, weights, one_way


def _census(piece: Any) -> tuple[pl.DataFrame, bool | None] | None:
    """How often each name occurs, in order of appearance, and if any edge is marked directed."""
    if piece[0] is None:
        return None
    sources, targets, _, one_way = piece[0]
    names = pl.concat([sources, targets]).gather(
        np.arange(2 * len(sources)).reshape(2, -1).T.ravel()
    )
    ends = pl.DataFrame({"name": names}).with_columns(ends=pl.lit(1, pl.Int64))
    return _merge_census((ends, None if one_way is None else bool(one_way.any())))


def _merge_census(*parts: Any) -> tuple[pl.DataFrame, bool | None] | None:
    if not (parts := tuple(filter(None, parts))):
        return None
    counts = pl.concat([part[0] for part in parts], how="vertical_relaxed")
    marked = None if parts[0][1] is None else any(part[1] for part in parts)
    return counts.group_by("name", maintain_order=True).sum(), marked


def _vertices(census: Any, least_blocks: int) -> tuple[pl.Series, Array, bool | None]:
    """The labels in order, and bounds that give each block about as many edges."""
    counts, marked = census
    require_vertex_count(counts.height)
    names = (
        in_vertex_order(counts["name"])
        if counts["name"].dtype == pl.String
        else counts["name"].sort()
    )
    ends = np.cumsum(names.replace_strict(counts["name"], counts["ends"]).to_numpy())
    blocks = max(least_blocks, ends[-1] // ENDS_PER_BLOCK + 1)
    inner = np.searchsorted(ends, np.linspace(0, ends[-1], blocks + 1)[1:-1])
    return names, np.unique([0, *inner, len(names)]), marked


def _route(
    bounds: Array, options: GraphOptions, mixed: bool, piece: Any, names: pl.Series
) -> list[Any]:
    """For each range, the records that start in it and those that end in it. Last, any notices."""
    notices = list(piece[1])
    records = Records(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    if piece[0] is not None:
        *ends, weights, one_way = piece[0]
        if names.dtype == pl.String:
            ends = [
                end.cast(pl.String).cast(pl.Enum(names)).to_physical().to_numpy() for end in ends
            ]
        else:
            ends = [np.searchsorted(names.to_numpy(), end.to_numpy()) for end in ends]
        with collect_notices() as counts:
            edges = Edges([], ends[0], ends[1], weights, one_way)
            records = checked_records(edges, Labels(names.to_numpy()), options, mixed)
        notices = [*piece[1], *(f"In one partition: {text}" for text in counts)]
    return [*split((records, records.reversed()), bounds), notices]


def _build(rule: str, n: int, first: int, stop: int, *routed: Any) -> tuple[Any, Any, Any, Tally]:
    sides = joined(routed)
    listed, mirror = (
        merge_repeats(Records(rows - first, *rest), (stop - first, n), rule)
        for rows, *rest in sides
    )
    return listed, mirror, *both_ways(listed, mirror, len(sides[0].sources), rule, first)
