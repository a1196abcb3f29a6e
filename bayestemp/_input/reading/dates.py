"""Dates in one column or several, in any usual spelling. The day-month order is never guessed."""

import datetime
import re
import unicodedata

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.variables import NAMES
from bayestemp._input.findings import Findings
from bayestemp._input.reading.content import NotDaily
from bayestemp._input.reading.headings import DATE_ORDERS, words
from bayestemp._input.reading.table import Column, Table

NO_DATE = np.iinfo(np.int32).min
_MONTHS = [
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maer|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
]
_MONTH = re.compile("|".join(f"({names})" for names in _MONTHS))
_TIME = re.compile(
    r"(?:[T_, ]+|(?<=\d{4}):)\d{1,2}:\d\d.*$|(?<=\d)T\d{2,6}Z?$|(?<=\d)Z$", re.IGNORECASE
)
_ORDER_NAMES = {"dmy": "day-month-year", "mdy": "month-day-year", "ymd": "year-month-day"}
_EXCEL_EPOCH = datetime.date(1899, 12, 30)
_NOTHING = (0, 0, 0, False)


def day_numbers(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Count days from 1970, with NO_DATE for those that the calendar lacks."""
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
    first, following = (m.astype("M8[M]").astype("M8[D]").astype(int) for m in (months, months + 1))
    return np.where(valid & (first + day <= following), first + day - 1, NO_DATE)


def check_daily(days: np.ndarray, source: str) -> None:
    """Refuse dates that are all a month or more apart and on the same day of it, or nearly."""
    distinct = np.unique(days)
    if len(distinct) >= 6 and 28 <= np.diff(distinct).min() <= np.median(np.diff(distinct)) <= 31:
        raise _monthly(source)


def _monthly(source: str) -> NotDaily:
    return NotDaily(f"{source} holds monthly values. Daily records are needed: download those.")


def date_columns(table: Table) -> list[Column]:
    """Find the date's columns: one, or year and day of year, or year, month and day."""
    date, year, month, day, yearday = map(table.role, ("date", "year", "month", "day", "yearday"))
    if date and year and month and not day and max(map(len, date.cells)) <= 4:
        return [year, month, date]
    if date and ("date" in table.chosen or not (year and (day or yearday)) or _holds_dates(date)):
        return [date]
    if year and month and day:
        return [year, month, day]
    if year and (days := yearday or day):
        return [year, days]
    for column in table.columns[:8]:
        if _holds_dates(column):
            return [column]
    if month and any(map(table.role, NAMES)):
        raise _monthly(table.source)
    return []


def _holds_dates(column: Column) -> bool:
    cells = [column[row] for row in range(min(len(column.codes), 20))]
    dates = [c for c in cells if len(c) > 5 and not re.fullmatch(r"\d{1,7}([.,]\d*)?", c)]
    return sum(_date_numbers(cell)[2] > 0 for cell in dates) > sum(map(bool, cells)) / 2


def read_days(table: Table, columns: list[Column], findings: Findings) -> np.ndarray:
    if len(columns) == 1:
        return _distinct_days(table, columns[0], findings)[columns[0].codes]
    year, *rest = (column.map(_whole, int) for column in columns)
    if ((year > 0) & (year < 100)).any():
        year = np.where(columns[0].map(str.isdigit), _with_century(year, table, findings), 0)
    if len(rest) == 2:
        return day_numbers(year, *rest)
    first, last = (day_numbers(year, np.array(m), np.array(d)) for m, d in [(1, 1), (12, 31)])
    days = first + rest[0] - 1
    return np.where((first != NO_DATE) & (days >= first) & (days <= last), days, NO_DATE)


def _whole(cell: str) -> int:
    if match := re.fullmatch(r"([0-9]{1,4})([.,]0*)?", cell):
        return int(match[1])
    month = _MONTH.match("".join(words(cell)))
    return (month.lastindex or 0) if month else 0


def _distinct_days(table: Table, column: Column, findings: Findings) -> np.ndarray:
    cells = column.cells
    numbers = _iso_numbers(cells)
    for code in np.flatnonzero(numbers[:, 0] == 0):
        numbers[code] = _date_numbers(cells[code])
    first, second, third, unordered = numbers.T
    if ((first > 0) & (third == 0) & (unordered == 0)).sum() > (third > 0).sum():
        raise _monthly(table.source)
    if any(re.fullmatch(r"\d{5}([.,]\d+)?", cell) for cell in cells[:3]):
        findings.note("Dates of five digits were read as Excel's day numbers", table.source)
    days = day_numbers(first, second, third)
    if (which := unordered == 1).any():
        example = cells[int(np.argmax(which))]
        days[which] = _ordered(table, column.heading, example, numbers[which, :3], findings)
    return days


def _iso_numbers(cells: list[str]) -> np.ndarray:
    """Read YYYY-MM-DD and YYYYMMDD in bulk, since nearly all dates are written so."""
    numbers = np.zeros((len(cells), 4), int)
    letters = np.array(cells, "U11").view(np.uint32).reshape(-1, 11).astype(np.int32)
    dashed = (letters[:, [4, 7]] == ord("-")).all(1) & np.isin(letters[:, 10], [0, 32, ord("T")])
    digits = np.where(dashed[:, None], letters[:, [0, 1, 2, 3, 5, 6, 8, 9]], letters[:, :8]) - 48
    number = digits @ 10 ** np.arange(7, -1, -1)
    fits = ((digits >= 0) & (digits <= 9)).all(1) & (dashed | (letters[:, 8] == 0))
    year, month, day = number // 10_000, number // 100 % 100, number % 100
    # DDMMYYYY has a month of 17 to 20 when read this way, and is left to the slow path.
    fits &= dashed | (month <= 12)
    numbers[fits, :3] = np.column_stack([year, month, day])[fits]
    return numbers


def _date_numbers(cell: str) -> tuple[int, int, int, bool]:
    """Return year, month and day (0 if absent), or three numbers and True if order is open."""
    if len(cell) > 60:
        return _NOTHING
    cell = _TIME.sub("", unicodedata.normalize("NFKC", cell).strip("'\"= "))
    if match := re.fullmatch(r"([0-9]+)(?:[.,]0*|(?<=^\d{5})[.,]\d+)?", cell):
        return _compact_numbers(match[1])
    numbers = re.findall(r"[0-9]+", cell)
    if not numbers or max(map(len, numbers)) > 4:
        return _NOTHING
    values = [int(number) for number in numbers]
    names = re.findall(r"[a-z]{3,}", " ".join(words(cell))) if re.search(r"[^\W\d]", cell) else []
    # The last name is the month: a weekday before it, such as mardi, may look like one.
    months = [match.lastindex or 0 for name in names if (match := _MONTH.match(name))]
    if months and len(values) == 2:
        year_first = len(numbers[0]) == 4
        day, year = values[::-1] if year_first else values
        return _full_year(year, len(numbers[not year_first])), months[-1], day, False
    if months and len(values) == 1:
        return values[0], months[-1], 0, False
    if len(values) == 2 and re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/.]\d{4}", cell):
        return max(values), min(values), 0, False
    if len(values) != 3 or len(names) > 1:
        return _NOTHING
    return values[0], values[1], values[2], len(numbers[0]) < 4


