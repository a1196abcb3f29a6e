import numpy as np
import pandas as pd
import pytest
from scipy import signal

import bayestemp as bt
from bayestemp._climate.record import make_record
from bayestemp._core.calendar import harmonics
from bayestemp._models.paper import regression, steady_state
from bayestemp._models.paper.regression import Terms

PAPER = Terms(harmonics=1, lags=1, trend=True)


def test_station_regressions_match_a_literal_one_that_skips_gaps(country):
    estimates, residuals = regression.regress_stations(make_record(country.network, []), PAPER)
    table = country.network.isel(station=3)[["tmin", "tmax"]].to_pandas()[["tmin", "tmax"]]
    table = table[~((table.index.month == 2) & (table.index.day == 29))].astype(float)
    angle = 2 * np.pi * np.arange(1, len(table) + 1) / 365
    for v, (own, other) in enumerate([("tmin", "tmax"), ("tmax", "tmin")]):
        columns = [1.0, np.cos(angle), np.sin(angle), table[other].shift(), table[own].shift()]
        columns += [np.linspace(-1, 1, len(table)), table[own]]
        rows = pd.DataFrame(dict(enumerate(columns))).dropna().to_numpy()
        beta = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
        np.testing.assert_allclose(estimates.select(PAPER.names(own)).values[:, 3], beta, atol=1e-3)
        assert np.isfinite(residuals[:, v, 3]).sum() == len(rows) < len(table) - 10


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_the_steady_cycle_is_where_the_autoregression_settles(lags):
    rng, terms = np.random.default_rng(lags), Terms(2, lags, False)
    betas = rng.normal(size=(2, 5 + 2 * lags, 1))
    betas[:, 5:] *= 0.15
    cycle = steady_state.steady_cycle(betas, steady_state.lag_matrices(betas, terms), terms)
    seasons, z = harmonics(np.arange(730), 2), np.zeros((730, 2))
    for t in range(lags, 730):
        for v in (0, 1):
            past = [z[t - k, w] for k in range(1, lags + 1) for w in (1 - v, v)]
            z[t, v] = betas[v, :, 0] @ np.r_[seasons[t], past]
    np.testing.assert_allclose(seasons[365:] @ cycle[:, :-1, 0].T, z[365:], atol=1e-9)


def test_explosive_draws_are_tamed_and_others_left_alone():
    matrices = np.random.default_rng(0).normal(0, 0.5, (500, 2, 2, 2))
    before = steady_state.spectral_radius(matrices)
    stable = steady_state.stabilise(matrices, 0.9)
    assert before.max() > 1.3 and before.min() < 0.9
    np.testing.assert_allclose(steady_state.spectral_radius(stable), np.minimum(before, 0.9))
    np.testing.assert_array_equal(stable[before < 0.9], matrices[before < 0.9])


def test_bic_finds_the_terms_that_made_the_data(country):
    network = country.network.convert_calendar("noleap").isel(station=slice(6))
    angle = 2 * np.pi * np.arange(network.sizes["time"]) / 365
    forcing = np.random.default_rng(0).normal(size=(2, 6, len(angle))) + 3 * np.cos(2 * angle)
    for name, series in zip(("tmin", "tmax"), signal.lfilter([1], [1, -0.6], forcing), strict=True):
        network[name] = (("station", "time"), series)
    table = bt.compare_terms(network.convert_calendar("standard", use_cftime=False))
    best = table[table.above_best == 0]
    assert len(best) == 12
    assert best[["harmonics", "lags", "trend"]].mode().iloc[0].tolist() == [2, 1, False]


def test_eads_and_montrose_have_their_known_coefficients(real_data):
    network = bt.read_network(real_data / "colorado/ghcnd", years=(1893, 2011), screen=False)
    known = {
        "USC00052446": [[-2.23, -3.84, -0.96, 0.18, 0.51], [6.95, -4.53, -1.27, 0.00, 0.66]],
        "USC00055722": [[-3.89, -2.27, -0.40, 0.27, 0.47], [4.93, -4.08, -1.02, -0.03, 0.72]],
    }
    others = [s for s in network.station.values if s not in known][:4]
    record = make_record(network.sel(station=[*known, *others]), [])
    found = regression.regress_stations(record, PAPER)[0].values.reshape(2, 6, -1)
    for i, expected in enumerate(known.values()):
        np.testing.assert_allclose(found[:, :5, i], expected, atol=0.006)
