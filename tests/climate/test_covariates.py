import numpy as np
import pytest
import xarray as xr

from bayestemp._climate.covariates import COVARIATES, available, evaluate
from bayestemp._climate.surfaces import derive_surfaces
from bayestemp._core.geometry import Points
from bayestemp._rasters.raster import open_raster

LAT, LON = np.arange(-41, -39, 0.01), np.arange(179, 181, 0.01)
KM_EAST = (LON - 180) * 111.19 * np.cos(np.radians(40))


def surfaces_of(profile):
    dem = xr.DataArray(np.tile(profile, (len(LAT), 1)), {"lat": LAT, "lon": LON}, ("lat", "lon"))
    stations = Points(np.full(2, -40.0), np.array([179.9, -179.7]), np.zeros(2))
    return derive_surfaces(stations, ["a", "b"], open_raster(dem), {})


def at(km_east, elevation):
    lon = 180 + km_east / 111.19 / np.cos(np.radians(40))
    return Points(np.array([-40.0]), np.array([(lon + 180) % 360 - 180]), np.array([elevation]))


def test_heights_on_an_even_slope_across_the_date_line():
    surfaces = surfaces_of(2000 + 20 * KM_EAST)
    expected = {"above_hollow": np.log1p(1.2), "above_valley": np.log1p(3), "knoll": 0}
    expected |= {"below_summit": np.log1p(1.5), "relief": np.log1p(2)}
    for name, value in expected.items():
        assert evaluate(name, at(5, 2100), surfaces)[0] == pytest.approx(value, abs=0.1), name
    assert available(["shore", "elevation", "ridge"], surfaces) == ["elevation", "ridge"]
    assert available(list(COVARIATES), None) == ["elevation", "latitude"]
    assert surfaces.elevation(at(5, np.nan))[0] == pytest.approx(2100, abs=1)
    assert np.isnan(surfaces.elevation(at(300, np.nan))[0])


@pytest.mark.parametrize("sea", [np.nan, 0.0, -80.0])
def test_the_sea_is_found_however_the_dem_shows_it(sea):
    surfaces = surfaces_of(np.where(KM_EAST < -20, sea, 100.0))
    assert evaluate("shore", at(5, 100), surfaces)[0] == pytest.approx(2 / np.e, abs=0.04)
