from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.quiver import Quiver
from scipy import special, stats

import bayestemp as bt
from bayestemp._cli.main import main
from bayestemp._diagnostics import left_out, precipitation
from bayestemp._diagnostics.trend import trend_maps
from bayestemp._gp import stacks
from bayestemp._reports import diagnosis_figures
from tests.diagnostics.test_posterior import conditional
from tests.quick import with_climate
from tests.validation.browser import assert_whole_and_inert, look_at
from tests.validation.made_up import HOSTILE, renamed

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
MATERN = ("variance", "range", "smoothness", "nugget")


def with_errors(fit, station, degrees):
    """The fit, had stations' estimates of the first field been so much higher."""
    climate = fit._contents.climate
    process, estimates = climate.processes[0], climate.stations.estimates.copy()
    values = process.values.copy()
    values[station, 0] += degrees / process.scale[0]
    estimates[0, station] += degrees
    processes = [replace(process, values=values), *climate.processes[1:]]
    stations = replace(climate.stations, estimates=estimates)
    return with_climate(fit, processes=processes, stations=stations)


def test_a_sound_fit_is_found_calibrated(any_fit):
    diagnosis = bt.diagnose(any_fit)
    assert diagnosis.fields.cover90.mean() == pytest.approx(0.9, abs=0.06)
    assert set(diagnosis.fields.verdict) == {"calibrated"}
    assert list(diagnosis.fields.field) == list(any_fit.estimates.field.values)
    assert "No field is shown to be miscalibrated" in diagnosis._repr_html_()


def test_the_verdict_comes_first_and_says_what_to_change(paper_fit):
    short = bt.diagnose(paper_fit)
    assert not short.converged
    assert repr(short).startswith("The sampler did not converge")
    assert "raise draws" in short.verdict
    assert f"R-hat {short.summary.r_hat.max():.3f}" in short.verdict
    tail = stacks.load("arviz").ess(paper_fit.posterior, var_names=list(MATERN), method="tail")
    assert (
        f"least tail ESS is {min(tail[name].min().item() for name in MATERN):.0f}" in short.verdict
    )
    draws = paper_fit._groups["posterior"]["range"].sel(process="tmax_intercept").values
    row = short.summary.loc["range[tmax_intercept]"]
    assert (row["mean"], row.q95) == pytest.approx((draws.mean(), np.quantile(draws, 0.95)))


def test_predictions_weight_the_draws_as_if_the_station_were_unseen(paper_fit):
    climate, station = paper_fit._contents.climate, 7
    process = climate.processes[0]
    thetas = climate.chains[0].pooled
    each = [conditional(climate, process, theta, process.name, station) for theta in thetas]
    mixture, value = stats.norm(*np.transpose(each)), climate.stations.estimates[0, station]
    weights = special.softmax(-mixture.logpdf(value))
    assert weights.max() < len(weights) ** -0.5  # so none is truncated
    row = bt.diagnose(paper_fit).predictions.iloc[station]
    mean = weights @ mixture.mean()
    assert (row.predicted, row.pit) == pytest.approx((mean, weights @ mixture.cdf(value)), 1e-5)
    assert row.sd == pytest.approx(np.sqrt(weights @ mixture.moment(2) - mean**2), 1e-5)


def test_a_station_in_the_wrong_unit_is_named_first(terrain_fit):
    diagnosis = bt.diagnose(with_errors(terrain_fit, 4, 32.0))
    worst = diagnosis.stations.iloc[0]
    assert (worst.station, worst.field) == (terrain_fit.stations.station[4], "tmin_mean")
    assert worst.outlier and 5 < worst.z < np.inf
    assert f"{worst.station} (tmin_mean)" in diagnosis.verdict


def test_intervals_that_are_too_narrow_are_named(terrain_fit):
    errors = np.random.default_rng(0).normal(0, 8, 20)
    assert "too narrow for tmin_mean." in bt.diagnose(with_errors(terrain_fit, ..., errors)).verdict


