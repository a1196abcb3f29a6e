import joblib
import numpy as np
import pytest

import bayestemp as bt
from bayestemp._core.geometry import cartesian
from bayestemp._validation import trials
from bayestemp._validation.folds import assign_folds
from bayestemp._validation.matching import match


def scattered(count, degrees, seed=0):
    return np.random.default_rng(seed).uniform(0, degrees, (2, count)) + np.array([[-40], [178]])


@pytest.mark.parametrize("seed", range(5))
def test_twins_share_a_fold_and_folds_are_even(seed):
    lat, lon = scattered(30, 5, seed)
    fold = assign_folds(cartesian([*lat, *lat + 0.02], [*lon, *lon]), 5, seed)
    assert (fold[:30] == fold[30:]).all()
    assert np.ptp(np.bincount(fold)) <= 2


def test_a_dense_network_is_not_one_family_of_twins():
    assert np.bincount(assign_folds(cartesian(*scattered(1000, 0.3)), 5, 0)).tolist() == [200] * 5


@pytest.mark.parametrize(
    ("stations", "message"), [(8, "Ask for 8 or fewer"), (1, "two separate places or more")]
)
def test_impossible_folds(stations, message):
    with pytest.raises(bt.InputError, match=message):
        assign_folds(cartesian(np.arange(stations), np.zeros(stations)), 9, 0)


@pytest.mark.parametrize("seed", range(5))
def test_a_scarce_kind_of_station_is_spread_over_the_folds(seed):
    number = np.arange(60)
    kinds = {"thermometer": number < 7, "gauge": number >= 3}
    fold = assign_folds(cartesian(number, 0 * number), 4, seed, kinds)
    assert sorted(np.bincount(fold[kinds["thermometer"]])) == [1, 2, 2, 2]
    assert np.ptp(np.bincount(fold[kinds["gauge"]])) <= 1


def test_every_fold_gets_a_station_and_leaves_enough_of_each_kind():
    number = np.arange(12)
    xyz, kinds = cartesian(number, 0 * number), {"thermometer": number < 6, "gauge": number >= 6}
    assert sorted(assign_folds(xyz, 12, 0, kinds)) == list(number)
    with pytest.raises(bt.InputError, match=r"none of the 1 gauge.* Give more gauges"):
        assign_folds(xyz, 12, 0, kinds | {"gauge": number >= 11})


@pytest.mark.filterwarnings("ignore:The sampler did not converge")
def test_nothing_held_out_reaches_the_fit(country, paper_fit, monkeypatch):
    """One station is made 30 °C warmer, and the fit that simulates it must not know."""
    network = country.network.copy(deep=True)
    changed = str(network.station.values[3])
    for name in ("tmin", "tmax"):
        network[name].loc[{"station": changed}] += 30
    fitted_to, refit = [], trials.refit

    def watched(fit, data, *rest):
        fitted_to.append(set(data.station.values))
        return refit(fit, data, *rest)

    monkeypatch.setattr(trials, "refit", watched)
    with joblib.parallel_config("sequential"):  # workers would each import PyMC
        result = bt.validate(paper_fit, network, folds=2, members=3, seed=1)
    held = result.stations.query("places == 'held out' and variable == 'tmax'").set_index("station")
    assert sorted(held.index) == sorted(paper_fit.stations.station)
    assert fitted_to == [set(held.index[held.fold != fold]) for fold in (1, 2)]
    assert held.normal_bias[changed] == pytest.approx(-30, abs=8)
    assert held.normal_bias.idxmin() == changed
    assert len(result.figures["correlation"].axes) == 4
    assert "held-out stations (20)" in repr(result)
    assert repr(result).count("did not converge in every fold") == 1


def test_a_fold_is_fitted_to_the_same_days_and_places(country, terrain_fit):
    network = country.network.drop_vars(["lat", "lon", "elevation"])
    observed, _ = match(network, [terrain_fit])
    again = observed.as_network()
    original = country.network.sel(time=again.time)
    assert country.network.sizes["time"] - again.sizes["time"] == 3  # each 29 February
    for name in ("tmin", "tmax", "lat", "lon", "elevation"):
        np.testing.assert_allclose(again[name], original[name], rtol=1e-6)
