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
    rows = [fields(raw.decode(), delimiter) for raw in islice(records(text), 200)]
    # Separators at the end of every line make no columns.
    while width > 2 and not any(row[width - 1].strip() for row in rows if len(row) >= width):
        width -= 1
    for raw in islice(records(text), 20):
        at = line + text.count(b"\n", 0, offset)
        row, end = fields(raw.decode(), delimiter), offset + len(raw)
        quoted = raw.startswith(b'"') and text[end : end + 1] == b'"'
        if len(row) == width - 1 > 1 and (quoted or _lacks_first_title(row, rows, width)):
            return b'""' + delimiter.encode() + text[offset:], at
        fits = len(row) in (width, dialect.width) or (
            delimiter != " " and 1 < len(row) >= width - 1
        )
        if raw.strip() and (fits or all(map(_NUMBER.fullmatch, row[:2]))):
            if title := text[:offset].decode().strip():
                notice(f"Skipped the title above the data, up to line {at - 1}: {title!r:.60}.")
            return text[offset:], at
        offset = end
    return text, line


def _lacks_first_title(titles: list[str], rows: list[list[str]], width: int) -> bool:
    """R leaves out the title of its row names, which are all different and occur nowhere else."""
    below = [row for row in rows[rows.index(titles) + 1 :] if len(row) >= width]
    names = [row[0] for row in below]
    if any(map(_NUMBER.fullmatch, titles)) or not 2 < len(names) == len(set(names)):
        return False
    if re.search(r"(?i)date|time|^(year|id|name)$", titles[0]) and _NUMBER.fullmatch(below[0][1]):
        return False
    counted = names == [str(at) for at in range(1, len(names) + 1)]
    return counted or {row[1] for row in below}.isdisjoint(names)


def fields(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line.rstrip("\n")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    return next(
        csv.reader([line.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True), []
    )
