"""A day's margin, and its estimates at gauges, against SciPy and known parameters."""

import numpy as np
import pytest
from scipy import special, stats

from bayestemp._climate.record import Record
from bayestemp._core.geometry import Points
from bayestemp._core.variables import PRCP
from bayestemp._models.terrain.rain import kernel, occurrence
from bayestemp._models.terrain.rain.margins import Curves, Margin
from bayestemp._models.terrain.rain.seasons import describe_gauges
from bayestemp._weather.series import Series

MARGIN = Margin(drizzle=0.3, most_wet=2.5, most_amount=5.0)
WINTER = np.cos(2 * np.pi * (np.arange(365) + 1) / 365)[:, None]


def gauges(curves, years, count, seed=0):
    """Independent days, drawn with NumPy's own Weibull."""
    rng, shape = np.random.default_rng(seed), (years, 365, count)
    excess = rng.weibull(1 / curves.shape, shape) * np.exp(curves.amount)
    mm = (rng.random(shape) < special.ndtr(curves.wet)) * (
        1 + excess / special.gamma(1 + curves.shape)
    )
    ids, where = list(map(str, range(count))), Points(*np.zeros((3, count)))
    return Record(mm.reshape(-1, 1, count), 2000, ids, ids, where, variables=(PRCP,))


@pytest.mark.parametrize("curves", [(-0.5, 1.5, 1.2), (-2.5, 0.5, 1.6), (1.2, 2.8, 0.8)])
def test_amounts_are_weibull_above_a_millimetre_and_have_the_stated_mean(curves):
    curves, score = Curves(*curves), np.linspace(-6, 5.5, 200_001)
    mm, weights = MARGIN.to_mm(score, curves), stats.norm.pdf(score)
    wet, chance = score > -curves.wet, special.ndtr(curves.wet)
    law = stats.weibull_min(1 / curves.shape, scale=curves.scale)
    assert law.mean() == pytest.approx(np.exp(curves.amount))
    np.testing.assert_allclose(mm[wet] - 1, law.isf(stats.norm.sf(score[wet]) / chance), atol=1e-6)
    assert (mm[score < -curves.wet - 0.3] == 0).all() and (mm[~wet] <= 1).all()
    assert MARGIN.means(curves) == pytest.approx((np.average(mm, weights=weights), chance), 1e-3)
    np.testing.assert_allclose(MARGIN.to_score(mm, curves), score.clip(-curves.wet), atol=1e-6)


def test_no_draw_however_wild_gives_an_absurd_amount():
    daily = np.random.default_rng(0).normal(0, 6, (4, 300, 64)).astype(np.float32)
    fast, plain = np.empty((2, 64, 300), np.float32)
    factor, margin = np.full(64, 1.1, np.float32), Margin(0.3, 0.8, np.log(20))
    kernel.plain_precipitation(daily, margin, factor, plain)
    kernel.precipitation(daily, margin, factor, fast)
    np.testing.assert_allclose(fast, plain, rtol=2e-3, atol=0.02)
    assert fast.min() == 0 and fast.max() <= 1825 and ((fast == 0) == (plain == 0)).all()


def test_known_curves_are_recovered_with_honest_errors():
    truth = Curves(-0.6 + 0.4 * WINTER, 1.8 - 0.3 * WINTER, 1.25 + 0 * WINTER)
    estimates, to_harmonics, found = describe_gauges(gauges(truth, 20, 60), [1, 1, 0])
    for one, other in zip(found, truth, strict=True):
        np.testing.assert_allclose(one.mean(1), other[:, 0], atol=0.03)
    true_fields = np.linalg.solve(to_harmonics, [-0.6, 0.4, 0, 1.8, -0.3, 0, 1.25])
    z = (estimates.values - true_fields[:, None]) / np.sqrt(estimates.variance)
    assert 0.85 < z.std() < 1.15


def test_one_wet_day_in_a_rainless_summer_moves_little():
    record = gauges(Curves(-2.5 + 2.2 * WINTER, 2 + 0 * WINTER, 1.2), 15, 8)
    record.values[182, 0, 0] = 30
    found = describe_gauges(record, [5, 5, 1]).curves
    totals = Margin(1e-3, 2.5, 5).means(found)[0].sum(0)
    np.testing.assert_allclose(totals, record.values.sum(0)[0] / 15, rtol=0.03)


def test_dry_days_keep_their_water():
    curves = Curves(-0.6 + 0.4 * WINTER, 1.8 + 0 * WINTER, 1.2 + 0 * WINTER)
    mm = MARGIN.to_mm(np.random.default_rng(0).standard_normal((300, 365, 1)), curves)
    assert Margin.of(curves, mm).drizzle == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("case", [(-0.5, -1.0, 0.6), (0.7, -2.0, -0.3), (-0.6, -0.6, 0.97)])
def test_the_covariance_of_wet_days_is_scipys(case):
    a, b, r = case
    both = stats.multivariate_normal.cdf([a, b], cov=[[1, r], [r, 1]])
    expected = both - special.ndtr(a) * special.ndtr(b)
    assert occurrence.wet_covariance(*map(np.array, case)) == pytest.approx(expected, abs=1e-4)


def test_scores_get_the_correlations_that_their_wet_days_imply():
    rng, chance = np.random.default_rng(0), np.full((6000, 10), 0.3)
    covariance = 0.75 + 0.25 * np.eye(12)  # of Tmin, Tmax and ten gauges
    covariance[:2], covariance[:, :2], covariance[:2, :2] = 0, 0, np.eye(2)
    covariance[1, 2:] = covariance[2:, 1] = -0.5
    filled = rng.multivariate_normal(np.zeros(12), covariance, 6000)
    # Dry days that were drawn with no regard for anything.
    dry = filled[:, 2:] < -special.ndtri(0.3)
    filled[:, 2:][dry] = special.ndtri(0.7 * rng.random(dry.sum()))
    assert np.corrcoef(filled.T)[2, 3] < 0.5 and np.corrcoef(filled.T)[1, 2] > -0.4
    layout = Series(np.zeros((1, 3)), rng.normal(size=(10, 3)))
    found = occurrence.matched(filled, layout, chance > 0, chance, [np.ones(6000, bool)])
    correlation = np.corrcoef(found.T)
    np.testing.assert_allclose(correlation[:2], covariance[:2], atol=0.03)
    # One weight serves all pairs of gauges, so it is their mean that is matched.
    assert correlation[2:, 2:][np.triu_indices(10, 1)].mean() == pytest.approx(0.75, abs=0.025)
    assert abs((found[1:, 2:] * found[:-1, 2:]).mean()) < 0.04
