"""The options that say what to read and which method to run."""

from contextlib import ExitStack
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from grafkit.core.errors import ConfigError, InputError, require_extra
from grafkit.core.feedback import notice
from grafkit.core.paths import is_folder

if TYPE_CHECKING:
    from grafkit.core.graph import Graph
    from grafkit.core.method import Method
    from grafkit.io.cells import Cells
    from grafkit.io.table import Table

Text = str | None


def text_option(help: str, *names: str, metavar: str = "TEXT") -> Any:
    return Option(*names, help=help, metavar=metavar, show_default=False)


def settings(pairs: list[str] | None) -> dict[str, Any]:
    from grafkit.core.documents import parse_yaml

    found = {}
    for pair in pairs or []:
        key, equals, value = pair.partition("=")
        try:
            if not equals:
                raise ConfigError("needs the form key=value, as in basis.m=20.")
            found[key.strip()] = parse_yaml(value)
        except ConfigError as error:
            raise ConfigError(f"--set {pair} {error}") from None
    return found


def split(names: Text) -> list[str] | None:
    return None if names is None else [name.strip() for name in names.split(",")]


@dataclass
class MethodChoice:
    method: Annotated[
        Text,
        text_option(
            'A name such as "Type-II + LP", or a YAML or JSON file.',
            "--method",
            "-m",
            metavar="METHOD",
        ),
    ] = None
    overrides: Annotated[
        list[str] | None,
        text_option("Override one option, as in basis.m=20.", "--set", metavar="KEY=VALUE"),
    ] = None

    def begin(self, arguments: dict[str, Any], cleanup: ExitStack) -> None:
        """Refuse a wrong name or file before any long read."""
        if self.method is not None:
            self.load()

    def load(self, default: str = "Laplacian") -> "Method":
        from grafkit.core.method import load_method

        return load_method(self.method or default, settings(self.overrides))

    def load_if_given(self, default: str) -> "Method | None":
        return self.load(default) if self.method or self.overrides else None


@dataclass
class TableInput:
    file: Annotated[
        str, Argument(metavar="FILE", help="A path, - for standard input, or demo:NAME.")
    ]
    format: Annotated[Text, text_option("The reader to use; `grafkit plugins` lists them.")] = None
    encoding: Annotated[Text, text_option("The text encoding, such as cp1250.")] = None
    delimiter: Annotated[Text, text_option("One character, or tab or space.")] = None
    decimal: Annotated[Text, text_option("The decimal mark: . or ,")] = None
    header: Annotated[
        bool | None,
        Option("--header/--no-header", help="Whether row 1 holds titles.", show_default=False),
    ] = None
    sheet: Annotated[Text, text_option("The sheet of a workbook.")] = None
    layout: Annotated[
        Text, text_option("For a graph: edges, matrix or two-mode. For a table: wide.")
    ] = None
    columns: Annotated[Text, text_option("The columns of a table to use.", metavar="A,B,..")] = None
    labels: Annotated[
        Text, text_option("The column that names a table's rows, or none.", metavar="COLUMN")
    ] = None
    pivot: Annotated[
        Text, text_option("Turn a long table into a wide one.", metavar="ROW,COLUMN,VALUE")
    ] = None
    missing: Annotated[Text, text_option("For gaps in a table: previous, mean or error.")] = None
    similarity: Annotated[
        Text,
        text_option(
            'Between rows: auto, phi2, gaussian, knn, or as in "{name: knn, neighbours: 5}".'
        ),
    ] = None
    scheduler: Annotated[
        Text, text_option("Run on the Dask cluster at this address.", metavar="ADDRESS")
    ] = None
    workers: Annotated[
        int | None, Option(min=1, help="Run on this many local Dask workers.", show_default=False)
    ] = None

    def begin(self, arguments: dict[str, Any], cleanup: ExitStack) -> None:
        from grafkit.core.registry import installed

        #: What was read, in words.
        self.description = ""
        self.cells: Cells | None = None
        #: Columns that are to be predicted or to predict, and so are no coordinates.
        self.reserved: list[str] = []
        for problem in installed().problems:
            notice(problem)
        if self.scheduler and self.workers:
            raise InputError("Use --scheduler or --workers, not both.")
        if self.on_cluster:
            require_extra("distributed", "dask")
            from grafkit.distributed.session import connect

            cleanup.enter_context(connect(self.scheduler, self.workers))

    @property
    def on_cluster(self) -> bool:
        return bool(self.scheduler or self.workers)

    @property
    def in_parts(self) -> bool:
        return self.on_cluster or is_folder(self.file)

    def similarity_or(self, default: str) -> Any:
        return settings([f"similarity={self.similarity or default}"])["similarity"]

    def options_for(self, model: Any) -> Any:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given |= {"columns": split(self.columns), "pivot": split(self.pivot)}
        return model(
            **{key: given[key] for key in model.model_fields if given.get(key) is not None}
        )

    def rows(self) -> Any:
        """A `Table`, or rows on the cluster."""
        if not self.in_parts:
            return self.table()
        require_extra("distributed", "dask")
        from grafkit.distributed.rows import distributed_rows
        from grafkit.io.options import TableOptions

        rows = distributed_rows(self.file, self.options_for(TableOptions))
        self.description = f"{self.file}: {rows.n:,} rows and {len(rows.columns)} columns, on Dask"
        return rows

    def table(self) -> "Table":
        from grafkit.cli.demos import demo_table
        from grafkit.io.cells import Cells
        from grafkit.io.options import TableOptions
        from grafkit.io.reading import located, read_content, table_from_content
        from grafkit.io.table import with_table_header

        if self.file.startswith("demo:"):
            table, kind = demo_table(self.file[5:]), "demo"
        else:
            options = self.options_for(TableOptions)
            with located(self.file):
                content, kind = read_content(self.file, options)
                if isinstance(content, Cells):
                    self.cells = content = with_table_header(content, options)
                table = table_from_content(content, options)
        kept = [
            at for at, name in enumerate(table.columns) if self.columns or name not in self.reserved
        ]
        if 0 < len(kept) < len(table.columns):
            table = replace(
                table, values=table.values[:, kept], columns=[table.columns[at] for at in kept]
            )
        self.description = f"{self.file} ({kind}): {repr(table)[8:-1]}"
        return table


