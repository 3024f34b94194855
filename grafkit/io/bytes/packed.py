"""Compressed files and archives, unpacked within a limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice, progress
from grafkit.base.machine import require_memory

# Real data packs about 3 to 30 times. Small files may pack better: a matrix of zeros does.
MAX_EXPANSION, ALWAYS_UNPACKED = 200, 2**27
_STREAMS: dict[str, tuple[bytes, Any]] = {
    "gzip": (rb"\x1f\x8b", gzip),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2),
    "xz": (rb"\xfd7zXZ\0", lzma),
}
_ZIP = b"PK\x03\x04"
_NOTES = re.compile(r"(^|/)([._]|readme|licen[cs]e|meta\.)|\.(md|html?|pdf|png|bib)$", re.I)
_DAMAGED = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError


def is_packed(start: bytes) -> bool:
    """Whether a file that starts so is compressed or an archive."""
    return start.startswith(_ZIP) or any(re.match(magic, start) for magic, _ in _STREAMS.values())


def layers(name: str, data: bytes, member: Callable[[], str | None]) -> Iterator[tuple[str, bytes]]:
    """The name and content of the file, then of what is inside it, each unpacked when asked for.

    Workbooks and .npz files stay as they are.
    """
    kind = next((kind for kind, (magic, _) in _STREAMS.items() if re.match(magic, data)), None)
    size = len(data)
    yield name, data
    try:
        name = re.sub(r"\.(gz|bz2|xz)$", "", name)
        if kind:
            data = _streamed(_STREAMS[kind][1].open(io.BytesIO(data)), size)
        yield name, data
        if data[257:262] == b"ustar":
            with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as tar:
                name = _member([item.name for item in tar if item.isfile()], member())
                yield name.lower(), _streamed(tar.extractfile(name), size)
        archive = safe_archive(data, size)
        names = [name for name in archive.namelist() if name[-1] != "/"] if archive else []
        whole = "[Content_Types].xml" in names or all(name.endswith(".npy") for name in names)
        if archive and not whole and "xl/workbook.xml" not in names:
            name = _member(names, member())
            yield name.lower(), _streamed(archive.open(name), size)
    except (*_DAMAGED, RuntimeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"is a damaged {kind or 'archive'} file: {error}.") from None


def safe_archive(data: bytes, packed_size: int | None = None) -> zipfile.ZipFile | None:
    if data.startswith(_ZIP):
        with suppress(zipfile.BadZipFile, NotImplementedError, EOFError):
            archive = zipfile.ZipFile(io.BytesIO(data))
            _check(sum(item.file_size for item in archive.infolist()), packed_size or len(data))
            return archive
    return None


def _member(names: list[str], asked: str | None) -> str:
    names = [name for name in names if name]
    if chosen := [name for name in names if asked in (name, PurePosixPath(name).name)]:
        return chosen[0]
    data = [name for name in names if not _NOTES.search(name.removeprefix("./"))]
    # A note often stands beside the data as a .txt file of the same name.
    stems = {PurePosixPath(name).stem for name in data if not name.endswith(".txt")}
    data = [n for n in data if not (n.endswith(".txt") and PurePosixPath(n).stem in stems)]
    data = [name for name in data if re.search(r"edge|link|(^|/)out\.", name, re.I)] or data
    if len(data) != 1:
        raise InputError(f"needs --sheet to name one of its files: {', '.join(names):.300}.")
    if len(names) > 1:
        notice(f"Read {data[0]}, one of {len(names)} files in the archive. See --sheet.")
    return data[0]


def _streamed(stream: Any, packed_size: int) -> bytes:
    whole = io.BytesIO()
    with stream:
        while piece := stream.read(2**24):
            whole.write(piece)
            _check(whole.tell(), packed_size)
            progress(f"Unpacking: {whole.tell() / 1e6:,.0f} MB")
    return whole.getvalue()


def _check(size: int, packed_size: int) -> None:
    if size > max(ALWAYS_UNPACKED, MAX_EXPANSION * packed_size):
        raise InputError(
            f"expands to more than {MAX_EXPANSION} times its size, which is the limit. "
            "If it is real data, unpack it first."
        )
    require_memory(3 * size, "Unpacking it")
