"""How running code talks to the user: notices, progress, and staying open to Ctrl-C."""

import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)
_display: ContextVar[Callable[[str], None] | None] = ContextVar("display", default=None)


def notice(text: str) -> None:
    """Tell the user of a choice made for them.

    The text joins the result's `.notices`, or becomes a warning where there is no result.
    """
    collected = _notices.get()
    if collected is None:
        warnings.warn(text, stacklevel=3)
    elif text not in collected:
        collected.append(text)


@contextmanager
def collect_notices(*earlier: str, inherit: bool = False) -> Iterator[list[str]]:
    """Gather the block's notices, after `earlier` and, if `inherit`, those gathered around it."""
    collected = list(dict.fromkeys([*earlier, *((_notices.get() or []) if inherit else [])]))
    token = _notices.set(collected)
    try:
        yield collected
    finally:
        _notices.reset(token)


def progress(text: str) -> None:
    """Say what a long computation is doing now. Silent unless a display is listening."""
    if display := _display.get():
        display(text)


@contextmanager
def show_progress(display: Callable[[str], None]) -> Iterator[None]:
    """Pass progress messages to `display` inside the block, as in `with show_progress(print):`."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


def interruptible(work: Callable[[], T]) -> T:
    """Run one long call into compiled code in a thread, so that Ctrl-C is still heard."""
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(0.1)
    return outcome.result()


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
