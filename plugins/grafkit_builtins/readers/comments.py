"""Telling comments from rows whose first name starts with # or %."""

import io
import re
from itertools import islice

from grafkit.plugin import counted, notice
from grafkit_builtins.readers.dialect import Dialect, fields, sniff

_MARKED = re.compile(rb'(?m)^[ \t]*"?(?:#(?!N/A|DIV/0|VALUE!|REF!)|%|//).*$')
# "#python" may be a vertex, so a mark looks like a comment's only before a space or another mark.
_LIKE_A_COMMENT = re.compile(rb'[ \t]*"?(?:#|%|//)(?:[ \t#%/!=*-].*)?$|%(?:a?sym|bip)\b')
_AFTER_NUMBERS = re.compile(rb"(?m)^([-\d.eE+,;\t ]*\d)[ \t]+#[ \t].*$")
_AFTER_WORDS = re.compile(rb'(?m)(?<=\d)[ \t]+#[ \t][^\n",;\t]*$')


def split_comments(text: bytes, delimiter: str | None) -> tuple[list[str], int, bytes]:
    """The leading comments, the number of the first line after them, and the text from there.

    Later comments become empty lines, which keeps the line numbers.
    """
    marked = b"#" in text or b"%" in text or (b"/" in text and b"//" in text)
    rule = _Rule(text, delimiter) if marked else None
    comments, offset, line = [], 0, 1
    for raw in islice(io.BytesIO(text), 10_000):
        if raw.strip():
            if not (rule and _LIKE_A_COMMENT.match(raw) and rule.is_comment(raw.rstrip(b"\n"))):
                break
            comments.append(raw.decode().strip())
        offset, line = offset + len(raw), line + 1
    text = text[offset:]
    if rule is None or not (b"#" in text or b"%" in text or b"//" in text):
        return comments, line, text
    titles = re.match(rb"#\w[^\n]*", text)
    titles = (
        titles
        if titles and rule.splits_alike(titles[0]) and rule.dialect.delimiter != " "
        else None
    )
    text, rows = text[bool(titles and rule.numeric) :], []

    def blank(found: re.Match[bytes]) -> bytes:
        if not rule.is_comment(found[0]):
            return found[0]
        rows.extend([found[0]] if rule.splits_alike(found[0].lstrip(b"#%/ ")) else [])
        return b""

    text = _AFTER_NUMBERS.sub(rb"\1", _MARKED.sub(blank, text))
    if rows:
        first = rows[0].decode()
        notice(
            f"Skipped {counted(len(rows), 'line')} as comments, such as {first!r:.60}. If that "
            "starts with a name, put the name in quotes."
        )
    return comments, line, _AFTER_WORDS.sub(b"", text) if rule.dialect.delimiter == " " else text


class _Rule:
    """What the lines without a mark look like."""

    def __init__(self, text: bytes, delimiter: str | None) -> None:
        lines = (line for line in islice(io.BytesIO(text), 10_200) if line.strip())
        plain = list(islice((line[:20_000] for line in lines if not _MARKED.match(line)), 200))
        sample = [_AFTER_NUMBERS.sub(rb"\1", line).decode(errors="ignore") for line in plain]
        self.dialect = sniff(sample, delimiter) if plain else Dialect(",", 2)
        self._names = {cell for row in sample for cell in fields(row, self.dialect.delimiter)}
        #: Among rows that start with a number and hold no hashtag, no mark can be part of a name.
        self.numeric = len(plain) > 1 and all(re.match(r"\s*-?\d[^#]*$", row) for row in sample[1:])

    def splits_alike(self, line: bytes) -> bool:
        cells = fields(line.decode(), self.dialect.delimiter)
        return len(cells) == self.dialect.width > 1 and all(cells[:2])

    def is_comment(self, line: bytes) -> bool:
        if self.numeric and not line.lstrip().startswith(b'"'):
            return True
        if not _LIKE_A_COMMENT.match(line):
            return False
        if not self.splits_alike(line):
            return True
        # Quotes around the first name alone, or letters right after the marks, make a name.
        if re.match(rb'\s*("[^"]*"[,;\t ]|[#%]+\w)', line):
            return False
        # So does a known target, unless the source is known too once the mark is off.
        source, target, *_ = *fields(line.decode().lstrip("#%/ "), self.dialect.delimiter), "", ""
        return self.dialect.delimiter == " " or source in self._names or target not in self._names
