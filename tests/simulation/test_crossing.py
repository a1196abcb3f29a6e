"""Several scenarios in one ensemble."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main

RUN = {"start": "2041-01-01", "end": "2041-12-31", "seed": 4}
THREE = [
    {"shift": 0.0, "description": "Mild: nothing changes"},
    {"shift": 3.0, "shift_per_km": 0.5, "reference_elevation": 100, "variability": 1.2},
    "continued-trend",
]


def test_each_draw_meets_each_scenario_whatever_the_size(any_fit, country):
    sites = country.sites()
    crossed = bt.simulate(any_fit, sites, **RUN, members=12, draws=2, scenario=THREE)
    table = pd.crosstab(crossed.draw.values, crossed.scenario.values)
    assert (table == 2).all(axis=None)
    assert table.columns.tolist() == ["Mild", "continued-trend", "scenario 2"]
    fewer = bt.simulate(any_fit, sites, **RUN, members=6, scenario=THREE, chunks={"realization": 4})
    xr.testing.assert_equal(fewer.compute(), crossed.isel(realization=slice(6)))


def test_a_member_has_its_own_scenario_and_no_other(any_fit, country):
    run = RUN | {"members": 6, "draws": 1}
    crossed = bt.simulate(any_fit, country.sites(), **run, scenario=THREE)
    alone = [bt.simulate(any_fit, country.sites(), **run, scenario=[one]) for one in THREE]
    for number, one in enumerate(alone):
        np.testing.assert_array_equal(crossed.tasmax[number::3], one.tasmax[number::3])
        assert "scenario" not in one.coords and one.attrs["scenario"] in crossed.attrs["scenario"]
    mean = np.mean([one.attrs["tasmax_departure"] for one in alone])
    assert crossed.attrs["tasmax_departure"] == pytest.approx(mean, abs=0.002)


def test_sizes_that_do_not_cross_are_named(paper_fit):
    def simulate(**options):
        return bt.simulate(paper_fit, paper_fit.stations[:1], **RUN | {"scenario": THREE} | options)

    with pytest.raises(bt.InputError, match="3 scenarios need as many members, not 2"):
        simulate(members=2)
    with pytest.raises(bt.InputError, match="list of scenarios is empty"):
        simulate(scenario=[])
    with pytest.warns(bt.BayestempWarning, match="do not go evenly.*Ask for 6"):
        simulate(members=4)
    with pytest.warns(bt.BayestempWarning, match="Only 2 of the 6 draws.*18 members"):
        simulate(members=6, draws=6)


@pytest.mark.filterwarnings("ignore:.*too few replicates")
def test_every_format_keeps_each_members_scenario(rain_fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rain_fit.save("fit.nc")
    rain_fit.stations[:2].to_csv("sites.csv")
    names = ["=Łąka, hot", "wet"]
    for name, text in zip(names, ("shift = 4", "precipitation = 2\nwet_days = 1.5"), strict=True):
        (tmp_path / f"{name}.toml").write_text(text)
    words = "simulate fit.nc --sites sites.csv --start 2041-01-01 --end 2042-12-31 --members 12"
    words = [*words.split(), "--seed=1", *(f"--scenario={name}.toml" for name in names)]
    results = []
    for out in ("e.nc", "e.zarr", "e.csv"):
        assert main([*words, "--out", out]) == 0
        results.append(bt.indices(out, ["hottest_day", "total_precipitation"]))
        assert results[-1].scenario.values.tolist() == names * 6
        assert results[-1].draw.values.tolist() == [member // 2 for member in range(12)]
        for name in ("hottest_day_scenario_sd", "total_precipitation_scenario_share"):
            np.testing.assert_allclose(results[-1][name], results[0][name], rtol=0.005)
    assert pd.read_csv("e.csv").scenario[0] == "'=Łąka, hot"
    assert bt.export("e.nc", "apsim", "apsim").scenario.tolist()[::2] == names * 6
    index = bt.export("e.zarr", "netcdf", "members")
    assert xr.load_dataset(f"members/{index.file[1]}").attrs["scenario_name"] == "wet"
    assert main(["indices", "e.nc", "--index=frost_days", "--out=i.nc", "--plot=i.png"]) == 0
    assert xr.load_dataset("i.nc").scenario.values.tolist() == names * 6


def test_the_split_finds_the_scenarios_and_leaves_the_rest_as_it_was(terrain_fit, country):
    run = {"start": "2041-01-01", "end": "2050-12-31", "members": 60, "seed": 1}
    crossed, same = (
        bt.simulate(terrain_fit, country.sites(), **run, scenario=[{"shift": x} for x in shifts])
        for shifts in ((0, 1, 5), (2, 2, 2))
    )
    found, plain = (
        bt.indices(one, {"mean": lambda tasmax: tasmax.mean("time")}) for one in (crossed, same)
    )
    np.testing.assert_allclose(found.mean_scenario_sd, np.std([0, 1, 5]), rtol=0.05)
    assert (plain.mean_scenario_share < 0.03).all()
    for part in ("mean_climate_sd", "mean_weather_sd"):
        np.testing.assert_allclose(found[part], plain[part], atol=0.002)
    # The interval of a return level holds the scenarios' disagreement too.
    widths = [x.mean_return_level_high_interval[0].diff("bound") for x in (found, plain)]
    assert (widths[0] > 4).all() and (widths[0] > widths[1]).all()
