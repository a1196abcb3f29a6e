import numpy as np
import pytest

from bayestemp._climate.covariates import Geography
from bayestemp._climate.estimates import Estimates
from bayestemp._core.geometry import Points
from bayestemp._fit.priors import YearsSeen, likelihood_neighbours, make_processes
from bayestemp._fit.settings import read_model
from bayestemp._models.base import FieldSet

STATIONS, YEARS = 200, 30
RNG = np.random.default_rng(0)
POINTS = Points(*RNG.uniform([44, 6, 0], [48, 12, 3000], (STATIONS, 3)).T)


def scales(values, neighbours=None):
    geography = Geography(["elevation"], [], [], [], {"elevation": 1.5})
    fields = ["tmin_mean_cos1", "tmin_mean_sin1"]
    influence = np.random.default_rng(1).normal(0, 0.002, (YEARS, 2, STATIONS))
    estimates = Estimates(fields, values, influence, (influence**2).sum(0))
    field_sets, settings = [FieldSet("tmin", "annual_cycle", fields)], read_model("terrain")[1]
    inputs = geography.inputs(POINTS, None)
    settings["space"] |= {"exact_up_to": 0, "neighbours": neighbours} if neighbours else {}
    (process,) = make_processes(
        field_sets, estimates, inputs, geography, settings, {"tmin": YearsSeen(YEARS)}
    )
    return process.scale


@pytest.mark.parametrize("neighbours", [None, 20])
@pytest.mark.parametrize("ratio", [0.5, 1, 2])
def test_fields_share_uncertainty_by_what_the_terrain_leaves_unexplained(ratio, neighbours):
    local = np.random.default_rng(2).normal(0, [[0.3 * ratio], [0.3]], (2, STATIONS))
    values = local + np.outer([1, 0], POINTS.elevation / 1000)
    assert values[0].std() > 2.8 * values[1].std()
    first, second = scales(values, neighbours)
    assert first / second == pytest.approx(ratio, rel=0.3)


def test_fields_that_are_the_same_everywhere_keep_a_size():
    first, second = scales(np.zeros((2, STATIONS)))
    assert first == pytest.approx(second, rel=0.2)
    assert first > 0.1


def test_smaller_networks_afford_more_neighbours():
    settings = read_model("terrain")[1]
    found = [likelihood_neighbours(settings, count) for count in (300, 301, 400, 1000, 9000)]
    assert found == [None, 37, 32, 20, 20]
    assert likelihood_neighbours(read_model({"space": {"neighbours": 12}})[1], 400) == 12
