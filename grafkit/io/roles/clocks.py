"""The columns that say when a row was measured. They label the rows and are no data."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.feedback import notice
from grafkit.io.cells import words
from grafkit.io.cells.dates import date_readings, has_zones, iso_text, to_dates
from grafkit.io.cells.grid import Cells
from grafkit.io.cells.numbers import whole_numbers
from grafkit.io.graphs.vertices import as_labels
from grafkit.io.roles.profile import Profile
from grafkit.linalg.products import Array

_CALENDAR = "year", "month", "day", "date"
_ISO = r"^[0-9]{4}-[01][0-9]-[0-3][0-9][T ][0-9:]{8}$"
_TIME_OF_DAY = r"^\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?$"


def is_clock(column: Profile) -> bool:
    """Whether a column of numbers only counts or dates the rows."""
    title, numbers = words.simplified(column.title), column.numbers
    if title in _CALENDAR or (
        column.at == 0 and column.has_title and title in ("", "unnamed0", "id")
    ):
        return True
    if numbers is None or len(numbers) < 2:
        return title in words.IDENTIFIER
    steps, ordered = np.diff(numbers), column.is_ordered
    if words.names_time(column.title) or title in words.IDENTIFIER:
        # A week or an hour rises, and starts again.
        return bool(
            ordered
            or (min(np.mean(steps < 0), np.mean(steps > 0)) < 0.26 and len(np.unique(steps)) < 6)
        )
    if column.is_stamped:
        return bool(ordered and len(numbers) > 4)
    return column.at == 0 and column.ticks and bool(steps[0] == 1 or numbers.min() >= 0)


def moments_of(column: pl.Series, title: str) -> pl.Series | None:
    serial = whole_numbers(column) if words.simplified(title) in ("date", "datum") else None
    if serial is not None and serial.is_between(20_000, 80_000).all():
        # Spreadsheets count days from the end of 1899.
        return (serial - 25_569).cast(pl.Date).cast(pl.Datetime)
    return to_dates(column)


def _are_iso_and_sorted(column: pl.Series) -> bool:
    """Long logs are so, and then need no parsing."""
    if column.dtype != pl.String or len(column) < 10_000 or column.null_count():
        return False
    return (
        column.is_sorted()
        and column.str.contains(_ISO).all()
        and not column.str.ends_with("00:00:00").all()
    )


def row_labels(column: pl.Series, title: str) -> Iterable[Any]:
    if _are_iso_and_sorted(column):
        return column.str.replace("T", " ", literal=True).to_numpy()
    if (moments := moments_of(column, title)) is None:
        return as_labels(column)
    text = column if has_zones(column) else iso_text(moments)
    if column.dtype == pl.String and text[0] != column[0]:
        notice(f"Dates such as {column[0]!r} are written as {text[0]}.")
    if not moments.is_sorted():
        notice(f"The rows are not in order of {title}. They were kept in the order of the file.")
    return text.to_numpy()


def calendar_of(cells: Cells) -> dict[int, pl.Series]:
    """The columns that are a year, a month and perhaps more of one clock, as numbers."""
    titles, parts = (
        [words.simplified(name) for name in (cells.names or [])[:40]],
        dict[int, pl.Series](),
    )
    for names, most in zip(words.CALENDAR, (2200, 12, 31, 24, 59, 60)):
        at = next(
            (at for at, title in enumerate(titles) if title in names and at not in parts), None
        )
        if at is None:
            break
        text = cells.column(at).cast(pl.String).str.strip_suffix(".0")
        part = text.cast(pl.Int64, strict=False)
        if most == 12 and part.null_count():
            part = ("1 2000 " + text.str.head(3)).str.to_date("%d %Y %b", strict=False).dt.month()
        if part.null_count() or not part.is_between(1000 * (most == 2200), most).all():
            break
        parts[at] = part
    return parts if len(parts) > 1 else {}


def whole_clock(cells: Cells, label: int) -> pl.Series:
    """The labels, joined with the columns that go on from them: a month, a week, a time of day."""
    column, title = cells.column(label), cells.title(label)
    if label in (parts := calendar_of(cells)):
        texts = [part.cast(pl.String).str.zfill(2) for part in parts.values()]
        column = texts[0]
        for mark, text in zip("-- ::", texts[1:]):
            column = column + mark + text
        column = column + ":00" * (len(texts) == 4)
    if column.n_unique() == len(column) or column.null_count():
        return column
    coarse = column.cast(pl.String).str.strip_suffix(".0")
    beside = (max(parts) + 1 if label in parts else label + 1), label - 1
    for finer in (Profile(cells, at) for at in beside if 0 <= at < cells.width and at not in parts):
        text = cells.column(finer.at).cast(pl.String).fill_null("")
        if text.str.contains(_TIME_OF_DAY).all():
            return coarse + " " + text
        if words.names_time(title) and words.names_time(finer.title) and is_clock(finer):
            text = text.str.strip_suffix(".0").str.zfill(2)
            hourly = (
                words.simplified(finer.title) in ("hour", "hr") and to_dates(column) is not None
            )
            if hourly and text.str.contains(r"^([01]\d|2[0-3])$").all():
                return coarse + " " + text + ":00"
            return coarse + "-" + text
    return column


def sortable(labels: pl.Series, title: str, stamped: bool = False) -> pl.Series | None:
    """The labels in a form that sorts by time, or None if they are no times."""
    times = labels if _are_iso_and_sorted(labels) else moments_of(labels, title)
    if times is None and (readings := date_readings(labels)):
        times = readings[0]  # day and month are in doubt, but not the order
    if times is None and (stamped or words.names_time(title)):
        stamps = labels.dtype == pl.String and labels.str.contains(r"^\d{4}\D{1,2}\d\d?$").all()
        same_width = stamps and labels.str.len_chars().n_unique() == 1
        times = labels if same_width else labels.cast(pl.Float64, strict=False)
    return None if times is None or times.null_count() else times


def time_order(labels: pl.Series, title: str, stamped: bool = False) -> Array | None:
    """The rows from the earliest on, or None if they are so already or the labels are no times."""
    times = sortable(labels, title, stamped)
    if (
        times is None
        or times.is_sorted()
        or (times.dtype.is_float() and not times.is_unique().all())
    ):
        return None
    if times.is_sorted(descending=True):
        return np.arange(len(times))[::-1].copy()
    # Times that repeat out of order belong to several series, one after the other.
    return times.arg_sort().to_numpy() if times.n_unique() > 0.9 * len(times) else None


def times_across(titles: list[str]) -> list[int]:
    """The columns whose titles are years or dates in order, if most are."""
    dated = [
        at
        for at, title in enumerate(titles)
        if re.match(r"X?(1[5-9]|2[01])\d\d\b|\d\d?[/.]\d\d?[/.]\d", title)
    ]
    if len(dated) < max(5, len(titles) / 2):
        return []
    names = pl.Series([titles[at] for at in dated])
    times = to_dates(names)
    times = names if times is None else times
    ordered = times.is_sorted() or times.is_sorted(descending=True)
    years = whole_numbers(names)
    # Wavelengths and channels are numbered too, but seldom only within our centuries.
    if years is not None and (years.to_numpy().max() > 2101 or len(dated) < len(titles) - 6):
        return []
    return dated if ordered and times.is_unique().all() else []
