"""Choosing between the ways in which one table could be read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from grafkit.base.errors import InputError

T = TypeVar("T")

#: The lead that makes a winner clear, and the least evidence that makes a candidate.
MARGIN, _LEAST = 1.0, 0.5


@dataclass(frozen=True)
class Reading(Generic[T]):
    #: In points. The first two columns, as ends with nothing else for or against them, have 2.
    evidence: float
    #: What the table would be, and the flags that say so.
    meaning: str
    flags: str
    #: None for a reading that gives no graph.
    make: Callable[[], T] | None
    #: What any program would assume. It needs no lead, only the most evidence.
    usual: bool = False


def clear_winner(readings: Iterable[Reading[T]], subject: str) -> T:
    best, *others = ranked = sorted(readings, key=lambda one: (-one.evidence, not one.usual))
    lead = best.evidence - (others[0].evidence if others else -MARGIN)
    if best.make is not None and (best.usual or (lead >= MARGIN and best.evidence >= _LEAST)):
        return best.make()
    # The usual reading is always offered.
    offered = [
        one
        for at, one in enumerate(ranked)
        if one.usual or (at < 3 and one.evidence > 0) or (at < 2 and best.evidence <= 0)
    ]
    choices = "; or ".join(f"{one.meaning} ({one.flags})" for one in offered)
    raise InputError(f"{subject} It could hold {choices}.")
