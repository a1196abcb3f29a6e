"""`fit.posterior`: its predictive groups against literal formulas, and ArviZ on it as it is."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

from bayestemp._gp import stacks
from bayestemp._gp.process import NUGGET_SD, RANGE
from tests.quick import with_climate

pytestmark = pytest.mark.filterwarnings(
    "error",
    "ignore:Estimated shape parameter of Pareto",  # true of chains this short
    "ignore::FutureWarning:arviz",  # ArviZ's own use of xarray
    "ignore::FutureWarning:arviz_stats",
    "ignore::DeprecationWarning",
    "ignore::PendingDeprecationWarning",
)


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def conditional(climate, process, theta, field, station):
    """A station's mean and sd given the others, from the dense covariance in the field's units."""
    inputs, k = climate.stations.inputs, process.fields.index(field)
    covariance = process.scale[k] ** 2 * process.covariance(process.unpack(theta), inputs)
    mean = inputs.design @ process.slope_mean[:, k]
    values = climate.stations.estimates[climate.stations.fields.index(field)]
    rest = np.arange(len(values)) != station
    weights = np.linalg.solve(covariance[rest][:, rest], covariance[rest, station])
    variance = covariance[station, station] - weights @ covariance[rest, station]
    return mean[station] + weights @ (values - mean)[rest], np.sqrt(variance)


def test_the_log_likelihood_is_of_each_station_given_the_others(any_fit):
    climate, data, rng = any_fit._contents.climate, any_fit.posterior, np.random.default_rng(0)
    for process, chains in zip(climate.processes, climate.chains, strict=True):
        for field in process.fields:
            chain, draw, station = rng.integers([2, 25, 20])
            mean, sd = conditional(climate, process, chains.theta[chain, draw], field, station)
            where = {"field": field, "station": climate.stations.ids[station]}
            expected = stats.norm.logpdf(data["observed_data"]["estimate"].sel(where), mean, sd)
            found = data["log_likelihood"]["estimate"].sel(chain=chain, draw=draw, **where)
            assert float(found) == pytest.approx(expected, abs=1e-4), field


def test_the_predictive_draws_are_from_that_conditional(terrain_fit):
    climate = terrain_fit._contents.climate
    predicted = terrain_fit._groups["posterior_predictive"]["estimate"]
    z = []
    for process, chains in zip(climate.processes, climate.chains, strict=True):
        field = process.fields[-1]
        values = predicted.sel(field=field).values[0]
        for draw, station in np.ndindex(25, 3):
            mean, sd = conditional(climate, process, chains.theta[0, draw], field, station)
            z.append((values[draw, station] - mean) / sd)
    assert stats.kstest(z, "norm").pvalue > 0.001


def test_the_prior_groups_follow_the_model_file(paper_fit):
    groups, process = paper_fit._groups, paper_fit._contents.climate.processes[0]
    log_range = np.log(groups["prior"]["range"].values[0, :, 0])
    assert (
        stats.kstest(log_range, stats.norm(process.prior_mean[RANGE], np.log(2.7)).cdf).pvalue
        > 0.001
    )
    mean = groups["prior"]["field_mean"].values[0, :, 0]
    assert (
        stats.kstest(mean, stats.norm(process.slope_mean[0, 0], 10 * process.unit).cdf).pvalue
        > 0.001
    )
    stations = groups["prior_predictive"]["estimate"].values[0, :, 0]
    assert np.corrcoef(mean, stations.mean(1))[0, 1] > 0.95


def test_summary(any_fit):
    summary = stacks.load("arviz").summary(any_fit.posterior, round_to="none")
    name = any_fit._contents.climate.processes[1].name
    expected = np.exp(any_fit._contents.climate.chains[1].pooled[:, RANGE]).mean()
    assert summary.loc[f"range[{name}]", "mean"] == pytest.approx(expected)
    assert np.isfinite(summary.to_numpy(float)).all()


def test_loo_prefers_the_better_of_two_fits_of_the_same_fields(paper_fit):
    az, climate = stacks.load("arviz"), paper_fit._contents.climate
    worse = [
        replace(chains, theta=chains.theta + 2 * np.eye(4)[NUGGET_SD]) for chains in climate.chains
    ]
    noisy = with_climate(paper_fit, chains=worse)
    table = az.compare({"noisy": noisy.posterior, "fitted": paper_fit.posterior})
    assert list(table.index) == ["fitted", "noisy"]
    assert az.loo(paper_fit.posterior, pointwise=True).pareto_k.dims == ("field", "station")


def test_plots_and_predictive_checks(paper_fit):
    az, data = stacks.load("arviz"), paper_fit.posterior
    one = {"coords": {"field": ["tmin_intercept"]}}
    az.plot_trace(data, var_names=["range"])
    if stacks.has_inference_data():
        az.plot_ppc(data, num_pp_samples=10, **one)
        az.plot_ppc(data, group="prior", num_pp_samples=10, **one)
        az.plot_loo_pit(data, y="estimate")
    else:
        az.plot_ppc_dist(data, num_samples=10, **one)
        az.plot_ppc_dist(data, group="prior_predictive", num_samples=10, **one)
        az.plot_loo_pit(data)
    figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
    assert len(figures) == 4
    assert all(figure.axes[0].has_data() for figure in figures)
