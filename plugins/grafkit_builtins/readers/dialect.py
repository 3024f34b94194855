"""How a text file is laid out: its comments, its title and its delimiter."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from grafkit.plugin import notice

# "#python" may be a vertex, so a mark starts a sure comment only before a space or another mark.
_SURE_COMMENT = rb'(?m)^[ \t]*"?(?:#|%|//)(?:[ \t#%/!=*-].*)?$'
_ANY_COMMENT = rb"(?m)^[ \t]*(?:#(?!N/A)|%|//).*$"
_TRAILING_COMMENT = rb'(?m)(?<=\d)[ \t]+#[ \t][^\n",;\t]*$'
_RECORD = re.compile(rb'(?:[^"\n]++|(?<![^\n,;\t| ])"(?:[^"]++|"")*+"(?![^\n,;\t| ])|")*+\n?')
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d\.?(e[-+]?\d+)?\s*", re.IGNORECASE)


class Dialect(NamedTuple):
    delimiter: str
    width: int


_ONE_COLUMN = Dialect(";", 1)


def records(text: bytes) -> Iterator[bytes]:
    """The lines, but for breaks inside a quoted field."""
    return (found[0] for found in _RECORD.finditer(text) if found[0])


def split_preamble(text: bytes) -> tuple[list[str], int, bytes]:
    """The leading comments, the number of the first line after them, and the text from there."""
    comments, offset, line = [], 0, 1
    for raw in islice(io.BytesIO(text), 10_000):
        if raw.strip():
            if not re.match(_SURE_COMMENT + rb"|%(?:a?sym|bip)\b", raw):
                break
            comments.append(raw.decode().strip())
        offset, line = offset + len(raw), line + 1
    return comments, line, text[offset:]


def without_comments(text: bytes) -> bytes:
    """Comment lines become empty ones, which keeps the line numbers."""
    if b"#" not in text and b"%" not in text and not (b"/" in text and b"//" in text):
        return text
    text = re.sub(_TRAILING_COMMENT, b"", re.sub(_SURE_COMMENT, b"", text))
    rows = re.sub(_ANY_COMMENT, b"", text[:20_000]).strip().split(b"\n")[1:]
    # Among rows that start with a number and hold no hashtag, no mark can be part of a name.
    if not rows or not all(re.match(rb"\s*(-?\d[^#]*)?$", row) for row in rows):
        return text
    commented_titles = re.match(rb"#\w+(?:[,;\t]\w+)+\n", text)
    return re.sub(_ANY_COMMENT, b"", text[1:] if commented_titles else text)


def sniff(lines: list[str], given: str | None) -> Dialect:
    """The first delimiter that splits nearly all lines alike."""
    splits = {mark: [_fields(line, mark) for line in lines] for mark in given or "\t;|, "}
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
        row, end = _fields(raw.decode(), delimiter), offset + len(raw)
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


def _fields(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line.rstrip("\n")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    return next(
        csv.reader([line.replace("\n", " ")], delimiter=delimiter, skipinitialspace=True), []
    )
