import numpy as np
import xarray as xr
from scipy import stats

from bayestemp._demo import tour


def test_chance_allows_less_where_errors_are_independent_than_where_cells_share_them():
    rng, dims = np.random.default_rng(0), ("chain", "draw", "month", "lat", "lon")
    own = xr.DataArray(rng.normal(size=(2, 10000, 12, 5, 5)), dims=dims)
    for draws, count in ((own, 300), (0 * own + own[..., 0, 0], 12)):
        expected = np.array(stats.binom.interval(0.95, count, 0.9)) / count
        np.testing.assert_allclose(tour._coverage_by_chance(draws), expected, atol=1.5 / count)
