"""The `input` of an analysis: what to read, and how."""

from typing import Any, Literal, Self, TypeVar

from pydantic import ConfigDict, field_validator, model_validator

from grafkit.base.errors import InputError
from grafkit.base.paths import ten_x_files
from grafkit.io.options import GraphOptions, ReadOptions, TableOptions
from grafkit.registry.options import option

R = TypeVar("R", bound=ReadOptions)


class Input(GraphOptions, TableOptions):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    path: str = option(..., "A path, - for standard input, or demo:NAME.", metavar="FILE")
    layout: Literal["edges", "matrix", "two-mode", "wide", "across"] | None = option(  # type: ignore[assignment]
        None,
        "For a graph: edges, matrix or two-mode. For a table: wide, or across (time on top).",
    )
    largest_component: bool = option(False, "Keep only the largest component.")
    points: bool = option(False, "FILE is a table of points; join each to its neighbours.")
    series: bool = option(False, "FILE is a series; use its T-graph.")
    scale: Literal["auto", "none", "standard", "counts"] = option(
        "auto", "How points are prepared: auto, none, standard or counts."
    )
    missing: Literal["previous", "mean", "error"] | None = option(
        None, "For gaps in a table: previous, mean or error."
    )
    scheduler: str | None = option(
        None, "Run on the Dask cluster at this address.", metavar="ADDRESS"
    )
    workers: int | None = option(None, "Run on this many local Dask workers.", ge=1)

    @field_validator("columns", "pivot", mode="before")
    @classmethod
    def _split_at_commas(cls, names: Any) -> Any:
        return [name.strip() for name in names.split(",")] if isinstance(names, str) else names

    @model_validator(mode="before")
    @classmethod
    def _cells_are_points(cls, given: Any) -> Any:
        path = given.get("path") if isinstance(given, dict) else None
        of_cells = isinstance(path, str) and (path.lower().endswith(".h5ad") or ten_x_files(path))
        return {**given, "points": True} if of_cells and not given.get("series") else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.scheduler and self.workers:
            raise InputError("Use --scheduler or --workers, not both.")
        if self.points and self.series:
            raise InputError("Use --points or --series, not both.")
        if self.series:
            self.refuse("is for points, not for a series", "scale")
        if self.path.startswith("demo:"):
            of_files = [*ReadOptions.model_fields, *_only_in(TableOptions, GraphOptions)]
            self.refuse("is for files, not for demo data", *of_files, "layout", "source", "target")
        return self

    @property
    def is_file(self) -> bool:
        return self.path != "-" and not self.path.startswith("demo:")

    def options_for(self, model: type[R]) -> R:
        return model(**self.model_dump(include=set(model.model_fields), exclude_defaults=True))

    def refuse(self, why: str, *names: str) -> None:
        """An option either acts or is refused."""
        for name in names:
            if getattr(self, name) != type(self).model_fields[name].default:
                raise InputError(f"--{name.replace('_', '-')} {why}.")

    def refuse_table_options(self, similarity: Any) -> None:
        """For input that is read as a graph."""
        why = "is for tables. Add --points or --series if FILE is one"
        self.refuse(why, *_only_in(TableOptions, GraphOptions), "missing", "scale")
        if similarity is not None:
            raise InputError(f"--similarity {why}.")

    def refuse_graph_options(self, *spared: str) -> None:
        """For input that is read as rows."""
        names = [name for name in _only_in(GraphOptions, TableOptions) if name not in spared]
        self.refuse("is for files of edges, and FILE is read as a table", *names)


def _only_in(model: type[ReadOptions], other: type[ReadOptions]) -> list[str]:
    return sorted(model.model_fields.keys() - other.model_fields.keys())
