"""Writing results: whole or not at all, and with labels that stay text."""

import json
import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import polars as pl

from grafkit.core.errors import InputError, suggest
from grafkit.core.feedback import counted, notice
from grafkit.core.paths import resolved
from grafkit.core.result import Result

FORMATS = (".csv", ".tsv", ".json", ".parquet")
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_PLAIN_NUMBER = r"^-\d+(\.\d+)?$"


def write_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result as CSV, TSV, JSON or Parquet, by the ending of `path`."""
    suffix = check_suffix(path, FORMATS)
    with atomic(path) as file:
        if suffix == ".json":
            file.write(to_json(result.to_dict()).encode())
        elif suffix == ".parquet":
            result.to_polars().write_parquet(file)
        else:
            file.write(to_csv(result, "," if suffix == ".csv" else "\t").encode())


def to_json(data: object) -> str:
    return json.dumps(data, ensure_ascii=False, allow_nan=False) + "\n"


def to_csv(result: Result, separator: str = ",") -> str:
    frame = result.to_polars()
    for column in frame.select(pl.col(pl.String)).get_columns():
        frame = frame.with_columns(_as_text(column))
    frame.columns = _as_text(pl.Series(frame.columns)).to_list()
    return frame.write_csv(separator=separator)


def _as_text(column: pl.Series) -> pl.Series:
    risky = (column.str.contains(_FORMULA) & ~column.str.contains(_PLAIN_NUMBER)).fill_null(False)
    if not risky.any():
        return column
    notice(
        f"Put an apostrophe before {counted(int(risky.sum()), 'label')} that a spreadsheet would "
        "run as a formula. JSON and Parquet keep labels exactly."
    )
    return ("'" + column).zip_with(risky, column).alias(column.name)


def check_suffix(path: str | os.PathLike[str], known: tuple[str, ...]) -> str:
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(
            f"Cannot tell what to write to {os.fspath(path)}. {suggest(suffix, known)}"
        )
    return suffix


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    target = resolved(path)
    draft = target.with_name(f".grafkit-{secrets.token_hex(6)}.part")
    try:
        with removed_at_the_end(draft):
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror or error}.") from None


@contextmanager
def removed_at_the_end(draft: Path) -> Iterator[None]:
    """Remove a file or folder after the block, also if a signal ends the process within it."""

    def remove() -> None:
        with suppress(OSError):
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink()

    def remove_and_die(number: int, _: object) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    # Only the main thread may handle signals, and a program's own handlers are left alone.
    fatal = [getattr(signal, name, signal.SIGTERM) for name in ("SIGTERM", "SIGHUP", "SIGQUIT")]
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in fatal if in_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, remove_and_die)
    try:
        yield
    finally:
        remove()
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
