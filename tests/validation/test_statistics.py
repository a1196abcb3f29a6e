"""Every statistic against a slow, literal version in pandas."""

from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from bayestemp._validation.catalogue import BY_NAME
from bayestemp._validation.statistics import LAGS, describe
from tests.validation.made_up import weather

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.date_range("2001", "2008-12-31")
DATES = DATES[~((DATES.month == 2) & (DATES.day == 29))]
SEASON = DATES.month % 12 // 3


@pytest.fixture(scope="module")
def series():
    values = weather(np.random.default_rng(0), 3, 8, gaps=0.05)
    values += np.linspace(0, 2, len(DATES), dtype=np.float32)
    values[:, 1, 400:700] = np.nan
    return values


@pytest.fixture(scope="module")
def found(series):
    return describe(series)


def anomaly(values):
    day = np.arange(len(values))
    harmonics = [f(2 * np.pi * k * day / 365) for k in (1, 2, 3) for f in (np.cos, np.sin)]
    design, seen = np.column_stack([day**0, day, *harmonics]), np.isfinite(values)
    return pd.Series(values - design @ np.linalg.lstsq(design[seen], values[seen])[0], DATES)


@pytest.mark.parametrize("v", [0, 1])
def test_a_station(series, found, v):
    raw, odd = pd.Series(series[v, 1], DATES), anomaly(series[v, 1])
    whole = raw.groupby(DATES.year).count() >= 300
    assert not whole.all()
    normals, end = raw.groupby(DATES.month).mean(), ["min", "max"][v]
    extreme = raw.groupby(DATES.year).agg(end)[whole].mean()
    expected = {
        "normal": normals,
        "sd": odd.groupby(DATES.month).std(),
        "tail": np.ravel([odd.groupby(SEASON).quantile(q) for q in (0.01, 0.99)]),
        "extreme": extreme,
        "peak": extreme - normals.agg(end),
        "annual_sd": odd.groupby(DATES.year).mean()[whole].std(),
    }
    for name, value in expected.items():
        assert_allclose(found[name][v, :, 1], value, atol=1e-4, err_msg=name)
    # Pearson's centres and scales each side apart, which differs a little where there are gaps.
    assert_allclose(found["autocorrelation"][v, :, 1], list(map(odd.autocorr, LAGS)), atol=0.01)


def test_spells(series, found):
    odd = anomaly(series[1, 0])
    low, high = (odd.groupby(SEASON).transform("quantile", q) for q in (0.1, 0.9))
    lasting = []
    for case, inside in enumerate([odd < low, odd > high]):
        runs = [list(days) for hit, days in groupby(DATES, inside.get) if hit]
        lengths = pd.Series([len(run) for run in runs], [run[0].year for run in runs])
        assert found["spell"][1, case, 0] == pytest.approx(lengths.mean())
        longest = lengths.groupby(level=0).max().mean()
        assert found["longest_spell"][1, case, 0] == pytest.approx(longest)
        lasting.append([(lengths >= days).mean() for days in range(1, 13)])
    assert_allclose(found["spells_lasting"][1, :, 0], np.mean(lasting, 0))


def test_stations_together(series, found):
    frame = pd.DataFrame({(v, s): anomaly(series[v, s]) for v in (0, 1) for s in range(3)})
    for season, days in frame.groupby(SEASON):
        matrix = days.corr().to_numpy()
        assert_allclose(found["pair"][1, season], matrix[[3, 3, 4], [4, 5, 5]], atol=1e-4)
        assert_allclose(found["cross"][0, season], matrix[:3, 3:].ravel(), atol=1e-4)
    regional = frame[0].mean(axis=1)[frame[0].count(axis=1) >= 2]
    assert found["regional_sd"][0].item() == pytest.approx(regional.std(), 1e-4)


def test_crossed_days_count_ties_and_not_gaps():
    series = weather(np.random.default_rng(1), 1, 1)
    series[1] = series[0] + 1
    series[1, 0, :3], series[0, 0, 100:165] = series[0, 0, :3], np.nan
    assert describe(series)["crossed"].item() == pytest.approx(1.0)


def test_what_cannot_be_measured_is_nan():
    series = weather(np.random.default_rng(2), 4, 2)
    series[:, 0], series[:, 1, 40:], series[:, 2] = np.nan, np.nan, 5.0
    found = describe(series)
    assert all(np.isnan(found[name][..., 0]).all() for name in ("normal", "spell", "extreme"))
    assert np.isfinite(found["normal"][0, :, 1]).tolist() == [True] + [False] * 11
    assert np.isnan(found["sd"][..., 2]).all()
    assert np.isnan(found["pair"]).all()
    assert np.isfinite(found["sd"][..., 3]).all()


def test_crps_is_the_fair_one():
    members = np.random.default_rng(3).normal(size=(7, 1, 1))
    literal = np.abs(members - 0.3).mean() - np.abs(members.T - members).sum() / (2 * 7 * 6)
    assert BY_NAME["normal_crps"].metric(np.array([[0.3]]), members) == pytest.approx(literal)


@pytest.mark.parametrize("size", [19, 20, 33])
def test_honest_members_cover_90_percent_at_any_size(size):
    every_rank = np.arange(size + 1.0)[None] - 0.5
    members = np.broadcast_to(np.arange(size)[:, None, None], (size, 1, size + 1))
    assert BY_NAME["normal_cover90"].metric(every_rank, members).mean() == pytest.approx(0.9)


@pytest.mark.parametrize(("v", "sign"), [(0, -1), (1, 1)])
def test_the_statistics_of_risk(v, sign):
    values = weather(np.random.default_rng(1), 5, 8, gaps=0.05)
    found, harsh = describe(values), pd.DataFrame([sign * anomaly(x) for x in values[v]]).T
    rare = (harsh > harsh.groupby(SEASON).transform("quantile", 0.95)).where(harsh.notna())
    rare, five_days = rare.astype(float), harsh.rolling(5).mean()
    expected = {
        "rare_runs": (rare.rolling(3).sum() // 3).mean(),
        "reach": (rare.mean(axis=1) >= 0.5)[rare.count(axis=1) >= 4].mean(),
        "severity": five_days.groupby(DATES.year).max().mean(),
        "record": five_days.groupby(SEASON).max(),
        "peak_sd": pd.DataFrame(sign * values[v].T).groupby(DATES.year).max().std(),
        "sudden": (sign * harsh).diff().quantile([0.01, 0.99]).abs(),
    }
    for name, value in expected.items():
        # A level that falls on a day's own value can count that day either way.
        tolerance = 1.1 / len(DATES) if name in ("rare_runs", "reach") else 1e-4
        assert_allclose(found[name][v].squeeze(), value, atol=tolerance, err_msg=name)
