import tracemalloc

import numpy as np
import pytest
import rasterio
import xarray as xr
from scipy.interpolate import RegularGridInterpolator

from bayestemp._rasters.raster import open_raster
from tests.rasters.files import plane, projected, write_tiff

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def rough(lat, lon):
    return np.random.default_rng(1).uniform(0, 3000, lat.shape)


def wave(lat, lon):
    return 1000 + 5 * lat + 500 * np.sin(np.radians(lon))


def test_sample_is_scipys_bilinear_across_windows_and_uneven_axes():
    dem = plane(40 + np.linspace(0, 2, 1100) ** 2, np.linspace(0, 5, 1200), rough)
    lat, lon = np.random.default_rng(2).uniform([40, 0], [44, 5], (5000, 2)).T
    expected = RegularGridInterpolator((dem.lat, dem.lon), dem.values)((lat, lon))
    np.testing.assert_allclose(open_raster(dem).sample(lat, lon), expected, atol=0.05)


def test_sample_on_centres_is_exact():
    raster = open_raster(plane(function=rough))
    grid = raster.on_grid()
    np.testing.assert_array_equal(raster.sample(grid.lat.values[:, None], grid.lon), grid)


def test_no_data_neighbours_are_ignored_and_edges_hold():
    dem = xr.DataArray([[10, 20], [30, np.nan]], {"lat": [0, 1], "lon": [0, 1]})
    values = open_raster(dem).sample([0.25, 0.75, -0.5, -0.51], [0.25, 0.75, 0, 0])
    np.testing.assert_allclose(values, [(90 + 60 + 90) / 15, np.nan, 10, np.nan])


def test_coarser_cells_are_area_means_with_data_where_half_has():
    dem = plane(function=rough)
    dem = dem.where(np.random.default_rng(3).random(dem.shape) > 0.4)
    blocks = dem.coarsen(lat=2, lon=2)
    expected = blocks.mean().where(blocks.count() >= 2)
    assert expected.isnull().any()
    xr.testing.assert_allclose(open_raster(dem).on_grid(resolution=0.1), expected)


@pytest.mark.parametrize("resolution", [None, 0.003, 0.07])
def test_a_cell_is_the_same_in_any_box(tmp_path, resolution):
    path = write_tiff(
        tmp_path / "a.tif", *projected("EPSG:32632", 600, function=rough), "EPSG:32632"
    )
    for raster in map(open_raster, (path, plane(function=rough))):
        part = raster.on_grid((9.31, 46.42, 9.68, 46.63), resolution)
        whole = raster.on_grid(None, resolution)
        xr.testing.assert_allclose(part, whole.sel(part.coords), rtol=1e-12)


@pytest.mark.parametrize(
    "lon",
    [
        np.arange(0.0, 360),
        np.arange(-180.0, 181),
        np.arange(160.0, 200),
        np.arange(-200.0, -160),
        np.r_[160.0:180, -180:-160],
        np.r_[-180.0:-160, 160:181],
    ],
)
@pytest.mark.parametrize("bbox", [(175, -3, -175, 3), (175, -3, 185, 3), (-185, -3, -175, 3)])
def test_across_the_date_line(lon, bbox):
    raster = open_raster(plane(np.arange(-10.0, 10), lon, wave))
    places = np.array([179.5, -179.5, 180.5, -180])
    np.testing.assert_allclose(raster.sample(0, places), wave(0, places), atol=0.01)
    np.testing.assert_array_equal(raster.on_grid(bbox).lon, np.arange(175, 186))
    for resolution in (None, 0.5, 2):
        grid = raster.on_grid(bbox, resolution)
        assert grid.lon[0] < 180 < grid.lon[-1]
        np.testing.assert_allclose(grid, plane(grid.lat, grid.lon, wave), atol=0.01)


@pytest.mark.parametrize("resolution", [None, 0.5, 2])
def test_global_raster_from_0_to_360_is_whole_around_greenwich(resolution):
    raster = open_raster(plane(np.arange(-10.0, 10), np.arange(0.0, 360), wave))
    for bbox in [(-5, -3, 5, 3), (-180, -3, 180, 3)]:
        grid = raster.on_grid(bbox, resolution)
        np.testing.assert_allclose(grid, plane(grid.lat, grid.lon, wave), atol=0.1)
        np.testing.assert_allclose(grid.lon.diff("lon"), resolution or 1)


def test_longitudes_from_0_to_360_come_out_negative():
    raster = open_raster(plane([38, 39, 40], [254, 255, 256], wave))
    assert raster.bounds == (-106.5, 37.5, -103.5, 40.5)
    assert raster.on_grid().lon.values.tolist() == [-106, -105, -104]
    assert raster.on_grid((254.5, 30, 300, 50)).lon.values.tolist() == [-105, -104]


def test_projected_bounds_at_the_date_line_and_the_pole(tmp_path):
    path = tmp_path / "dem.tif"
    write_tiff(path, *projected("EPSG:32760", 2000, -17, 179.9, function=wave), "EPSG:32760")
    assert open_raster(path).bounds == pytest.approx((178.75, -18.1, 181.05, -15.9), abs=0.03)
    grid = open_raster(path).on_grid((179.5, -17.5, -179.5, -16.5))
    np.testing.assert_allclose(grid, plane(grid.lat, grid.lon, wave), atol=0.01)
    write_tiff(path, *projected("EPSG:3031", 5000, -89, 0, function=wave), "EPSG:3031")
    assert open_raster(path).bounds[:3] == (-180, -90, 180)


def test_a_huge_raster_is_read_by_window(tmp_path):
    transform = rasterio.Affine(1e-4, 0, 9, 0, -1e-4, 47)
    profile = {"tiled": True, "sparse_ok": True, "nodata": -1, "transform": transform}
    with rasterio.open(
        tmp_path / "dem.tif", "w", "GTiff", 50_000, 50_000, 1, "EPSG:4326", dtype="int16", **profile
    ) as file:
        file.write(np.full((200, 200), 700, "int16"), 1, window=((0, 200), (0, 200)))
    tracemalloc.start()
    raster = open_raster(tmp_path / "dem.tif")
    values = raster.sample([46.99, 42.01], [9.01, 13.99])
    means = raster.on_grid((9, 46.98, 9.02, 47), 0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(values, [700, np.nan])
    np.testing.assert_allclose(means, np.full((2, 2), 700))
    assert peak < 20e6
