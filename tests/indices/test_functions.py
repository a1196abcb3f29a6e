"""Users' own functions, against the same sums in NumPy."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
import xclim

import bayestemp as bt
from tests.any_xclim import directly, functions
from tests.indices.made_up import made_up, made_up_grid, with_rain

pytestmark = pytest.mark.filterwarnings(
    "error",
    "ignore:.*too few replicates",
    "ignore:numpy.nd",
    "ignore:::xclim",
    "ignore:.*future version of xclim",
)


@pytest.fixture(scope="module")
def ensemble():
    return with_rain(made_up([45, 46], warmth=(0, 4)))


def literally(function, ensemble):
    """Call a function of NumPy series for each member, year and site."""
    years = [days.tasmax.values for _, days in ensemble.groupby("time.year")]
    return np.stack([np.apply_along_axis(function, 1, year) for year in years], 1)


def hot_days(tasmax, limit=28):
    """Days hotter than the limit.

    Not part of the name.
    """
    return (tasmax > limit).sum("time")


def by_a_loop(days):
    days["spare"] = days.tasmax
    return sum(1 for value in days.tasmax.values if value > 28)


class Callable:
    def __call__(self, tmax):
        return np.count_nonzero(tmax > 28)


WAYS = {
    "series by name": hot_days,
    "the Dataset": lambda days: (days.tasmax > 28).sum("time"),
    "no dimension named": lambda days: (days.tasmax > 28).sum(),
    "a loop": by_a_loop,
    "an object": Callable(),
    "pandas": lambda tasmax: tasmax.to_series().gt(28).sum(),
    "a Dataset back": lambda days: (days[["tasmax"]] > 28).sum("time"),
    "its own years": lambda days: (days.tasmax > 28).resample(time="YS").sum(),
    "its own groups": lambda days: (days.tasmax > 28).groupby("time.year").sum(),
    "our years": lambda tasmax, freq: (tasmax > 28).resample(time=freq).sum(),
    "xclim's": partial(functions.tx_days_above, thresh="28 degC"),
}


@pytest.mark.parametrize("way", WAYS)
def test_any_way_of_writing_it_gives_the_same(ensemble, way):
    found = bt.indices(ensemble, {"hot": WAYS[way]}).hot
    assert found.dims == ("realization", "year", "site")
    np.testing.assert_array_equal(found, literally(lambda x: (x > 28).sum(), ensemble))
    assert "spare" not in ensemble


def test_a_function_never_sees_one_series_mixed_with_another(ensemble):
    found = bt.indices(ensemble, lambda tasmax: tasmax.max("time") - tasmax.mean())
    expected = literally(lambda x: x.max() - x.mean(), ensemble)
    np.testing.assert_allclose(found["index"], expected, rtol=1e-5)


def test_one_that_makes_its_own_years_may_look_across_them(ensemble):
    def coldest(days):
        return days.tas.rolling(time=40).mean().resample(time="YS").min()

    expected = coldest(ensemble.assign(tas=(ensemble.tasmin + ensemble.tasmax) / 2))
    np.testing.assert_allclose(bt.indices(ensemble, coldest).coldest, expected, atol=1e-4)


def test_names_units_options_and_dates(ensemble):
    limits = xr.DataArray([20, 30], {"site": ["s1", "s0"]})
    result = bt.indices(
        ensemble,
        {
            "hot": partial(hot_days, limit=limits),
            "total": lambda pr: pr.sum("time"),
            "summer": lambda pr: (
                pr.sel(time=pr.time.dt.month == 7).sum("time").assign_attrs(units="mm")
            ),
            "when": lambda days: days.time.dt.year[0] + 0 * days.pr.sum("time"),
        },
        above={"hot": 10},
    )
    expected = (ensemble.tasmax > limits).groupby("time.year").sum()
    np.testing.assert_array_equal(
        result.hot, expected.sel(site=result.site).transpose(*result.hot.dims)
    )
    assert result.hot.long_name == "Days hotter than the limit"
    assert (result.hot.units, result.total.units, result.summer.units) == ("1", "1", "mm")
    assert (result.when == result.year).all()
    assert bt.indices(ensemble, hot_days).indices == "hot_days"


def test_southern_years_masked_cells_and_derived_variables():
    grid = with_rain(made_up_grid()).chunk(lat=2)
    grid["evspsblpot"] = grid.tasmax / 10
    balance = bt.indices(grid, lambda pr, evspsblpot: (pr - evspsblpot).sum("time"))["index"]
    assert balance[..., 0, 0].isnull().all()
    for row, year in ((0, slice("2003-07", "2004-06")), (2, "2003")):
        expected = (grid.pr - grid.evspsblpot).sel(time=year).sum("time")[:, row, 1]
        np.testing.assert_allclose(balance[:, 0, row, 1], expected, rtol=1e-5)


def test_a_function_is_spared_the_masked_cells():
    grid = made_up_grid(lat=(40.0, 41.0))
    found = bt.indices(grid, lambda tasmax: tasmax.argmax("time"))["index"]
    assert found[..., 0, 0].isnull().all()
    np.testing.assert_array_equal(found[..., 1, :], literally(np.argmax, grid.isel(lat=1)))


def test_only_gaps_in_what_it_uses_blank_a_year(ensemble):
    gappy = ensemble.copy(deep=True)
    gappy.pr[0, 10, 0] = gappy.tasmax[0, 400, 0] = np.nan
    found = bt.indices(gappy, lambda days: days.tasmax.max("time"))["index"]
    assert np.argwhere(found.isnull().values).tolist() == [[0, 1, 0]]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda days: days.tasmax.rolling(time=5).mean(), "gives 365 values for one year"),
        (lambda days: days.max("time"), "gives tasmin, tasmax.*one variable"),
        (lambda days: days.wind.max(), "fails with AttributeError.*wind"),
        (lambda tasmax: tasmax.idxmax("time"), "datetime64.* where numbers are wanted"),
        (lambda tasmax, limit: 0, "needs limit.*functools.partial"),
        (lambda: 0, "takes no series"),
        (partial(functions.frost_days, freq="MS"), "Leave freq out"),
        (lambda days: days.tasmax.resample(time="YS").max(), "2 values.*parameter freq"),
        (lambda pr: pr.sum("time"), "no precipitation"),
        (3, "or a function, not 3"),
    ],
)
def test_functions_that_are_no_index_are_told_why(function, message):
    with pytest.raises(bt.InputError, match=message):
        bt.indices(made_up([-45], members=2, start="2001-01-01"), function)


@pytest.mark.parametrize("calendar", ["gregorian", "noleap"])
def test_centuries_fold_to_what_xclim_gives_year_by_year(calendar):
    days = made_up([-45], members=2, start="1850-01-01", end="1955-06-30", calendar=calendar)
    whole = days.sel(time=slice("1850-07", None))
    for name in whole:
        whole[name].attrs["standard_name"] = "air_temperature"
    # This looks a month back, across the turn of the year.
    back = partial(
        functions.hot_spell_frequency, thresh="5 degC", window=30, resample_before_rl=False
    )
    found = bt.indices(days, {"a": "first_autumn_frost", "b": xclim.atmos.tx_max, "c": back})
    first_frost = partial(functions.first_day_temperature_below, after_date="01-01")
    np.testing.assert_array_equal(
        found.a, first_frost(whole.tasmin, freq="YS-JUL").transpose(*whole.tasmax.dims)
    )
    hottest = directly(xclim.atmos.tx_max, ds=whole, freq="YS-JUL")
    np.testing.assert_allclose(found.b, hottest, rtol=1e-6)
    np.testing.assert_array_equal(
        found.c, back(whole.tasmax, freq="YS-JUL").transpose(*whole.tasmax.dims)
    )


def test_an_index_that_weighs_all_years_is_not_folded():
    def anomaly(tasmax, freq):
        return (tasmax - tasmax.mean("time")).resample(time=freq).max()

    anomaly.__module__ = "xclim.made_up"
    days = made_up([45], members=1, start="1850-01-01", end="1955-12-31")
    np.testing.assert_allclose(bt.indices(days, anomaly).anomaly, anomaly(days.tasmax, "YS"), 1e-5)
