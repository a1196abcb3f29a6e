import numpy as np
import pytest

from bayestemp._weather import noise


def test_keyed_normals_are_independent_and_standard():
    codes = noise.cell_codes(np.argwhere(np.ones((10, 10, 3))) - 4)
    values = noise.normals(np.uint64(1), codes, -500, 1000)
    assert (values.mean(), values.std(), np.mean(values**4)) == pytest.approx((0, 1, 3), abs=0.04)
    for axis in range(3):
        assert abs(np.mean(values * np.roll(values, 1, axis))) < 0.006
    np.testing.assert_array_equal(
        noise.normals(np.uint64(1), codes[7:9], 0, 5), values[500:505, :, 7:9]
    )
