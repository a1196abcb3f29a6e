"""Dates in one column or several, in any usual spelling. The day-month order is never guessed."""

import datetime
import re

import numpy as np

from bayestemp._core.errors import InputError
from bayestemp._core.variables import PRCP
from bayestemp._input.reading.content import NotDaily
from bayestemp._input.reading.date_cells import date_numbers, full_year, iso_numbers, part_number
from bayestemp._input.reading.headings import role_of, squeezed
from bayestemp._input.reading.options import DATE_ORDERS, DAY_COUNTS
from bayestemp._input.reading.table import Column, Table

NO_DATE = np.iinfo(np.int32).min
_ORDER_NAMES = {"dmy": "day-month-year", "mdy": "month-day-year", "ymd": "year-month-day"}
_COUNT = re.compile(r"'?([0-9]{1,5})(?:[.,][0-9]*)?")
_COUNT_NAMES = {"yyddd": "YYDDD, a year and its day", "excel": "Excel's day numbers"}
_CENTURY = "Two-digit years were taken to lie in the last hundred years"
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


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
    return NotDaily(
        f"{source} holds monthly values. Daily records are needed: download those. If the days are "
        "in a column, name it with --columns day=NAME or date=NAME."
    )


def date_columns(table: Table) -> list[Column]:
    """Find the date's columns: one, or year and day of year, or year, month and day."""
    date, year, month, day, yearday = map(table.role, ("date", "year", "month", "day", "yearday"))
    if "date" not in table.chosen and "year" in table.chosen and (day or yearday):
        date = None
    if date and year and month and not day and max(map(len, date.cells)) <= 4:
        return [year, month, date]
    if date and ("date" in table.chosen or not (year and (day or yearday)) or _holds_dates(date)):
        return [date]
    if year and month and day and "yearday" not in table.chosen:
        return [year, month, day]
    if year and yearday:
        return [year, yearday]
    if year and day and not _holds_dates(day):
        _check_is_yearday(table, day)
        return [year, day]
    for column in table.columns[:8]:
        if _holds_dates(column):
            return [column]
    has_amounts = table.precipitation and table.rivals(PRCP.name)
    if month and not day and (table.has_temperatures or has_amounts):
        raise _monthly(table.source)
    return []


def _check_is_yearday(table: Table, day: Column) -> None:
    """Without a month, `day` counts through the year, unless the month was merely not known."""
    if max(map(part_number, day.cells)) > 31:
        return
    remedy = f"--columns yearday={day.heading or day.position}"
    for column in table.columns:
        months = {part_number(cell) for cell in column.cells if cell and cell != column.heading}
        is_free = not role_of(column.heading) and column not in table.taken
        # A month changes seldom, unlike a count of hours or a flag.
        steady = np.count_nonzero(np.diff(column.codes)) <= len(table) / 10 + 1
        if is_free and steady and months and months <= {*range(1, 13)} and months != {1}:
            raise InputError(
                f"{table.source} has no month, and {day.label} never passes 31. If {column.label} "
                f"is the month, give --columns month={column.heading or column.position}; if the "
                f"days count from 1 January, give {remedy}."
            )
    table.note(
        f"There is no month, so {day.label} was read as the day of the year, all in January. "
        f"Confirm that with {remedy}, or give --columns month=NAME",
        doubtful=True,
    )


def _holds_dates(column: Column) -> bool:
    cells = [column[row] for row in range(min(len(column.codes), 20))]
    dates = [c for c in cells if len(c) > 5 and not re.fullmatch(r"\d{1,7}([.,]\d*)?", c)]
    return sum(date_numbers(cell)[2] > 0 for cell in dates) > sum(map(bool, cells)) / 2


def read_days(table: Table, columns: list[Column]) -> np.ndarray:
    if len(columns) == 1:
        return days_in(table, columns[0])
    year, *rest = (column.map(part_number, int) for column in columns)
    if ((year > 0) & (year < 100)).any():
        year = np.where(columns[0].map(str.isdigit), _with_century(year), 0)
        table.note(_CENTURY, doubtful=True)
    return day_numbers(year, *rest) if len(rest) == 2 else _yeardays(year, rest[0])


def _yeardays(year: np.ndarray, yearday: np.ndarray) -> np.ndarray:
    first, last = (day_numbers(year, np.array(m), np.array(d)) for m, d in [(1, 1), (12, 31)])
    days = first + yearday - 1
    return np.where((first != NO_DATE) & (days >= first) & (days <= last), days, NO_DATE)