def _compact_numbers(digits: str) -> tuple[int, int, int, bool]:
    if len(digits) == 5 or (len(digits) == 7 and 1 <= int(digits[4:]) <= 366 and digits > "1"):
        start = _EXCEL_EPOCH if len(digits) == 5 else datetime.date(int(digits[:4]) - 1, 12, 31)
        date = start + datetime.timedelta(int(digits if len(digits) == 5 else digits[4:]))
        wrapped = len(digits) == 7 and date.year != int(digits[:4])
        return _NOTHING if wrapped else (date.year, date.month, date.day, False)
    if len(digits) == 6 and "1700" < digits[:4] < "2200" and int(digits[4:]) <= 12:
        return int(digits[:4]), int(digits[4:]), 0, False
    if len(digits) == 8 and int(digits[4:6]) > 12:
        return int(digits[:2]), int(digits[2:4]), int(digits[4:]), True
    if len(digits) in (8, 10, 12, 14):
        return int(digits[:4]), int(digits[4:6]), int(digits[6:8]), False
    return _NOTHING


def _full_year(year: int, digits: int = 2) -> int:
    now = datetime.date.today().year
    return year if digits > 2 or year > 99 else now - (now - year) % 100


def _with_century(year: np.ndarray, table: Table, findings: Findings) -> np.ndarray:
    if (year < 100).any():
        note = "Two-digit years were taken to lie in the last hundred years"
        findings.note(note, table.source, doubtful=True)
    return np.where(year < 100, np.array([*map(_full_year, range(100))])[year % 100], year)


def _ordered(
    table: Table, heading: str, example: str, numbers: np.ndarray, findings: Findings
) -> np.ndarray:
    def read_as(order: str, findings: Findings) -> np.ndarray:
        year, month, day = (numbers[:, order.index(part)] for part in "ymd")
        return day_numbers(_with_century(year, table, findings), month, day)

    stated = re.search(r"(?i)\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", heading)
    order = table.chosen.get("order") or ("".join(stated.groups()).lower() if stated else "")
    if order not in DATE_ORDERS:
        orders = _plausible_orders({name: read_as(name, Findings()) for name in DATE_ORDERS})
        if "." in example[:3] and orders == ["dmy", "mdy"]:
            orders = ["dmy"]  # nobody puts the month first with dots
        if len(orders) > 1:
            raise InputError(
                f"{table.source}: dates such as {example!r} could be "
                f"{' or '.join(_ORDER_NAMES[name] for name in orders)}. Write them as YYYY-MM-DD, "
                f"or say which with {' or '.join(f'--columns order={name}' for name in orders)}."
            )
        order = orders[0]
        findings.note(f"Dates were read as {_ORDER_NAMES[order]}, the only fit", table.source)
    return read_as(order, findings)


def _plausible_orders(readings: dict[str, np.ndarray]) -> list[str]:
    valid = {order: np.unique(days[days != NO_DATE]) for order, days in readings.items()}
    most = max(map(len, valid.values()))
    orders = [order for order, days in valid.items() if len(days) == most]
    if most == 0:
        return orders[:1]
    # Twelve days in a row may be twelve first days of months, but thirteen cannot.
    in_a_row = {order: np.sum(np.diff(valid[order]) == 1) for order in orders}
    daily = [order for order in orders if most > 12 and in_a_row[order] > most / 2]
    return daily or orders
