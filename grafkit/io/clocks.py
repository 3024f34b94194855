"""The columns that say when a row was measured. They label the rows and are no data."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from grafkit.base.feedback import notice
from grafkit.io import words
from grafkit.io.cells import Cells
from grafkit.io.dates import date_readings, iso_text, to_dates
from grafkit.io.numbers import whole_numbers
from grafkit.io.profile import Profile
from grafkit.io.vertices import as_labels
from grafkit.linalg.products import Array

_CALENDAR = "year", "month", "day", "date"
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


def row_labels(column: pl.Series, title: str) -> Iterable[Any]:
    if (moments := moments_of(column, title)) is None:
        return as_labels(column)
    text = iso_text(moments)
    if column.dtype == pl.String and text[0] != column[0]:
        notice(f"Dates such as {column[0]!r} are written as {text[0]}.")
    if not moments.is_sorted():
        notice(f"The rows are not in order of {title}. They were kept in the order of the file.")
    return text.to_numpy()


def whole_clock(cells: Cells, label: int) -> pl.Series:
    """The labels, joined with a column beside them that goes on: a time of day, or a week."""
    column, title = cells.column(label), cells.title(label)
    if column.n_unique() == len(column) or column.null_count():
        return column
    coarse = column.cast(pl.String).str.strip_suffix(".0")
    for finer in (Profile(cells, at) for at in (label + 1, label - 1) if 0 <= at < cells.width):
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


def time_order(labels: pl.Series, title: str, stamped: bool = False) -> Array | None:
    """The rows from the earliest on, or None if they are so already or the labels are no times."""
    times = moments_of(labels, title)
    if times is None and (readings := date_readings(labels)):
        times = readings[0]  # day and month are in doubt, but not the order
    if times is None and (stamped or words.names_time(title)):
        stamps = labels.dtype == pl.String and labels.str.contains(r"^\d{4}\D{1,2}\d\d?$").all()
        same_width = stamps and labels.str.len_chars().n_unique() == 1
        times = labels if same_width else labels.cast(pl.Float64, strict=False)
        if not same_width and not times.is_unique().all():
            return None
    if times is None or times.null_count() or times.is_sorted():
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
