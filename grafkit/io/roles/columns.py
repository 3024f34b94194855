"""The role of each column, by its evidence and the user's flags. Graphs and tables ask here."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import polars as pl

from grafkit.base.errors import InputError
from grafkit.base.feedback import notice
from grafkit.io.cells import words
from grafkit.io.cells.dates import to_dates
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import is_missing
from grafkit.io.options import PointOptions, TableOptions
from grafkit.io.roles.clocks import calendar_of, is_clock
from grafkit.io.roles.profile import Profile

#: One of the keys of `_FLAGS`; or id, category, text, empty, data or unused.
Role = str

LEFT_OUT = "Left out as text, empty or an index: "
#: What gives a role to another column, or takes it from this one.
_FLAGS = {
    "source": "--source",
    "target": "--target",
    "weight": "--weight",
    "direction": "--directed",
    "clock": "--labels",
    "label": "--labels",
    "entity": "--by",
}
_SEEN: ContextVar[list[dict[str, str]]] = ContextVar("roles")


@contextmanager
def roles_seen() -> Iterator[list[dict[str, str]]]:
    """The roles in the last cells that were read: each column, its role, and the flag for that."""
    seen: list[dict[str, str]] = []
    token = _SEEN.set(seen)
    try:
        yield seen
    finally:
        _SEEN.reset(token)


def record(cells: Cells, roles: Mapping[int, Role]) -> None:
    """Columns that are not in `roles` have the one that their own cells show."""
    if (seen := _SEEN.get(None)) is not None:
        seen.clear()
        for at in range(min(cells.width, 200)):
            role = roles.get(at) or role_of(cells, at)
            flag = _FLAGS.get(role, "--columns")
            if "source" in roles.values() and at not in roles:
                role, flag = "unused" if role == "data" else role, "--source, --target or --weight"
            seen.append({"column": cells.title(at), "role": role, "flag": flag})


def role_of(cells: Cells, at: int) -> Role:
    """By the column's own cells and title."""
    title, column = cells.names[at] if cells.names else "", cells.column(at)
    if is_text(cells, at):
        if words.simplified(title) in words.TIME or to_dates(column.head(20)) is not None:
            return "clock"
        few = column.dtype == pl.String and 1 < column.n_unique() <= len(column) / 4
        timed = few and (words.names_time(title) or column.str.contains(r"^\d+[-/.:]\d").any())
        return "category" if few and not timed else "text"
    if not cells.numeric_share(at) >= 0 and is_missing(column).all():
        return "empty"
    # Looking closely at thousands of columns would be slow, and clocks come first or say so.
    if (
        at < 4
        or words.names_time(title)
        or words.names_id(title)
        or words.SERIAL & {*words.tokens(title)}
    ):
        profile = Profile(cells, at)
        if is_id(profile):
            return "id"
        if is_clock(profile):
            return "clock"
    return "empty" if column.null_count() == len(column) else "data"


def is_text(cells: Cells, at: int) -> bool:
    column = cells.column(at)
    dotted = column.dtype == pl.String and (column[0] or "").count(".") == 2
    return cells.numeric_share(at) <= 0.5 or (
        dotted and column.str.contains(r"^\d+\.\d\d?\.\d+$").all()
    )


def is_id(column: Profile) -> bool:
    """Whole numbers that name things, by their title."""
    numbers, last = column.numbers, (words.tokens(column.title) or [""])[-1]
    if numbers is None or np.any(numbers % 1):
        return False
    titled = words.names_id(column.title) or last in words.SERIAL
    serial = column.is_distinct and titled and (last not in ("index", "label") or column.ticks)
    return serial or last in ("id", "uuid")


def table_roles(
    cells: Cells, options: TableOptions, label: int | None = None
) -> tuple[int | None, dict[int, Role]]:
    """The column that labels the rows, if any, and the role of each."""
    asked = [cells.find(column) for column in options.columns or []]
    looked_at = range(min(cells.width, 200) if asked else cells.width)
    calendar = list(calendar_of(cells))
    roles = {at: role_of(cells, at) for at in looked_at} | dict.fromkeys(calendar, "clock")
    if options.labels not in (None, "none"):
        label = cells.find(options.labels)  # type: ignore[arg-type]
    elif options.labels is None and label is None and cells.width > 1:
        free = {at: role for at, role in roles.items() if at not in asked and at < 200}
        label = _label_column(cells, free, calendar, isinstance(options, PointOptions))
    others = {at: role for at, role in roles.items() if at != label}
    if asked:
        roles = dict.fromkeys(others, "unused")
        roles |= {at: "category" if role_of(cells, at) == "category" else "data" for at in asked}
    elif "data" not in others.values():
        # With nothing else to measure, what looked like an index is the data.
        spare = [
            at for at, role in others.items() if role in ("id", "clock") and not is_text(cells, at)
        ]
        roles |= {at: "data" for at in spare if not words.names_time(cells.title(at))}
    if label is not None and label not in asked:
        roles[label] = "clock" if role_of(cells, label) == "clock" or label in calendar else "label"
    joined = calendar if label in calendar else []
    unused = [cells.title(at) for at in others if roles[at] != "data" and at not in joined]
    if unused and not asked:
        notice(f"{LEFT_OUT}{', '.join(unused[:10])}. See --columns.")
    record(cells, roles)
    return label, roles


