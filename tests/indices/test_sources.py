"""What `indices` takes besides a whole ensemble: means of it, its CSV file, and records."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._indices.tables import summary_table, yearly_table
from tests.indices.made_up import made_up, made_up_grid, with_rain

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*too few replicates", "ignore:numpy.nd")


def yearly(series, how, first="JAN"):
    return getattr(series.resample(time=f"YS-{first}"), how)()


@pytest.mark.parametrize(
    "mean",
    [
        lambda grid: grid.mean(("lat", "lon")),
        lambda grid: (
            grid.chunk(time=400).weighted(np.cos(np.radians(grid.lat))).mean(("lat", "lon"))
        ),
        lambda grid: grid.tasmin.mean(("lat", "lon")),
        lambda grid: grid.mean(("lat", "lon", "realization")),
        lambda grid: grid.mean("lat"),
        lambda grid: grid.groupby((grid.lat > 41).rename("zone")).mean().mean("lon"),
    ],
)
def test_means_over_places_go_all_the_way_to_tables_and_a_picture(mean):
    reduced = mean(made_up_grid(lat=(40.0, 41.0, 42.0)))
    result = bt.indices(reduced, "frost_days", above=90)
    tasmin = reduced if isinstance(reduced, xr.DataArray) else reduced.tasmin
    expected = yearly(tasmin < 0, "sum").rename(time="year")
    np.testing.assert_array_equal(result.frost_days.squeeze().transpose(*expected.dims), expected)
    places = result.frost_days_mean
    assert len(summary_table(result)) == places.size
    assert set(places.dims) <= set(summary_table(result))
    assert len(yearly_table(result)) == result.frost_days.size
    assert bt.plot_indices(result).axes


def test_without_a_latitude_the_seasons_tell_the_hemisphere():
    south = made_up([-40, -42])
    expected = bt.indices(south.mean("site").assign_coords(lat=-41), "last_spring_frost")
    with pytest.warns(bt.BayestempWarning, match="no latitude.*July to June"):
        found = bt.indices(south.mean("site"), "last_spring_frost")
    xr.testing.assert_equal(found, expected.drop_vars("lat"))
    with pytest.warns(bt.BayestempWarning, match="seasons do not tell.*January to December"):
        assert bt.indices(made_up([0]).mean("site"), "hottest_day").sizes["year"] == 3


@pytest.mark.parametrize("days", [2, 5, 30])
def test_running_means_run_through_the_turn_of_the_year(days):
    ensemble = with_rain(made_up([45, 50])).chunk(time=365)
    means = ensemble.compute().astype(float).rolling(time=days).mean()
    result = bt.indices(ensemble, ["coldest_night", "wettest_day"], mean_days=days)
    np.testing.assert_allclose(result.coldest_night, yearly(means.tasmin, "min"), atol=1e-5)
    np.testing.assert_allclose(result.wettest_day, yearly(means.pr, "max"), atol=1e-5)
    assert result.coldest_night.long_name.endswith(f"on {days}-day means")
    own = bt.indices(means, "coldest_night", missing_days=5 * days)
    np.testing.assert_allclose(own.coldest_night, result.coldest_night, atol=1e-5)


@pytest.mark.parametrize("step", ["5D", "W", "MS", "ME", "coarsened"])
def test_means_in_steps_take_extremes_and_functions_but_no_counts(step):
    ensemble = made_up([45], end="2005-12-31")
    steps = ensemble.coarsen(time=4) if step == "coarsened" else ensemble.resample(time=step)
    means = steps.mean().transpose("realization", ...)
    warm = {"warm": lambda days: (days.tasmax > 20).sum("time")}
    result = bt.indices(means, {"hottest": "hottest_day", **warm})
    np.testing.assert_array_equal(result.hottest, yearly(means.tasmax, "max")[:, :3])
    np.testing.assert_array_equal(result.warm, yearly(means.tasmax > 20, "sum")[:, :3])
    assert bt.indices(means).indices == "hottest_day coldest_night"
    with pytest.raises(bt.InputError, match="frost_days needs every day.*mean_days"):
        bt.indices(means, "frost_days")


@pytest.mark.parametrize(
    "period",
    [
        {"start": "2019-01-01", "end": "2021-12-31"},
        {"start": "0003-01-01", "end": "0005-12-31"},
        {"start": "9995-01-01", "end": "9997-12-31", "calendar": "noleap"},
    ],
)
def test_our_csv_gives_what_the_ensemble_does(rain_fit, period, tmp_path):
    sites = rain_fit.stations[:4].assign(station=["007", "NA", "=a,b", "Łąka"])
    run = {"members": 2, "seed": 1, **period}
    ensemble = bt.simulate(rain_fit, sites, **run, out=tmp_path / "e.csv").compute()
    names = ["hottest_day", "total_precipitation", "last_spring_frost"]
    expected, found = (bt.indices(x, names) for x in (ensemble, tmp_path / "e.csv"))
    assert found.site.values.tolist() == sites.station.tolist()
    np.testing.assert_array_equal(found.year, expected.year)
    for name in names:
        np.testing.assert_allclose(found[name], expected[name], atol=0.05)


@pytest.fixture
def table():
    frame = made_up([45, -40]).rename(tasmin="tmin", tasmax="tmax", time="date").to_dataframe()
    return frame.reset_index()[["realization", "site", "date", "tmin", "tmax"]]


def test_the_command_takes_a_csv_and_its_sites(table, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table.sample(frac=1, random_state=0).to_csv("e.csv.gz", index=False)
    pd.DataFrame({"station": ["s1", "s0"], "lat": [-40, 45], "lon": 0}).to_csv("sites.csv")
    words = ["indices", "e.csv.gz", "--index", "frost_days", "--out", "i.nc"]
    assert main([*words, "--stations", "sites.csv"]) == 0
    found = xr.load_dataset("i.nc").frost_days.sortby("site")
    np.testing.assert_array_equal(found, bt.indices(made_up([45, -40]), "frost_days").frost_days)
    assert main([*words, "--years", "2003-2004"]) == 2
    assert "--years is for station records" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: pd.concat([t, t[5:6]]), "more than one row for realization 0"),
        (lambda t: t.assign(date=t.date.dt.strftime("%d/%m/%y")), "not YYYY-MM-DD"),
        (lambda t: t.assign(date=t.date.astype(str).where(t.index != 7, "?")), "line 9: '.' is no"),
        (
            lambda t: t.assign(tmin=t.tmin.astype(str).where(t.index != 7, "1-2")),
            "line 9: '1-2'.*as simulate wrote it",
        ),
        (lambda t: t.assign(date=t.date.dt.day + 47000), "not YYYY-MM-DD"),
        (lambda t: t.drop(columns="site"), "needs rows of realization, date, site"),
        (lambda t: t[:0], "It has 0 of"),
        (lambda t: t.assign(tmin="cold"), "text in its tmin"),
    ],
)
def test_a_spoilt_csv_is_refused(table, spoil, message, tmp_path):
    spoil(table).to_csv(tmp_path / "e.csv", index=False)
    with pytest.raises(bt.InputError, match=message):
        bt.indices(tmp_path / "e.csv", "frost_days")


@pytest.mark.parametrize(
    ("above", "saved", "encoding"),
    [
        ("", {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y"}, "utf-8-sig"),
        ("", {"sep": "\t", "date_format": "%m/%d/%Y"}, "utf-16"),
        ("", {"quoting": 1, "date_format": "%d/%m/%Y"}, "utf-8"),
        ("sep=;\n", {"sep": ";", "lineterminator": "\r\n"}, "utf-8"),
        ("One realization a member, in °C,,,,\n,,,,\n", {"date_format": "%d-%b-%Y"}, "cp1252"),
    ],
)
def test_a_csv_that_a_spreadsheet_saved_again_is_the_same(table, above, saved, encoding, tmp_path):
    table = table.query("site == 's0'")
    expected = bt.indices(table, "growing_degree_days")
    again = (
        table.astype({"realization": "Int64"})
        .rename(columns=lambda name: f"{name.title()} ")
        .reindex([-1, *table.index])
    )
    (tmp_path / "e.csv").write_bytes((above + again.to_csv(index=False, **saved)).encode(encoding))
    found = bt.indices(tmp_path / "e.csv", "growing_degree_days")
    xr.testing.assert_allclose(found, expected)
    assert found.realization.dtype.kind == "i"


def test_a_csv_saved_as_a_workbook_is_the_same(table, tmp_path):
    table = table.query("site == 's0' and realization == 0")
    table.to_excel(tmp_path / "e.xlsx", index=False)
    found, expected = (bt.indices(x, "growing_degree_days") for x in (tmp_path / "e.xlsx", table))
    xr.testing.assert_allclose(found, expected)


def test_rows_and_values_that_a_csv_lacks_are_told(table, tmp_path):
    table = table.query("site == 's0'")
    blanked = table.assign(tmin=table.tmin.where(table.index != table.index[-200]))
    blanked.to_csv(tmp_path / "e.csv", index=False, na_rep="#N/A")
    for source in (table[:-9], tmp_path / "e.csv"):
        with pytest.warns(bt.BayestempWarning, match="lacks values at s0.*cut short"):
            assert bt.indices(source, "frost_days").frost_days.isnull().sum() == 1


@pytest.fixture
def record():
    """One member under a network's names."""
    member = with_rain(made_up([45, 46], members=1, end="2008-12-31")).squeeze(drop=True)
    names = {"tasmin": "tmin", "tasmax": "tmax", "pr": "prcp", "site": "station"}
    return (
        member.rename(names)
        .transpose("station", "time")
        .assign_coords(elevation=("station", [1, 2]))
    )


