import numba
import numpy as np
import pytest

from bayestemp._core.vectors import WIDTH, aligned_zeros, plus_row, store, zeros


@numba.njit
def product(weights, table, out):
    for start in range(0, table.shape[1], WIDTH):
        total = zeros()
        for row in range(len(table)):
            total = plus_row(total, weights[row], table, row, start)
        store(total, out, 1, start)


def test_a_sum_of_rows_is_a_product_with_the_same_bits_in_any_column():
    rng, out = np.random.default_rng(0), np.zeros((3, 2 * WIDTH), np.float32)
    weights, table = (rng.standard_normal(shape, np.float32) for shape in (7, (7, 2 * WIDTH)))
    table[:, -1] = table[:, 3]
    product(weights, table, out)
    np.testing.assert_allclose(out[1], weights @ table, atol=1e-5)
    assert out[1, -1] == out[1, 3] and not out[::2].any()


@pytest.mark.parametrize("kind", [{"dtype": float}, {"dtype": np.float32, "order": "F"}])
def test_a_table_that_would_be_misread_is_refused(kind):
    with pytest.raises(numba.TypingError):
        product(np.ones(2, np.float32), np.ones((2, WIDTH), **kind), aligned_zeros(2, WIDTH))


def test_aligned_zeros():
    for rows in range(1, 9):
        room = aligned_zeros(rows, 5)
        assert room.shape == (rows, 5) and room.ctypes.data % 64 == 0 and not room.any()
