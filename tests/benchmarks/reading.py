"""From a text file of edges to a graph in memory."""

import numpy as np
import polars as pl
from measure import entrant, race

from helpers import block_model_edges


def edge_list(scratch):
    small, large = _written(scratch, 500_000), _written(scratch, 5_000_000)
    runs = ("grafkit", 5), ("igraph", 5), ("NetworkX", 3)
    entrants = {name: entrant(_reader, name, small, repeats=count) for name, count in runs}
    entrants["grafkit, 50,000,000 edges"] = entrant(_reader, "grafkit", large, repeats=3)
    race("Reading 5,000,000 edges", entrants, "Vertices")


def _written(folder, vertices):
    ends = np.column_stack(block_model_edges(vertices, 10 * vertices))
    pl.DataFrame(ends).write_csv(folder / f"{vertices}.txt", include_header=False, separator=" ")
    return folder / f"{vertices}.txt"


def _reader(name, path):
    if name == "grafkit":
        from grafkit import read_graph

        return lambda: read_graph(path), lambda graph: graph.n
    if name == "igraph":
        from igraph import Graph

        return lambda: Graph.Read_Edgelist(str(path), directed=False), Graph.vcount
    from networkx import read_edgelist

    return lambda: read_edgelist(path, nodetype=int), len


def records(scratch):
    rng = np.random.default_rng(0)
    for n in 100_000, 1_000_000:
        times = np.datetime64("2020-01-01T00:00:00") + np.arange(n)
        frame = pl.DataFrame({"time": times.astype(str), "a": rng.random(n), "b": rng.random(n)})
        frame.write_json(scratch / "rows.json")
        frame.write_ndjson(scratch / "rows.jsonl")
        for name in "rows.json", "rows.jsonl":
            race(
                f"{n:,} records in {name}",
                {
                    it: entrant(_json_reader, it, scratch / name, repeats=3)
                    for it in ("grafkit", "Polars")
                },
            )


def _json_reader(name, path):
    from grafkit import read_table

    peer = pl.read_json if path.suffix == ".json" else pl.read_ndjson
    return lambda: (read_table if name == "grafkit" else peer)(path), None


PARTS = edge_list, records
