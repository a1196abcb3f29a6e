"""A record counts for the years that it holds, not for the years that it spans."""

import numpy as np
import pytest

import bayestemp as bt
from bayestemp._climate.least_squares import regress
from bayestemp._climate.record import make_record, well_observed_days
from bayestemp._demo.synthetic import SyntheticCountry
from bayestemp._fit.fitting import prepare


@pytest.fixture(scope="module")
def network():
    return SyntheticCountry(stations=10, years=(1991, 2020), missing=0, seed=2).network


def recent(network, also=slice(0), at=slice(1)):
    """The last five years, and `also` those days `at` those stations."""
    kept = np.tile(network.time.dt.year.values >= 2016, (network.sizes["station"], 1))
    kept[at, also] = True
    return network.where(network.tmin.copy(data=kept))


def unsampled(network):
    return prepare(network, "terrain", None, (), 0)


def shared_errors(unsampled):
    kinds = ("mean", "annual_cycle", "overtones")
    processes = [p for p in unsampled.climates[0].processes if p.name[5:] in kinds]
    return np.array([p.shared_error * np.sqrt(np.mean(p.scale**2)) for p in processes])


@pytest.fixture(scope="module")
def five_years(network):
    return unsampled(recent(network))


def test_a_stray_day_is_named_and_changes_nothing(network, five_years):
    with pytest.warns(bt.BayestempWarning, match="stray days in 1991.*are of 2016-2020"):
        stray = unsampled(recent(network, slice(100, 101)))
    assert stray.header.years == [2016, 2020]
    np.testing.assert_array_equal(
        stray.climates[0].stations.standard_errors, five_years.climates[0].stations.standard_errors
    )
    np.testing.assert_array_equal(shared_errors(stray), shared_errors(five_years))


@pytest.mark.parametrize(
    ("also", "at"),
    [(slice(None), slice(1)), (slice(100, 160), slice(1)), (slice(None, None, 365), slice(None))],
    ids=["one long station", "two stray months", "a day a year"],
)
@pytest.mark.filterwarnings("ignore:Left out a few stray days")
def test_a_long_span_is_no_long_record(network, five_years, also, at):
    spanning = unsampled(recent(network, also, at))
    ratio = shared_errors(spanning) / shared_errors(five_years)
    assert ratio.min() > 0.75
    # The weather is that of the years that the network saw, not of years filled in.
    ours, theirs = spanning.model, five_years.model
    assert len(ours.estimator.innovations) <= 6 * 365
    assert ours.runs.share == pytest.approx(theirs.runs.share, abs=0.03)
    np.testing.assert_allclose(
        ours.estimator.innovations.std(), theirs.estimator.innovations.std(), rtol=0.05
    )


def test_thirty_whole_years_are_their_own_normal(network, five_years):
    assert (shared_errors(unsampled(network)) < 0.01 * shared_errors(five_years)).all()


def test_a_station_of_other_years_keeps_some_for_its_weather(network):
    early = recent(network, slice(1461))
    early.tmin[0, 1461:] = early.tmax[0, 1461:] = np.nan
    record = make_record(early, [])
    kept = well_observed_days([record])
    assert len(kept) == 7 * 365 and np.isfinite(record.on(kept)).sum(0).min() >= 730


def test_stray_days_are_no_years_to_a_jackknife_or_to_the_least_record(network):
    values = np.random.default_rng(0).normal(size=(3650, 1))
    values[1095:][np.arange(2555) % 365 > 0] = np.nan
    assert regress(np.ones((3650, 1)), values).years == pytest.approx(3, abs=0.05)
    short = recent(network, slice(1)).where(network.time < np.datetime64("2018-01-01"))
    with pytest.raises(bt.InputError, match="cover 2 years"):
        bt.fit(short)


def test_a_record_may_end_a_few_days_into_a_year(network):
    assert make_record(network.sel(time=slice("2015-12-30", "2020-01-03")), []).years == 6
