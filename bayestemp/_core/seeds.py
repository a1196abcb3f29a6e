"""Seeds: checked when given, drawn fresh when not."""

import secrets
from numbers import Integral

from bayestemp._core.errors import InputError


def choose_seed(seed: int | None) -> int:
    if seed is None:
        return secrets.randbelow(2**31)
    if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"The seed must be a whole number from 0 to 2**63 - 1, not {seed!r}.")
    return int(seed)
