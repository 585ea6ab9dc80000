"""The order of injection, from the dates and times in a sample sheet."""

import re
from functools import lru_cache

import pandas as pd

from peakbridge.tables.grids.grid import Row
from peakbridge.tables.grids.numbers import MISSING
from peakbridge.tables.layouts.catalogue import header_key
from peakbridge.tables.wording import quoted

# A bare `date` or `time` is as often that of the sampling, so it comes second.
_OF_THE_RUN = "(?:acquisition|acquired|acq|run|injection|injected|analysis|measurement|measured)"
_WHEN = "(?:date(?:and)?time|timestamp|date|time|starttime|start|at|on)"
_NAMED_HEADER = re.compile(
    f"{_OF_THE_RUN}{_WHEN}|{_WHEN}(?:of)?{_OF_THE_RUN}|acquired|starttimestamp"
)
_BARE_HEADER = re.compile("date(?:and)?time|timestamp|date|time")
_TIME_OF_DAY = re.compile(r"\d:\d\d")
_DAY = re.compile(r"\d[-/.]\d+[-/.]\d|\d[-/ ,]*[a-z]{3,9}[-/ ,.]*\d", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"\d{4}\D")
_EXCEL_SERIAL = re.compile(r"[3-6]\d{4}(?:[.,]\d{1,20})?")
_WITH_DOTS = re.compile(r"\d\d?\.\d\d?\.\d")
_LONGEST = 60


def order_from_times(
    names: list[str], rows: list[Row], order_column: int | None
) -> tuple[list[str], int | None, list[str]]:
    """Each row's rank in time, the column of the dates, and any warning.

    There is no column if the sheet gives no times, and there are no ranks if they cannot be read.
    """
    columns = _time_columns(names, rows, order_column)
    if not columns:
        return [], None, []
    texts = [
        ""
        if any(row[at].lower() in MISSING for at in columns)
        or (row is rows[0] and not re.search(r"\d", row[columns[0]]))  # a row of units
        # A workbook gives a date alone as midnight.
        else " ".join([*(row[at].split(" 00:00")[0] for at in columns[:-1]), row[columns[-1]]])
        for row in rows
    ]
    orders = (True,) if any(map(_WITH_DOTS.match, texts)) else (False, True)
    readings = {_ranks(texts, day_first) for day_first in orders} - {None}
    if len(readings) != 1:
        cause = "could have the day or the month first" if readings else "cannot all be read"
        advice = (
            f"The dates in {quoted(names[columns[0]])} {cause}, so they give no injection order. "
            "Write them like 2024-03-31 14:05, or add a column `injection_order`."
        )
        return [], columns[0], [advice]
    return list(readings.pop() or ()), columns[0], []


def named_like_times(names: list[str]) -> list[int]:
    """The columns that may say when a sample was run, likeliest first."""
    headers = (_NAMED_HEADER, _BARE_HEADER)
    return [
        at for one in headers for at, name in enumerate(names) if one.fullmatch(header_key(name))
    ]


def _time_columns(names: list[str], rows: list[Row], order_column: int | None) -> list[int]:
    """One column with day and time, or one of each. An order column counts if it holds times."""
    candidates = named_like_times(names) if order_column is None else [order_column]

    def holding(pattern: re.Pattern[str], unless: str = "\n") -> list[int]:
        return [
            at
            for at in candidates
            if any(pattern.search(row[at][:_LONGEST]) and unless not in row[at] for row in rows)
        ]

    days, times = holding(_DAY), holding(_TIME_OF_DAY, unless=" 00:00:00")
    if both := [at for at in days if at in times]:
        return both[:1]
    return [days[0], times[0]] if days and times else _serial_columns(rows, candidates)[:1]


def _serial_columns(rows: list[Row], candidates: list[int]) -> list[int]:
    """The columns in which a spreadsheet left its count of days, with the time as the fraction."""

    def are_serials(cells: set[str]) -> bool:
        return all(map(_EXCEL_SERIAL.fullmatch, cells)) and any(c[5:].strip(".,0") for c in cells)

    return [at for at in candidates if are_serials({row[at] for row in rows} - {""})]


def _ranks(texts: list[str], day_first: bool) -> tuple[str, ...] | None:
    """None unless every text can be read in this way. Equal times share their rank."""
    try:
        moments = {text: _moment(text, day_first) for text in set(texts) - {""}}
    except (ValueError, OverflowError):
        return None
    rank = {moment: str(n) for n, moment in enumerate(sorted(set(moments.values())), 1)}
    return tuple(rank[moments[text]] if text else "" for text in texts)


@lru_cache(maxsize=2**16)  # The sheet of a study is read once for each of its tables.
def _moment(text: str, day_first: bool) -> pd.Timestamp:
    if _EXCEL_SERIAL.fullmatch(text):
        return pd.Timestamp("1899-12-30", tz="UTC") + pd.Timedelta(
            days=float(text.replace(",", "."))
        )
    if len(text) > _LONGEST or not _DAY.search(text):
        raise ValueError(text)
    # A zone's name is not understood, and would draw a warning; an offset is.
    plain = re.sub(r" (?![AP]M)[A-Z]{3,5}$", "", text)
    moment = pd.to_datetime(
        plain, format="mixed", dayfirst=day_first and not _YEAR_FIRST.match(text)
    )
    # pandas falls back on the other order, cell by cell, where the one asked for is impossible.
    lead = re.match(r"(\d\d?)[-/.]\d", text)
    if lead and int(lead[1]) != (moment.day if day_first else moment.month):
        raise ValueError(text)
    return moment if moment.tzinfo else moment.tz_localize("UTC")
