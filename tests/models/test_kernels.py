"""Each fast kernel against the plain version beside it, on the arguments of a real run."""

import copy
from importlib import import_module

import numpy as np
import pytest

import bayestemp as bt

KERNELS = {
    "_weather.estimator": ["add_days"],
    "_weather.interpolation": ["krige"],
    "_weather.dynamics_kernels": ["predictors", "filtered", "run"],
    "_models.paper.weather": ["smoothed"],
    "_models.paper.simulation": ["autoregress", "add_blend", "add_mean"],
    "_models.terrain.blends": ["blend_variance"],
    "_models.terrain.daily_kernel": ["temperatures", "curves_and_score"],
    "_models.terrain.lattice": ["surrounding_nodes"],
    "_models.terrain.normal_scores": ["look_up"],
    "_models.terrain.persistence": ["combine"],
    "_models.terrain.rain.kernel": ["make_normal", "precipitation"],
}
# Where a kernel is called from, if that is not through its own module.
CALLERS = {"add_days": "_models.terrain.runs", "blend_variance": "_models.terrain.surroundings"}
SCRATCH = {
    "combine": (0, 1),
    "precipitation": (0,),
}  # arguments that a kernel may overwrite with anything
USUAL = {"rtol": 1e-4, "atol": 2e-4}
TOLERANCE = {"precipitation": {"rtol": 1e-3, "atol": 0.02}}  # mm; its functions are polynomials
CALLS = 12  # of each kernel for each fit; enough to reach the filters that run backwards


def module(name):
    return import_module(f"bayestemp.{name}")


@pytest.fixture(scope="module")
def calls(country, rainy_country, paper_fit, terrain_fit, rain_fit):
    found = {name: [] for names in KERNELS.values() for name in names}
    fits = []

    def recording(name, kernel):
        def record(*arguments):
            if len(found[name]) < CALLS * len(fits):
                found[name].append(copy.deepcopy(arguments))
            return kernel(*arguments)

        return record

    grid = bt.grid(country.dem.coarsen(lat=12, lon=12, boundary="trim").mean())
    # A shrunken daily range makes the least range matter.
    scenario = {"shift": {"tmin": 6}, "variability": 1.3}
    period = {"start": "2020-02-10", "end": "2021-01-20", "members": 1, "seed": 1}
    with pytest.MonkeyPatch.context() as patch:
        for home, names in KERNELS.items():
            for name in names:
                caller = module(CALLERS.get(name, home))
                patch.setattr(caller, name, recording(name, getattr(caller, name)))
        for fit, source in (
            (terrain_fit, country),
            (paper_fit, country),
            (rain_fit, rainy_country),
        ):
            fits.append(fit)
            given = source.network.isel(station=slice(12))
            scenario |= {"precipitation": 1.2} if fit is rain_fit else {}
            bt.simulate(fit, grid, **period, scenario=scenario, given=given).compute()
        years = {"start": "2021-01-01", "end": "2023-12-31"}  # which share their seasons
        bt.simulate(terrain_fit, grid, **period | years, scenario={"continue_trend": True})
    return found


@pytest.mark.parametrize(("home", "name"), [(h, n) for h, names in KERNELS.items() for n in names])
def test_a_kernel_returns_and_writes_what_its_plain_version_does(calls, home, name):
    assert calls[name]
    for arguments in calls[name]:
        outcomes = []
        for version in (name, f"plain_{name}"):
            own = copy.deepcopy(arguments)
            result = getattr(module(home), version)(*own)
            written = [x for i, x in enumerate(own) if i not in SCRATCH.get(name, ())]
            returned = result if isinstance(result, tuple) else [result]
            outcomes.append([x for x in (*returned, *written) if isinstance(x, np.ndarray)])
        for fast, plain in zip(*outcomes, strict=True):
            np.testing.assert_allclose(fast, plain, **TOLERANCE.get(name, USUAL))
