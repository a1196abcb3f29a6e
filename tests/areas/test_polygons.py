"""Polygons in every format and system become the right parts of the right cells."""

import json
import sys
import zipfile

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
import xarray as xr

import bayestemp as bt
from bayestemp._places.layout import Layout

BASIN = shapely.Polygon(
    [(9.13, 46.12), (9.84, 46.2), (9.7, 46.83), (9.45, 46.55), (9.2, 46.7)],
    [[(9.3, 46.25), (9.55, 46.27), (9.42, 46.45)]],
)
TINY = shapely.box(9.52, 46.52, 9.53, 46.53)


def dem(west=9.0, south=46.0):
    """Ten by ten cells of 0.1°."""
    axes = {"lat": south + 0.05 + 0.1 * np.arange(10), "lon": west + 0.05 + 0.1 * np.arange(10)}
    return xr.DataArray(np.random.default_rng(0).uniform(300, 2400, (10, 10)), axes)


def frame(*shapes, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def km2(shape):
    """On the ellipsoid, by another road than ours."""
    outline = shapely.geometry.polygon.orient(shapely.segmentize(shape, 0.001))
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(outline)[0] / 1e6


@pytest.mark.parametrize("seed", range(4))
def test_shares_are_those_of_a_million_points(seed):
    random = np.random.default_rng(seed)
    south = random.uniform(-80, 78)
    angle, radius = np.linspace(0, 6, 12), random.uniform(0.1, 0.49, 12)
    star = shapely.Polygon(
        np.c_[9.5 + radius * np.cos(angle), south + 0.5 + radius * np.sin(angle)]
    )
    grid = bt.grid(dem(south=south))
    places = bt.areas(grid, frame(star))
    steps = (np.arange(1000) + 0.5) / 1000
    inside = shapely.contains_xy(star, 9 + steps, south + steps[:, None])
    weights = (inside * np.cos(np.radians(south + steps))[:, None]).reshape(10, 100, 10, 100)
    weights = xr.DataArray(weights.sum((1, 3)) / weights.sum(), grid.elevation.coords)
    layout = Layout(places)
    at = {name: xr.DataArray(getattr(layout.points, name)) for name in ("lat", "lon")}
    np.testing.assert_allclose(layout.shares.toarray()[0], weights.sel(at), atol=1e-4)
    assert places.elevation.item() == pytest.approx((weights * grid.elevation).sum(), abs=0.5)
    assert places.area.item() == pytest.approx(km2(star), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", 4326),
        ("a.geojson", 3857),
        ("a.gpkg", 2056),
        ("a.gpkg", 4807),  # in grads from Paris
        ("Łąka.shp", 32632),
        ("a.zip", "+proj=laea +lat_0=46 +lon_0=9 +units=us-ft"),
    ],
)
def test_any_format_and_system_gives_the_same(tmp_path, name, crs):
    given = frame(shapely.force_3d(BASIN.segmentize(0.005)), TINY, NAME=["Plön", "007"])
    given.to_crs(crs).to_file(tmp_path / name.replace(".zip", ".shp"))
    if name.endswith(".zip"):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for file in tmp_path.glob("a.[!z]*"):
                archive.write(file, file.name)
    found = bt.areas(dem(), tmp_path / name)
    assert found.site.values.tolist() == ["Plön", "007"]
    np.testing.assert_allclose(found.area, [km2(BASIN), km2(TINY)], rtol=1e-4)
    assert found.elevation[1] == pytest.approx(dem()[5, 5])
    np.testing.assert_allclose(found.elevation, bt.areas(dem(), given).elevation, atol=0.05)


def test_a_projected_edge_stays_straight_in_its_own_system():
    square = shapely.box(0, 0, 24e3, 60e3)
    found = bt.areas(
        dem(south=69.9),
        frame(square, crs="+proj=laea +lat_0=70 +lon_0=9.05"),
    )
    assert found.area.item() == pytest.approx(24 * 60, rel=1e-5)


