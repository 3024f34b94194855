"""Choosing labels for vertices, and putting them in order."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.errors import InputError, suggest
from grafkit.base.feedback import counted, notice
from grafkit.io.cells.numbers import looks_numeric, whole_numbers
from grafkit.io.cells.words import SPAN, names_id, names_time, simplified
from grafkit.io.graphs.edges import Edges
from grafkit.io.graphs.weights import warn_of_title
from grafkit.io.options import ReadOptions
from grafkit.linalg.products import Array, threaded

Record = Mapping[str, Any]

_ROWS_SEEN, _RUN = 20_000, 2**19


def as_labels(names: pl.Series) -> Array:
    """Integers if every name is one written plainly, else the names as typed."""
    numbers = whole_numbers(names)
    return (names.cast(pl.String) if numbers is None else numbers).to_numpy()


def in_vertex_order(distinct: pl.Series) -> pl.Series:
    """Names made of digits go in numeric order; others stay in order of first appearance."""
    if not distinct.str.contains(r"^[0-9]+$").all():
        return distinct
    digits = pl.first().str.strip_chars_start("0")
    return distinct.to_frame().sort(digits.str.len_bytes(), digits, pl.first()).to_series()


def number_vertices(*ends: pl.Series) -> tuple[Array, list[Array]]:
    """The labels that occur in the columns, and each column as positions among them."""
    ids = [end for end in threaded(_as_ids, ends) if end is not None]
    if len(ids) == len(ends):
        return _number_ids(ids)
    texts = [end.cast(pl.String) for end in ends]
    row_by_row = np.arange(len(texts) * len(texts[0])).reshape(len(texts), -1).T.ravel()
    names = in_vertex_order(pl.concat(texts).gather(row_by_row).unique(maintain_order=True))
    notice_look_alikes(names)
    kinds = pl.Enum(names)
    return names.to_numpy(), [text.cast(kinds).to_physical().to_numpy() for text in texts]


def without_point_zero(sources: pl.Series, targets: pl.Series) -> tuple[pl.Series, pl.Series]:
    """A column of ids with a gap in it turns to floats in pandas, which then writes 2 as 2.0."""
    ends = sources, targets
    if any(end.dtype != pl.String for end in ends):
        return ends
    heads = pl.concat([end.head(_ROWS_SEEN) for end in ends])
    pointed = heads.str.contains(r"^\d+\.0$")
    if not pointed.any() or pointed.all() or not (pointed | heads.str.contains(r"^\d+$")).all():
        return ends
    notice(f"Took ids such as {heads.filter(pointed)[0]} for whole numbers.")
    return sources.str.strip_suffix(".0"), targets.str.strip_suffix(".0")


def _as_ids(column: pl.Series) -> Array | None:
    # In runs, as fresh memory for whole columns costs more than the parsing does.
    ids = np.empty(0, np.int32)
    for start in range(0, len(column), _RUN):
        if (numbers := whole_numbers(column.slice(start, _RUN))) is None:
            return None
        run, ids = numbers.to_numpy(), ids if start else np.empty(len(column), np.int32)
        if max(run.max(), -1 - run.min()) >= 2**31:
            ids = ids.astype(np.int64, copy=False)
        ids[start : start + _RUN] = run
    return ids


def _number_ids(ids: list[Array]) -> tuple[Array, list[Array]]:
    low, high = min(int(end.min()) for end in ids), max(int(end.max()) for end in ids)
    if low < 0 or high > 8 * sum(map(len, ids)) + 1000:
        labels, positions = np.unique(np.concatenate(ids), return_inverse=True)
        return labels.astype(np.int64), np.split(positions, len(ids))
    present = np.zeros(high + 1, bool)
    for end in ids:
        present[end] = True
    if present[low:].all():
        return np.arange(low, high + 1), [end - low if low else end for end in ids]
    position = np.cumsum(present, dtype=np.int32) - 1
    return np.flatnonzero(present), threaded(position.__getitem__, ids)


def notice_look_alikes(names: pl.Series) -> None:
    folded = names.str.normalize("NFKC").str.to_lowercase().str.strip_chars_end(".")
    if (alike := folded.is_duplicated()).any():
        first, second = names.filter(folded == folded.filter(alike)[0]).head(2)
        notice(
            f"{alike.sum():,} labels differ only in case, spacing or how a letter is encoded, such "
            f"as {first!a} and {second!a}. They were kept apart."
        )


def edges_from_records(
    nodes: Sequence[Record],
    links: Sequence[Record],
    options: ReadOptions,
    label_keys: Sequence[str] = ("label", "name"),
) -> Edges:
    """Edges from a format that declares its vertices.

    A node has an `id` and any attributes. A link has `source`, `target`, `directed` and any
    attributes, of which `weight` or else `value` is the weight. The first of `label_keys` that
    gives every vertex a name of its own replaces the ids.
    """
    position: dict[str, int] = {}
    for number, node in enumerate(nodes):
        if node.get("id") is None:
            raise InputError(f"vertex number {number + 1} has no id.")
        if position.setdefault(str(node["id"]), number) != number:
            raise InputError(f"two vertices have the id {node['id']!r}.")
    ends = []
    for number, link in enumerate(links):
        for end in ("source", "target"):
            if link.get(end) is None:
                raise InputError(f"edge number {number + 1} has no {end}.")
            ends.append(position.setdefault(str(link[end]), len(position)))
    if added := len(position) - len(nodes):
        first = list(position)[len(nodes)]
        notice(
            f"Added {counted(added, 'vertex', 'vertices')} that only edges name, such as {first!r}."
        )
        nodes = [*nodes, *({"id": name} for name in list(position)[len(nodes) :])]
    keys = dict.fromkeys(key for node in nodes for key in node)
    attributes = {key: [node.get(key) for node in nodes] for key in keys}
    chosen = "id"
    for key in (key for wanted in label_keys for key in keys if key.lower() == wanted):
        if len({str(name) for name in attributes[key] if name not in (None, "")}) == len(nodes):
            chosen = key
            break
        notice(f"Some vertices share a {key} or have none, so it is kept as an attribute only.")
    labels = as_labels(pl.Series(map(str, attributes.pop(chosen, [])), dtype=pl.String))
    directed = [bool(link.get("directed")) for link in links]
    return Edges(labels, ends[::2], ends[1::2], link_weights(links, options), directed, attributes)


def link_weights(links: Sequence[Record], options: ReadOptions) -> list[float] | None:
    """The weights among edges' attributes, for files and for graphs in memory alike."""
    key = _weight_key(links, getattr(options, "weight", None))
    if key is None:
        return None
    warn_of_title(str(key), options)
    weights = []
    for link in links:
        try:
            weights.append(1.0 if link.get(key) is None else float(link[key]))
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"The edge from {link['source']!r} to {link['target']!r} has the {key} "
                f"{link[key]!r:.60}, not a number. To ignore it, use --weight none."
            ) from None
    return weights


