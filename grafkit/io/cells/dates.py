"""Dates in the spellings that spreadsheets produce."""

import re

import polars as pl

_DAYS = [
    *(f"%Y{mark}%m{mark}%d" for mark in "-/."),
    "%Y年%m月%d日",
    *(
        f"{first}{mark}{second}{mark}{year}"
        for year in ("%y", "%Y")
        for first, second, marks in [("%d", "%m", "./-"), ("%m", "%d", "/-"), ("%d", "%B", "- /")]
        for mark in marks
    ),
    "%B %d, %Y",
    "%B %d %Y",
    "%d. %B %Y",
    "%A, %B %d, %Y",
    "%A, %d %B %Y",
]
_TIMES = ["", " %H:%M:%S%.f", " %H:%M", "T%H:%M:%S%.f", "T%H:%M", " %I:%M:%S %p", " %I:%M %p"]
_ZONE = r"(:\d\d(?:\.\d+)?) ?(Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)$"
_LIKE_A_DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}(\b|T)|.*[^\W\d]{3}.*\b\d{2,4}\b|\d{4}年")


def to_dates(column: pl.Series) -> pl.Series | None:
    """The column as date-times, if one spelling fits every cell and leaves no doubt.

    Where day and month could be swapped, the reading that puts the rows in order wins.
    """
    readings = date_readings(column)
    return readings[0] if len(readings) == 1 else None


def date_readings(column: pl.Series) -> list[pl.Series]:
    if column.dtype in (pl.Date, pl.Datetime):
        return [column.cast(pl.Datetime) if column.dtype == pl.Date else column]
    if column.dtype != pl.String or column.null_count() or not len(column):
        return []
    if not _LIKE_A_DATE.match(column[0]):
        return []
    if has_zones(column):
        zones = column.str.extract(_ZONE, 2).str.replace(":", "").str.pad_end(5, "0")
        hours = zones.cast(pl.Int64, strict=False).fill_null(0)
        offsets = (hours.sign() * (hours.abs() // 100 * 60 + hours.abs() % 100) * 60_000_000).cast(
            pl.Duration("us")
        )
        return [local - offsets for local in date_readings(column.str.replace(_ZONE, "$1"))]
    readings: list[pl.Series] = []
    for day in (it for it in _DAYS if it.startswith("%Y") == column[0][:4].isdecimal()):
        for time in _TIMES if ":" in column[0] else _TIMES[:1]:
            parsed = _parse(column.head(1), day + time) is not None and _parse(column, day + time)
            if isinstance(parsed, pl.Series) and not any(
                parsed.equals(other) for other in readings
            ):
                readings.append(parsed)
    if len(readings) > 1:
        rising = [reading for reading in readings if reading.is_sorted()]
        return rising or [reading for reading in readings if reading.is_sorted(descending=True)]
    return readings


def has_zones(column: pl.Series) -> bool:
    """Whether the cells are instants, with Z or an offset. They are compared in UTC."""
    return column.dtype == pl.String and re.search(_ZONE, column[0] or "") is not None


def iso_text(moments: pl.Series) -> pl.Series:
    if (moments == moments.dt.truncate("1d")).all():
        return moments.dt.to_string("%Y-%m-%d")
    return moments.dt.to_string("%Y-%m-%d %H:%M:%S%.f")


def _parse(column: pl.Series, spelling: str) -> pl.Series | None:
    parsed = column.str.to_datetime(spelling, strict=False, time_unit="us")
    # %Y also takes "24" for the year 24.
    return None if parsed.null_count() or (parsed.dt.year() < 1000).any() else parsed
