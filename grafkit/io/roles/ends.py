"""The evidence that two columns are the ends of edges, and that they are of two modes."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from grafkit.io.cells import words
from grafkit.io.roles.profile import Profile
from grafkit.io.roles.readings import MARGIN

#: Points for titles that name the ends, for titles that form a pair, for the very same values, and
#: for being the first two columns that can be ends.
_NAMED, _PAIRED, _SHARED, _FIRST = 8, 3, 4, 2
#: Only so many columns are tried as ends, unless their titles point to them.
_TRIED = 12
#: More values than a scale of ratings has.
_MANY = 12


class Ends(NamedTuple):
    source: Profile
    target: Profile
    evidence: float
    #: Whether they are the first two columns, leaving aside one of row numbers.
    usual: bool
    titled: bool


def possible_ends(columns: list[Profile], source: int | None, target: int | None) -> Iterator[Ends]:
    """Each pair that agrees with the positions that the user gave."""
    named = words.titled_ends([column.title for column in columns])
    if named and any(_is_clock(columns[at]) for at in named):
        # "start" and "end" may as well be times.
        named = words.titled_ends([column.title * (not _is_clock(column)) for column in columns])
    # R and pandas write row numbers in an untitled first column.
    numbered = len(columns) > 2 and any(column.title for column in columns)
    skip = int(numbered and words.simplified(columns[0].title) in ("", "unnamed0"))
    pairs = {*combinations(range(min(len(columns), _TRIED)), 2), *([named] if named else [])}
    if source is not None:
        pairs = {(source, at) for at in range(len(columns)) if at != source}
    elif target is not None:
        pairs = {(at, target) for at in range(len(columns)) if at != target}
    elif named:
        pairs.discard(named[::-1])
    for pair in sorted(pairs):
        first, second = (columns[at] for at in pair)
        names = not any(
            end.is_measured or _is_coded(end) or _is_clock(end) for end in (first, second)
        )
        paired = names and _are_just_a_pair(first, second, columns)
        shared = first.overlap(second) * names
        points: float = _NAMED * (pair == named) + _PAIRED * paired
        # Ends share their values, but seldom within a row.
        points += _SHARED * shared * (1 - 2 * first.equal_rows(second) / len(first.sample))
        points -= sum(_doubt(end, shared) for end in (first, second) if pair != named)
        passed = [column for column in columns[skip : max(pair)] if column.at not in pair]
        unexplained = sum(not _has_other_role(column, first, second) for column in passed)
        if not unexplained:
            points += _FIRST - min(len(passed), 2) / 4
        elif paired or pair == named:
            points -= min(unexplained, 2)
        else:
            # Many shared values can cast doubt on the usual pair, but not overrule it.
            many = len(first.values & second.values) >= _MANY
            points = min(points - (not many), _FIRST + 0.9 * MARGIN)
        points -= _FIRST * (min(pair) < skip)
        usual = not passed and min(pair) >= skip
        usual &= not any(end.is_measured or _is_clock(end) for end in (first, second))
        yield Ends(first, second, points, usual and points > 0, paired or pair == named)


def _is_clock(column: Profile) -> bool:
    """Dates and years name no vertices. Numbers that only look like them may."""
    spans = words.names_time(column.title) or words.simplified(column.title) in words.SPAN
    if column.numbers is None:
        return column.is_stamped or bool(column.text.str.contains(r"^\d\d?:\d\d").all())
    return spans and (column.is_stamped or column.holds_years)


def _is_coded(column: Profile) -> bool:
    return column.values <= {"0", "1", "-1"} and len(column.sample) > 10


def _are_just_a_pair(first: Profile, second: Profile, columns: list[Profile]) -> bool:
    """As node1 and node2 are, and x1 and x2 beside x3 are not."""
    if not words.are_a_pair(first.title, second.title):
        return False
    stems = [re.sub(r"\d", "", column.title) for column in columns]
    return stems.count(stems[first.at]) < 3


def _doubt(end: Profile, shared: float) -> float:
    """Points against one column as an end."""
    weight = words.simplified(end.title) in words.WEIGHT
    doubts = weight, words.names_time(end.title), end.is_measured, _is_clock(end)
    doubts += ((end.is_stamped or end.holds_years) and not shared,)  # type: ignore[assignment]
    counter = end.ticks and words.names_id(end.title)
    return 3.0 * any(doubts) + counter + (end.filled < 0.9 * len(end.sample))


def _has_other_role(column: Profile, first: Profile, second: Profile) -> bool:
    """Whether a column that the pair passes over is a clock, an id, a relation or a measure."""
    if (
        column.is_time
        or column.holds_years
        or column.is_measured
        or words.simplified(column.title) in words.WEIGHT
    ):
        return True
    shared = first.overlap(second)
    few = len(column.values) ** 2 <= 2 * len(column.sample)
    relation = len(column.values) == 1 or (few and column.numbers is None)
    if relation and first.at < column.at:
        return not column.values & (first.values | second.values)
    if column.is_distinct and words.names_id(column.title) and (column.ticks or not shared):
        return True
    # A counter meets any small ids by the way.
    bar = shared if column.ticks and len(column.sample) >= _MANY else shared / 2
    apart = max(column.overlap(first), column.overlap(second)) < bar
    return apart and (relation or column.rises or column.is_distinct)


def two_mode_evidence(ends: Ends, others: list[Profile]) -> float:
    """Points that two modes have over one, where the same numbers name different things."""
    first, second, n = ends.source, ends.target, len(ends.source.sample)
    if ends.titled or first.numbers is None or second.numbers is None:
        return -np.inf
    if not first.values & second.values:
        return -np.inf  # the same graph either way
    stems = [set(words.tokens(end.title)) - words.IDENTIFIER for end in (first, second)]
    unlike = all(stems) and not stems[0] & stems[1]
    items = [bool(words.ITEM & set(words.tokens(c.title))) for c in (first, second, *others)]
    points = unlike * (words.names_id(first.title) and words.names_id(second.title)) - 1.5
    points += 1.5 * (unlike and any(items) and items[:2] != [True, True])
    points += unlike and items[0] != items[1]
    # User 7 meets film 7 by chance. In one mode that is a loop, which is absent or common.
    counts = [Counter(end.text) for end in (first, second)]
    chance = sum(count * counts[1][name] for name, count in counts[0].items()) / n
    loops = first.equal_rows(second)
    by_chance = loops > 0 and abs(loops - chance) <= 3 * np.sqrt(chance) + chance / 2
    points += 1 if by_chance else -3 * (chance >= 5 or loops > 0)
    # Each mode counts its own members from the start, and they seldom stop at the same number.
    tops = sorted(
        (end.numbers.max(), len(end.values)) for end in (first, second) if end.numbers is not None
    )
    points += tops[0][1] >= max(0.9 * tops[0][0], 20) and tops[1][0] > 1.25 * tops[0][0]
    scale = any(other.numbers is not None and 1 < len(other.values) <= 11 for other in others)
    return float(points + 0.5 * (by_chance and scale) - 2 * (first.is_distinct and n > 10))
