"""Timing calls in fresh processes, and printing what was found."""

import multiprocessing
import re
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple


class Entrant(NamedTuple):
    """`prepare()` returns the call to time, and a function that sums up that call's result."""

    prepare: Any
    repeats: int


def entrant(prepare, *arguments, repeats=5):
    return Entrant(partial(prepare, *arguments), repeats)


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    outcome: Any


def measure(entrants):
    """Median time and peak memory by name. Each entrant has a process of its own.

    They take turns, so that all meet the same load on a shared machine.
    """
    with ExitStack() as stack:
        pools = {name: stack.enter_context(_new_process()) for name in entrants}
        times = {name: [] for name in entrants}
        for name, pool in pools.items():
            pool.submit(_prepare, entrants[name].prepare).result()
        for turn in range(max(each.repeats for each in entrants.values())):
            for name, pool in pools.items():
                if turn < entrants[name].repeats:
                    times[name].append(pool.submit(_time_once).result())
        return {
            name: Measured(statistics.median(times[name]), *pool.submit(_sum_up).result())
            for name, pool in pools.items()
        }


def in_new_process(work, *arguments):
    with _new_process() as pool:
        return pool.submit(work, *arguments).result()


def _new_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


_here = SimpleNamespace()


def _prepare(prepare):
    _here.call, _here.summarise = prepare()


def _time_once():
    # The previous entrant's BLAS threads spin for a moment before they sleep.
    time.sleep(0.3)
    times = []
    while sum(times) < 0.1:
        _here.result, start = None, time.perf_counter()
        _here.result = _here.call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def _sum_up():
    return peak_megabytes(), _here.summarise and _here.summarise(_here.result)


def peak_megabytes():
    """Linux only. getrusage would count the parent's peak too."""
    status = Path("/proc/self/status")
    found = status.exists() and re.search(r"VmHWM:\s*(\d+)", status.read_text())
    return int(found[1]) * 1024 / 1e6 if found else float("nan")


def table(title, header, rows):
    """Print as Markdown, a row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)


def _cell(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return "" if value is None else str(value)


def race(title, entrants, outcome="Result"):
    """Measure, and compare with the first entrant, which is grafkit."""
    found = measure(entrants)
    ours = next(iter(found.values())).seconds
    rows = [
        (name, m.seconds, m.seconds / ours, m.megabytes, m.outcome) for name, m in found.items()
    ]
    table(title, ["", "Seconds", "Times grafkit's", "Peak MB", outcome], rows)
    return found


def growth(title, small, large):
    rows = [
        (name, m.seconds, large[name].seconds, large[name].seconds / m.seconds)
        for name, m in small.items()
    ]
    table(title, ["", "Seconds, small", "Seconds, ten times the size", "Growth"], rows)
