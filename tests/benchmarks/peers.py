"""Handing one matrix to each entrant, in the form that it takes."""

import numpy as np
import scipy.sparse as sp


def saved(generate, n, folder):
    sp.save_npz(folder / f"{n}.npz", sp.csr_array(generate(n)), compressed=False)
    return folder / f"{n}.npz"


def load(path):
    weights = sp.load_npz(path)
    weights.indices, weights.indptr = sp.safely_cast_index_arrays(weights)
    return weights


def as_igraph(weights):
    """Whole weights become repeated edges."""
    import igraph

    upper = sp.triu(weights, format="coo")
    pairs = np.repeat(np.column_stack(upper.coords), upper.data.astype(int), axis=0)
    return igraph.Graph(weights.shape[0], pairs)


def as_networkit(weights):
    import networkit

    upper = sp.triu(weights, format="coo")
    ends = tuple(end.astype(np.uint64) for end in upper.coords)
    return networkit.GraphFromCoo((upper.data, ends), weights.shape[0], weighted=True)
