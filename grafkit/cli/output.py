"""The options that say where a result goes, and the printing of tables."""

import os
import shlex
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from grafkit.cli.app import STATUS, printable
from grafkit.cli.inputs import TableInput, Text, text_option
from grafkit.core.errors import InputError, require_extra
from grafkit.core.feedback import collect_notices, notice
from grafkit.core.paths import is_file, is_folder, resolved, would_harm

if TYPE_CHECKING:
    from grafkit.core.result import Result

AsJson = Annotated[bool, Option("--json", help="Print JSON.")]

_TERMINAL_ROWS = 25


@dataclass
class Output:
    output: Annotated[
        Text,
        text_option(
            "Write .csv, .tsv, .json or .parquet; for a spectrum also .npz. - prints CSV.",
            "--output",
            "-o",
            metavar="FILE",
        ),
    ] = None
    json: AsJson = False
    plot: Annotated[Text, text_option("Draw the result as .png, .svg or .pdf.", metavar="FILE")] = (
        None
    )
    report: Annotated[Text, text_option("Write a self-contained .html page.", metavar="FILE")] = (
        None
    )

    def begin(self, arguments: dict[str, Any], cleanup: ExitStack) -> None:
        """Refuse a bad destination before the work, not after it."""
        from grafkit.io.writing import FORMATS, check_suffix

        self.source: TableInput = arguments["source"]
        named = [
            *arguments.values(),
            self.source.file,
            getattr(arguments.get("choice"), "method", None),
        ]
        texts = [
            text
            for item in named
            for text in (item if isinstance(item, list) else [item])
            if isinstance(text, str)
        ]
        inputs = [path for text in texts for path in (text, text.rpartition(":")[0])]
        inputs = [path for path in inputs if is_file(path) or path == self.source.file]
        kinds = [
            (self.output, (*FORMATS, ".npz")),
            (self.plot, (".png", ".svg", ".pdf")),
            (self.report, (".html", ".htm")),
        ]
        for path, suffixes in kinds:
            if path is None or (path == "-" and suffixes[0] == ".csv"):
                continue
            if would_harm(path, inputs) or _is_stdin(resolved(path)):
                raise InputError(
                    f"{path} is an input or inside one, and an input is never overwritten. "
                    "Choose another place."
                )
            check_suffix(path, suffixes)
            if not resolved(path).parent.is_dir() or is_folder(path):
                raise InputError(
                    f"Cannot write {path}: its folder does not exist, or it is a folder."
                )
        if self.plot or self.report:
            require_extra("matplotlib", "plot")

    def deliver(self, result: "Result", subject: Any = None, **context: Any) -> None:
        """Write and print a result. `subject` is the graph or table that it came from."""
        from dataclasses import replace

        from grafkit.io.writing import to_csv, to_json

        with collect_notices(inherit=True) as known:
            result = replace(result, notices=tuple(dict.fromkeys([*known, *result.notices])))
        for text in result.notices:
            notice(text)
        self._write_files(result, subject, context)
        STATUS.clear()
        if self.json and (self.output in (None, "-") or not self.output.lower().endswith(".json")):
            write_data(to_json(result.to_dict()))
        elif self.output == "-":
            write_data(to_csv(result))
        elif not self.json:
            _print_result(result, with_rows=self.output is None)

    def _write_files(self, result: "Result", subject: Any, context: dict[str, Any]) -> None:
        from grafkit.core.spectrum import Spectrum
        from grafkit.io.spectra import save_spectrum
        from grafkit.io.writing import write_result

        writers: list[Callable[[], None]] = []
        if self.plot or self.report:
            from grafkit.plot.panels import panels_for, save_panels
            from grafkit.plot.report import write_report

            panels = panels_for(result, subject, **context)
            if plot := self.plot:
                writers.append(lambda: save_panels(panels, plot))
            if report := self.report:
                command = shlex.join(["grafkit", *sys.argv[1:]])
                writers.append(
                    lambda: write_report(result, panels, self.source.description, command, report)
                )
        if self.output not in (None, "-"):
            if not self.output.lower().endswith(".npz"):
                write_result(result, self.output)
            elif isinstance(result, Spectrum):
                save_spectrum(result, self.output)
            else:
                raise InputError(
                    "Only a spectrum can be saved as .npz. Use .csv, .json or .parquet."
                )
        for write in writers:
            write()


def write_data(text: str) -> None:
    """Data on standard output is UTF-8, whatever the locale."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def print_json(data: Any) -> None:
    from grafkit.core.result import plain
    from grafkit.io.writing import to_json

    STATUS.clear()
    write_data(to_json(plain(data)))


def print_table(columns: dict[str, Any], most: int | None = None) -> None:
    """Boxed on a terminal; elsewhere, one plain line for each row."""
    from grafkit.core.result import cell_text

    STATUS.clear()
    cells = [
        [printable(cell_text(value)).replace("\n", "\\n") for value in [name, *values[:most]]]
        for name, values in columns.items()
    ]
    if not sys.stdout.isatty():
        widths = [min(max(map(len, column)), 40) for column in cells]
        for row in zip(*cells):
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text as Plain

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column in cells:
        table.add_column(Plain(column[0]), overflow="fold")
    for row in list(zip(*cells))[1:]:
        table.add_row(*map(Plain, row))
    Console().print(table)


def _print_result(result: "Result", with_rows: bool) -> None:
    from grafkit.core.spectrum import Spectrum

    headline = result._headline()
    print(
        printable(
            "\n".join(
                [headline[0].upper() + headline[1:], *filter(None, [getattr(result, "reason", "")])]
            )
        )
    )
    if overview := result._overview():
        print()
        print_table(overview)
    if isinstance(result, Spectrum):
        if with_rows and sys.stdout.isatty():
            print("\nFor the coordinates, use -o FILE.")
        return
    columns = result._columns()
    count = len(next(iter(columns.values())))
    if count and (with_rows or count <= _TERMINAL_ROWS):
        most = _TERMINAL_ROWS if sys.stdout.isatty() else None
        print()
        print_table(columns, most)
        if most and count > most:
            print(f"\nThe first {most} of {count:,} rows. For all of them, use -o FILE.")


def _is_stdin(path: Path) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(0))
    except OSError:
        return False