def days_in(table: Table, column: Column) -> np.ndarray:
    cells = column.cells
    numbers = iso_numbers(cells)
    others = np.flatnonzero(numbers[:, 0] == 0).tolist()
    for code in others:
        numbers[code] = date_numbers(cells[code])
    order = table.chosen.get("order") or column.order or _stated_order(column.heading)
    six = [code for code in others if len(cells[code]) == 6 and cells[code].isdecimal()]
    if six and (order in DATE_ORDERS or not numbers[six, 0].all()):  # or else they are YYYYMM
        numbers[six] = [[*(int(cells[code][n : n + 2]) for n in (0, 2, 4)), 1] for code in six]
    first, second, third, unordered = numbers.T
    if ((first > 0) & (third == 0) & (unordered == 0)).sum() > (third > 0).sum():
        raise _monthly(table.source)
    days = day_numbers(first, second, third)
    if (which := unordered == 1).any():
        example = cells[int(np.argmax(which))]
        days[which] = _ordered(table, order, example, numbers[which, :3])
    counts = {code: match[1] for code in others if (match := _COUNT.fullmatch(cells[code]))}
    if counts and (order == "yyddd" or 5 in map(len, counts.values())):
        days[list(counts)] = _counted(table, order, np.array(list(counts.values()), int))
    return days[column.codes]


def _stated_order(heading: str) -> str:
    if squeezed(heading) in ("yyddd", "yrdoy", "yrday"):
        return "yyddd"
    stated = re.search(r"(?i)\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", heading)
    stated = stated or re.search(r"(?i)\b([dmy])\1([dmy])\2([dmy])\3\b", heading)
    return "".join(stated.groups()).lower() if stated else ""


def _counted(table: Table, order: str, counts: np.ndarray) -> np.ndarray:
    """Read dates of five digits, in the file's order: Excel's day numbers, or YYDDD."""
    year, yearday = np.divmod(counts, 1000)
    if order not in DAY_COUNTS:
        could_be = np.mean((yearday >= 1) & (yearday <= 366)) > 0.99
        turns = (yearday[1:] == 1) & (yearday[:-1] >= 365) & (year[1:] != year[:-1])
        whole_year = yearday.min() == 1 and yearday.max() >= 365
        to_come = counts.max() > (datetime.date.today() - _EXCEL_EPOCH).days + 366
        evident = turns.any() or whole_year or to_come or counts.min() < 10_000
        order = "yyddd" if could_be and evident else "excel"
        read, other = _COUNT_NAMES[order], next(name for name in DAY_COUNTS if name != order)
        text = f"Dates of five digits were read as {read} (--columns order={other} overrides)"
        table.note(text, doubtful=bool(could_be))
    if order == "excel":
        return counts + (_EXCEL_EPOCH - datetime.date(1970, 1, 1)).days
    table.note(_CENTURY, doubtful=True)
    # A long record passes from 99 to 00 once at most; the last of its years sets the century.
    passed = np.cumsum(np.diff(year, prepend=year[0]) < -50)
    if passed[-1] == 1 and (np.diff(year + 100 * passed) >= 0).all():
        return _yeardays(year + 100 * passed + full_year(year[-1]) - year[-1] - 100, yearday)
    return _yeardays(_with_century(year), yearday)


def _with_century(year: np.ndarray) -> np.ndarray:
    return np.where(year < 100, np.array([*map(full_year, range(100))])[year % 100], year)


def _ordered(table: Table, order: str, example: str, numbers: np.ndarray) -> np.ndarray:
    def read_as(order: str) -> np.ndarray:
        year, month, day = (numbers[:, order.index(part)] for part in "ymd")
        return day_numbers(_with_century(year), month, day)

    if order not in DATE_ORDERS:
        orders = _plausible_orders({name: read_as(name) for name in DATE_ORDERS})
        if "." in example[:3] and orders == ["dmy", "mdy"]:
            orders = ["dmy"]  # nobody puts the month first with dots
        if len(orders) > 1:
            raise InputError(
                f"{table.source}: dates such as {example!r} could be "
                f"{' or '.join(_ORDER_NAMES[name] for name in orders)}. Write them as YYYY-MM-DD, "
                f"or say which with {' or '.join(f'--columns order={name}' for name in orders)}."
            )
        order = orders[0]
        table.note(f"Dates were read as {_ORDER_NAMES[order]}, the only fit")
    if (numbers[:, order.index("y")] < 100).any():
        table.note(_CENTURY, doubtful=True)
    return read_as(order)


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
