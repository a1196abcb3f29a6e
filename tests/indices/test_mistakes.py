"""Each mistake gets a message with its cause and the choices."""

from functools import partial

import pytest
import xclim

import bayestemp as bt
from tests.indices.made_up import made_up

TWO = ["frost_days", "heat_wave_days"]


@pytest.mark.parametrize(
    ("index", "options", "message"),
    [
        ("frostdays", {}, "Unknown index 'frostdays'. Did you mean frost_days.*heat_wave_days"),
        ([], {}, "No index was named"),
        (
            xclim.atmos.wetdays,
            {},
            r"no precipitation \(pr\).* for wetdays. Fit with --precipitation",
        ),
        (["frost_days", "snowfall"], {}, "needed for snowfall. Fit with --precipitation"),
        (xclim.atmos.calm_days, {}, "needs sfcWind"),
        ("wet_days", {"threshold": 0}, "an amount above 0"),
        ("wet_days", {"threshold": "3ft"}, "such as 25, 25mm or 1in, not '3ft'"),
        ("snowfall", {"threshold": "1mm"}, "a number of °C"),
        (["frost_days", "snowfall"], {"threshold": 1}, "which index the threshold is for"),
        ("wet_days", {"above": "1in"}, "must be a number"),
        ("wettest_day", {"above": "04-15"}, "must be an amount"),
        (xclim.atmos.corn_heat_units, {}, "does not give one value a year"),
        (xclim.atmos.fire_season, {}, "does not give one value a year"),
        (partial(xclim.atmos.frost_days, freq="MS"), {}, "Leave freq out"),
        (partial(xclim.atmos.frost_days, thresh="3 mm"), {}, "xclim cannot compute frost_days"),
        (["frost_days", xclim.atmos.frost_days], {}, "both called frost_days"),
        ({"a b": "frost_days"}, {}, "cannot name an index"),
        ({"year": "frost_days"}, {}, "year would name two things"),
        ({"a": "frost_days", "a_mean": "frost_days"}, {}, "a_mean would name two things"),
        (TWO, {"threshold": 3}, "which index the threshold is for: frost_days, heat_wave_days"),
        (TWO, {"threshold": {"hottest_day": 3}}, "only these take one: frost_days"),
        ("hottest_day", {"threshold": 35}, "use 'above' or 'below'"),
        ("frost_days", {"threshold": 273.15}, "°C from -90 to 60"),
        (TWO, {"above": 3}, "Say which index 'above' is for"),
        (TWO, {"below": {"frost": 3}}, "'frost', which was not asked for"),
        ("frost_days", {"above": "04-15"}, "must be a number"),
        ("last_spring_frost", {"above": "15-04"}, "month and day such as '04-15'"),
        (TWO, {"quantiles": [5, 95]}, "from 0 to 1"),
        (TWO, {"return_periods": [0.1]}, "years above 1"),
        (TWO, {"spell_days": 0}, "whole number of days"),
        (TWO, {"mean_days": 0}, "mean_days must be a whole number from 1"),
        (TWO, {"missing_days": 0.1}, "missing_days must be a whole number from 0"),
        (TWO, {"year_start": 13}, "month from 1 to 12"),
    ],
)
def test_bad_questions(index, options, message):
    with pytest.raises(bt.InputError, match=message):
        bt.indices(made_up(members=1), index, **options)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda e: e.tasmin.values, "not a ndarray"),
        (lambda e: e.tasmin.rename(None), "has no name"),
        (lambda e: e.drop_vars("tasmin"), "has no tasmin"),
        (lambda e: e.drop_vars("time"), "has no time"),
        (lambda e: e.assign(tasmin=e.tasmin.assign_attrs(units="K")), "tasmin in K"),
        (lambda e: e.isel(time=slice(0)), "no run of dates"),
        (lambda e: e.sel(time=e.time.dt.month < 7), "day by day after 2003-06-30"),
        (lambda e: e.sel(time="2003"), "no whole year that begins on 07-01 .a southern year"),
        (lambda e: e.isel(time=slice(364)), "2003-01-01 to 2003-12-30, and holds no whole year"),
    ],
)
def test_bad_ensembles(spoil, message):
    with pytest.raises(bt.InputError, match=message):
        bt.indices(spoil(made_up(members=1)), "frost_days")


def test_too_few_replicates_are_named_and_the_rest_stands():
    with pytest.warns(bt.BayestempWarning, match="1 member.*too few replicates.*needs 5 draws"):
        result = bt.indices(made_up().isel(realization=1), "frost_days")
    assert result.frost_days_climate_share.isnull().all()
    assert result.frost_days_mean.notnull().all()


def test_a_rough_split_and_a_long_return_period_are_named():
    ensemble = made_up([45] * 5, members=12, end="2003-12-31")
    ensemble = ensemble.assign_coords(draw=ensemble.realization % 6)
    with (
        pytest.warns(bt.BayestempWarning, match="share of frost_days has a standard error above"),
        pytest.warns(bt.BayestempWarning, match="12 years between them.*of 20 years.*100 or more"),
    ):
        bt.indices(ensemble, "frost_days", return_periods=[2, 20])
