"""An input file as readers see it: unpacked, and decoded on demand."""

import gzip
import io
import os
import sys
import zipfile
import zlib
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from grafkit.base.errors import InputError
from grafkit.base.feedback import progress
from grafkit.base.machine import require_memory
from grafkit.base.paths import opened_as
from grafkit.io.encoding import to_utf8
from grafkit.io.options import ReadOptions

FileLike = str | os.PathLike[str] | IO[Any]

# Real data packs about 3 to 30 times. Small files may pack better: a matrix of zeros does.
MAX_EXPANSION, ALWAYS_UNPACKED = 200, 2**27
_WORKING_COPIES = 4


class Source:
    """The content of a path, of an open file, or of standard input ("-")."""

    def __init__(self, file: FileLike, options: ReadOptions) -> None:
        self.options = options
        #: The bytes, after any gzip layer.
        self.data = _read_bytes(file)
        #: The file name's ending in lower case, without ".gz".
        self.suffix = Path(display_name(file).lower().removesuffix(".gz")).suffix
        if self.data.startswith(b"\x1f\x8b"):
            self.data = _gunzip(self.data)
        if not self.data:
            raise InputError("is empty.")

    @cached_property
    def utf8(self) -> bytes:
        """The text as UTF-8 bytes with LF line ends and no byte-order mark."""
        return to_utf8(self.data, self.options.encoding)

    @property
    def text(self) -> str:
        return self.utf8.decode()

    @cached_property
    def head(self) -> str:
        """The first 16 KB in lower case and ASCII only, for recognising a format."""
        start = self.data[:16384].replace(b"\0", b"").replace(b"\r", b"\n")
        return start.decode("ascii", "ignore").lower()

    def archive(self) -> zipfile.ZipFile | None:
        """The content as a zip archive that is safe to unpack, or None if it is no archive."""
        if self.data.startswith(b"PK\x03\x04"):
            with suppress(zipfile.BadZipFile):
                archive = zipfile.ZipFile(io.BytesIO(self.data))
                _check_unpacked(sum(item.file_size for item in archive.infolist()), len(self.data))
                return archive
        return None


def is_packed(start: bytes) -> bool:
    """Whether a file that starts so is compressed or an archive."""
    return start.startswith((b"\x1f\x8b", b"PK\x03\x04"))


def display_name(file: FileLike) -> str:
    if isinstance(file, str | os.PathLike):
        return "standard input" if file == "-" else os.fspath(file)
    return str(getattr(file, "name", "the stream"))


def _read_bytes(file: FileLike) -> bytes:
    if not isinstance(file, str | os.PathLike) or file == "-":
        content = (sys.stdin.buffer if isinstance(file, str | os.PathLike) else file).read()
        return content.encode() if isinstance(content, str) else content
    try:
        path = opened_as(file)
        advice = "Larger files can be read in parts, with --workers."
        require_memory(_WORKING_COPIES * path.stat().st_size, "Reading it", advice)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None


def _gunzip(packed: bytes) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(packed)) as stream:
            while piece := stream.read(2**24):
                unpacked.write(piece)
                _check_unpacked(unpacked.tell(), len(packed))
                progress(f"Unpacking: {unpacked.tell() / 1e6:,.0f} MB")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file: {error}.") from None
    return unpacked.getvalue()


def _check_unpacked(size: int, packed_size: int) -> None:
    if size > max(ALWAYS_UNPACKED, MAX_EXPANSION * packed_size):
        raise InputError(
            f"expands to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it is real data, unpack it first."
        )
    require_memory((_WORKING_COPIES - 1) * size, "Unpacking it")
