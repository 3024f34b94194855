"""Text in columns: CSV, TSV, white space, SNAP and KONECT."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from grafkit import InputError
from grafkit.plugin import Cells, Reader, Source, notice, progress, require_memory

_SAMPLE_LINES = 200
_MARKS = b"#", b"%", b"//"
# "#python" may be a vertex, so a mark starts a sure comment only before a space or another mark.
_SURE_COMMENT = rb'^[ \t]*"?(?:#|%|//)(?:[ \t#%/!=*-].*)?$'
_ANY_COMMENT = rb"^[ \t]*(?:#(?!N/A)|%|//).*$"
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)
_POLARS_QUOTED_FROM = 2**22


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    width: int


class Delimited(Reader):
    """CSV, TSV and columns split by white space, with SNAP's and KONECT's comments."""

    name = "text"
    suffixes = (".csv", ".tsv", ".txt", ".edges", ".edgelist", ".konect")
    fallback = True

    def read(self, source: Source) -> Cells:
        text, delimiter = source.utf8, source.options.delimiter
        if text.lstrip()[:1] in (b"{", b"[", b"<") and source.suffix in (".json", ".html", ".xml"):
            raise InputError(
                f"is {source.suffix[1:].upper()} of a kind that no installed reader knows."
            )
        delimiter = {"\\t": "\t", "tab": "\t", "space": " "}.get(delimiter or "", delimiter)
        if excel_hint := re.match(rb'"?sep=(.)"?\n', text):
            delimiter, text = delimiter or excel_hint[1].decode(), text[excel_hint.end() - 1 :]
        if delimiter is not None and len(delimiter.encode()) != 1:
            raise InputError(
                f"--delimiter takes one plain character, tab or space, not {delimiter!r}."
            )
        comments, line, text = _split_preamble(text)
        text = _without_comments(_unwrap_networkx(text, source))
        sample = [
            raw.decode() for raw in islice(io.BytesIO(text), 5 * _SAMPLE_LINES) if raw.strip()
        ]
        if not sample:
            raise InputError("has no rows of data.")
        dialect = _sniff(sample[:_SAMPLE_LINES], delimiter)
        progress(f"Parsing {len(text) / 1e6:,.0f} MB of text")
        text, line = _without_title(text, line, dialect)
        frame, lines = _parse(text, dialect, line)
        usual_decimal = {",": ".", ";": ","}.get(dialect.delimiter)
        return Cells(frame, None, lines, comments, usual_decimal)


def _split_preamble(text: bytes) -> tuple[list[str], int, bytes]:
    """The leading comments, the number of the first line after them, and the text from there."""
    comments, offset, line = [], 0, 1
    for raw in islice(io.BytesIO(text), 10_000):
        if raw.strip() and not re.match(_SURE_COMMENT + rb"|%(?:a?sym|bip)\b", raw):
            break
        comments += [raw.decode().strip()] * bool(raw.strip())
        offset, line = offset + len(raw), line + 1
    return comments, line, text[offset:]


def _without_comments(text: bytes) -> bytes:
    """Comment lines become empty ones, which keeps the line numbers."""
    if not any(mark[:1] in text and mark in text for mark in _MARKS):
        return text
    text = re.sub(_SURE_COMMENT, b"", text, flags=re.MULTILINE)
    others = re.sub(_ANY_COMMENT, b"", text[:20_000], flags=re.MULTILINE).split(b"\n")[1:-1]
    starts = [line.lstrip()[:1] for line in others if line.strip()]
    # Among rows that start with a number, no mark can be part of a name.
    if (
        starts
        and all(start.isdigit() or start == b"-" for start in starts)
        and b"#" not in b"".join(re.sub(rb"\s#.*", b"", line) for line in others)
    ):
        first, newline, rest = text.partition(b"\n")
        titles = re.fullmatch(rb"#\w+(?:[,;\t]\w+)+", first)
        text = re.sub(_ANY_COMMENT, b"", rest if titles else text, flags=re.MULTILINE)
        text = first[1:] + newline + text if titles else text
    return re.sub(rb"(?<=\d)[ \t]+#[ \t][^\n\",;\t]*$", b"", text, flags=re.MULTILINE)


def _unwrap_networkx(text: bytes, source: Source) -> bytes:
    """NetworkX's write_edgelist ends each line with a dict, such as {'weight': 4}."""
    if not (first := re.match(rb"[^\n{]+?([ ,;\t])\{(?:'.*)?\}$", text[:10_000], re.MULTILINE)):
        return text
    asked = getattr(source.options, "weight", None)
    key = b"'%s': " % (asked if isinstance(asked, str) and asked != "none" else "weight").encode()
    if key not in text:
        return re.sub(rb"[ ,;\t]\{.*\}$", b"", text, flags=re.MULTILINE)
    pattern = rb"\{(?:.*%s(?:np\.\w+\()?([^,})]+))?.*\}$" % re.escape(key)
    rows = re.sub(pattern, lambda found: found[1] or b"1", text, flags=re.MULTILINE)
    return (
        rows if asked is None else first[1].join([b"source", b"target", key[1:-3]]) + b"\n" + rows
    )


