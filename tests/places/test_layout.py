import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayestemp as bt
from bayestemp._places.layout import Layout
from tests.rasters.files import plane

TABLE = pd.DataFrame({"station": ["007", "b"], "lat": [46.2, 46.4], "lon": [9.1, 9.3]})


def test_layout_of_an_edited_grid_flattens_and_expands():
    grid = bt.grid(plane())
    grid = grid.where(grid.elevation < 2200).transpose("lon", "lat")
    layout = Layout(grid)
    assert (layout.is_grid, layout.shape, layout.labels) == (True, (20, 30), None)
    assert len(layout.points) == grid.elevation.count() < 600
    np.testing.assert_array_equal(layout.expand(layout.points.elevation), grid.elevation.T)
    lon = layout.expand(np.stack([layout.points.lon] * 2))[1]
    np.testing.assert_array_equal(lon, grid.lon.where(grid.elevation.notnull()).T)


def test_layout_of_selections():
    grid, sites = bt.grid(plane()), bt.sites(TABLE)
    assert Layout(grid.isel(lat=2)).shape == (1, 30)
    assert Layout(grid.isel(lat=2, lon=3)).shape == (1, 1)
    assert Layout(sites.sel(site="007")).labels == ["007"]
    assert Layout(TABLE).labels == ["007", "b"]
    pick = xr.DataArray([1, 4], dims="site")
    assert Layout(grid.isel(lat=pick, lon=pick)).points.lon.tolist() == [9.075, 9.225]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sites: sites.isel(site=[0, 0]), "more than once: 007"),
        (lambda sites: sites.isel(site=[]), "no places"),
        (lambda sites: sites.drop_vars("lon"), "no 'lon'"),
        (lambda sites: sites.assign_coords(lat=("site", [46, 109])), "'lat' is 109.0 at b"),
        (lambda sites: sites.assign(elevation=("site", [-9999, 0])), "-9999.0 at 007"),
        (lambda sites: sites.rename(site="point"), "Rename that dimension to 'site'"),
        (lambda sites: xr.Dataset(), "neither sites nor axes"),
    ],
)
def test_bad_places_are_explained(change, message):
    with pytest.raises(bt.InputError, match=message):
        Layout(change(bt.sites(TABLE)))
