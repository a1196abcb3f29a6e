"""From climate-model files to a scenario: known changes, layouts, refusals and real files."""

import tomllib

import numpy as np
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from tests.projections.models import AT, FACTOR, PERIODS, SHIFT, model, points, rotated

pytestmark = pytest.mark.filterwarnings(
    "error::bayestemp.BayestempWarning", "error::RuntimeWarning"
)
OPTIONS = ["--baseline", "1991-2000", "--future", "2041-2050"]


@pytest.fixture(scope="module")
def daily():
    return model()


def made(files, **options):
    return bt.scenario(files, **{"at": AT, **PERIODS, **options})


def is_known(settings):
    np.testing.assert_allclose(settings["shift"]["tmax"], SHIFT, atol=0.006)
    np.testing.assert_allclose(settings["shift"]["tmin"], SHIFT + 1, atol=0.006)
    np.testing.assert_allclose(settings["precipitation"], FACTOR, atol=0.0006)
    return settings["baseline"] == [1991, 2000]


def with_values(data, name, values, **attrs):
    return data.assign({name: data[name].copy(data=np.asarray(values)).assign_attrs(attrs)})


@pytest.mark.parametrize("freq", ["D", "MS"])
@pytest.mark.parametrize("calendar", ["noleap", "360_day", "standard", "all_leap", "julian"])
def test_split_files_on_any_calendar(calendar, freq, tmp_path):
    data = model(calendar, freq)
    for name in data:
        for number, part in enumerate(np.array_split(np.arange(data.sizes["time"]), 3)):
            data[[name]].isel(time=part).to_netcdf(tmp_path / f"{name}_{-number}.nc")
    settings = made(tmp_path)
    assert is_known(settings)
    assert ({"variability", "wet_days", "heaviest"} <= set(settings)) == (freq == "D")
    assert settings == made(tmp_path / "*.nc") == made(sorted(tmp_path.iterdir())[::-1] * 2)