def _fields(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line.rstrip("\n")
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _sniff(lines: list[str], given: str | None) -> _Dialect:
    """The first delimiter that splits nearly all lines alike. Commas may also be decimal marks."""
    scored = []
    for delimiter in [given] if given else ["\t", ";", "|", ",", " "]:
        rows = [_fields(line, delimiter) for line in lines]
        counts = Counter(len(row) for row in reversed(rows))
        width, agreeing = counts.most_common(1)[0]
        if given or width > 1:
            scored.append((agreeing / len(rows), _Dialect(delimiter, width), rows))
    lone_numbers = all(_NUMBER.fullmatch(line.strip()) for line in lines[2:] or lines[-1:])
    if not scored:
        return _Dialect(";", 1)
    best = max(share for share, _, _ in scored)
    good = [
        (dialect, rows)
        for share, dialect, rows in scored
        if share >= best - max(0.1, 2.01 / len(lines))
    ]
    dialect, rows = good[0]
    if dialect.delimiter == "," and not given:
        spaced = [(d, r) for d, r in good if d.delimiter == " "]
        if spaced and all(
            _NUMBER.fullmatch(cell) and cell[-1] != "," for row in spaced[0][1][1:] for cell in row
        ):
            return spaced[0][0]
        header = next(
            (row for row in reversed(rows[:4]) if not _NUMBER.fullmatch(row[0].strip())), None
        )
        if (
            lone_numbers
            and dialect.width == 2
            and header is not None
            and len(header) == 1
            and len(header[0].split()) == 1
        ):
            return _Dialect(";", 1)
    return dialect


def _without_title(text: bytes, line: int, dialect: _Dialect) -> tuple[bytes, int]:
    """Skip leading lines of words that do not split like the rest."""
    offset = 0
    for skipped, raw in enumerate(islice(io.BytesIO(text), 20)):
        row = _fields(raw.decode(), dialect.delimiter)
        rest = text[offset + len(raw) :][:1000].partition(b"\n")[0]
        # R's write.table leaves out the title of its column of row names.
        if len(row) == dialect.width - 1 > 1 and raw.startswith(b'"') and rest.startswith(b'"'):
            return b'""' + dialect.delimiter.encode() + text[offset:], line + skipped
        numeric = all(_NUMBER.fullmatch(cell.strip()) for cell in row[:2]) and raw.strip()
        fits = len(row) == dialect.width or (
            dialect.delimiter != " " and 1 < len(row) >= dialect.width - 1
        )
        if raw.strip() and (fits or numeric):
            if title := text[:offset].strip():
                notice(
                    f"Skipped the title above the data, up to line {line + skipped - 1}: {title.decode()!r:.60}."
                )
            return text[offset:], line + skipped
        offset += len(raw)
    return text, line


def _parse(text: bytes, dialect: _Dialect, line: int) -> tuple[pl.DataFrame, np.ndarray]:
    """Polars reads well-formed text. What it refuses or might misread goes to Python's parser."""
    rows = text.count(b"\n") + 1
    require_memory(40 * rows * dialect.width, f"A table of {rows:,} rows")
    quoted, spaced = b'"' in text, dialect.delimiter == " "
    if spaced and b"\t" in text:
        text = text.replace(b"\t", b" ")
    loosely_quoted = quoted and (
        len(text) < _POLARS_QUOTED_FROM or spaced or f'{dialect.delimiter} "'.encode() in text
    )
    if not loosely_quoted:
        frame = _with_polars(text, dialect)
        if spaced and (frame is None or any(frame.null_count().row(0))):
            while b"  " in text:
                text = text.replace(b"  ", b" ")
            frame = _with_polars(
                text.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" "), dialect
            )
        mixed = dialect.delimiter == "\t" and b" " in text
        if (
            mixed
            and frame is not None
            and frame.null_count().row(0)[-1]
            and not re.search(rb"[^\d\s.eE+-]", text)
        ):
            # Among plain numbers, a space typed for a tab still separates.
            respaced = _with_polars(text.replace(b" ", b"\t"), dialect)
            frame = frame if respaced is None else respaced
        if frame is not None:
            return frame, np.arange(line, line + frame.height)
    return _with_python(text.decode(), dialect, line)


def _with_polars(text: bytes, dialect: _Dialect) -> pl.DataFrame | None:
    schema = {f"c{at}": pl.String for at in range(dialect.width)}
    try:
        return pl.read_csv(
            text,
            has_header=False,
            separator=dialect.delimiter,
            schema=schema,
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None


def _with_python(text: str, dialect: _Dialect, first_line: int) -> tuple[pl.DataFrame, np.ndarray]:
    text = re.sub(rf'" +(?={re.escape(dialect.delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(
        io.StringIO(text), delimiter=dialect.delimiter, skipinitialspace=True, strict=True
    )
    rows, lines, line = [], [], first_line
    try:
        for row in reader:
            if any(cell.strip() for cell in row[dialect.width :]):
                raise InputError(
                    f"line {line} has {len(row)} fields, and most lines have {dialect.width}. "
                    "Quote names that contain the delimiter, or use --delimiter."
                )
            rows.append(row[: dialect.width] + [""] * (dialect.width - len(row)))
            lines.append(line)
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line} has a stray or unclosed quote ({error}).") from None
    columns = {f"c{at}": pl.Series(column, dtype=pl.String) for at, column in enumerate(zip(*rows))}
    return pl.DataFrame(columns), np.array(lines)
