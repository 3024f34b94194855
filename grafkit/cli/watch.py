"""The command that follows a growing file or a pipe."""

import json
import signal
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import grafkit
from grafkit.base.errors import InputError
from grafkit.cli.app import command, say

#: The labels of so many rows are kept, to name where a change began.
_LABELS = 20_000


@command("watch readings.csv --state readings.json")
def watch(
    file: Annotated[str, Argument(metavar="FILE", help="CSV or JSON lines; - is standard input.")],
    rows_between: Annotated[
        float | None, Option(help="The mean number of rows between false alarms.  [default: 10000]")
    ] = None,
    columns: Annotated[str | None, Option(metavar="A,B,..", help="The columns to watch.")] = None,
    state: Annotated[
        Path | None,
        Option(metavar="FILE", help="Resume from this file, and save to it at the end."),
    ] = None,
    follow: Annotated[bool, Option(help="Wait for more rows at the end of a file.")] = True,
    _: Annotated[
        bool, Option("--json", help="Alarms are lines of JSON with or without it.")
    ] = False,
) -> None:
    """Follow a growing file or a pipe, and print a line of JSON for each change at once."""
    from grafkit.io.tables.stream import Stream, whole_lines

    monitor = _monitor(state, rows_between)
    stream = Stream([name.strip() for name in columns.split(",")] if columns else monitor.columns)
    # A file still holds the rows that a resumed monitor has seen. A pipe does not.
    seen, labels = monitor.rows * (file != "-"), deque[Any](maxlen=_LABELS)
    with ExitStack() as cleanup:
        source = sys.stdin.buffer if file == "-" else cleanup.enter_context(open(file, "rb"))
        if state:
            monitor.save(state)
            cleanup.callback(monitor.save, state)
        busy = cleanup.enter_context(_stopping_between_rows())
        for number, line in enumerate(whole_lines(source, follow and file != "-"), 1):
            try:
                row = stream.row(line)
            except InputError as error:
                say("note", f"Skipped line {number}: {error}")
                continue
            except LookupError as error:
                raise InputError(f"{file}: {error}") from None
            if row is None:
                continue
            labels.append(row[0])
            if (seen := seen - 1) >= 0:
                continue
            busy.append(True)
            if alarm := monitor.update(row[1]):
                ago = alarm.row - alarm.start + 1
                named = {"at": row[0], "start_at": labels[-ago] if ago <= len(labels) else None}
                print(
                    json.dumps(alarm.to_dict() | (named if row[0] is not None else {})), flush=True
                )
            if len(busy) > 1:
                raise KeyboardInterrupt
            busy.clear()
    if not monitor.rows or seen > 0:
        lack = "fewer rows than the state has seen" if seen > 0 else "no rows of numbers"
        raise InputError(f"{file}: has {lack}.")


def _monitor(state: Path | None, rows_between: float | None) -> Any:
    if not (state and state.exists()):
        return grafkit.Monitor() if rows_between is None else grafkit.Monitor(rows_between)
    monitor = grafkit.Monitor.load(state)
    if rows_between not in (None, monitor.rows_between):
        raise InputError(f"{state} was begun with --rows-between {monitor.rows_between:g}.")
    return monitor


@contextmanager
def _stopping_between_rows() -> Iterator[list[bool]]:
    """While the list is not empty, a signal only joins it, so no state is left half changed."""
    busy: list[bool] = []

    def stop(*_: object) -> None:
        if not busy:
            raise KeyboardInterrupt
        busy.append(True)

    earlier = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield busy
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
