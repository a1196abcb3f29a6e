import os
from pathlib import Path

import pytest

from bayestemp._demo.synthetic import SyntheticCountry
from tests.quick import quick_fit


@pytest.fixture(scope="session")
def real_data():
    """The folder of real observations; tests that need it skip without it."""
    folder = os.environ.get("BAYESTEMP_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BAYESTEMP_TEST_DATA does not name a folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def country():
    """A synthetic mountain network whose true climate is known."""
    return SyntheticCountry(stations=20, years=(2011, 2020), seed=1)


@pytest.fixture(scope="session")
def paper_fit(country):
    return quick_fit(country.network, "paper", dem=country.dem)


@pytest.fixture(scope="session")
def terrain_fit(country):
    return quick_fit(country.network, "terrain", dem=country.dem)


@pytest.fixture(scope="session")
def rainy_country():
    """12 thermometers and 16 gauges: 10 stations have both."""
    return SyntheticCountry(stations=12, years=(2013, 2020), seed=1, precipitation=True)


@pytest.fixture(scope="session")
def rain_fit(rainy_country):
    return quick_fit(rainy_country.network, "terrain", dem=rainy_country.dem)


@pytest.fixture(params=["paper", "terrain"])
def any_fit(request):
    return request.getfixturevalue(f"{request.param}_fit")
