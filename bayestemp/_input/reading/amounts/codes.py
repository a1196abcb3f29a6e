"""The codes for a missing amount. Those of temperature, such as 99.9, may well be rain."""

import numpy as np

from bayestemp._core.variables import PRCP
from bayestemp._input.reading.amounts.units import MM_IN
from bayestemp._input.reading.content import ValueBatch
from bayestemp._input.reading.units import CODES, SMALL_CODES

CODES_OR_AMOUNTS = np.array([*SMALL_CODES, 999, 999.9, 999.99], np.float32)
_CODES = np.setdiff1d(np.array([*CODES, 32766, 99999.9, 999999], np.float32), CODES_OR_AMOUNTS)
_NEGATIVE_CODES = -np.r_[_CODES, CODES_OR_AMOUNTS, np.array([9.9, 9.99, 9.999], np.float32)]
_COMMON_MM = 50  # a smaller amount may be the commonest of its size by chance


def is_code(batch: ValueBatch) -> np.ndarray:
    large = np.flatnonzero((batch.value < 0) | (batch.value > 49))
    values, station = batch.value[large], batch.station[large]
    codes = np.isin(values, _CODES) | np.isin(values, _NEGATIVE_CODES) | (np.abs(values) >= 1e19)
    doubtful, in_mm = np.isin(values, CODES_OR_AMOUNTS), MM_IN[batch.unit or "mm"]
    others = ~codes & ~doubtful & (values < PRCP.highest / in_mm)

    def count(which: np.ndarray) -> np.ndarray:
        return np.bincount(station[which], minlength=len(batch.ids))[station]

    for code in np.unique(values[doubtful]):
        at, mm = values == code, float(code) * in_mm
        alone = count(others & (values > code / 2)) == 0
        # Even in whole millimetres, one amount is a fortieth of those within a fifth of it.
        too_often = count(at) > 2 + count(others & (np.abs(values - code) < code / 5)) / 4
        unreal = (too_often & (mm > _COMMON_MM)) | (alone & (mm > PRCP.rarely_above))
        codes |= at & (unreal | (mm > PRCP.highest))
    found = np.zeros(len(batch.value), bool)
    found[large] = codes
    return found
