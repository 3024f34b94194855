"""JSON as a table: a list of records, or one record on each line."""

import io
import json
import re
from contextlib import suppress
from typing import Any

import polars as pl

from grafkit import InputError
from grafkit.plugin import Cells, Reader, Source, require_memory
from grafkit_builtins.readers.json_limits import parsed, require_shallow

_FAILURES = pl.exceptions.PolarsError, pl.exceptions.PanicException
_FIRST_LINES = re.compile(r"\s*\{[^\n]*\}[ \t]*\n\s*\{")
_GRAPH_KEYS = re.compile(r'"(nodes|links|edges|elements|adjacency)"\s*:\s*[\[{]')
#: Cytoscape's list of elements is a graph, though it looks like records.
_ELEMENTS = re.compile(r'\s*\[\s*\{[^{}]*"data"\s*:\s*\{')


class Records(Reader):
    """JSON records and JSON lines, as a table or as edges. Nested keys are joined by dots."""

    name = "records"
    suffixes = (".jsonl", ".ndjson")
    example = b'[{"source": "a", "target": "b"}, {"source": "b", "target": "c"}]'

    def recognises(self, source: Source) -> bool:
        head = source.head
        if _GRAPH_KEYS.search(head) or (_ELEMENTS.match(head) and '"id"' in head):
            return False
        wrapped = re.match(r'\s*\{\s*"[^"\n]*"\s*:', head) and re.search(r'"\s*:\s*\[', head)
        return bool(re.match(r'\s*\[\s*\{\s*"', head) or _FIRST_LINES.match(head) or wrapped)

    def read(self, source: Source) -> Cells:
        text = source.utf8
        require_shallow(text)
        require_memory(8 * len(text), "Reading this JSON")
        in_lines = source.suffix in self.suffixes or bool(_FIRST_LINES.match(source.head))
        in_lines &= not re.match(r"\s*\[", source.head)
        frame = _by_polars(text, in_lines) if in_lines or text.lstrip()[:1] == b"[" else None
        if frame is None:
            frame = _by_python(_lines(source.text) if in_lines else _records(parsed(source.text)))
        if not frame.width or not frame.height:
            raise InputError("has no rows of data.")
        # As in any other table, stray spaces are no part of a name, and an empty text is a gap.
        texts = [it.str.strip_chars().replace("", None) for it in frame if it.dtype == pl.String]
        return Cells.from_frame(frame.with_columns(texts))


def _by_polars(text: bytes, in_lines: bool) -> pl.DataFrame | None:
    """None for what is not flat or not well formed, which the slower way explains."""
    read: Any = pl.read_ndjson if in_lines else pl.read_json
    try:
        frame = _if_regular(text, read)
        frame = read(io.BytesIO(text), infer_schema_length=None) if frame is None else frame
    except _FAILURES:
        return None
    return None if any(kind.is_nested() for kind in frame.dtypes) else frame


def _if_regular(text: bytes, read: Any) -> pl.DataFrame | None:
    """By the first records' keys and types, which is quicker, if nothing can have been lost."""
    with suppress(*_FAILURES):
        frame = read(io.BytesIO(text))
        complete = text.count(b'":') == frame.height * frame.width and b'" :' not in text
        # A column that began with whole numbers would have had later fractions cut off.
        wholes = [re.escape(json.dumps(it.name).encode()) for it in frame if it.dtype.is_integer()]
        cut = wholes and re.search(rb"(?:%s):\s*-?\d+[.eE]" % b"|".join(wholes), text)
        if complete and not cut and not any(frame.null_count().row(0)) and text.isascii():
            return frame
    return None


def _lines(text: str) -> list[Any]:
    numbered = enumerate(text.split("\n"), 1)
    return [parsed(line, f"line {number} ") for number, line in numbered if line.strip()]


def _records(document: Any) -> list[Any]:
    """A list, the one list of records in an object, or an object of equally long columns."""
    if isinstance(document, list):
        return document
    lists = {key: it for key, it in document.items() if isinstance(it, list) and it}
    tables = [key for key, it in lists.items() if isinstance(it[0], dict)]
    if len(tables) == 1:
        return lists[tables[0]]
    if {"columns", "data"} <= lists.keys() and isinstance(lists["data"][0], list):
        return [dict(zip(lists["columns"], row)) for row in lists["data"]]
    if not tables and len(lists) == len(document) and len(set(map(len, lists.values()))) == 1:
        return [dict(zip(lists, row)) for row in zip(*lists.values())]
    several = f": it has several lists ({', '.join(lists):.200})" * (len(lists) > 1)
    raise InputError(f"is JSON of a kind that no installed reader knows{several}.")


def _by_python(records: list[Any]) -> pl.DataFrame:
    columns: dict[str, dict[int, str]] = {}
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"record {row + 1} is no JSON object.")
        for key, value in _flat(record):
            columns.setdefault(key, {})[row] = (
                value if isinstance(value, str) else json.dumps(value)
            )
    require_memory(16 * len(columns) * len(records), f"A table of {len(columns):,} columns")
    rows = range(len(records))
    return pl.DataFrame(
        [pl.Series(key, list(map(own.get, rows)), pl.String) for key, own in columns.items()]
    )


def _flat(record: dict[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    found = []
    for key, value in record.items():
        if isinstance(value, dict):
            found += _flat(value, f"{prefix}{key}.")
        elif value is not None:
            found.append((f"{prefix}{key}", value))
    return found