@pytest.mark.parametrize(
    ("sd", "verdict"), [(0.5, "too wide"), (1, "calibrated"), (2, "too narrow")]
)
def test_field_verdicts_in_a_large_network(sd, verdict):
    z = np.random.default_rng(1).normal(0, sd, 1000)
    rows = {"field": "f", "process": "p", "estimate": z, "predicted": 0, "sd": 1}
    (row,) = left_out.field_table(pd.DataFrame(rows).assign(pit=special.ndtr(z))).itertuples()
    assert row.verdict == verdict
    assert row.rmse == pytest.approx(sd, 0.1)
    assert row.cover50 == pytest.approx(2 * special.ndtr(0.6745 / sd) - 1, abs=0.05)


def test_the_command_and_its_page(paper_fit, tmp_path, capsys):
    fit = with_errors(renamed(paper_fit, HOSTILE, "<b>$x^$"), np.arange(5), 60.0 * np.arange(1, 6))
    fit.save(tmp_path / "fit.nc")
    assert main(["diagnose", str(tmp_path / "fit.nc")]) == 0
    assert capsys.readouterr().out.startswith("The sampler did not converge")
    assert len(list(tmp_path.iterdir())) == 1

    open_figures = pyplot.get_fignums()
    (tmp_path / "page.csv").write_text("field,process,rmse,from an earlier run\n")
    assert main(["diagnose", str(tmp_path / "fit.nc"), "--out", str(tmp_path / "page.html")]) == 0
    assert capsys.readouterr().err == ""
    assert pyplot.get_fignums() == open_figures
    assert list(pd.read_csv(tmp_path / "page.csv").field) == list(fit.estimates.field.values)
    seen = look_at(tmp_path / "page.html")
    assert_whole_and_inert(seen, pictures=8)
    assert seen["title"] == "Diagnostics of the <b>$x^$ fit"
    assert all(name in seen["text"] for name in HOSTILE)


def test_precipitation_is_checked_at_its_own_gauges(rain_fit, rainy_country):
    diagnosis, stations = bt.diagnose(rain_fit), rain_fit.stations
    assert list(diagnosis.fields.field) == list(rain_fit.estimates.field.values)
    assert set(diagnosis.stations.station) == set(stations.station)
    predicted = diagnosis.predictions.groupby("field").station.agg(set)
    gauges = stations.query("prcp_days > 0")
    assert predicted["prcp_wet"] == set(gauges.station) != predicted["tmin_mean"]
    assert diagnosis.summary.loc["range[prcp_wet]"].notna().all()
    assert f"a wind from {rain_fit._contents.header.wind_bearing:.0f}°" in diagnosis.verdict

    contents = rain_fit._contents
    normals = precipitation.gauge_normals(contents.precipitation, diagnosis.predictions)
    observed = 365 * rainy_country.network.prcp.sel(station=list(gauges.station)).mean("time")
    np.testing.assert_allclose(normals["total"], observed, rtol=0.1)
    (arrow,) = diagnosis_figures.gauges(normals, 270).axes[0].findobj(Quiver)
    assert (arrow.U.item(), arrow.V.item()) == pytest.approx((1, 0))  # a west wind blows eastwards
    shares = precipitation.local_weather(contents, contents.precipitation)
    assert [values.size for values in shares.values()] == [12, 12, 16]


def test_something_else_than_a_fit(country):
    with pytest.raises(bt.InputError, match="must be a fit or the path of one, not Dataset"):
        bt.diagnose(country.network)


def test_the_trends_map_is_in_degrees_per_decade(country, any_fit):
    fitted, own = trend_maps(any_fit._contents)
    cell = bt.grid(country.dem).sel(lat=[46.5], lon=[9.5], method="nearest")
    calm = {"members": 60, "seed": 1, "scenario": {"variability": 0}}
    means = [
        bt.simulate(any_fit, cell, start=f"{year}-01-01", end=f"{year}-12-31", **calm).tasmax
        for year in (2011, 2020)
    ]
    drawn = (means[1].mean("time") - means[0].mean("time")) / 0.9
    here = fitted.sel(variable="tmax").sel(lat=46.5, lon=9.5, method="nearest")
    assert here["sd"].item() == pytest.approx(drawn.std().item(), rel=0.3)
    assert here["mean"].item() == pytest.approx(drawn.mean().item(), abs=0.45 * here["sd"].item())
    assert own.sizes["site"] == 20
