"""What a user can say about a file when its content leaves a doubt."""

from typing import Literal

from grafkit.core.options import Options

Column = str | int


class ReadOptions(Options):
    """Every option is worked out from the file unless given. Columns are names, or count from 1."""

    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: bool | None = None
    sheet: str | None = None


class GraphOptions(ReadOptions):
    layout: Literal["edges", "matrix", "two-mode"] | None = None
    directed: bool | None = None
    source: Column | None = None
    target: Column | None = None
    weight: Column | None = None
    repeats: Literal["sum", "max"] = "sum"

    @property
    def unweighted(self) -> bool:
        return self.weight == "none"


class TableOptions(ReadOptions):
    layout: Literal["wide"] | None = None
    columns: list[Column] | None = None
    labels: Column | None = None
    pivot: tuple[Column, Column, Column] | None = None
