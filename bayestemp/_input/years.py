"""A span of years, as users give it."""

from numbers import Integral
from typing import Any

from bayestemp._core.errors import InputError


def checked_years(years: Any) -> tuple[int, int]:
    if isinstance(years, range) and len(years) and years.step == 1:
        years = years[0], years[-1]
    try:
        first, last = years
    except (TypeError, ValueError):
        first = last = None
    if not all(isinstance(year, Integral) and 1 <= int(year) <= 9999 for year in (first, last)):
        raise InputError(
            f"The years must be a first and a last, as in (1991, 2020), not {years!r}."
        )
    if last < first:
        raise InputError(f"The years {first}-{last} end before they start. Give {last}-{first}.")
    return int(first), int(last)
