"""Files that appear whole or not at all."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from grafkit.base.errors import InputError
from grafkit.base.paths import resolved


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
