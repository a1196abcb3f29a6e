import pickle
import subprocess
import sys

import numpy as np
import pytest
import rasterio
import xarray as xr
from pyproj import CRS

from bayestemp import BayestempWarning, InputError
from bayestemp._rasters.raster import open_raster
from bayestemp._rasters.writing import write_geotiff
from tests.rasters.files import plane, projected, surface, write_tiff

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
LAT, LON = np.random.default_rng(0).uniform([46.35, 9.3], [46.65, 9.7], (50, 2)).T
NORTH_UP = rasterio.Affine(0.05, 0, 9, 0, -0.05, 47)


def assert_is_surface(source, atol=1e-3):
    raster = open_raster(source)
    np.testing.assert_allclose(raster.sample(LAT, LON), surface(LAT, LON), atol=atol)
    for resolution in (None, 0.004, 0.1):
        grid = raster.on_grid((9.3, 46.3, 9.7, 46.7), resolution)
        assert (grid.lat.diff("lat") > 0).all() and (grid.lon.diff("lon") > 0).all()
        np.testing.assert_allclose(grid, plane(grid.lat, grid.lon), atol=atol)


@pytest.mark.parametrize(
    ("flip", "transform"),
    [
        (np.s_[::-1], NORTH_UP),
        (np.s_[:], rasterio.Affine(0.05, 0, 9, 0, 0.05, 46)),
        (np.s_[::-1, ::-1], rasterio.Affine(-0.05, 0, 10.5, 0, -0.05, 47)),
    ],
)
def test_geotiff_in_any_direction(tmp_path, flip, transform):
    path = write_tiff(tmp_path / "dem.tif", plane().values[flip], transform)
    assert_is_surface(path)
    assert open_raster(path).bounds == pytest.approx((9, 46, 10.5, 47))
    assert open_raster(path).resolution == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("crs", "cell", "turn"),
    [("EPSG:32632", 600, 0), ("EPSG:2056", 600, 0), ("EPSG:3035", 700, 30), ("EPSG:4807", 0.01, 0)],
)
def test_projected_and_rotated_geotiff(tmp_path, crs, cell, turn):
    path = write_tiff(tmp_path / "dem.tif", *projected(crs, cell, turn=turn), crs)
    assert_is_surface(path, atol=0.01)
    assert_is_surface(pickle.loads(pickle.dumps(open_raster(path))), atol=0.01)
    assert np.isnan(open_raster(path).sample([40, -46.5, np.nan], [9.5, -170.5, 9.5])).all()


def test_resolution_of_a_projected_raster_is_true_length(tmp_path):
    path = write_tiff(tmp_path / "dem.tif", *projected("EPSG:3857", 1000), "EPSG:3857")
    expected = np.cos(np.radians(46.5)) / 111.2  # Mercator's metres are stretched
    assert open_raster(path).resolution == pytest.approx(expected, rel=0.01)


def test_packed_feet(tmp_path):
    packed = np.round((plane().values[::-1] / 0.3048 - 6000) / 0.1).astype("int16")
    path = tmp_path / "dem.tif"
    write_tiff(path, packed, NORTH_UP, nodata=-32768, scales=0.1, offsets=6000, units="ft")
    assert_is_surface(path, atol=0.02)
    feet = open_raster(path, elevation=False).sample(46.5, 9.5)
    assert feet == pytest.approx(surface(46.5, 9.5) / 0.3048, abs=0.1)


def test_feet_come_from_the_vertical_crs_not_the_horizontal(tmp_path):
    values, transform = projected("EPSG:2232", 2000, 39, -105.5, function=lambda y, x: 0 * y + 3937)
    path = write_tiff(tmp_path / "dem.tif", values, transform, "EPSG:2232+6360")
    assert open_raster(path).sample(39, -105.5) == pytest.approx(1200)
    path = write_tiff(tmp_path / "dem.tif", values, transform, "EPSG:2232")
    with pytest.warns(BayestempWarning, match="mapped in feet and gives no unit for its heights"):
        assert open_raster(path).sample(39, -105.5) == pytest.approx(3937)


def in_units(units, metres):
    return lambda dem: (dem / metres).assign_attrs(units=units).to_dataset()


def beside_bounds_and_slope(dem):
    data = xr.Dataset({"orog": dem, "slope": dem * 0})
    return data.assign(lat_bnds=dem.lat + xr.DataArray([-0.025, 0.025], dims="bnds"))


def packed(dem):
    dem.encoding = {"dtype": "int16", "scale_factor": 0.5, "add_offset": 2000, "_FillValue": -1000}
    return dem.to_dataset()


@pytest.mark.parametrize(
    "change",
    [
        lambda dem: dem.to_dataset(name="anything"),
        lambda dem: dem[::-1, ::-1].T.rename(lat="Latitude", lon="Longitude").to_dataset(),
        lambda dem: dem.expand_dims(time=[0]).to_dataset(),
        lambda dem: dem.to_dataset().rename_dims(lat="row", lon="column"),
        lambda dem: dem.assign_coords(lat=dem.lat.astype("f4"), lon=dem.lon.astype("f4")),
        in_units("feet", 0.3048),
        in_units("km", 1000),
        in_units("meters above sea level", 1),
        in_units("m**2 s**-2", 1 / 9.80665),
        beside_bounds_and_slope,
        packed,
    ],
)
def test_netcdf_as_people_write_it(tmp_path, change):
    data = change(plane())
    data.to_netcdf(tmp_path / "dem.nc")
    assert_is_surface(data)
    assert_is_surface(tmp_path / "dem.nc")
    assert_is_surface(xr.load_dataset(tmp_path / "dem.nc", mask_and_scale=False))


