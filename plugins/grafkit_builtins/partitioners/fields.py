"""A method's GraField, with the vertices in an order that does not depend on how they came."""

import numpy as np
import scipy.sparse as sp

from grafkit import Graph, Method
from grafkit.plugin import Array, Dense, Sparse, estimate_of
from grafkit_builtins.partitioners.ladder import LARGE
from grafkit_builtins.partitioners.moves import Field
from grafkit_builtins.partitioners.parts import weights_of


def field_of(graph: Graph, method: Method) -> Field:
    """What smoothing spreads over all pairs ties no two vertices: it counts in the masses."""
    estimate = estimate_of(graph, method)
    form = estimate.joint.structured()
    if isinstance(form.core, Sparse | Dense):
        ties = sp.csr_array(form.core.matrix)
        rows = np.repeat(form.left, np.diff(ties.indptr)) if np.ndim(form.left) else 1
        columns = np.asarray(form.right)[ties.indices] if np.ndim(form.right) else 1
        ties = sp.csr_array((ties.data * (rows * columns), ties.indices, ties.indptr), ties.shape)
    else:
        ties = sp.csr_array(estimate.joint.toarray())
    ties = ties if form.symmetric else sp.csr_array(ties + ties.T)
    ties.data /= ties.data.sum()
    return Field(ties, estimate.pmf)


def steady_order(graph: Graph) -> Array:
    """By a hash of each vertex's surroundings, and among equal ones by label."""
    labels = np.asarray(graph.labels)
    labels = np.array(list(map(str, labels))) if labels.dtype == object else labels
    order = np.argsort(labels, kind="stable")
    if (weights := weights_of(graph)) is None or weights.nnz > LARGE:
        return order
    hashes = np.zeros(graph.n, np.uint64)
    for _ in range(4):
        # Sums that wrap round are exact, whatever the order of their terms.
        sums = np.append(np.uint64(0), np.cumsum(hashes[weights.indices] + np.uint64(1)))
        hashes = (np.diff(sums[weights.indptr]) + hashes) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return order[np.argsort(hashes[order], kind="stable")]


def reordered(weights: sp.csr_array, order: Array) -> sp.csr_array:
    if np.array_equal(order, np.arange(len(order))):
        return weights
    rows, place = weights[order], np.argsort(order).astype(weights.indices.dtype)
    return sp.csr_array((rows.data, place[rows.indices], rows.indptr), rows.shape).sorted_indices()


def in_order(field: Field, order: Array) -> Field:
    ties = reordered(field.ties, order)
    return Field(ties, field.masses[order])
