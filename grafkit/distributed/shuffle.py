"""Sending edge records from the partitions of a file to the row blocks where they start."""

import math
from functools import partial
from typing import Any

import numpy as np
from dask.base import annotate
from dask.delayed import delayed

from grafkit.io.graphs.edges import Records
from grafkit.linalg.products import Array

#: Records as listed, and the same reversed.
Sides = tuple[Records, ...]

_DIRECT_UP_TO = 16


def group_size(blocks: int) -> int:
    """How many blocks travel together at first.

    In one step, each partition needs a task for every block. In two, it needs about twice the
    square root of that.
    """
    return 1 if blocks <= _DIRECT_UP_TO else math.isqrt(blocks)


def group_bounds(bounds: Array) -> Array:
    return np.append(bounds[: -1 : group_size(len(bounds) - 1)], bounds[-1])


def to_blocks(grouped: list[list[Any]], bounds: Array) -> list[list[Any]]:
    """From each partition's delayed `Sides` by group, each block's, in the order of the file."""
    size, by_group = group_size(len(bounds) - 1), [list(group) for group in zip(*grouped)]
    if size == 1:
        return by_group
    blocks: list[list[Any]] = []
    # A bundle of this many pieces is about as large as one partition.
    bundle = len(by_group)
    for number, pieces in enumerate(by_group):
        own = bounds[number * size : (number + 1) * size + 1]
        regroup = delayed(partial(_regroup, own))
        bundles = [regroup(*pieces[at : at + bundle]) for at in range(0, len(pieces), bundle)]
        blocks += map(list, zip(*(taken_apart(task, len(own) - 1) for task in bundles)))
    return blocks


def taken_apart(task: Any, count: int) -> list[Any]:
    """The items of a delayed list. They go first, or each would read the list back from disk."""
    with annotate(priority=1):
        return [task[at] for at in range(count)]


def split(sides: Sides, bounds: Array) -> list[Sides]:
    return list(zip(*(_by_start(records, bounds) for records in sides)))


def joined(pieces: tuple[Sides, ...]) -> Sides:
    return tuple(Records(*map(np.concatenate, zip(*side))) for side in zip(*pieces))


def _regroup(bounds: Array, *pieces: Sides) -> list[Sides]:
    return split(joined(pieces), bounds)


def _by_start(records: Records, bounds: Array) -> list[Records]:
    block = np.searchsorted(bounds, records.sources, "right") - 1
    order = np.argsort(block.astype(np.min_scalar_type(len(bounds))), kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(block, minlength=len(bounds) - 1))[:-1])
    return [Records(*(column[group] for column in records)) for group in groups]
