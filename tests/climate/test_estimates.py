import numpy as np
import pytest
from scipy import signal

from bayestemp._climate.estimates import Estimates
from bayestemp._climate.least_squares import regress
from bayestemp._core.calendar import harmonics


def test_errors_are_honest_where_residuals_persist_and_stations_share_weather():
    rng = np.random.default_rng(0)
    found, errors, shares = [], [], []
    for _ in range(200):
        innovations = rng.normal(size=(3650, 8)) + rng.normal(size=(3650, 1))
        fitted = regress(
            harmonics(np.arange(3650), 1), signal.lfilter([1], [1, -0.8], innovations, 0)
        )
        estimates = Estimates.of(["mean", "cos", "sin"], fitted)
        found.append(estimates.values)
        errors.append(estimates.variance)
        shares.append(estimates.split_variance()[1] / estimates.variance.mean(1))
    assert np.mean(np.square(found)) / np.mean(errors) == pytest.approx(1, abs=0.2)
    assert np.mean(errors) > 6 * fitted.textbook_variance.mean()
    assert np.mean(shares) == pytest.approx(0.5 + 0.5 / 8, abs=0.08)