LAYOUTS = {
    "west of Greenwich": lambda x: x.assign_coords(lon=x.lon - 360),
    "north first, time last": lambda x: x.isel(lat=slice(None, None, -1)).transpose(..., "time"),
    "long names": lambda x: x.rename(lat="latitude", lon="longitude", time="valid_time"),
    "rotated": lambda x: rotated(x, with_coordinates=True),
    "rotated, by its pole alone": lambda x: rotated(x, with_coordinates=False),
    "points": points,
    "one point": lambda x: x.isel(lat=1, lon=1),
    "one row": lambda x: x.isel(lat=[1]),
    "one member and height": lambda x: x.expand_dims(member=["r1"], height=[2.0]),
    "bias-adjusted": lambda x: x.rename({name: f"{name}Adjust" for name in x}),
    "°C": lambda x: with_values(x, "tasmax", x.tasmax - 273.15, units="degC"),
    "°F": lambda x: with_values(x, "tasmax", x.tasmax * 1.8 - 459.67, units="degF"),
    "mm a day": lambda x: with_values(x, "pr", x.pr * 86400, units="mm/day"),
    "metres a second": lambda x: with_values(x, "pr", x.pr / 1000, units="m s-1"),
    "NumPy's dates": lambda x: x.convert_calendar("standard", use_cftime=False),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_layout_makes_no_difference(daily, name, tmp_path):
    data = LAYOUTS[name](daily.copy())
    data.to_netcdf(tmp_path / "model.nc")
    settings = made(tmp_path / "model.nc")
    assert is_known(settings)
    assert settings == made(data) == made(daily)


def test_a_month_stamped_with_its_end_is_read_by_its_bounds(tmp_path):
    data = model("360_day", "MS")
    start = np.asarray((data.time.dt.year - 1850) * 360 + (data.time.dt.month - 1) * 30.0)
    attrs = {"units": "days since 1850-01-01", "calendar": "360_day", "bounds": "time_bnds"}
    data = data.assign_coords(time=("time", start + 30, attrs))
    data.assign(time_bnds=(("time", "two"), np.c_[start, start + 30])).to_netcdf(tmp_path / "m.nc")
    assert is_known(made(tmp_path / "m.nc")) and is_known(made(xr.load_dataset(tmp_path / "m.nc")))
    # Bounds that were never filled in are passed over.
    data = data.assign_coords(time=("time", start + 15, attrs))
    assert is_known(made(data.assign(time_bnds=(("time", "two"), np.zeros((len(start), 2))))))


def test_monthly_totals_and_files_of_a_dry_season_are_no_slip_of_units():
    data = model("360_day", "MS")
    totals = with_values(data, "pr", data.pr * 86400 * 30, units="mm/month")
    assert made(totals) == made(data)
    dry = with_values(data, "pr", data.pr * xr.where(data.time.dt.month == 7, 1e-4, 1))
    with pytest.warns(bt.BayestempWarning, match="nearly dry in July"):
        assert is_known(
            made([dry.isel(time=slice(None, 6)), dry.isel(time=[6]), dry.isel(time=slice(7, None))])
        )


@pytest.mark.parametrize(("name", "extra"), [("tasmax", 0), ("tasmin", 1), ("tas", 0)])
def test_one_temperature_moves_both_and_the_file_says_so(daily, name, extra, tmp_path):
    data = daily[[name]] if name in daily else daily[["tasmax"]].rename(tasmax="tas")
    settings = made(data, out=tmp_path / "s.toml")
    np.testing.assert_allclose(settings["shift"], SHIFT + extra, atol=0.006)
    assert f"only {name}, so it moves both Tmin and Tmax" in (tmp_path / "s.toml").read_text(
        "utf-8"
    )
    assert "precipitation" not in settings


def test_variability_wet_days_and_the_heaviest_amounts_are_found():
    """Independent weather in each period, whose true changes come from a long sample."""
    rng = np.random.default_rng(1)
    time = xr.date_range("1601-01-01", periods=600 * 365, calendar="noleap", use_cftime=True)
    late, year = np.asarray(time.year) > 1900, np.asarray(time.year) - 1601

    def rain(late):
        wet = rng.random(late.shape) < np.where(late, 0.3, 0.4)
        return wet * (1 + np.where(late, 7, 5) * rng.weibull(np.where(late, 0.8, 1)))

    # Warming within a period, and the season's rise within a month, are no variability.
    tas = 280 + 0.05 * year + 15 * np.sin(time.dayofyear / 58.1) + rng.normal(0, 1 + late / 4)
    series = {"tas": ("time", tas, {"units": "K"}), "pr": ("time", rain(late), {"units": "mm/d"})}
    data = xr.Dataset(series, {"time": time, "lat": AT[0], "lon": AT[1]})
    found = made(data, baseline=(1601, 1900), future=(1901, 2200))
    before, after = (np.sort(rain(np.full(2_000_000, x))) for x in (False, True))
    np.testing.assert_allclose(found["variability"], 1.25, rtol=0.04)
    for name, ratio in {
        "wet_days": 0.75,
        "precipitation": after.mean() / before.mean(),
        "heaviest": after[-20_000:].mean() / before[-20_000:].mean(),
    }.items():
        assert np.mean(found[name]) == pytest.approx(ratio, rel=0.03)
    assert np.mean(found["heaviest"]) > 1.4 * np.mean(found["precipitation"])


@pytest.mark.parametrize(
    ("before", "after", "bound"), [(1e-3, 1, 2), (0, 1, 2), (1e-3, 0, 0.5), (0, 0, 1)]
)
def test_a_nearly_dry_month_is_bounded_and_named(daily, before, after, bound, tmp_path):
    scale = xr.where(
        daily.time.dt.month == 7, xr.where(daily.time.dt.year < 2020, before, after), 1
    )
    with pytest.warns(bt.BayestempWarning, match="nearly dry in July.*between 0.5 and 2"):
        settings = made(with_values(daily, "pr", daily.pr * scale), out=tmp_path / "s.toml")
    assert [settings[x][6] for x in ("precipitation", "wet_days", "heaviest")] == [bound, 1, bound]
    np.testing.assert_allclose(np.delete(settings["precipitation"] - FACTOR, 6), 0, atol=0.0006)
    assert "# The model is nearly dry in July" in (tmp_path / "s.toml").read_text("utf-8")


def test_a_masked_cell_gives_way_to_the_next(daily):
    settings = made(daily.where((daily.lat != 40) | (daily.lon != 254)))
    np.testing.assert_allclose(settings["shift"]["tmax"], SHIFT + 1, atol=0.006)  # to its east
    with pytest.warns(bt.BayestempWarning, match="no cell right at 44.5, -106.*278 km"):
        made(daily, at=(44.5, -106))


def test_a_fit_averages_the_cells_of_its_stations(daily, terrain_fit):
    over = daily.assign_coords(lat=[45.5, 46.5, 47.5], lon=[8.0, 9.0, 10.0, 11.0])
    stations = terrain_fit.stations
    cells = 4 * (stations.lat - 45.5).round() + (stations.lon - 8).round()
    assert cells.nunique() > 2
    settings = made(over, at=None, fit=terrain_fit)
    np.testing.assert_allclose(settings["shift"]["tmax"], SHIFT + cells.mean() - 5, atol=0.006)


def halves(data, change):
    return [data.sel(time=slice("2020")), change(data.sel(time=slice("2020", None)))]


def times(factor):
    return lambda x: with_values(x, "pr", x.pr * factor)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda x: x.sel(time=slice("1993", None)),
            "baseline, 1991-2000.*lacks Jan 1991 to Dec 1992",
        ),
        (lambda x: x.sel(time=x.time.dt.year != 2044), "future.*lacks Jan 2044 to Dec 2044"),
        (lambda x: x.where(x.time.dt.year != 2050), "future.*lacks Jan 2050 to Dec 2050"),
        (lambda x: x.isel(time=slice(None, None, 5)), "neither daily nor monthly"),
        (times(1000), "a thousand times too much"),
        (times(0.001), "a thousand times too little"),
        (lambda x: halves(x, times(0.001)), "in Dataset 1, and .* in Dataset 2.*by a thousand"),
        (lambda x: xr.concat(halves(x, times(0.001)), "time"), "in the future.*by a thousand"),
        (lambda x: with_values(x, "pr", x.pr * 86400), "a thousand times too much"),
        (lambda x: with_values(x, "pr", x.pr, units="K"), "no unit of precipitation"),
        (lambda x: with_values(x, "tasmax", x.tasmax, units="degC"), "cannot be °C"),
        (lambda x: halves(x, lambda y: y.assign_attrs(source_id="Other")), "of 2 models"),
        (lambda x: [x, x.assign_attrs(experiment_id="ssp585")], "of 2 experiments"),
        (lambda x: [x, model(seed=1)], "different values.*one run"),
        (lambda x: [x, model(freq="MS")], "one by day and one by month"),
        (lambda x: x.expand_dims(member=2), "2 values of tasmin along member.*select one"),
        (lambda x: x.assign_coords(lon=x.lon - 150), "do not cover 40.3, -105.8.*km away"),
        (lambda x: x.drop_vars("lat"), "does not say where"),
        (lambda x: x.drop_vars("time"), "has no dates"),
        (lambda x: x.rename(tasmin="a", tasmax="b", pr="c"), "none of tasmin, tasmax, tas, pr"),
        (lambda x: [], "No climate-model files"),
        (lambda x: "absent.nc", "no NetCDF file at absent.nc"),
        (lambda x: __file__, "damaged, or not NetCDF"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(daily, spoil, message, tmp_path):
    with pytest.raises(bt.InputError, match=message):
        made(spoil(daily), out=tmp_path / "s.toml")
    assert not list(tmp_path.iterdir())


def test_a_historical_run_joins_its_future_though_they_share_a_month(daily):
    historical = daily.sel(time=slice("1995-12")).assign_attrs(experiment_id="historical")
    later = daily.sel(time=slice("1995-12", None))
    later = with_values(later, "tasmax", later.tasmax + 9 * (later.time.dt.year == 1995))
    settings = made([later, historical])
    assert is_known(settings)
    assert settings["description"].startswith("Synthetic-1 ssp245: 2041-2050 against 1991-2000")


def test_the_command_writes_what_python_returns(daily, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    south = daily.assign_coords(lat=-daily.lat).assign_attrs(source_id='A "b"\nshift = 9')
    south.to_netcdf("Łąka.nc")
    assert main(["scenario", "Łąka.nc", "--at", "-40.3,-105.8", *OPTIONS, "--out", "s.toml"]) == 0
    text = (tmp_path / "s.toml").read_text("utf-8")
    assert tomllib.loads(text) == made(south, at=(-40.3, -105.8))
    assert is_known(tomllib.loads(text))
    assert "# - Łąka.nc" in text and str(tmp_path) not in text
    for words, message in (
        ("--at 40N,105W --out s.toml", "is not a place"),
        ("--at -105.8,40.3 --out s.toml", "latitude first"),
        ("--at -40.3,-105.8 --out Łąka.nc", "one of the inputs"),
        ("--at -40.3,-105.8 --out s.toml --future 1991-2000", "the same years"),
        ("--at -40.3,-105.8 --out s.toml --future soon", "--future soon is not a span"),
    ):
        assert main(["scenario", "Łąka.nc", *OPTIONS, *words.split()]) == 2
        assert message in capsys.readouterr().err
    assert (tmp_path / "s.toml").read_text("utf-8") == text


def monthly(series, first, last):
    return series.sel(time=slice(str(first), str(last))).groupby("time.month").mean().values


def test_real_daily_points_against_xarray(real_data):
    path = real_data / "climate-models" / "CanESM2_1950-2100.nc"
    found = bt.scenario(path, at=(48.8, 281.8), baseline=(1991, 2020), future=(2041, 2070))
    with xr.open_dataset(path) as data:
        amos = data.sel(location="Amos").load()
    series = (amos.tasmax, amos.pr, amos.pr * 86400 >= 1)
    before, after = ([monthly(x, *years) for x in series] for years in ((1991, 2020), (2041, 2070)))
    np.testing.assert_allclose(found["shift"], after[0] - before[0], atol=0.006)
    np.testing.assert_allclose(found["precipitation"], after[1] / before[1], atol=0.001)
    np.testing.assert_allclose(found["wet_days"], after[2] / before[2], atol=0.001)


def test_real_monthly_split_files_against_xarray(real_data):
    paths = sorted((real_data / "climate-models").glob("tas_Amon*"))
    found = bt.scenario(paths, at=(35.2, -172.4), baseline=(2006, 2035), future=(2070, 2099))
    tas = xr.concat([xr.load_dataset(path).tas[:, 1, 1] for path in paths], "time")
    expected = monthly(tas, 2070, 2099) - monthly(tas, 2006, 2035)
    np.testing.assert_allclose(found["shift"], expected, atol=0.006)
    # Its four cells are a sample of the globe, and their bounds say how little they cover.
    with pytest.raises(bt.InputError, match="do not cover 40, -170"):
        bt.scenario(paths, at=(40, -170), baseline=(2006, 2035), future=(2070, 2099))