def test_a_record_lines_up_with_an_ensemble(record):
    ensemble = with_rain(made_up([45, 46], members=1, end="2008-12-31"))
    observed, simulated = bt.indices(record), bt.indices(ensemble)
    assert observed.indices == simulated.indices
    for name in observed.indices.split():
        assert observed[name].dims == ("year", "site")
        np.testing.assert_array_equal(observed[name], simulated[name][0])
    assert not [name for name in observed if "climate" in name or "interval" in name]
    for part in (
        record.isel(station=1),
        record.tmin.isel(station=1),
        record[["tmin"]].isel(station=[1]),
    ):
        found = bt.indices(part, "frost_days").frost_days
        np.testing.assert_array_equal(found.squeeze(), observed.frost_days[:, 1])


def test_an_observed_year_may_lack_three_days_a_month_and_fifteen_in_all(record):
    day, month, year = (getattr(record.time.dt, part) for part in ("day", "month", "year"))
    lost = (year == 2003) & (day <= 3) & (month <= 5)
    lost |= (year == 2004) & (day <= 2) & (month <= 8)
    lost |= (year == 2005) & (day <= 4) & (month == 7)
    gappy = record.sel(time=~lost).assign(tmax=record.tmax.where(year != 2006))
    with pytest.warns(bt.BayestempWarning, match="frost_days in 33%, hottest_day in 50%"):
        found = bt.indices(gappy, ["frost_days", "hottest_day"])
    expected = yearly(gappy.tmin < 0, "sum").T
    np.testing.assert_array_equal(
        found.frost_days, expected.where(~expected.time.dt.year.isin([2004, 2005]))
    )
    np.testing.assert_array_equal(
        bt.indices(gappy, "frost_days", missing_days=20).frost_days, expected
    )
    with pytest.warns(bt.BayestempWarning, match="frost_days in 40%"):
        assert bt.indices(gappy, "frost_days", missing_days=0).year[0] == 2004