def data_columns(cells: Cells, options: TableOptions, roles: Mapping[int, Role]) -> list[int]:
    """Those that the user named, in that order, or else all that are data."""
    asked = [cells.find(column) for column in options.columns or []]
    return asked or [at for at, role in roles.items() if role == "data"]


def _label_column(
    cells: Cells, roles: Mapping[int, Role], calendar: list[int], of_points: bool
) -> int | None:
    texts = [at for at in roles if is_text(cells, at)]
    dated = [at for at in texts if roles[at] == "clock"]
    whole = [
        at for at in dated if at not in calendar and to_dates(cells.column(at).head(20)) is not None
    ]
    if not of_points and (clocks := whole + [at for at in calendar if at in roles] + dated):
        return clocks[0]
    indexes = [at for at, role in roles.items() if at not in texts and role in ("clock", "id")]
    # A text column names the rows only if it mostly differs between them; a class does not.
    names = [at for at in texts if cells.column(at).n_unique() > len(cells) / 2]
    titled = [at for at in indexes if words.names_time(cells.title(at))]
    # The year, and not the week that starts again each year.
    titled.sort(key=lambda at: not Profile(cells, at).is_ordered)
    if of_points:
        names.sort(key=lambda at: (at in dated, "name" not in words.tokens(cells.title(at))))
        indexes, titled = [at for at in indexes if Profile(cells, at).is_distinct], []
    label = next(iter(titled + names + indexes), None)
    if label in indexes and not words.names_time(cells.title(label or 0)):
        notice(
            f"Took {cells.title(label or 0)} for the row labels. If it is data, use --labels none."
        )
    return label


def entity_column(cells: Cells, clock: int, times: pl.Series) -> int | None:
    """The column that tells apart several series in one long table, where each has a time once."""
    n, distinct = len(cells), times.n_unique()
    for at in range(min(cells.width, 40)) if 4 < distinct < 0.9 * n else []:
        if at == clock or (role := role_of(cells, at)) in ("clock", "empty"):
            continue
        named = role != "data" or words.simplified(cells.title(at)) in words.ENTITY
        if (
            named
            and cells.column(at).n_unique() <= n / 4
            and pl.DataFrame({"a": cells.column(at), "b": times}).n_unique() == n
        ):
            return at
    return None


def weight_column(rest: list[Profile], repeating: bool, declared: bool) -> Profile | None:
    """Among the columns that are no ends. `repeating`: many pairs come up more than once."""
    numeric = [column for column in rest if column.numbers is not None]
    titled = [c for c in rest if words.simplified(c.title) == "weight" and c.filled]
    titled += [c for c in numeric if words.simplified(c.title) in words.WEIGHT]
    if titled:
        return titled[0]
    likely = [c for c in numeric if (declared and c is rest[0]) or _may_weigh(c, repeating)]
    scores = [c for c in likely if (words.tokens(c.title) or [""])[-1] in words.WEIGHT]
    overall = [c for c in scores if {"combined", "total"} & set(words.tokens(c.title))]
    likely = overall or scores or likely
    chosen = likely[0] if len(likely) == 1 or (likely and not likely[0].title) else None
    if chosen and chosen.epoch_unit and not declared and not scores:
        raise InputError(
            f"{chosen.name} could hold time stamps or weights. "
            f"Use --weight none to ignore it, or --weight {chosen.flag_value}."
        )
    if any(column.title for column in numeric) or len(rest) > (chosen is not None):
        how = "as unweighted" if chosen is None else f"{chosen.name} as the weights"
        unused = ", ".join(column.name for column in rest if column is not chosen)
        hint = (
            " See --weight."
            if chosen
            else "".join(f" To weigh the edges, use --weight {it.flag_value}." for it in likely[:1])
        )
        notice(f"Read {how}{f' and ignored {unused}' if unused else ''}.{hint}")
    return chosen


def _may_weigh(column: Profile, repeating: bool) -> bool:
    numbers = column.numbers
    assert numbers is not None
    counter = column.ticks and len(numbers) > 20 and numbers[1] - numbers[0] == 1
    clock = (
        column.is_time
        or column.holds_years
        or (column.rises and repeating and len(column.values) > 10)
    )
    coded = words.names_id(column.title) or words.simplified(column.title) in words.DIRECTION
    return not (clock or counter or coded)
