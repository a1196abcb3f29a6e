"""Ensembles and normals of areas are the weighted means of their grid's."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._ensemble import blocks
from bayestemp._rasters.writing import write_geotiff
from bayestemp._simulation.simulator import Simulator

RUN = {"start": "2015-11-20", "end": "2017-01-10", "members": 2, "seed": 5}
BOXES = {"=Upper, Łąka": (9.41, 46.41, 9.54, 46.49), "007": (9.503, 46.503, 9.505, 46.505)}
POLYGONS = gpd.GeoDataFrame(
    {"name": list(BOXES)}, geometry=[shapely.box(*box) for box in BOXES.values()], crs=4326
)


@pytest.fixture(scope="module")
def grid(rainy_country):
    return bt.grid(rainy_country.dem, bbox=(9.36, 46.36, 9.6, 46.56), resolution=0.02)


@pytest.fixture(scope="module")
def places(grid):
    return bt.areas(grid, POLYGONS, bands=400)


@pytest.fixture(scope="module")
def cells(rain_fit, grid):
    return bt.simulate(rain_fit, grid, **RUN)


@pytest.fixture(scope="module")
def expected(rain_fit, places):
    return bt.simulate(rain_fit, places, **RUN)


def literal_mean(maps, grid, area):
    west, south, east, north = BOXES[area.polygon.item()]
    width = (grid.lon + 0.01).clip(west, east) - (grid.lon - 0.01).clip(west, east)
    high, low = (np.sin(np.radians((grid.lat + d).clip(south, north))) for d in (0.01, -0.01))
    in_band = grid.elevation // 400 * 400 == area.band.item()
    return maps.weighted(width * (high - low) * in_band).mean(("lat", "lon"))


def test_each_series_is_the_weighted_mean_of_the_grids(expected, cells, grid):
    assert expected.sizes["site"] >= 3 and expected.pr.dtype == np.float32
    for site in expected.site.values:
        area = expected.sel(site=site)
        mean = literal_mean(cells.reset_coords("elevation"), grid, area)
        for name in ("tasmin", "tasmax", "pr", "elevation"):
            np.testing.assert_allclose(area[name], mean[name], rtol=1e-5, atol=1e-4)
        assert ((area.pr == 0) == (mean.pr == 0)).all()
    one_cell = cells.sel(lat=46.51, lon=9.51, method="nearest")
    np.testing.assert_array_equal(expected.tasmin[..., -1], one_cell.tasmin)


def test_an_ensemble_that_exists_is_averaged_the_same(expected, cells):
    upside_down = bt.derive(cells).isel(lat=slice(None, None, -1))
    found = bt.areas(upside_down, POLYGONS, bands=400)
    assert found.rsds.chunks and found.rsds.cell_methods == "time: mean area: mean"
    xr.testing.assert_allclose(found[list(expected)], expected, rtol=1e-6)


def test_the_grid_is_never_whole_and_no_cut_changes_a_value(
    rain_fit, places, expected, monkeypatch
):
    sizes, block = [], Simulator.block
    monkeypatch.setattr(Simulator, "block", lambda *a: sizes.append((v := block(*a))[0].size) or v)
    monkeypatch.setattr(blocks, "MOST_VALUES", 12 * 366)
    monkeypatch.setattr(blocks, "_MOST_AVERAGED", 1)
    xr.testing.assert_equal(bt.simulate(rain_fit, places, **RUN, workers=2), expected)
    assert max(sizes) <= 12 * 366 < places.sizes["part"] * 366 / 2
    lazy = bt.simulate(rain_fit, places, **RUN, chunks={"site": 2, "time": 300})
    xr.testing.assert_equal(lazy, expected)


def test_areas_can_be_selected_renamed_and_stored(rain_fit, places, expected, tmp_path):
    for pick in ([2, 0], 1):
        found = bt.simulate(rain_fit, places.isel(site=pick), **RUN)
        xr.testing.assert_equal(found, expected.isel(site=np.atleast_1d(pick)))
    places.assign_coords(site=range(places.sizes["site"])).to_netcdf(tmp_path / "areas.nc")
    found = bt.simulate(rain_fit, xr.load_dataset(tmp_path / "areas.nc"), **RUN)
    np.testing.assert_array_equal(found.pr, expected.pr)
    with pytest.raises(bt.InputError, match="lost their cells"):
        bt.simulate(rain_fit, places.where(places.elevation > 0), **RUN)


def test_normals_of_an_area_have_the_uncertainty_of_its_mean(rain_fit, places, grid):
    first = places.isel(site=0)
    drawn = rain_fit.climate_draws(grid, draws=10).posterior
    mean = literal_mean(drawn["prcptot_annual"], grid, first)
    own = rain_fit.climate_draws(first, draws=10).posterior
    np.testing.assert_allclose(own["prcptot_annual"][..., 0], mean, rtol=1e-4)

    of_cells, found = rain_fit.climate(grid, draws=10), rain_fit.climate(places, draws=10)
    mean = literal_mean(of_cells, grid, first)
    np.testing.assert_allclose(found.tasmin[:, 0], mean.tasmin, atol=1e-3)
    assert 0 < found.tasmin_annual_sd[0] < 0.99 * mean.tasmin_annual_sd
    one_cell = of_cells.sel(lat=46.51, lon=9.51, method="nearest")
    np.testing.assert_allclose(found.tasmin_sd[:, -1], one_cell.tasmin_sd, rtol=1e-4)
    with pytest.raises(bt.InputError, match="not areas"):
        rain_fit.weather_covariance(places, 1)


def test_the_commands_go_from_polygons_to_a_model(
    rain_fit, grid, expected, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    rain_fit.save("fit.nc")
    write_geotiff(grid.elevation, "dem.tif")
    POLYGONS.to_file("basins.gpkg")
    options = " ".join(f"--{key} {value}" for key, value in RUN.items())
    command = f"simulate fit.nc --grid dem.tif --areas basins.gpkg --bands 400 {options}"
    for name, more in [("a.nc", ""), ("a.zarr", "--bbox 9.38,46.38,9.58,46.54"), ("a.csv", "")]:
        assert main(f"{command} {more} --out {name}".split()) == 0
    assert f"{expected.site.values[-1]}: 0.0341 km²" in capsys.readouterr().out
    for name in ("a.nc", "a.zarr"):
        with xr.open_dataset(name) as found:
            xr.testing.assert_allclose(found, expected, atol=1e-3)
    table = pd.read_csv("a.csv")
    assert table.site[0] == f"'{expected.site.values[0]}"
    np.testing.assert_allclose(
        table.tmin, expected.tasmin.transpose(..., "time").values.ravel(), atol=2e-3
    )
    index = bt.export("a.nc", "apsim", "met")
    np.testing.assert_allclose(index.area, np.tile(expected.area, 2), rtol=1e-6)

    for words, message in [
        (command.replace("--grid dem.tif", "--sites a.csv"), "--areas applies only to --grid"),
        (command.replace("--areas basins.gpkg", ""), "--bands applies only to --areas"),
        (f"{command} --bbox 9.36,46.36,9.5,46.5", "alone: 007"),
    ]:
        assert main(f"{words} --out b.nc".split()) == 2
        assert message in capsys.readouterr().err
