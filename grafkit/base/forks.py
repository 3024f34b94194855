"""Polars' threads do not survive a fork, and a child that waits for them waits for ever."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from grafkit.base.errors import GrafkitError

_state = {"started": False, "lost": False}


def polars_works() -> bool:
    """False in a process that was forked after Polars had started its threads."""
    return not _state["lost"]


def require_polars() -> None:
    """Call before any work with Polars."""
    if not polars_works():
        raise GrafkitError(
            "This process was forked after Polars had started its threads, so files and data "
            'frames would hang in it. Start workers with multiprocessing.get_context("spawn"), '
            "or read the data first and hand the workers a Graph or a Table."
        )
    _state["started"] = True


def _before_fork() -> None:
    # The program may have used Polars itself. On Linux, the names of the threads tell.
    if "polars" in sys.modules and not _state["started"]:
        for name in Path("/proc/self/task").glob("*/comm"):
            with suppress(OSError):
                _state["started"] |= name.read_text().strip() in ("polars-0", "rayon-0")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_child=lambda: _state.update(lost=_state["started"])
    )
