import numpy as np
import pytest

import bayestemp as bt
from tests.rasters.files import plane


def test_grid_keeps_the_centres_in_the_box():
    places = bt.grid(plane(), bbox=(9.125, 46.1, 9.3, 50))
    assert places.lon.values.tolist() == [9.125, 9.175, 9.225, 9.275]
    assert places.lat.values[[0, -1]].tolist() == [46.125, 46.975]
    assert places.elevation.attrs["units"] == "m"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bbox": (46, 9, 47, 10)}, "outside the DEM, which covers 9,46,10.5,47"),
        ({"bbox": (10, 46, 9.5, 47)}, "west and east swapped"),
        ({"bbox": (9, 47, 10, 46)}, r"south \(47\) above its north"),
        ({"bbox": (37, -109, 41, -102)}, "longitude first"),
        ({"bbox": "9,46,10"}, "not four numbers"),
        ({"bbox": (9, 46, np.nan, 47)}, "not four numbers"),
        ({"bbox": (9.03, 46.03, 9.04, 46.04)}, "holds no centre"),
        ({"resolution": 1e-9}, "1,000,000,000 by 1,500,000,000 cells.*too big"),
        ({"resolution": 0}, "must be in degrees"),
        ({"resolution": 1000}, "0.01 is about 1 km"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(bt.InputError, match=message):
        bt.grid(plane(), **options)


def test_sea_is_refused_or_pointed_out():
    with pytest.raises(bt.InputError, match="only no-data"):
        bt.grid(plane() * np.nan)
    with pytest.warns(bt.BayestempWarning, match="600 cells.*below sea level"):
        bt.grid(plane() * 0 - 200)


def test_colorado(real_data):
    places = bt.grid(real_data / "colorado/elevation.tif", bbox=(-109.05, 37, -102.05, 41))
    assert dict(places.sizes) == {"lat": 97, "lon": 168}
    denver = places.elevation.sel(lat=39.74, lon=-104.99, method="nearest")
    assert denver == pytest.approx(1609, abs=30)
