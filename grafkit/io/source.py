"""An input file as readers see it: unpacked, and decoded on demand."""

import os
import sys
import zipfile
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from grafkit.base.errors import InputError
from grafkit.base.machine import require_memory
from grafkit.base.paths import opened_as
from grafkit.io.encoding import to_utf8
from grafkit.io.options import ReadOptions
from grafkit.io.packed import safe_archive, unpacked

FileLike = str | os.PathLike[str] | IO[Any]

_WORKING_COPIES = 4


class Source:
    """The content of a path, of an open file, or of standard input ("-")."""

    def __init__(self, file: FileLike, options: ReadOptions) -> None:
        self.options = options
        name, data = display_name(file).lower(), _read_bytes(file)
        name, data = unpacked(name, data, options.sheet)
        #: The bytes, after any compression or archive.
        self.data = data
        #: The ending of the name of the file inside, in lower case.
        self.suffix = Path(name).suffix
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
        return safe_archive(self.data)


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
