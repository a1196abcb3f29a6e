"""Places against a fit's stations and DEM."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._climate.locating import Locating
from bayestemp._climate.surfaces import derive_surfaces
from bayestemp._core.geometry import Points
from bayestemp._places.layout import Layout
from bayestemp._rasters.raster import open_raster

FOOT = 0.3048


def plain(height, step=0.04):
    """Ground that rises by a tenth across two degrees."""
    lat, lon = np.arange(45, 47, step), np.arange(9, 11, step)
    heights = np.tile(height * (1 + (lon - 10) / 20), (len(lat), 1))
    return xr.DataArray(heights, {"lat": lat, "lon": lon}, ("lat", "lon"))


def sites(**places):
    rows = [(name, *place) for name, place in places.items()]
    return pd.DataFrame(rows, columns=["site", "lat", "lon", "elevation"])


def said(places, ground, *, with_dem=True):
    """Return the warnings of a fit to nine stations on that ground."""
    lat, lon = (x.ravel() for x in np.meshgrid([45.5, 46, 46.5], [9.7, 10.2, 10.7]))
    raster, layout = open_raster(ground), Layout(places)
    stations = Points(lat, lon, raster.sample(lat, lon))
    surfaces = derive_surfaces(stations, [], raster if with_dem else None, {})
    with warnings.catch_warnings(record=True, action="always") as caught:
        Locating(stations, surfaces, True, layout.points, layout.labels).located()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("place", "ending"),
    [
        ((10, 46), "Are latitude and longitude swapped?"),
        ((46, -10), "Has the longitude the wrong sign (west is negative)?"),
        ((-46, 10), "Has the latitude the wrong sign (south is negative)?"),
        ((52, 13), "Results there are extrapolation."),
        ((40, -105), "Results there are extrapolation."),
    ],
)
def test_a_far_place_is_asked_only_what_would_help(place, ending):
    (text,) = said(sites(near=(46, 10, 900), far=(*place, 900)), plain(900))
    assert text.startswith("Far outside the network: far,") and text.endswith(ending)


def test_each_far_place_gets_its_own_question():
    (text,) = said(sites(a=(10, 46, 900), b=(46, -10, 900), c=(0, 0, 900)), plain(900))
    assert text.endswith(
        "swapped for a? Has the longitude the wrong sign (west is negative) for b?"
    )
    with pytest.raises(bt.InputError, match=r"No elevation for a,.* swapped\?"):
        said(sites(a=(10, 46, np.nan)), plain(900))


def test_a_grid_slips_as_a_whole():
    ground = plain(900)
    assert said(ground.assign_coords(lon=-ground.lon), ground)[0].endswith("(west is negative)?")
    wide = ground.assign_coords(lon=np.linspace(-11, 11, ground.lon.size))
    assert said(wide, ground)[0].endswith("extrapolation.")


@pytest.mark.parametrize("with_dem", [True, False])
def test_feet_and_zeros_are_told_apart(with_dem):
    places = sites(good=(46, 10, 1420), A=(46, 10, 1400 / FOOT), B=(46, 10, 0))
    (text,) = said(places, plain(1400), with_dem=with_dem)
    assert "good" not in text
    assert "Feet would" in text.partition("A: 4,593 m")[2].partition("B: 0 m")[0]
    assert text.endswith("leave the cell empty.")


def test_a_height_that_feet_do_not_explain():
    (text,) = said(sites(A=(46, 10, 140)), plain(1400))
    assert "A: 140 m, where the fit's DEM has 1,400 m. Check" in text


@pytest.mark.parametrize("with_dem", [True, False])
@pytest.mark.parametrize("height", [60, 1400])
def test_a_grid_in_feet(height, with_dem):
    cells = plain(height)[20:26, 20:26]
    assert not said(cells, plain(height), with_dem=with_dem)
    (text,) = said(cells / FOOT, plain(height), with_dem=with_dem)
    assert "36 cells" in text and "Feet would" in text


def test_a_collar_of_zeros():
    cells = plain(300)[20:26, 20:26].copy()
    cells[[0, -1]] = cells[:, [0, -1]] = 0
    (text,) = said(bt.grid(cells), plain(300))
    assert "20 cells: 0 m" in text and "Feet" not in text


def test_a_fine_dem_has_peaks_that_the_fits_lacks():
    fine = plain(1500, 0.005)
    fine += 1600 * np.exp(-np.hypot(fine.lat - 46, fine.lon - 10) / 0.03)
    coarse = fine.coarsen(lat=8, lon=8).mean()
    assert fine.max() - coarse.max() > 600
    for places in (fine, sites(summit=(46, 10, 3100))):
        assert not any("Doubtful" in text or "metres" in text for text in said(places, coarse))


def test_places_out_at_sea():
    coast = plain(50).where(lambda ground: ground.lon > 9.5, 0)
    places = sites(buoy=(46, 9.1, np.nan), beach=(46, 9.5, 0), islet=(46, 9.2, 30))
    (text,) = said(places, coast)
    assert text.startswith("The fit's DEM has sea, or no data, at buoy.")


def test_every_use_of_places_warns_once(terrain_fit, tmp_path):
    places = terrain_fit.stations[:3].assign(elevation=0.0)
    period = {"start": "2020-01-01", "end": "2020-01-02", "members": 3, "workers": 2}
    for use in (
        lambda: bt.simulate(terrain_fit, places, **period),
        lambda: bt.simulate(terrain_fit, places, **period, out=tmp_path / "out.zarr"),
        lambda: terrain_fit.climate(places, draws=2),
        lambda: terrain_fit.fields(places, draws=2),
        lambda: terrain_fit.weather_covariance(places, 1),
    ):
        with pytest.warns(bt.BayestempWarning, match="Doubtful elevations") as caught:
            use()
        assert sum(one.category is bt.BayestempWarning for one in caught) == 1


@pytest.mark.parametrize("region", ["colorado", "california"])
def test_real_stations_agree_with_a_4_km_dem(real_data, region):
    points = Layout(real_data / region / "stations.csv").points
    surfaces = derive_surfaces(points, [], open_raster(real_data / region / "elevation.tif"), {})
    beside = Points(points.lat + 0.001, points.lon, points.elevation)
    with warnings.catch_warnings(action="error"):
        Locating(points, surfaces, True, beside, list(map(str, range(len(points))))).located()
