"""The errors that five years claim for the margins are the errors that they have."""

import numpy as np
import pytest

from bayestemp._climate.record import Record
from bayestemp._core.calendar import harmonics
from bayestemp._core.geometry import Points
from bayestemp._demo.synthetic import SyntheticCountry
from bayestemp._models.terrain.seasons import Cycles, describe_stations

CYCLES, YEARS = Cycles(6, 3, 2, 2, True), 200


@pytest.fixture(scope="module")
def estimate():
    """Estimate from some of a synthetic country's years."""
    country = SyntheticCountry(stations=5, years=(2016, 2020), seed=5)
    where = [country.network[name].values for name in ("lat", "lon", "elevation")]
    days = np.hstack(list(country.unrecorded_years(*where, YEARS))).swapaxes(0, 1).astype("f4")

    def estimate(first, years):
        values = days[first * 365 : (first + years) * 365]
        record = Record(values, 2000, list("abcde"), [""] * 5, Points(*where))
        return describe_stations(record, CYCLES)[0]

    return estimate


def test_five_years_know_how_little_they_know_of_winters_margins(estimate):
    def in_january(estimates, part):
        own = estimates.select(CYCLES.names("tmin", part))
        seasons = harmonics(np.array([15]), CYCLES.count(part))[0]
        return (seasons @ own.values).mean(), np.sqrt(seasons**2 @ own.split_variance()[1])

    whole, short = estimate(0, YEARS), [estimate(first, 5) for first in range(0, YEARS, 5)]
    for part in ("log_sd", "cold_flank", "cold_tail"):
        found, claimed = np.transpose([in_january(one, part) for one in short])
        z = (found - in_january(whole, part)[0]) / claimed
        assert 0.7 < np.sqrt(np.mean(z**2)) < 1.35, part


def test_only_a_long_record_lets_errors_of_flank_and_tail_cancel(estimate):
    short, long = (
        estimate(0, years).select(["tmin_cold_flank", "tmin_cold_tail"]).error_correlation()
        for years in (5, 30)
    )
    np.testing.assert_allclose(short.diagonal(), 1)
    assert abs(short[0, 1]) <= 0.2 < -long[0, 1]