def _weight_key(links: Sequence[Record], asked: str | int | None) -> Any:
    """The attribute asked for, else `weight`, else a numeric `value`; in any case of letters."""
    if asked == "none" or not links:
        return None
    samples = {key: value for link in links for key, value in link.items() if value is not None}
    for role in "source", "target", "directed":
        samples.pop(role, None)
    numeric = [key for key, value in samples.items() if looks_numeric(str(value))]

    def find(name: str, keys: Iterable[Any]) -> Any:
        alike = [key for key in keys if str(key).lower() == name.lower()]
        return name if name in alike else next(iter(alike), None)

    key = find(str(asked or "weight"), samples)
    if key is None and asked is None:
        key = find("value", numeric)
    # `weight="weight"` is what code passes for any graph, weighted or not.
    if key is None and asked not in (None, "weight"):
        raise InputError(
            f"No edge has the attribute {asked!r}. {suggest(asked, map(str, samples))}"
        )
    others = [
        name
        for name in numeric
        if not (names_id(str(name)) or names_time(str(name)) or simplified(name) in SPAN)
    ]
    if key is None and others:
        notice(f"Read as unweighted. To weigh the edges by {others[0]!r}, use --weight.")
    elif key is None and asked:
        notice(f"Read as unweighted: no edge has the attribute {asked!r}.")
    return key