def test_projected_netcdf_with_axes_in_km(tmp_path):
    values, transform = projected("EPSG:32632", 600)
    steps = 600 * (np.arange(120) + 0.5)
    coords = {
        "x": ("x", (transform.c + steps) / 1000, {"units": "km"}),
        "y": ("y", (transform.f - steps) / 1000, {"units": "km"}),
        "utm": ((), 0, CRS("EPSG:32632").to_cf()),
    }
    data = xr.Dataset({"z": (("y", "x"), values, {"grid_mapping": "utm"})}, coords)
    data.to_netcdf(tmp_path / "dem.nc")
    assert_is_surface(tmp_path / "dem.nc", atol=0.01)


@pytest.mark.parametrize(("crs", "cell"), [("EPSG:4326", 0.01), ("EPSG:32632", 600)])
def test_array_from_rioxarray(tmp_path, crs, cell):
    rioxarray = pytest.importorskip("rioxarray")
    path = write_tiff(tmp_path / "dem.tif", *projected(crs, cell), crs, nodata=-9999)
    with rioxarray.open_rasterio(path) as array:
        assert_is_surface(array, atol=0.01)


def test_a_replaced_netcdf_file_is_read_anew(tmp_path):
    (plane() + 100).to_netcdf(tmp_path / "dem.nc")
    old = open_raster(tmp_path / "dem.nc")
    plane().to_netcdf(tmp_path / "new.nc")
    (tmp_path / "new.nc").replace(tmp_path / "dem.nc")
    assert_is_surface(tmp_path / "dem.nc")
    assert old.sample(46.5, 9.5) == pytest.approx(surface(46.5, 9.5) + 100)


def test_written_geotiff_reads_back(tmp_path):
    dem = plane().where(plane().lat < 46.9)
    write_geotiff((dem / 0.3048).assign_attrs(units="ft").T, tmp_path / "dem.tif")
    xr.testing.assert_allclose(open_raster(tmp_path / "dem.tif").on_grid(), dem)


@pytest.mark.parametrize("fill", [-9999, -32768, 32767, 9999, -3.4e38, 1e20, np.inf, -3000])
def test_undeclared_fill_values_and_deep_sea_are_not_land(fill):
    dem = plane()
    dem[3, 4] = fill
    assert np.argwhere(np.isnan(open_raster(dem).on_grid().values)).tolist() == [[3, 4]]


def test_degrees_without_a_crs_are_read_with_a_warning(tmp_path):
    path = write_tiff(tmp_path / "dem.tif", plane().values[::-1], NORTH_UP, None)
    with pytest.warns(BayestempWarning, match="names no coordinate system"):
        assert_is_surface(path)


def test_bad_files_are_named(tmp_path):
    values, transform = projected("EPSG:32632", 600)
    whole = write_tiff(tmp_path / "whole.tif", values, transform, "EPSG:32632").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "text.tif").write_text("no raster")
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF\r\n")
    write_tiff(tmp_path / "nowhere.tif", values, transform, None)
    write_tiff(tmp_path / "mislabelled.tif", values, transform, "EPSG:4326")
    write_tiff(tmp_path / "picture.tif", np.zeros((3, 4, 4), "uint8"), NORTH_UP)
    write_tiff(tmp_path / "feet.tif", plane().values * 5, NORTH_UP)
    messages = {
        "absent.tif": "does not exist",
        "cut.tif": "damaged",
        "text.tif": "neither GeoTIFF nor NetCDF",
        "cut.nc": "damaged",
        "nowhere.tif": "does not say where",
        "mislabelled.tif": "claims to be in degrees",
        "picture.tif": "3 bands",
        "feet.tif": "If they are feet",
    }
    for name, message in messages.items():
        with pytest.raises(InputError, match=f"{name}.*{message}"):
            open_raster(tmp_path / name).on_grid()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (xr.Dataset({"a": plane(), "b": plane()}), "which variable.*a, b"),
        (plane().assign_attrs(units="K"), "'K', which is no length"),
        (plane().expand_dims(time=2), "not one map"),
        (plane().rename(lat="y", lon="x"), "no coordinate system"),
        (plane().drop_vars("lat"), "no axes of latitude"),
        (plane()[:1], "two or more distinct"),
        (np.zeros((2, 2)), "not ndarray"),
    ],
)
def test_bad_arrays_are_explained(source, message):
    with pytest.raises(InputError, match=message):
        open_raster(source)


def test_netcdf_needs_neither_rasterio_nor_pyproj(tmp_path):
    plane().to_netcdf(tmp_path / "dem.nc")
    code = "import sys, bayestemp; bayestemp.grid('dem.nc'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert not {"rasterio", "pyproj"} & set(modules.split())
