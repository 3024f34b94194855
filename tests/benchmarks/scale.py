"""A series and an edge list, each twice the memory of two Dask workers."""

import logging
import time

import numpy as np
import polars as pl
from measure import in_new_process, peak_megabytes, table

import grafkit
from helpers import block_model_edges

WORKER_BYTES = 600_000_000
ROWS, COLUMNS, VERTICES, EDGES, FILES = 15_200_000, 20, 500_000, 102_000_000, 160
HEADER = ["Step", "Workers", "Seconds", "Worker peak MB", "Client peak MB"]
HEADER += ["MB sent by workers", "MB to and from the client", "Result"]


def series(scratch):
    size = ROWS // FILES
    for part in range(FILES):
        rows = np.random.default_rng(part).standard_normal((size, COLUMNS))
        numbers = part * size + np.arange(size)
        rows[numbers >= 5_000_000] += 0.3
        rows[numbers >= 11_000_000] *= 1.3
        _write(pl.DataFrame(rows), scratch, part)
    _compare(f"{ROWS:,} x {COLUMNS}, changes at 5,000,000 and 11,000,000", _series_steps, scratch)


def edges(scratch):
    for part in range(FILES):
        sources, targets = block_model_edges(VERTICES, EDGES // FILES, part=part)
        weights = np.random.default_rng(part).uniform(1, 2, len(sources))
        ends = {"source": sources.astype(np.int64), "target": targets.astype(np.int64)}
        _write(pl.DataFrame(ends | {"weight": weights}), scratch, part)
    _compare(f"{EDGES:,} weighted edges on {VERTICES:,} vertices", _graph_steps, scratch)


def _write(frame, folder, part):
    frame.write_parquet(folder / f"part.{part}.parquet", compression="uncompressed")


def _series_steps(folder):
    yield "changepoints", grafkit.changepoints(folder).indices.tolist()


def _graph_steps(folder):
    graph = grafkit.as_graph(folder, directed=False)
    yield "as_graph", f"{graph.n:,} vertices"
    found = grafkit.spectrum(graph, {"decomposition": {"tol": 1e-5}}, 7)
    yield "spectrum, k = 7", f"{found.solver['products']} products, top {found.values[0]:.8f}"
    yield "pagerank", f"top {grafkit.pagerank(graph, tol=1e-9).scores.max():.8f}"


def _compare(title, steps, folder):
    size = sum(file.stat().st_size for file in folder.iterdir())
    rows = (row for count in (2, 1) for row in in_new_process(_run, steps, folder, count))
    table(f"{title}: {size / 1e9:.2f} GB, {WORKER_BYTES / 1e6:.0f} MB a worker", HEADER, rows)


def _run(steps, folder, workers):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    options |= {"memory_limit": WORKER_BYTES, "silence_logs": logging.CRITICAL}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        client_bytes, rows = _count_transfers(client), []

        def totals():
            sent = client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total)
            return np.array([time.perf_counter(), sum(sent.values()), client_bytes[0]])

        before = totals()
        for name, outcome in steps(folder):
            seconds, between, through = (after := totals()) - before
            peaks = max(client.run(peak_megabytes).values()), peak_megabytes()
            rows.append((name, workers, seconds, *peaks, between / 1e6, through / 1e6, outcome))
            before = after
        return rows


def _count_transfers(client):
    """A running total of the bytes that `client` scatters and gathers."""
    from distributed.protocol import pickle

    total, scatter, gather = [0], client.scatter, client.gather

    def counted(value):
        buffers = []
        total[0] += len(pickle.dumps(value, buffer_callback=buffers.append))
        total[0] += sum(buffer.raw().nbytes for buffer in buffers)
        return value

    client.scatter = lambda data, **options: scatter(counted(data), **options)
    client.gather = lambda futures, **options: counted(gather(futures, **options))
    return total


PARTS = series, edges