def test_the_command_takes_station_files(record, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    frame = record.rename(time="date").to_dataframe().reset_index()
    frame.drop_duplicates("station")[["station", "lat", "lon"]].to_csv("places.csv", index=False)
    frame[["station", "date", "tmin", "tmax"]].to_csv("a.csv", index=False)
    frame[["station", "date", "prcp"]].to_csv("b.csv", index=False)
    options = (
        "--stations places.csv --no-screen --units C --precipitation-units mm --index wettest_day"
    )
    assert (
        main(f"indices a.csv b.csv {options} --out i.csv --yearly y.csv --plot i.png".split()) == 0
    )
    expected = yearly(record.prcp, "max").values
    np.testing.assert_allclose(pd.read_csv("y.csv").wettest_day, expected.ravel(), rtol=1e-6)
    np.testing.assert_allclose(pd.read_csv("i.csv")["mean"], expected.mean(1), rtol=1e-5)
    assert main(f"indices a.csv {options} --out i.csv".split()) == 2
    assert "has no daily precipitation" in capsys.readouterr().err
    assert main(f"indices . {options} --out a.csv".split()) == 2


def test_a_saved_area_mean_goes_through_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    mean = made_up([45, 46]).mean("site")
    mean.to_netcdf("mean.nc")
    assert main(["indices", "mean.nc", "--index=hottest_day", "--mean-days=3", "--out=i.csv"]) == 0
    expected = yearly(mean.tasmax.rolling(time=3).mean(), "max").mean()
    assert pd.read_csv("i.csv")["mean"].item() == pytest.approx(float(expected), abs=1e-3)
    assert "on 3-day means" in capsys.readouterr().out
