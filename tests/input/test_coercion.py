"""What `fit`, `validate` and `given` make of a Dataset that looks like a network."""

import numpy as np
import pytest

import bayestemp as bt
from bayestemp._input.coercion import as_network

pytestmark = pytest.mark.filterwarnings("ignore::bayestemp.BayestempWarning")


@pytest.fixture
def network(country):
    return country.network.isel(station=[0, 1], time=slice(730))


def test_a_network_is_used_as_it_is(network):
    edited = network.drop_attrs().assign_coords(basin=("station", ["upper", "lower"]))
    unplaced = network.drop_vars(["lat", "lon", "elevation"])
    for data in (network, edited, unplaced):
        assert as_network(data) is data


@pytest.mark.parametrize("stated", [True, False])
@pytest.mark.parametrize(("unit", "factor", "offset"), [("K", 1, 273.15), ("degF", 1.8, 32)])
def test_other_units_are_converted(network, stated, unit, factor, offset):
    other = network.copy(deep=True)
    for name in ("tmin", "tmax"):
        other[name] = other[name] * factor + offset
        other[name].attrs = {"units": unit} if stated else {}
    np.testing.assert_allclose(as_network(other).tmax, network.tmax, atol=0.01)


def test_feet_are_converted(network):
    feet = network.assign_coords(elevation=(network.elevation / 0.3048).assign_attrs(units="ft"))
    np.testing.assert_allclose(as_network(feet).elevation, network.elevation, atol=0.01)


@pytest.mark.parametrize("names", [{"lat": "latitude", "lon": "longitude"}, {"elevation": "alt"}])
def test_coordinates_are_found_under_other_names(network, names):
    found = as_network(network.rename(names))
    for name in names:
        np.testing.assert_allclose(found[name], network[name])


def test_hours_are_not_taken_for_days(network):
    hours = np.datetime64("2011-01-01", "ns") + np.arange(730) * np.timedelta64(1, "h")
    with pytest.raises(bt.InputError, match="hour"):
        as_network(network.assign_coords(time=hours))
