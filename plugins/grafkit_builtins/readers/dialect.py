"""How a text file is laid out: its title and its delimiter."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from grafkit.plugin import notice

_RECORD = re.compile(rb'(?:[^"\n]++|(?<![^\n,;\t| ])"(?:[^"]++|"")*+"(?![^\n,;\t| ])|")*+\n?')
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\.?(e[-+]?\d+)?\s*", re.IGNORECASE)


class Dialect(NamedTuple):
    delimiter: str
    width: int


_ONE_COLUMN = Dialect(";", 1)


def records(text: bytes) -> Iterator[bytes]:
    """The lines, but for breaks inside a quoted field."""
    return (found[0] for found in _RECORD.finditer(text) if found[0])


def sniff(lines: list[str], given: str | None) -> Dialect:
    """The first delimiter that splits nearly all lines alike."""
    splits = {mark: [fields(line, mark) for line in lines] for mark in given or "\t;|, "}
    agreeing = {}
    for mark, rows in splits.items():
        width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
        if given or width > 1:
            agreeing[Dialect(mark, width)] = count
    if not agreeing:
        return _ONE_COLUMN
    enough = max(agreeing.values()) - max(0.1 * len(lines), 2)  # a title and a header may differ
    good = [dialect for dialect, count in agreeing.items() if count >= enough]
    if good[0].delimiter != "," or given:
        return good[0]
    # The commas may be decimal marks: between spaces, or in one column under one title.
    spaced = good[-1].delimiter == " "
    if spaced and all(_NUMBER.fullmatch(cell) for row in splits[" "][1:] for cell in row):
        return good[-1]
    one_title = (
        "," not in lines[0] and len(lines[0].split()) == 1 and not _NUMBER.fullmatch(lines[0])
    )
    if one_title and good[0].width == 2 and all(map(_NUMBER.fullmatch, lines[1:])):
        return _ONE_COLUMN
    return good[0]


def without_title(text: bytes, line: int, dialect: Dialect) -> tuple[bytes, int]:
    """Skip leading lines of words that do not split like the rest."""
    offset, (delimiter, width) = 0, dialect
    for raw in islice(records(text), 20):
        at = line + text.count(b"\n", 0, offset)
        row, end = fields(raw.decode(), delimiter), offset + len(raw)
        # R's write.table leaves out the title of its column of row names.
        if len(row) == width - 1 > 1 and raw.startswith(b'"') and text[end : end + 1] == b'"':
            return b'""' + delimiter.encode() + text[offset:], at
        fits = len(row) == width or (delimiter != " " and 1 < len(row) >= width - 1)
        if raw.strip() and (fits or all(map(_NUMBER.fullmatch, row[:2]))):
            if title := text[:offset].decode().strip():
                notice(f"Skipped the title above the data, up to line {at - 1}: {title!r:.60}.")
            return text[offset:], at
        offset = end
    return text, line


def fields(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line.rstrip("\n")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    return next(
        csv.reader([line.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True), []
    )
