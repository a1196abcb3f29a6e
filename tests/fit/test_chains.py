"""Sampling starts while the weather is still being fitted, which must change nothing."""

import warnings

import joblib
import pytest

import bayestemp as bt
from bayestemp._fit import fitting
from bayestemp._models.terrain import model
from tests.quick import SHORT_CHAINS, quick_fit

PLAIN = {"harmonics": 1, "trend": False, "sd_harmonics": 0}


@pytest.fixture(scope="module")
def network(country):
    return country.network.isel(station=slice(6), time=slice(-1827, None))


@pytest.mark.parametrize("matched", [False, True])
def test_a_process_that_starts_early_is_the_one_that_the_fit_keeps(network, matched):
    study = fitting._study(network, {"weather": {"match_yearly_extremes": matched}}, None, ())
    started = []
    (climate,) = fitting._estimate(study, 1, started.extend).climates
    final = {p.name: joblib.hash(p.to_groups("")) for p in climate.processes}
    early = {p.name: joblib.hash(p.to_groups("")) for prior in started for p in prior.processes}
    assert early.items() <= final.items()
    assert set(final) - set(early) == (set(final) if matched else {"tmin_nugget", "tmax_nugget"})


def test_a_refusal_stops_the_workers_quietly_and_the_next_fit_is_whole(network, monkeypatch):
    def refuse(*_):
        raise bt.InputError("no stable weather")

    with monkeypatch.context() as patch, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        patch.setattr(model, "fit_weather", refuse)
        with pytest.raises(bt.InputError, match="no stable weather"):
            bt.fit(network, {"sampler": {"draws": 100_000}}, seed=1, workers=2)
    assert not [one for one in caught if "task" in str(one.message)]
    with pytest.warns(bt.BayestempWarning, match="did not converge"):
        two = bt.fit(network, {"climate": PLAIN, "sampler": SHORT_CHAINS}, seed=1, workers=2)
    assert two._checksum == quick_fit(network, settings={"climate": PLAIN})._checksum
