"""Step changes stay out of the trend and the weather, and real warming stays in."""

import numpy as np
import pytest

import bayestemp as bt
from bayestemp._climate.record import make_record
from bayestemp._climate.steps import remove_steps
from bayestemp._demo.synthetic import SyntheticCountry
from bayestemp._fit.fitting import prepare
from tests.quick import quick_fit

pytestmark = pytest.mark.statistical


@pytest.fixture(scope="module")
def network():
    return SyntheticCountry(stations=24, years=(1997, 2020), seed=5).network


def high(network):
    return (network.elevation > np.quantile(network.elevation, 2 / 3)).values


def changed(network, step=0.0, warming=0.0, group=None):
    """Give a group new Tmin sensors in 2007-2009, and warming in °C per decade and km."""
    network, year = network.copy(deep=True), network.time.dt.year.values
    group = high(network) if group is None else group
    dates = 2007 + np.arange(len(group))[:, None] % 3
    km = (network.elevation - network.elevation.mean()).values[:, None] / 1000
    decades = np.linspace(-1.2, 1.2, len(year))
    network.tmin.values += step * group[:, None] * (year >= dates) + warming * km * decades
    return network


def trends(network):
    stations = prepare(network, "terrain", None, (), 0).climates[0].stations
    row = stations.fields.index("tmin_trend")
    return stations.estimates[row], stations.standard_errors[row]


@pytest.mark.parametrize("warming", [0, 0.5, 1.0])
def test_sound_records_are_left_alone_however_warming_grows_with_height(network, warming):
    record = make_record(changed(network, warming=warming), [])
    levelled, steps = remove_steps(record)
    assert not len(steps.size)
    np.testing.assert_allclose(levelled.values, record.values, atol=1e-5)


@pytest.mark.parametrize("which", ["highest", "westernmost"])
def test_neighbours_that_all_change_sensors_are_found_and_keep_their_normals(network, which):
    group = (
        high(network)
        if which == "highest"
        else (network.lon < np.quantile(network.lon, 1 / 3)).values
    )
    record = make_record(changed(network, 1.8, group=group), [])
    levelled, steps = remove_steps(record)
    assert steps.station.tolist() == np.flatnonzero(group).tolist() and not steps.variable.any()
    np.testing.assert_allclose(steps.size, 1.8, atol=0.35)
    np.testing.assert_allclose(1970 + steps.month / 12, 2007 + steps.station % 3, atol=0.3)
    np.testing.assert_allclose(np.nanmean(levelled.values - record.values, 0), 0, atol=1e-4)


def test_a_level_that_rises_and_falls_back_is_two_steps(network):
    network = network.copy(deep=True)
    network.tmax.loc["SYN004", "2003-04":"2011-08"] += 1.2
    steps = remove_steps(make_record(network, []))[1]
    assert (steps.station.tolist(), steps.variable.tolist()) == ([3, 3], [1, 1])
    np.testing.assert_allclose(steps.size, [1.2, -1.2], atol=0.3)


def test_warming_with_height_survives_steps_at_the_high_stations(network):
    (sound, error), (stepped, wider) = (trends(changed(network, s, 0.5)) for s in (0, 1.8))
    group = high(network)
    assert sound[group].mean() - sound[~group].mean() > 0.3
    assert abs((stepped - sound)[group].mean()) < 0.1  # left in, the steps would add 1.1
    assert (wider[group] > error[group]).all()


def test_a_fit_says_what_it_did_and_the_future_is_alike_in_both_groups(network):
    def future(fit):
        period = {"start": "2031-01-01", "end": "2040-12-31", "members": 10, "seed": 1}
        sites = bt.sites(network)
        tmin = bt.simulate(fit, sites, **period).tasmin
        change = tmin.mean(("realization", "time")) - fit.climate(sites, draws=4).tasmin_annual
        yearly = tmin.groupby("time.year").mean()
        own = (yearly - yearly.mean("site")).std("year")[:, high(network)].mean()
        return change[high(network)].mean() - change[~high(network)].mean(), own

    stepped = changed(network, 1.8)
    fit, plain = (quick_fit(stepped, settings={"climate": {"steps": x}}) for x in (True, False))
    assert "Kept 8 step changes at 8 stations out of the trend" in repr(fit)
    assert "at 8 stations in 200" in repr(fit) and "step" not in repr(plain)
    assert set(fit.steps.station) == set(network.station.values[high(network)])
    assert fit.steps.year.between(2006, 2009).all() and set(fit.steps.variable) == {"tmin"}
    (gap, wander), (false_gap, false_wander) = future(fit), future(plain)
    assert abs(gap) < 0.25 < 0.8 < false_gap
    assert wander < 0.7 * false_wander


def test_colorados_snotel_sensors_are_found(real_data):
    folder = real_data / "colorado"
    network = bt.read_network(folder / "observations.csv.gz", stations=folder / "stations.csv")
    record = make_record(network, [])
    steps = remove_steps(record)[1]
    year, snotel = 1970 + steps.month // 12, np.char.startswith(record.ids, "SNTL")[steps.station]
    sensors = steps.size[snotel & (steps.variable == 0) & (year >= 2004) & (year <= 2006)]
    assert len(sensors) >= 16 and np.median(sensors) == pytest.approx(1.8, abs=0.3)
