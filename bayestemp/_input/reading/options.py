"""What the user says of the tables: which columns to read, the encoding, the headings' line."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from numbers import Integral

from bayestemp._core.errors import InputError, listed
from bayestemp._core.variables import PRCP, TEMPERATURES, VARIABLES, Variable
from bayestemp._input.reading.amounts.headings import amount_rank
from bayestemp._input.reading.headings import PLACE_ROLES, ROLES, VALUE_ROLES, role_of

DATE_ORDERS = ("dmy", "mdy", "ymd")
DAY_COUNTS = ("yyddd", "excel")  # the two readings of a date of five digits


@dataclass(frozen=True)
class Options:
    """`columns` gives a role its heading, or its position from 1. `header_line` is 0 for none."""

    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    header_line: int | None = None
    precipitation: bool = False  # whether to read it

    @classmethod
    def checked(
        cls,
        columns: Mapping[str, str | int] | None = None,
        encoding: str | None = None,
        header_line: int | None = None,
        precipitation: bool = False,
    ) -> "Options":
        if header_line is not None and not (isinstance(header_line, Integral) and header_line >= 0):
            raise InputError(
                f"--header-line {header_line} is no line. Count from 1, or give 0 for no headings."
            )
        chosen = _checked_columns(columns)
        if PRCP.name in chosen and not precipitation:
            raise InputError(
                f"--columns {PRCP.name}= has no use without --precipitation. Add that, or leave "
                "this out."
            )
        return cls(chosen, _checked_encoding(encoding), header_line, precipitation)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return VARIABLES if self.precipitation else TEMPERATURES

    def role_of(self, heading: str) -> str | None:
        """Precipitation has no say in a table's layout unless it is asked for."""
        is_amount = self.precipitation and amount_rank(heading) is not None
        return role_of(heading) or (PRCP.name if is_amount else None)

    @property
    def positions(self) -> dict[str, int]:
        return {role: int(name) for role, name in self.columns.items() if name.isdecimal()}

    def for_lists(self) -> "Options":
        """A station list is laid out in its own way, whatever was said of the records."""
        roles = ("station", *PLACE_ROLES)
        return Options({r: name for r, name in self.columns.items() if r in roles}, self.encoding)


def _checked_columns(columns: Mapping[str, str | int] | None) -> dict[str, str]:
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError("columns must map roles to headings, as in {'tmin': 'Low'}.")
    chosen = {str(role).lower(): str(name).strip() for role, name in (columns or {}).items()}
    if unknown := [role for role in chosen if role not in (*ROLES, "order")]:
        raise InputError(
            f"--columns has no role {listed(unknown)}. The roles are {', '.join(ROLES)} and order."
        )
    if chosen.get("order", "dmy") not in (orders := (*DATE_ORDERS, *DAY_COUNTS)):
        raise InputError(
            f"--columns order={chosen['order']} is unknown. Choose from {', '.join(orders)}."
        )
    for first, second in combinations([name for name in VALUE_ROLES if name in chosen], 2):
        if chosen[first] == chosen[second]:
            raise InputError(
                f"--columns gives {chosen[first]!r} for both {first} and {second}. Name two."
            )
    return chosen


def _checked_encoding(encoding: str | None) -> str | None:
    try:
        b"\xff".decode(encoding or "utf-8", "replace")  # a look-up would pass base64 and its like
        return codecs.lookup(encoding).name if encoding else None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding {encoding} is unknown. Give a name such as utf-8, cp1252, cp932 or gbk."
        ) from None
