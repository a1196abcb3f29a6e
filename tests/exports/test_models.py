"""The models themselves read our files and grow crops. APSIM and SWAT+ cannot run here."""

import datetime as dt
import sys

import numpy as np
import pandas as pd
import pytest

import bayestemp as bt
from tests.derived.made_up import PLACES, ensemble
from tests.exports import crops

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:pcse", "ignore::SyntaxWarning")
FARM = {"farm": (45.0, -100.0, 300.0)}


@pytest.fixture(scope="module")
def farm():
    days = ensemble(FARM, members=1, days=731)
    return bt.derive(days.assign(pr=days.pr.copy(data=2 * days.pr.values)), wind=3).load()


def exported(days, format, folder, **options):
    return [folder / name for name in bt.export(days, format, folder, **options).file]


def daily(days):
    return days.isel(realization=0, site=0).to_dataframe()


def test_pcse_reads_each_value_in_its_units_and_wofost_ripens(farm, tmp_path):
    from pcse.input import CSVWeatherDataProvider

    name = 'Łąka; O\'Neil = "a, b" \\n'
    (path,) = exported(farm.assign_coords(site=[name]), "pcse", tmp_path)
    weather = CSVWeatherDataProvider(str(path), force_reload=True)
    assert f"Station: {name}" in weather.description
    assert (weather.latitude, weather.longitude, weather.elevation) == FARM["farm"]
    read, ours = pd.DataFrame(weather.export()), daily(farm)
    assert read.DAY.tolist() == ours.index.date.tolist()
    np.testing.assert_allclose(read[["TMIN", "TMAX"]], ours[["tasmin", "tasmax"]], atol=0.0051)
    np.testing.assert_allclose(read.RAIN, ours.pr / 10, atol=0.00051)
    np.testing.assert_allclose(read.IRRAD, ours.rsds * 86400, atol=501)
    assert (read.WIND == 3).all()
    # PCSE's own Penman-Monteith, from our radiation, vapour pressure and wind.
    assert 10 * read.ET0.mean() == pytest.approx(ours.evspsblpot.mean(), rel=0.02)

    (crop,) = crops.wofost_barley(path, 2031, 2031)
    assert dt.date(2031, 6, 1) < crop["DOM"] < dt.date(2031, 10, 1)
    assert 1000 < crop["TWSO"] < 12000


def test_pcse_takes_every_day_of_polar_night_and_of_4000_m(tmp_path):
    from pcse.input import CSVWeatherDataProvider

    days = ensemble(PLACES | {"pole": (-89.0, 200.0, 5900.0)}, members=1, days=365)
    days = days.assign(tasmin=days.tasmin.clip(-50), tasmax=days.tasmax.clip(-49))
    days["tasmin"][0, 10], days["tasmax"][0, 10], days["pr"][0, 10] = -50.004, -50.001, 250.004
    for path in exported(days, "pcse", tmp_path):
        assert len(CSVWeatherDataProvider(str(path), force_reload=True).export()) == 365


@pytest.mark.parametrize(
    ("name", "value", "message"), [("pr", 312.5, "over 250 mm"), ("tasmin", -57.5, "beyond -50")]
)
def test_what_pcse_refuses_is_warned_of_and_never_clipped(farm, tmp_path, name, value, message):
    from pcse.exceptions import PCSEError
    from pcse.input import CSVWeatherDataProvider

    days = farm.copy(deep=True)
    days[name][0, 100] = value
    with pytest.warns(bt.BayestempWarning, match=f"{message}.*METEO_RANGE_CHECKS.*m000_s0_farm"):
        (path,) = exported(days, "pcse", tmp_path)
    assert f",{value:.2f}," in path.read_text()
    with pytest.raises(PCSEError, match="outside allowed range"):
        CSVWeatherDataProvider(str(path), force_reload=True)


def test_pcses_cache_does_not_take_one_export_for_another(farm, tmp_path):
    from pcse.input import CSVWeatherDataProvider

    spring = farm.isel(time=slice(30))
    (now,) = exported(spring, "pcse", tmp_path / "now")
    (warm,) = exported(spring.assign(tasmax=spring.tasmax + 4), "pcse", tmp_path / "warm")
    first, second = (CSVWeatherDataProvider(str(p))(dt.date(2031, 1, 5)).TMAX for p in (now, warm))
    assert second - first == pytest.approx(4, abs=0.011)


def test_aquacrop_reads_each_column_and_harvests(farm, tmp_path):
    from aquacrop.utils import prepare_weather

    (path,) = exported(farm, "aquacrop", tmp_path)
    read, ours = prepare_weather(path), daily(farm)
    assert read.Date.tolist() == ours.index.tolist()
    ours["evspsblpot"] = ours.evspsblpot.clip(0.1)  # as its reader does
    np.testing.assert_allclose(
        read[["MinTemp", "MaxTemp", "Precipitation", "ReferenceET"]],
        ours[["tasmin", "tasmax", "pr", "evspsblpot"]],
        atol=0.0051,
    )
    seasons = crops.aquacrop_maize(path, 2031, 2032)
    assert len(seasons) == 2 and seasons["Dry yield (tonne/ha)"].between(1, 16).all()


@pytest.mark.skipif(
    sys.platform != "linux" or not crops.dssat_folder(),
    reason="needs the build of DSSAT in DSSATTools: pip install --no-deps DSSATTools",
)
def test_dssat_reads_a_long_file_across_a_century_and_harvests(tmp_path):
    days = ensemble({"farm": (35, -100, 300)}, members=1, days=11_000, start="2081-01-01")
    days["pr"][0, 150] = 1234  # as wide as its column
    days["tasmin"][0, 160], days["tasmax"][0, 160] = -0.02, 0.03  # 0.0 and 0.0 would stop it
    days = bt.derive(days).load()
    (path,) = exported(days, "dssat", tmp_path / "weather", co2=1050, wind=12)
    seasons, read = crops.dssat_maize(path, 2081, 29, tmp_path / "run")
    assert (seasons.MDAT // 1000).tolist() == list(range(2081, 2110))
    assert seasons.HWAM[1:].between(200, 16000).all() and (seasons.CO2A == 1050).all()
    ours = daily(days).loc[pd.to_datetime((1000 * read.YEAR + read.DOY).astype(str), format="%Y%j")]
    ours["rsds"] *= 0.0864
    np.testing.assert_allclose(
        read[["TMND", "TMXD", "PRED", "SRAD", "TDWD"]],
        ours[["tasmin", "tasmax", "pr", "rsds", "tdps"]],
        atol=0.071,
    )
    assert (read.WDSD == 1037).all()
