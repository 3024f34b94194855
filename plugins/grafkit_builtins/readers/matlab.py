"""MATLAB files, through SciPy."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from grafkit import InputError
from grafkit.plugin import Reader, Source, notice, require_memory, require_vertex_count

_HEADER, _COMPRESSED = 128, 15
_MAX_EXPANSION, _ALWAYS_UNPACKED = 200, 2**27


class Matlab(Reader):
    """MATLAB .mat up to version 7: the one square matrix, or the variable named by --sheet."""

    name = "mat"

    def recognises(self, source: Source) -> bool:
        return source.data.startswith(b"MATLAB ")

    def read(self, source: Source) -> Any:
        from scipy.io import loadmat

        if source.data.startswith(b"MATLAB 7.3"):
            raise InputError("is a MATLAB 7.3 file, which cannot be read. Save it with -v7.")
        _check_expansion(source.data)
        found = dict(
            _matrices(loadmat(io.BytesIO(source.data), spmatrix=False, simplify_cells=True))
        )
        square = [name for name, m in found.items() if m.ndim == 2 and m.shape[0] == m.shape[1]]
        choices = [source.options.sheet] if source.options.sheet else square or list(found)
        if len(choices) != 1 or choices[0] not in found:
            names = ", ".join(found) or "none"
            raise InputError(f"needs --sheet to name one of its matrices: {names:.300}.")
        if len(found) > 1 and not source.options.sheet:
            notice(f"Read the variable {choices[0]!r}, one of {len(found)}. See --sheet.")
        if sp.issparse(matrix := found[choices[0]]):
            require_vertex_count(max(matrix.shape))
            (matrix := sp.csc_array(matrix)).check_format()
        return matrix


def _matrices(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _matrices(value, f"{prefix}{name}.")
        elif sp.issparse(value) or (
            isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and value.size > 1
        ):
            yield prefix + name, value


def _check_expansion(data: bytes) -> None:
    order, offset, size = "<" if data[126:128] == b"IM" else ">", _HEADER, 0
    limit = max(_ALWAYS_UNPACKED, _MAX_EXPANSION * len(data))
    while offset + 8 <= len(data):
        kind, length = struct.unpack_from(order + "II", data, offset)
        packed, offset = data[offset + 8 : offset + 8 + length], offset + 8 + length
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and packed and not stream.eof:
            size += len(stream.decompress(packed, 2**24))
            packed = stream.unconsumed_tail
            if size > limit:
                raise InputError(
                    f"expands to more than {_MAX_EXPANSION} times its size, the limit."
                )
    require_memory(3 * size, "Unpacking it")
