"""Precipitation's statistics against literal ones in pandas, and its scores on planted faults."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayestemp._validation.comparison import Comparison, describe_member, describe_record, stacked
from bayestemp._validation.precipitation import describe_precipitation
from bayestemp._validation.scores import score_rows, station_scores
from bayestemp._validation.subjects import PRECIPITATION
from tests.validation.made_up import rain
from tests.validation.test_statistics import DATES, SEASON, anomaly
from tests.validation.test_validator import told, wrong

pytestmark = pytest.mark.filterwarnings("error")

GAUGES, YEARS = 5, 20
SUMMER = np.tile((np.arange(365) >= 151) & (np.arange(365) < 243), YEARS)


@pytest.fixture(scope="module")
def series():
    values = rain(np.random.default_rng(0), 3, 8, gaps=0.05)
    values[0, 1, 400:700] = np.nan
    return values


@pytest.fixture(scope="module")
def found(series):
    return {name: values[0] for name, values in describe_precipitation(series).items()}


def test_a_gauge(series, found):
    mm = pd.Series(series[0, 1], DATES, float)
    wet, whole = (mm >= 1).astype(float).where(mm.notna()), mm.groupby(DATES.year).count() >= 300
    assert not whole.all()
    normal = mm.groupby(DATES.month).transform("mean")
    years = mm.groupby(DATES.year).sum() / normal.where(mm.notna()).groupby(DATES.year).sum()
    dry_days = [0]
    for amount in mm:
        dry_days.append(0 if amount >= 1 else dry_days[-1] + (amount < 1))
    expected = {
        "monthly_total": normal["2001"].resample("MS").sum(),
        "annual_total": normal["2001"].sum(),
        "total_spread": years[whole].std(),
        "wet_share": wet.groupby(DATES.month).mean(),
        "wet_amount": mm.where(mm >= 1).groupby(SEASON).mean(),
        "heavy": mm.groupby(SEASON).quantile(0.99),
        "wettest_day": mm.groupby(DATES.year).max()[whole].mean(),
        "wettest_five": mm.rolling(5).sum().groupby(DATES.year).max()[whole].mean(),
        "wettest_ever": mm.max(),
        "dry_spell": pd.Series(dry_days[1:]).groupby(DATES.year).max()[whole].mean(),
        "wet_after_wet": wet.where(wet.shift() == 1).groupby(SEASON).mean(),
    }
    for name, value in expected.items():
        assert_allclose(found[name][:, 1], value, rtol=1e-5, err_msg=name)


def test_the_link_to_temperature(series, found):
    days = pd.DataFrame({"mm": series[0, 1], "warmth": anomaly(series[1, 1])}).dropna()
    means = days.warmth.groupby([days.mm >= 1, days.index.month % 12 // 3]).mean().unstack(0)
    assert_allclose(found["wet_warmth"][:, 1], means[True] - means[False], atol=1e-4)
    months = days.resample("MS").mean()[days.resample("MS").size() >= 20]
    months["mm"] **= 0.5
    months -= months.groupby(months.index.month).transform("mean")
    expected = [one.mm.corr(one.warmth) for _, one in months.groupby(months.index.month % 12 // 3)]
    assert_allclose(found["total_warmth"][:, 1], expected, atol=1e-4)


def test_gauges_together(series, found):
    frame = pd.DataFrame(series[0].T, DATES)
    for season, days in frame.groupby(SEASON):
        for name, values in {"pair": days**0.5, "wet_pair": (days >= 1) + 0 * days}.items():
            expected = values.corr().to_numpy()[[0, 0, 1], [1, 2, 2]]
            assert_allclose(found[name][season], expected, atol=1e-4)
    regional = frame.mean(axis=1).where(frame.count(axis=1) >= 2).groupby(DATES.year)
    wettest = regional.max()[regional.count() >= 300].mean()
    assert found["regional_wettest"].item() == pytest.approx(wettest, 1e-5)


def judge_by(record):
    described = describe_record(record, [np.arange(GAUGES)], 0, PRECIPITATION)

    def compare(ensemble):
        members = stacked(describe_member(record, one, PRECIPITATION) for one in ensemble)
        return Comparison(*described, members, PRECIPITATION)

    return compare


def scored(comparison):
    return pd.DataFrame(score_rows(comparison, seen_by_fit=False)).set_index("score", drop=False)


@pytest.fixture(scope="module")
def members():
    rng = np.random.default_rng(2)
    return np.array([rain(rng, GAUGES, YEARS) for _ in range(20)])


@pytest.fixture(scope="module")
def record():
    return rain(np.random.default_rng(1), GAUGES, YEARS, gaps=0.05)


@pytest.fixture(scope="module")
def judge(record):
    compare = judge_by(record)
    return lambda ensemble: scored(compare(ensemble))


def test_a_perfect_ensemble_passes(judge, members):
    scores = judge(members)
    assert not wrong(scores)
    assert (scores.verdict == "within noise").mean() > 0.8


def test_too_much_rain_is_caught_and_measured(judge, members):
    scores = judge(members * np.array([1.4, 1])[:, None, None])
    assert wrong(scores) >= {"annual_total_cover90", "heavy_error", "wettest_record_share"}
    assert not wrong(scores) & {"total_spread_ratio", "amount_pair_mae", "total_warmth_mae"}
    for name in ("annual_total_bias", "monthly_total_error", "wettest_five_error"):
        assert scores.value[name] == pytest.approx(0.4, abs=0.1)
    assert "mostly too wet" in told(scores, "wrong")["Annual totals"]


def test_storms_that_do_not_last_are_caught(judge, members):
    days = np.arange(YEARS * 365).reshape(YEARS, 365)
    order = np.random.default_rng(3).permuted(days, axis=0).ravel()  # keeps the seasons
    scores = judge(members[..., order])
    assert wrong(scores) >= {"wet_after_wet_mae", "dry_spell_error", "wettest_five_error"}
    assert not wrong(scores) & {"monthly_total_error", "wet_share_mae", "wet_pair_mae"}
    assert scores.value["total_spread_ratio"] < 0.75
    assert "too short" in told(scores, "wrong")["The year's longest dry spell"]


def test_gauges_that_do_not_share_their_storms_are_caught(judge, members):
    apart = np.stack([np.roll(members[:, :, g], 365 * g, -1) for g in range(GAUGES)], 2)
    assert wrong(judge(apart)) == {"amount_pair_mae", "wet_pair_mae", "regional_wettest_ratio"}


def test_rain_that_ignores_temperature_is_caught(judge, members):
    unlinked = np.stack([members[:, 0], np.roll(members[:, 1], 1, 0)], 1)
    assert wrong(judge(unlinked)) == {"wet_warmth_mae", "total_warmth_mae"}


def test_rainless_summers_and_a_rainless_gauge(record, members):
    climate = np.ones((2, GAUGES, YEARS * 365), np.float32)
    climate[0][:, SUMMER], climate[0, 0] = 0, 0
    drizzle = np.zeros_like(climate)
    drizzle[0, :, ::30] = 0.05  # no model gives exactly nothing
    comparison = judge_by(record * climate)(members * climate + drizzle)
    scores = scored(comparison)
    assert np.isfinite(scores[["value", "noise"]]).all(axis=None)
    assert not wrong(scores)
    rainless = {name: values[0] for name, values in station_scores(comparison, 0).items()}
    assert rainless["annual_total_error"] == pytest.approx(0.05 * 365 / 30 / 24, rel=0.1)
    assert rainless["dry_spell_error"] == 0
    assert comparison.observed["dry_spell"][0, 0, 0] == pytest.approx(365, abs=2)
    assert np.isnan([rainless["total_spread_ratio"], rainless["wet_after_wet_mae"]]).all()


def test_a_network_where_it_never_rains(record, members):
    dry = np.array([0, 1], np.float32)[:, None, None]
    compare = judge_by(record * dry)
    right, soaked = scored(compare(members * dry)), scored(compare(members))
    assert set(right.verdict) == {"within noise", "not judged"}
    assert wrong(soaked) >= {"annual_total_error", "wet_share_mae", "dry_spell_error"}
    assert soaked.value.max() < 100
