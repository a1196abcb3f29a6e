"""Credible intervals of return levels, where the true levels are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._indices.intervals import level_intervals
from bayestemp._indices.split import Design
from tests.indices.made_up import made_up, made_up_grid

CHANCES, PLACES = np.array([0.02, 0.9, 0.98]), 500


def ensemble_and_truth(law, draws, members, years, level_sd, scale_sd):
    """The truth is one more draw of the climate, as it is under an honest posterior."""
    rng, draw = np.random.default_rng(0), np.arange(members) % draws
    level, log_scale = rng.normal(0, [[[level_sd]], [[scale_sd]]], (2, draws + 1, PLACES))
    weather = law.rvs(size=(members, years, PLACES), random_state=rng)
    values = level[draw, None] + np.exp(log_scale[draw, None]) * weather
    truth = level[-1] + np.exp(log_scale[-1]) * law.ppf(CHANCES)[:, None]
    return level_intervals(values, Design(draw, years), CHANCES), truth


@pytest.mark.parametrize("law", [stats.gumbel_r(), stats.genextreme(0.25)], ids=["long", "bounded"])
@pytest.mark.parametrize(
    "design",
    [
        (50, 50, 30, 0.6, 0.15),
        (50, 50, 30, 2, 0.2),
        (10, 10, 30, 0.4, 0.1),
        (100, 100, 5, 0.5, 0.1),
    ],
)
def test_intervals_hold_the_true_level_nine_times_in_ten(law, design):
    bounds, truth = ensemble_and_truth(law, *design)
    covered = ((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])).mean(1)
    assert covered.mean() == pytest.approx(0.9, abs=0.05)
    assert (covered > 0.8).all() and (covered < 0.97).all()


@pytest.mark.parametrize("zeros", [0, 0.5, 0.98])
def test_a_heavy_tail_is_covered_however_many_years_have_nothing(zeros):
    rng, law, chances = np.random.default_rng(0), stats.genextreme(-0.2, 3), np.array([0.9, 0.99])
    scale, cut = rng.lognormal(0, 0.15, (61, 300)), max(law.ppf(zeros), 0)
    values = scale[:-1, None] * law.rvs(size=(60, 40, 300), random_state=rng) - cut
    truth = (scale[-1] * law.ppf(chances)[:, None] - cut).clip(0)
    bounds = level_intervals(values.clip(0), Design(np.arange(60), 40), chances, censored=True)
    covered = ((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])).mean(1)
    assert (covered > 0.84).all()
    needed = np.ptp(np.quantile(truth[1], [0.05, 0.95]))
    assert np.median(bounds[1, 1] - bounds[1, 0].clip(0)) < 2 * needed


def test_with_a_known_climate_the_ensembles_size_sets_the_width():
    widths = []
    for years in (20, 320):
        bounds, truth = ensemble_and_truth(stats.norm(), 20, 20, years, 0, 0)
        assert ((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])).mean() > 0.9
        widths.append((bounds[:, 1] - bounds[:, 0]).mean())
    assert widths[0] / widths[1] == pytest.approx(4, rel=0.2)


def test_every_level_has_an_interval_round_it_and_counts_are_never_negative():
    warmth = np.random.default_rng(0).normal(0, 1, (12, 1, 1)) + np.array([0, 9])
    ensemble = made_up((45.0, 45.0), end="2012-12-31", members=12, warmth=warmth)
    names = ["frost_days", "last_spring_frost", "hottest_day", "heat_wave_days"]
    with pytest.warns(bt.BayestempWarning, match="too few for a return period of 50"):
        found = bt.indices(ensemble, names, return_periods=[5, 20, 50])
    assert found.bound.values.tolist() == ["lower", "upper"]
    for name in (f"{index}_return_level_{tail}" for index in names for tail in ("high", "low")):
        level, interval = found[name], found[f"{name}_interval"]
        assert interval.dims == ("return_period", "bound", "site") and interval.units == level.units
        assert interval.where(level.isnull()).isnull().all()
        assert not ((interval[:, 0] > level) | (interval[:, 1] < level) | (interval < 0)).any()
        assert name.startswith("last") or interval[:2].notnull().all()
    assert (found.hottest_day_return_level_high_interval[:2].diff("bound") > 1.5).all()


def test_too_few_draws_give_no_interval_and_say_so():
    with pytest.warns(bt.BayestempWarning, match="or to give return levels an interval"):
        found = bt.indices(made_up(end="2012-12-31"), "hottest_day", return_periods=[2])
    assert found.hottest_day_return_level_high.notnull().all()
    assert found.hottest_day_return_level_high_interval.isnull().all()


def test_the_table_has_a_column_for_each_bound(tmp_path):
    made_up_grid(end="2009-12-31", members=6).to_netcdf(tmp_path / "grid.nc")
    options = [
        "--index",
        "coldest_night",
        "--return-periods",
        "5",
        "--out",
        str(tmp_path / "a.csv"),
    ]
    assert main(["indices", str(tmp_path / "grid.nc"), *options]) == 0
    table, name = pd.read_csv(tmp_path / "a.csv"), "return_level_low_5"
    assert len(table) == 5
    assert table[name].between(table[f"{name}_lower"], table[f"{name}_upper"], "neither").all()
