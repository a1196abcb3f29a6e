"""The derived variables against FAO-56, pyet, xclim, literal versions and measurements."""

import numpy as np
import pandas as pd
import pyet
import pytest
import xarray as xr
from scipy import special

import bayestemp as bt
from bayestemp._core.geometry import cartesian
from bayestemp._derived.conditions import Conditions, top_of_atmosphere
from bayestemp._derived.evaporation import reference_evapotranspiration
from bayestemp._derived.humidity import Humidity
from bayestemp._derived.noise import RANGE_KM, Noise
from bayestemp._derived.sunshine import Sunshine
from tests.derived.made_up import ensemble

NAMES = ["rsds", "tdps", "hurs", "evspsblpot"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(scope="module")
def derived():
    return bt.derive(ensemble(), wind=3.5).load()


def table(derived, site):
    one = derived.sel(site=site, realization=1)
    return one.to_dataframe().drop(columns="site").astype(float), np.radians(float(one.lat))


def test_evaporation_is_that_of_faos_example_18():
    top = top_of_atmosphere(np.array([50.8]))[[186]]  # Uccle, 6 July
    tmin, tmax, prcp, dew_point = np.reshape([12.3, 21.5, 0, 12.07], (4, 1, 1))  # 1.409 kPa
    days = Conditions(tmin, tmax, prcp, top, np.zeros(1), np.array([100.0]))
    assert (top.item(), days.clear_sky.item()) == pytest.approx((41.09, 30.90), abs=0.01)
    found = reference_evapotranspiration(days, 22.07 / days.clear_sky, dew_point, 2.078)
    assert found.item() == pytest.approx(3.88, abs=0.01)


@pytest.mark.parametrize("site", ["plain", "altiplano"])
def test_evaporation_follows_from_the_other_variables_as_written(derived, site):
    day, lat = table(derived, site)
    expected = pyet.pm_fao56(
        (day.tasmin + day.tasmax) / 2,
        3.5,
        rs=0.0864 * day.rsds,
        tmin=day.tasmin,
        tmax=day.tasmax,
        ea=pyet.calc_e0(day.tdps),
        elevation=day.elevation.iloc[0],
        lat=float(lat),
    )
    np.testing.assert_allclose(day.evspsblpot, expected, atol=1e-4)


def test_humidity_is_xclims_from_the_dew_point(derived):
    from tests.any_xclim import functions

    tas = ((derived.tasmin + derived.tasmax) / 2).assign_attrs(units="degC")
    expected = functions.relative_humidity(tas, tdps=derived.tdps, method="tetens30")
    np.testing.assert_allclose(derived.hurs, expected, atol=0.1)


def test_sunshine_and_dew_point_are_the_formulas_in_the_docs(derived):
    day, lat = table(derived, "plain")
    sun, air = Sunshine(), Humidity()
    numbers = day.index.values.astype("datetime64[D]").astype(int)
    noise = Noise.of(7, 1, numbers, (sun.persistence, air.persistence))
    z = noise.at(cartesian([40], [-104]))[..., 0]

    def mean(series, days):
        return series.rolling(days, min_periods=1).mean()

    top, tmean = pyet.extraterrestrial_r(day.index, float(lat)), (day.tasmin + day.tasmax) / 2
    r, w = np.sqrt(day.tasmax - day.tasmin), day.pr / (day.pr + 1)
    logit = -2.6 + 1.52 * (r - 0.3 * mean(r, 30)) - 0.52 * (w - mean(w, 30))
    logit += np.exp(0.165 - 0.036 * mean(day.tasmin, 30).clip(0, 25)) * z[0]
    expected = (0.75 + 2e-5 * 1400) * top * special.expit(logit) / 0.0864
    np.testing.assert_allclose(day.rsds, expected, rtol=1e-5)

    demand = 0.0023 * 0.408 * top * (tmean + 17.8).clip(0) * r
    dryness = mean(demand, 180) / (mean(demand, 180) + mean(day.pr, 180) + 0.01)
    drying = demand * dryness**4 * (1 - mean(w, 5)) ** 3 * mean(r, 30) ** 2
    gap = r**2 / 2 + 0.63 + 0.141 * drying + 0.2 * (day.tasmin - mean(day.tasmin, 30))
    expected = tmean - (np.sqrt((gap - 0.49**2).clip(0)) + 0.49 * z[1]) ** 2
    np.testing.assert_allclose(day.tdps[179:], expected[179:], atol=1e-4)


def test_polar_night_is_dark_and_the_midnight_sun_shines(derived):
    day, _ = table(derived, "svalbard")
    assert day[NAMES].notna().all(axis=None)
    assert (day.rsds["2031-11-05":"2032-02-05"] == 0).all()
    assert day.evspsblpot["2031-11-05":"2032-02-05"].mean() < 0.5
    assert 150 < day.rsds["2031-06"].mean() < 350


@pytest.mark.parametrize("seed", range(3))
def test_any_weather_anywhere_gives_possible_values(seed):
    random = np.random.default_rng(seed)
    places = random.uniform((-90, -180, -400), (90, 180, 8800), (30, 3))
    places[:2, 0] = -90, 90
    wild = ensemble(dict(enumerate(places)), members=1, days=366, start="2032-01-01", seed=seed)
    wild["tasmin"] = wild.tasmin * 0 + random.uniform(-85, 35, wild.pr.shape)
    wild["tasmax"] = wild.tasmin + random.choice([-1, 0, 0.01, 5, 25], wild.pr.shape)
    wild["pr"] = wild.pr * random.choice([0, 1, 200], 30)
    found = bt.derive(wild).load()
    top = top_of_atmosphere(places[:, 0]) / 0.0864
    assert ((found.rsds >= 0) & (found.rsds <= 0.93 * top)).all()
    assert (found.tdps <= (wild.tasmin + wild.tasmax) / 2 + 1e-4).all()
    assert ((found.hurs > 0) & (found.hurs <= 100)).all()
    assert ((found.evspsblpot >= 0) & (found.evspsblpot < 25)).all()


def test_the_noise_is_standard_persistent_and_smooth_in_space():
    km = np.array([0, 4, 50, 100, 300, 2000])
    position = cartesian(np.zeros(6), 179.9 + np.degrees(km / 6371))  # across the date line
    fields = np.array(
        [Noise.of(1, m, np.arange(-200, 200), (0.25, 0.6)).at(position) for m in range(60)]
    )
    np.testing.assert_allclose(fields.std((0, 2)), 1, atol=0.03)
    lag = (fields[:, :, 1:] * fields[:, :, :-1]).mean((0, 2, 3))
    np.testing.assert_allclose(lag, [0.25, 0.6], atol=0.03)
    scaled = np.sqrt(3) * km / RANGE_KM
    near = (fields * fields[..., :1]).mean((0, 1, 2))
    np.testing.assert_allclose(near, (1 + scaled) * np.exp(-scaled), atol=0.04)
    assert abs((fields[:, 0] * fields[:, 1]).mean()) < 0.02
    assert abs((fields[1:] * fields[:-1]).mean()) < 0.02


def test_real_stations_get_their_sunshine_and_dew_point(real_data):
    """The coefficients were fitted to these, so this guards the code and measures no skill."""
    places = pd.read_csv(real_data / "radiation/stations.csv", index_col="station")
    rows = pd.read_csv(real_data / "radiation/observations.csv.gz", parse_dates=["date"])
    scores = []
    for name, record in rows.set_index("date").rename_axis("time").groupby("station"):
        days = xr.Dataset(record).rename(tmin="tasmin", tmax="tasmax", prcp="pr")
        days = days.assign_coords(places.loc[name, ["lat", "lon", "elevation"]].to_dict())
        found = bt.derive(days, seed=1).to_dataframe()
        sun = pd.DataFrame({"ours": 0.0864 * found.rsds, "seen": found.radiation})
        months = sun.groupby(sun.index.month)
        ours, seen = (sun - months.transform("mean")).std()
        monthly = (months.mean().ours / months.mean().seen - 1).abs().mean()
        scores.append([monthly, ours / seen, abs((found.tdps - found.dewpoint).mean())])
    monthly, spread, dew_bias = np.nanmean(scores, axis=0)
    assert monthly < 0.07 and 0.88 < spread < 1.15 and dew_bias < 0.5
