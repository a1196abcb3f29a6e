"""`bayestemp climate` in each format, and indices as GeoTIFF, read back by GDAL."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._rasters.writing import write_geotiff
from tests.ensemble.examples import SITES, small_grid


@pytest.fixture(scope="module")
def inputs(terrain_fit, tmp_path_factory):
    folder = tmp_path_factory.mktemp("maps")
    terrain_fit.save(folder / "fit.nc")
    small_grid().to_netcdf(folder / "dem.nc")
    SITES.to_csv(folder / "sites.csv", index=False)
    return folder


@pytest.fixture
def run(inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    return lambda words: main(words.split())


def sampled(path):
    """Return each band at the cells' centres, which GDAL finds from the file's own transform."""
    grid = small_grid()
    points = [(lon, lat) for lat in grid.lat.values for lon in grid.lon.values]
    with rasterio.open(path) as file:
        assert file.crs.to_epsg() == 4326 and np.isnan(file.nodata)
        bands = np.array(list(file.sample(points))).T.reshape(-1, *grid.elevation.shape)
        return dict(zip(file.descriptions, zip(bands, file.units, strict=True), strict=True))


def test_normals_of_a_grid_are_the_same_in_each_format(run, terrain_fit):
    for ending in ("nc", "csv", "tif"):
        assert run(f"climate fit.nc --grid dem.nc --out normals.{ending}") == 0
    expected = terrain_fit.climate(small_grid())
    xr.testing.assert_allclose(xr.load_dataset("normals.nc"), expected)
    bands = sampled("normals.tif")
    assert len(bands) == 2 * 2 * 13 and {units for _, units in bands.values()} == {"degC"}
    np.testing.assert_allclose(bands["tasmin_annual"][0], expected.tasmin_annual, atol=1e-5)
    np.testing.assert_allclose(bands["tasmax_sd_07"][0], expected.tasmax_sd[6], atol=1e-5)
    table = pd.read_csv("normals.csv").set_index(["month", "lat", "lon"])
    assert len(table) == 12 * expected.elevation.count()
    np.testing.assert_allclose(table.tasmin_sd.to_xarray(), expected.tasmin_sd, atol=1e-4)


def test_normals_of_sites_keep_their_ids_as_text(run):
    assert run("climate fit.nc --sites sites.csv --out sites-normals.csv") == 0
    table = pd.read_csv("sites-normals.csv", dtype={"site": str})
    assert table.site.unique().tolist() == ["007", "'=Alp, upper", 'Zürich "N"']
    assert table.month.tolist() == [*range(1, 13)] * 3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--sites sites.csv --out a.tif", "GeoTIFF is for grids"),
        ("--grid dem.nc --bbox 9.49,46.47,9.51,46.49 --out a.tif", "two or more cells"),
        ("--grid dem.nc --out a.png", "End the name in"),
        ("--grid dem.nc --out dem.nc", "one of the inputs"),
        ("--sites sites.csv --resolution 1 --out a.nc", "applies only to --grid"),
    ],
)
def test_mistakes_are_refused(run, capsys, words, message):
    assert run(f"climate fit.nc {words}") == 2
    assert message in capsys.readouterr().err


def test_one_row_is_a_raster_and_uneven_columns_are_none(tmp_path):
    write_geotiff(small_grid().elevation[[4]], tmp_path / "row.tif")
    with rasterio.open(tmp_path / "row.tif") as file:
        assert file.bounds == pytest.approx((9.39, 46.47, 9.61, 46.49))
    with pytest.raises(bt.InputError, match="evenly spaced"):
        write_geotiff(small_grid().elevation[:, [0, 1, 5]], tmp_path / "gaps.tif")


@pytest.mark.filterwarnings("ignore::bayestemp.BayestempWarning")
def test_index_maps_as_geotiff(run, capsys):
    period = "--start 2031-01-01 --end 2031-12-31 --members 3"
    assert run(f"simulate fit.nc --grid dem.nc {period} --out grid.nc") == 0
    wanted = "--index frost_days hottest_day --above hottest_day=20"
    assert run(f"indices grid.nc {wanted} --out risk.tif") == 0
    bands, expected = sampled("risk.tif"), bt.indices("grid.nc", "hottest_day", above=20)
    assert "frost_days_quantile_0.95" in bands
    for band, values in [
        ("hottest_day_mean", expected.hottest_day_mean),
        ("hottest_day_chance_above_20", expected.hottest_day_chance_above[0]),
    ]:
        np.testing.assert_allclose(bands[band][0], values, rtol=1e-6)
    assert run(f"simulate fit.nc --sites sites.csv {period} --out sites.nc") == 0
    assert run("indices sites.nc --index frost_days --out risk.tif") == 2
    assert "GeoTIFF is for grids" in capsys.readouterr().err