def test_bands_add_up_to_their_polygon_and_masked_cells_count_for_nothing():
    grid = bt.grid(dem())
    whole, bands = (bt.areas(grid, frame(BASIN, name=["Inn"]), bands=b) for b in (None, 1000))
    assert bands.site.values.tolist() == ["Inn 0-1000 m", "Inn 1000-2000 m", "Inn 2000-3000 m"]
    assert (bands.elevation // 1000 * 1000 == bands.band).all() and set(bands.polygon.values) == {
        "Inn"
    }
    assert bands.area.sum() == pytest.approx(whole.area.item())
    assert bands.elevation.weighted(bands.area).mean() == pytest.approx(whole.elevation.item())
    share = 1 - bands.area[0].item() / whole.area.item()
    with pytest.warns(bt.BayestempWarning, match=f"masked cells: {share:.0%} of Inn"):
        low = bt.areas(grid.where(grid.elevation < 1000), frame(BASIN, name=["Inn"]))
    xr.testing.assert_allclose(low.elevation[0].variable, bands.elevation[0].variable, rtol=1e-12)
    assert low.area.item() == pytest.approx(bands.area[0].item(), rel=1e-12)


def test_a_polygon_on_the_cells_edges_takes_nothing_of_the_neighbours():
    assert bt.areas(dem(), frame(shapely.box(9.3, 46.3, 9.5, 46.4)), bands=1).sizes["site"] == 2


@pytest.mark.parametrize("west", [179.5, -180.5])
def test_the_date_line_cuts_no_basin(west):
    whole = shapely.box(179.7, 46.2, 180.4, 46.6)
    torn = shapely.Polygon([(179.7, 46.2), (-179.6, 46.2), (-179.6, 46.6), (179.7, 46.6)])
    split = shapely.box(179.7, 46.2, 180, 46.6) | shapely.box(-180, 46.2, -179.6, 46.6)
    for given in (
        frame(whole),
        frame(torn),
        frame(split),
        frame(whole.segmentize(0.01)).to_crs(32660),
    ):
        found = bt.areas(dem(west), given)
        assert found.area.item() == pytest.approx(km2(whole), rel=1e-4)
        assert found.lon.item() == pytest.approx(-179.95, abs=1e-3)
        assert found.elevation.item() == pytest.approx(dem()[2:6, 2:9].mean(), abs=1)


def test_outlines_that_cross_or_overlap_are_mended():
    bow_tie = shapely.Polygon([(9.2, 46.2), (9.6, 46.6), (9.6, 46.2), (9.2, 46.6)])
    boxes = [shapely.box(9.2, 46.2, 9.6, 46.4), shapely.box(9.4, 46.2, 9.8, 46.4)]
    found = bt.areas(dem(), frame(bow_tie, shapely.MultiPolygon(boxes)))
    expected = [km2(bow_tie.envelope) / 2, km2(shapely.union_all(boxes))]
    np.testing.assert_allclose(found.area, expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"id": [7.0, 8.0], "Name": ["Inn", None]}, ["Inn", "8"]),
        ({"ID": ["007", "=1"], "river_name": ["a", "b"]}, ["007", "=1"]),
        ({"area": [1, 2], "HUC8": ["01", "02"]}, ["01", "02"]),
        ({"colour": ["red", "blue"]}, ["0", "1"]),
    ],
)
def test_polygons_are_named_by_their_name_or_id(columns, expected):
    assert bt.areas(dem(), frame(BASIN, TINY, **columns)).site.values.tolist() == expected


def test_namesakes_stay_apart():
    with pytest.warns(bt.BayestempWarning, match=r"stay apart as Mill \(4\), Mill \(9\)"):
        bt.areas(dem(), frame(BASIN, TINY, name=["Mill", "Mill"], id=[4, 9]))


