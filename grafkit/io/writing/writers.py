"""What a writer plugin is, and picking the one for a file."""

import os
from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, ClassVar, Literal

from grafkit.base.errors import InputError, suggest
from grafkit.core.spectrum import Spectrum
from grafkit.io.writing.atomic import atomic
from grafkit.model.result import Result
from grafkit.registry.plugins import Plugin, blamed
from grafkit.registry.registry import Registry, installed

Need = Literal["table", "spectrum", "vertices"]

_LACKING = {
    "spectrum": "Only a spectrum can be saved as {}.",
    "vertices": "Only a result with a row for each vertex of a graph can be saved as {}.",
}


@dataclass(frozen=True)
class Origin:
    """Where a result came from, as far as that is known."""

    #: The graph or the series.
    data: Any = None
    #: What was read, in words.
    description: str = ""
    #: The analysis that repeats the result, as YAML, and the command that made it.
    analysis: str = ""
    command: str = ""
    #: What the reader returned, for a writer that adds to the user's own file.
    content: Any = None


class Writer(Plugin):
    """A format for results."""

    kind = "writer"
    #: File name endings in lower case, such as ".csv".
    suffixes: ClassVar[tuple[str, ...]] = ()
    #: What a result must be: any, a `Spectrum`, or a row for each vertex of `origin.data`.
    needs: ClassVar[Need] = "table"

    @abstractmethod
    def write(self, result: Result, file: IO[bytes], origin: Origin) -> None:
        """Write to `file`, which takes the place of the user's only once this has returned."""


def write_result(
    result: Result,
    path: str | os.PathLike[str],
    data: Any = None,
    *,
    format: Writer | str | Mapping[str, Any] | None = None,
    registry: Registry | None = None,
) -> None:
    """Write a result in the format that the ending of `path` stands for, or in `format`.

    Pictures, reports and graph files also need `data`: the graph or series that was analysed.
    """
    offered = {"spectrum": isinstance(result, Spectrum), "vertices": result._is_by_vertex()}
    writer = writer_for(path, format, [need for need in offered if offered[need]], registry)
    write_with(writer, result, path, Origin(data))


def writer_for(
    path: str | os.PathLike[str], format: Any, offered: Collection[str], registry: Registry | None
) -> Writer:
    registry, suffix = installed(registry), Path(path).suffix.lower()
    entries = sorted(registry.entries(Writer.kind), key=lambda entry: entry.package == "grafkit")
    if format is None:
        format = next((entry.name for entry in entries if suffix in entry.item.suffixes), None)
    if format is None:
        known = [ending for entry in entries for ending in entry.item.suffixes]
        raise InputError(
            f"Cannot tell what to write to {os.fspath(path)}. {suggest(suffix, known)}"
        )
    writer = registry.create(Writer, format)
    if writer.needs != "table" and writer.needs not in offered:
        lacking = _LACKING[writer.needs].format(suffix or writer.name)
        raise InputError(f"{lacking} Use .csv, .json or .parquet.")
    return writer


def write_with(
    writer: Writer, result: Result, path: str | os.PathLike[str], origin: Origin
) -> None:
    with atomic(path) as file, blamed(writer, OSError):
        writer.write(result, file, origin)