@dataclass
class GraphInput(TableInput):
    directed: Annotated[
        bool | None,
        Option(
            "--directed/--undirected", help="Overrule the file's direction.", show_default=False
        ),
    ] = None
    source: Annotated[
        Text,
        text_option("The column where edges start: a title, or a number from 1.", metavar="COLUMN"),
    ] = None
    target: Annotated[Text, text_option("The column where edges end.", metavar="COLUMN")] = None
    weight: Annotated[
        Text, text_option("The column or attribute with the weights, or none.", metavar="COLUMN")
    ] = None
    repeats: Annotated[Text, text_option("How repeated edges merge: sum or max.")] = None
    largest_component: Annotated[
        bool, Option("--largest-component", help="Keep only the largest component.")
    ] = False
    points: Annotated[
        bool, Option("--points", help="FILE is a table of points; join each to its neighbours.")
    ] = False
    series: Annotated[bool, Option("--series", help="FILE is a series; use its T-graph.")] = False

    def graph(self) -> "Graph":
        from grafkit.tasks.tgraphs import point_graph, tgraph

        self.reader = "table"
        rule: Any = self.missing
        if self.series:
            graph = tgraph(self.rows(), self.similarity_or("auto"), missing=rule or "previous")
        elif self.points:
            graph = point_graph(self.rows(), self.similarity_or("knn"), missing=rule or "mean")
        else:
            graph = self._edges()
        return graph.largest_component() if self.largest_component else graph

    def _edges(self) -> "Graph":
        from grafkit.cli.demos import demo_graph
        from grafkit.io.options import GraphOptions
        from grafkit.io.reading import read_graph_and_format

        for name in "columns", "labels", "pivot", "missing", "similarity":
            if getattr(self, name) is not None:
                raise InputError(
                    f"--{name} is for tables. Add --points or --series if FILE is one."
                )
        options = self.options_for(GraphOptions)
        if self.file.startswith("demo:"):
            graph, self.reader = demo_graph(self.file[5:], options), "demo"
        elif self.in_parts:
            require_extra("distributed", "dask")
            from grafkit.distributed.edges import distributed_graph

            graph, self.reader = distributed_graph(self.file, options), "on Dask"
        else:
            graph, self.reader = read_graph_and_format(self.file, options)
        self.description = f"{self.file} ({self.reader}): {repr(graph)[8:-1]}"
        return graph

    def graph_with(self, *wanted: tuple[Text, bool]) -> tuple[Any, ...]:
        """The graph, and the vertex data that each (source, is numeric) pair names."""
        from grafkit.cli.vertex_sources import vertex_data

        self.reserved = [name for text, _ in wanted for name in split(text) or []]
        graph = self.graph()
        return graph, *(
            text and vertex_data(self, graph, text, numeric) for text, numeric in wanted
        )
