"""What a path means. Readers, writers and the guard between them all ask here."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]


def resolved(path: PathLike) -> Path:
    """Absolute, with `~` expanded and links followed."""
    return Path(os.path.realpath(os.path.expanduser(path)))


def opened_as(path: PathLike) -> Path:
    """The path to read from. Links stay, since that of a pipe, /dev/fd/63, leads to no file."""
    return Path(os.path.expanduser(path))


def is_file(path: PathLike) -> bool:
    return os.path.isfile(opened_as(path))


def is_folder(path: PathLike) -> bool:
    return bool(os.fspath(path)) and os.path.isdir(opened_as(path))


def would_harm(output: PathLike, inputs: Iterable[PathLike]) -> bool:
    """Whether writing `output` replaces an input, or adds to or replaces a part of a folder."""
    target = resolved(output)
    touched = {_identity(place) for place in (target, *target.parents)} - {None}
    for given in map(resolved, filter(os.fspath, inputs)):
        # The parts of a folder may be links to files elsewhere.
        parts = given.rglob("*") if os.path.isdir(given) else []
        if not touched.isdisjoint(map(_identity, (given, *parts))):
            return True
    return False


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def ten_x_files(path: Any) -> list[Path] | None:
    """The matrix, barcodes and genes of a 10x folder, or of the folder that this matrix is in."""
    if not isinstance(path, str | os.PathLike):
        return None
    path = opened_as(path)
    folder, (prefix, is_matrix, _) = path.parent, path.name.partition("matrix.mtx")
    if is_folder(path):
        folder, prefix = path, ""
    elif not is_matrix:
        return None
    found = []
    for names in ["matrix.mtx"], ["barcodes.tsv"], ["features.tsv", "genes.tsv"]:
        files = [folder / (prefix + name + end) for name in names for end in ("", ".gz")]
        found += [file for file in files if is_file(file)][:1]
    return found if len(found) == 3 else None
