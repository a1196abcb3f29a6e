"""The climate's own posterior, for ArviZ."""

import numpy as np
import pytest
from matplotlib import pyplot

import bayestemp as bt
from bayestemp._gp import stacks
from tests.quick import quick_fit


def test_draws_agree_with_climate_and_fields(country, any_fit):
    sites = bt.sites(country.sites())
    drawn = any_fit.climate_draws(sites)
    assert type(drawn) is type(any_fit.posterior)
    drawn, sample = drawn.posterior, ("chain", "draw")
    assert drawn["tasmin"].dims == ("chain", "draw", "month", "site")
    assert drawn["tasmin"].shape == (2, 25, 12, 3) and drawn["tasmax"].units == "degC"
    climate, fields = any_fit.climate(sites), any_fit.fields(sites)
    expected = {
        name: (climate[name], climate[f"{name}_sd"]) for name in ("tasmin", "tasmax_annual")
    }
    for name in fields.field.values:
        expected[name] = (fields.value.sel(field=name), fields.sd.sel(field=name))
    ratios = []
    for name, (mean, sd) in expected.items():
        assert (abs(drawn[name].mean(sample) - mean) < 4.5 * sd / 50**0.5).all(), name
        ratios.append((drawn[name].std(sample) / sd).mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.06)
    np.testing.assert_allclose(ratios, 1, atol=0.35)


def test_a_forest_plot_is_two_lines(country, terrain_fit):
    pyplot.switch_backend("agg")
    az, drawn = stacks.load("arviz"), terrain_fit.climate_draws(country.sites(), draws=10)
    az.plot_forest(drawn, var_names=["tasmax"], coords={"month": [7]})
    assert any(axes.has_data() for axes in pyplot.gcf().axes)
    pyplot.close("all")
    assert len(az.summary(drawn, var_names=["tasmin_annual"])) == 3


def test_a_grid_works_until_it_is_too_large(country, terrain_fit):
    grid = bt.grid(country.dem)
    drawn = terrain_fit.climate_draws(grid.isel(lat=slice(3), lon=slice(2)), draws=2).posterior
    assert drawn["tasmax"].shape == (2, 2, 12, 3, 2)
    with pytest.raises(bt.InputError, match="too many to hold"):
        terrain_fit.climate_draws(bt.grid(country.dem, resolution=0.005))


def test_the_lapse_rate_is_the_dense_posterior_of_the_slope(terrain_fit):
    contents, posterior = terrain_fit._contents, terrain_fit.posterior.posterior
    assert posterior["lapse_rate"].dims == ("chain", "draw", "temperature")
    assert (posterior["lapse_rate"].units, posterior["covariate_effect"].units) == (
        "degC km-1",
        "degC",
    )
    assert "latitude: 5 degrees north" in posterior["covariate_effect"].covariate_units
    number, inputs = contents.header.processes.index("tmax_mean"), contents.climate.stations.inputs
    process, z = contents.climate.processes[number], []
    for name in ("elevation", "latitude", "above_hollow"):
        term = 1 + contents.climate.geography.terms.index(name)
        drawn = (
            posterior["lapse_rate"]
            if term == 1
            else posterior["covariate_effect"].sel(covariate=name)
        )
        values = drawn.sel(temperature="tmax").values.ravel()
        for value, theta in zip(values, contents.climate.chains[number].pooled, strict=True):
            hyper = process.unpack(theta)
            prior, column = process.term_sd(hyper)[term] ** 2, inputs.design[:, term]
            weights = np.linalg.solve(process.covariance(hyper, inputs), prior * column)
            scaled = (value - process.slope_mean[term, 0]) / process.scale[0]
            z.append(
                (scaled - weights @ process.values[:, 0]) / np.sqrt(prior * (1 - weights @ column))
            )
    assert (np.mean(z), np.std(z)) == pytest.approx((0, 1), abs=0.25)


def test_the_papers_lapse_rate_is_that_of_its_normal_not_of_its_intercept(country, paper_fit):
    assert "lapse_rate" not in paper_fit.posterior.posterior.data_vars
    fit = quick_fit(country.network, "paper", settings={"space": {"covariates": ["elevation"]}})
    found = fit.posterior.posterior["lapse_rate"].sel(temperature="tmax")
    assert found.mean() == pytest.approx(-5.8, abs=0.6) and found.std() < 0.8
