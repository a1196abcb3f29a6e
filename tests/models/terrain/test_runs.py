"""Innovations in runs of past days, and the scores that they drive."""

import numpy as np
import pytest
from scipy import special, stats

import bayestemp as bt
from bayestemp._core.calendar import Days, harmonics
from bayestemp._models.terrain import margins
from bayestemp._models.terrain.normal_scores import NormalScores
from bayestemp._models.terrain.runs import Runs, share_for
from bayestemp._weather.estimator import KernelEstimator, kept_days
from bayestemp._weather.interpolation import Kriging

pytestmark = pytest.mark.statistical

KEY, YEARS = np.uint64(7), 8


@pytest.fixture(scope="module")
def record():
    """Skewed, seasonal innovations with a seasonal mean, from years of which one is missing."""
    rng, day = np.random.default_rng(0), np.arange(YEARS * 365) % 365
    season = np.cos(2 * np.pi * day / 365)[:, None, None]
    innovations = rng.normal(size=(len(day), 2, 3)) - rng.exponential(size=(len(day), 1, 1))
    innovations = (1.5 + season) * (innovations + 1) + 0.2 * season
    dates = np.arange(len(day)) + 365 * (np.arange(len(day)) >= 3 * 365)
    return KernelEstimator.of(innovations, day, 10.0), dates[kept_days(innovations, day)]


@pytest.mark.parametrize("share", [0.5, 1])
def test_each_day_has_the_papers_covariance_and_no_mean(record, share):
    estimator, dates = record
    days = Days(-1000 * 365, 4000 * 365, "noleap")
    draws = Runs.of(dates, share, 12).draw([estimator], KEY, days).reshape(4000, 365, 6)
    past = estimator.innovations.reshape(-1, 6)
    for first in (5, 170):
        window = range(first, first + 10)
        expected = np.mean([past.T * estimator.weights(day) @ past for day in window], 0)
        means = np.array([estimator.weights(day) @ past for day in window])
        expected -= share * means.T @ means / len(window)  # runs are taken about their mean
        sample, sd = draws[:, window].reshape(-1, 6), np.sqrt(expected.diagonal())
        np.testing.assert_allclose(sample.mean(0) / sd, 0, atol=0.02)
        np.testing.assert_allclose(sample.var(0), sd**2, rtol=0.05)
        np.testing.assert_allclose(np.corrcoef(sample.T), expected / np.outer(sd, sd), atol=0.02)
    skew = stats.skew(draws[:, :10].mean(2), None)
    assert skew < -share  # which a Gaussian sum would lose


def test_runs_follow_the_calendar_and_reach_every_year_alike(record):
    estimator, dates = record
    runs = Runs.of(dates, 1, 12)
    rows, strength = runs.pick(estimator, KEY, Days(0, 2000 * 365, "noleap"))
    assert ((dates[runs.following] - dates) % 365 == 1).all()
    assert (dates[runs.following] - dates != 1).sum() == 2  # at the gap, and at the end
    goes_on = runs.following[rows[:-1]] == rows[1:]
    assert 1 / (1 - goes_on.mean()) == pytest.approx(12, rel=0.06)
    assert (np.diff(strength)[~goes_on] != 0).mean() > 0.999
    assert (np.diff(strength)[goes_on] == 0).mean() > 0.99
    assert (strength**2).mean() == pytest.approx(1, abs=0.02)
    _, new_years = np.unique(dates[rows][dates[rows] % 365 == 0], return_counts=True)
    np.testing.assert_allclose(new_years, 2000 / YEARS, rtol=0.2)


def test_a_day_does_not_depend_on_which_others_are_asked_for(record):
    estimator, dates = record
    runs, days = Runs.of(dates, 0.9, 40), Days(-700, 2000)
    whole = runs.draw([estimator], KEY, days)
    for part in (slice(3, 4), slice(299, 302), slice(650, 1900)):
        np.testing.assert_array_equal(runs.draw([estimator], KEY, days[part]), whole[part])


def test_a_short_record_is_replayed_less(terrain_fit):
    assert share_for(3) < 0.5 and share_for(30) == pytest.approx(0.9)
    assert terrain_fit._contents.model.runs.share == pytest.approx(share_for(9.5), abs=0.01)


def test_skewed_series_become_normal_scores_again(terrain_fit):
    z = np.random.default_rng(1).standard_normal((60, 365, 2, 20), np.float32)
    winter = harmonics(np.arange(365), 1)[:, 1, None, None]
    shape = np.array([0.1 + 0.1 * winter, -0.1 + 0 * winter, 0.4 + 0 * winter, 0.2 * winter])
    sample = margins.to_anomaly(z, shape[:, None]).astype(np.float32)
    assert abs(sample - z).max() > 0.5
    NormalScores.of(sample, terrain_fit._contents.model.interpolator)
    assert np.quantile(abs(sample - z), 0.999) < 0.08


def test_places_allow_for_the_shape_of_their_blend():
    own, blend = np.array([0.3, -0.2, 0.2, -0.3]), np.array([0.08, -0.06, 0.12, -0.05])
    scores = NormalScores(np.zeros((4, 2, 1)), np.tile(blend[:, None, None], (1, 2, 1)))
    kriging = Kriging(None, None, np.zeros((2, 2)), np.tile([0.0, 1.0], (2, 1)))
    eased = np.array(scores.for_places([np.full((2, 1, 2), x) for x in own], kriging))[:, 0, 0]
    np.testing.assert_array_equal(eased[:, 0], own)  # on a station
    z = special.ndtri([0.001, 0.01, 0.5, 0.99, 0.999])
    wanted, blended = (margins.to_anomaly(z, shape[:, None]) for shape in (own, blend))
    found, uncorrected = (margins.to_anomaly(blended, x[:, None]) for x in (eased[:, 1], own))
    assert abs(found - wanted).max() < 0.3 * abs(uncorrected - wanted).max()


def test_members_have_the_records_tails_at_the_stations(country, terrain_fit):
    period = {"start": "2011-01-01", "end": "2020-12-31", "members": 10, "seed": 1}
    ensemble = bt.simulate(terrain_fit, bt.sites(country.network), **period)
    for ours, theirs in (("tasmin", "tmin"), ("tasmax", "tmax")):
        simulated = np.quantile(np.diff(ensemble[ours], axis=1), [0.001, 0.999])
        observed = np.nanquantile(country.network[theirs].diff("time"), [0.001, 0.999])
        np.testing.assert_allclose(simulated, observed, rtol=0.12)
