"""Matrix Market files."""

import io
import re
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit import InputError
from grafkit.plugin import Edges, Reader, Source, notice, require_vertex_count


class MatrixMarket(Reader):
    """Matrix Market. Vertices are labelled from 1, as in the file."""

    name = "mtx"
    suffixes = (".mtx",)

    def recognises(self, source: Source) -> bool:
        return re.match(r"\s*%%?matrixmarket", source.head) is not None

    def read(self, source: Source) -> Any:
        text = source.utf8.lstrip()
        banner, _, rest = (text if self.recognises(source) else _with_banner(text)).partition(b"\n")
        kinds = banner.decode().lower().split()
        if len(kinds) != 5 or not kinds[0].endswith("matrixmarket") or "complex" in kinds:
            raise InputError("line 1 must read like: %%MatrixMarket matrix coordinate real general")
        size_line = re.search(
            rb"^[ \t]*(\d+)[ \t]+(\d+)(?:[ \t]+(\d+))?[ \t]*$", rest, re.MULTILINE
        )
        if "coordinate" in kinds and not (size_line and size_line[3]):
            return _without_size(rest, kinds)
        if size_line is None:
            raise InputError("has no line with the size of the matrix.")
        rows, columns = int(size_line[1]), int(size_line[2])
        require_vertex_count(max(rows, columns))
        entries = rows * columns // 3 if "array" in kinds else int(size_line[3] or 0)
        if entries > len(rest):
            raise InputError(
                f"declares {entries:,} entries or more, but is too short to hold them."
            )
        body = rest[size_line.start() :]
        if b"%" in body:
            body = re.sub(rb"%.*", b"", body)
        matrix = _parse(kinds, body)
        if rows != columns:
            return sp.coo_array(matrix) if hasattr(source.options, "weight") else matrix
        listed = sp.coo_array(matrix)
        one_way = kinds[4] in ("general", "skew-symmetric") and (listed != listed.T).nnz > 0
        kept = (listed.row >= listed.col) | one_way
        ends = listed.row[kept], listed.col[kept]
        undeclared = one_way and not self.recognises(source)
        return Edges(
            np.arange(1, rows + 1), *ends, listed.data[kept], None if undeclared else one_way
        )


def _with_banner(text: bytes) -> bytes:
    """The first line must then count the entries, or the file be plain pairs."""
    lines = re.findall(rb"(?m)^[ \t]*\d.*", text)
    if lines and (top := lines[0].split())[2:] not in ([], [b"%d" % (len(lines) - 1)]):
        raise InputError(
            f"has no banner, and {b' '.join(top).decode()!r:.40} does not count its entries. If it "
            "is a list of edges, use --format text."
        )
    notice("The file has no banner, so it was read as a matrix in coordinates.")
    return b"%%MatrixMarket matrix coordinate pattern general\n" + text


def _without_size(text: bytes, kinds: list[str]) -> Edges:
    """Some collections leave the size out, or make it a comment."""
    try:
        entries = (
            np.loadtxt(io.BytesIO(text), comments="%", ndmin=2)
            if re.search(rb"(?m)^\s*\d", text)
            else None
        )
    except ValueError:
        entries = None
    if entries is None or entries.shape[1] != 2 or entries.min() < 1 or np.any(entries % 1):
        raise InputError("has no line with the size of the matrix.")
    require_vertex_count(n := int(entries.max()))
    notice(f"The file gives no size, so its largest index, {n:,}, was taken for that.")
    directed = None if kinds[4] == "general" else False
    sources, targets = entries.T.astype(int) - 1
    return Edges(np.arange(1, n + 1), sources, targets, None, directed)


def _parse(kinds: list[str], body: bytes) -> Any:
    from scipy.io import mmread

    # SciPy reads "1,5" as 1, an integer "1.5" as 1, and no weights under "pattern".
    if stray := re.search(rb"[^\d\s.eE+\-naifNAIF]", body):
        line = body[body.rfind(b"\n", 0, stray.start()) + 1 :].partition(b"\n")[0]
        raise InputError(f"the entry {line.decode()!r:.60} is not made of plain numbers.")
    first_entry = body[:1000].split(b"\n", 2)[1:2]
    weighted = kinds[3] != "pattern" or any(len(line.split()) > 2 for line in first_entry)
    banner = f"%%MatrixMarket matrix {kinds[2]} {'real' if weighted else 'pattern'} {kinds[4]}\n"
    body = re.sub(rb"(?<![eE])\+", b"", body) if b"+" in body else body
    return mmread(io.BytesIO(banner.encode() + body + b"\n"), spmatrix=False)