@pytest.mark.parametrize("ids", [[12, 5, 6], ["upper", "gauge", "none"]])
def test_geojson_with_a_features_own_id_a_point_and_a_byte_order_mark(tmp_path, ids):
    shapes = [BASIN.__geo_interface__, BASIN.centroid.__geo_interface__, None]
    features = [
        {"type": "Feature", "id": id, "properties": {}, "geometry": shape}
        for id, shape in zip(ids, shapes, strict=True)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (tmp_path / "a.json").write_text(text, encoding="utf-8-sig")
    with pytest.warns(bt.BayestempWarning, match=f"as no polygons: {ids[1]}, {ids[2]}"):
        assert bt.areas(dem(), tmp_path / "a.json").site.item() == str(ids[0])


def test_one_layer_of_several_is_named_after_the_file(tmp_path):
    path = tmp_path / "a.gpkg"
    frame(BASIN.centroid).to_file(path, layer="outlets")
    frame(BASIN, name=["big"]).to_file(path, layer="basins")
    assert bt.areas(dem(), path).site.item() == "big"
    frame(TINY, name=["small"]).to_file(path, layer="fields")
    with pytest.raises(bt.InputError, match="are: basins, fields.*a.gpkg:basins"):
        bt.areas(dem(), path)
    assert bt.areas(dem(), f"{path}:fields").site.item() == "small"


@pytest.mark.parametrize("as_grid", [bt.grid, lambda heights: heights])
@pytest.mark.parametrize(
    "shape", [shapely.box(46, 9, 47, 10), shapely.box(9.01, 46.01, 9.02, 46.02)]
)
def test_a_basin_off_the_grid_or_on_its_mask_is_named(as_grid, shape):
    heights = dem()
    heights[0, 0] = np.nan
    with pytest.raises(
        bt.InputError, match="alone: lost. The grid covers 9,46,10,47.*lost lies at"
    ):
        bt.areas(as_grid(heights), frame(BASIN, shape, name=["found", "lost"]))


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
def test_unfit_files_are_refused_with_the_remedy(tmp_path):
    frame(BASIN).to_crs(32632).set_crs(None, allow_override=True).to_file(tmp_path / "metres.shp")
    frame(BASIN).to_file(tmp_path / "bare.shp")
    (tmp_path / "bare.shx").unlink()
    frame(BASIN.centroid).to_file(tmp_path / "points.geojson")
    (tmp_path / "cut.geojson").write_text('{"type": "FeatureCollection", "features": [{"ty')
    (tmp_path / "empty.geojson").write_text('{"type": "FeatureCollection", "features": []}')
    (tmp_path / "table.csv").write_text("name,lat,lon\na,46.5,9.5\n")
    frame(BASIN, TINY).to_file(typo := tmp_path / "typo.geojson")
    typo.write_text(typo.read_text().replace('"Feature"', '"feature"', 1))
    for name, message in {
        "typo.geojson": r"1 feature of.*cannot be read",
        "metres.shp": "ogr2ogr -a_srs",
        "bare.shp": "Cannot read.*.shx",
        "points.geojson": "use --sites",
        "cut.geojson": "Cannot read",
        "empty.geojson": "has no polygons",
        "table.csv": "has no polygons",
        "absent.gpkg": "does not exist",
    }.items():
        with pytest.raises(bt.InputError, match=message):
            bt.areas(dem(), tmp_path / name)
    with pytest.warns(bt.BayestempWarning, match="names no coordinate system"):
        bt.areas(dem(), frame(BASIN, crs=None))


@pytest.mark.parametrize("bands", [0, -500, np.nan, "500", [0, 1000]])
def test_impossible_bands_are_refused(bands):
    with pytest.raises(bt.InputError, match="such as 500"):
        bt.areas(dem(), frame(BASIN), bands=bands)


def test_a_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(bt.InputError, match=r'pip install ".\[areas\]"'):
        bt.areas(dem(), "basins.gpkg")
