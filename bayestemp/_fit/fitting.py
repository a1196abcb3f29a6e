"""From a network to a fit: station estimates, the weather, then the Gaussian processes."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import joblib
import numpy as np
import xarray as xr

from bayestemp._climate.covariates import Geography
from bayestemp._climate.estimates import Estimates
from bayestemp._climate.posterior import ClimatePosterior, ClimatePrior, Stations
from bayestemp._climate.record import Record, make_records
from bayestemp._climate.steps import Steps, remove_steps
from bayestemp._climate.surfaces import Surfaces, derive_surfaces
from bayestemp._core.arguments import whole_number
from bayestemp._core.calendar import YEAR
from bayestemp._core.errors import warn
from bayestemp._core.geometry import Points
from bayestemp._core.progress import progress
from bayestemp._core.seeds import choose_seed
from bayestemp._core.threads import one_blas_thread
from bayestemp._core.variables import PRCP
from bayestemp._fit.contents import FitContents, Header
from bayestemp._fit.coupling import driving_correlation
from bayestemp._fit.geography import choose_geography, with_rain_shadows
from bayestemp._fit.priors import YearsSeen, likelihood_neighbours, make_processes
from bayestemp._fit.result import Fit
from bayestemp._fit.settings import ModelLike, read_model
from bayestemp._gp import stacks
from bayestemp._gp.draws import Coupling
from bayestemp._gp.sampling import Chains, SamplerSettings, sample_process
from bayestemp._input.coercion import as_network
from bayestemp._models.base import FieldSet, Model, Network, Settings
from bayestemp._models.registry import model_for
from bayestemp._rasters.raster import RasterLike, open_raster

_MOST_DEFAULT_WORKERS = 8  # each holds its own PyMC, some 400 MB


class Unsampled(NamedTuple):
    """A fit as it stands before any sampling."""

    header: Header
    steps: Steps
    model: Model
    climates: list[ClimatePrior]  # of the thermometers, and of any gauges
    estimates: list[Estimates]


def fit(
    network: Any,
    model: ModelLike = "terrain",
    *,
    dem: RasterLike | None = None,
    exclude: Iterable[str] = (),
    seed: int | None = None,
    workers: int | None = None,
) -> Fit:
    """Fit a model to station records.

    Parameters
    ----------
    network : xarray.Dataset
        From `read_network`; or anything that it takes, to be read with its defaults. If it
        holds `prcp`, precipitation is fitted too.
    model : str, path or dict
        "terrain", "paper", a model file, or a dict with a model file's contents.
    dem : path or xarray.DataArray, optional
        Elevations round the network. Without them, the stations' own still count.
    exclude : list of str
        Ids of stations to leave out.
    seed : int, optional
        Drawn fresh, and recorded, if not given.
    workers : int, optional
        Processes that sample at once; by default one a core. The result does not depend on it.

    Returns
    -------
    Fit
        If the sampler misses its limits, a warning says so, as does `Fit.converged`.
    """
    workers = None if workers is None else whole_number(workers, "workers")
    return _sample(prepare(network, model, dem, exclude, choose_seed(seed)), workers)


def refit(fitted: Fit, network: xr.Dataset, seed: int) -> Fit:
    """Fit the same model, on the same terrain, to other stations. Nothing else carries over."""
    contents = fitted._contents
    header, surfaces = contents.header, contents.climate.surfaces
    if not contents.precipitation:
        network = network.drop_vars(PRCP.name, errors="ignore")
    records = make_records(network, [])
    if surfaces:
        records = [_with_elevations(one, surfaces.elevation(one.points)) for one in records]
    return _sample(_estimate(records, header.model, header.settings, surfaces, seed), None)


def prepare(
    network: Any, model: ModelLike, dem: RasterLike | None, exclude: Iterable[str], seed: int
) -> Unsampled:
    name, settings = read_model(model)
    network = as_network(network)
    if PRCP.name in network:
        model_for(settings).precipitation_sets(settings)  # or its refusal, before any work
    dem = network.attrs.get("dem") if dem is None else dem
    ground = None if dem is None else open_raster(dem)
    rasters = {key: open_raster(path, elevation=False) for key, path in settings["rasters"].items()}
    records = make_records(network, [exclude] if isinstance(exclude, str) else [*map(str, exclude)])
    if ground:
        records = [_with_elevations(r, ground.sample(r.points.lat, r.points.lon)) for r in records]
    points = Points.joined([record.points for record in records])
    surfaces = derive_surfaces(points, records[0].ids, ground, rasters)
    return _estimate(records, name, settings, surfaces, seed)


def _with_elevations(record: Record, fallback: np.ndarray) -> Record:
    points = record.points
    elevation = np.where(np.isnan(points.elevation), fallback, points.elevation)
    return replace(record, points=Points(points.lat, points.lon, elevation))


def _estimate(
    records: list[Record], name: str, settings: Settings, surfaces: Surfaces | None, seed: int
) -> Unsampled:
    kind, (record, *gauges) = model_for(settings), records
    field_sets = [kind.field_sets(settings), *(kind.precipitation_sets(settings) for _ in gauges)]
    # The products are small, and one thread keeps their last bits the same on any machine size.
    with progress("Estimating each station's climate and weather"), one_blas_thread():
        bearing, steps = None, Steps.of([])
        if gauges and surfaces and "ground" in surfaces.layers:
            surfaces, bearing = with_rain_shadows(gauges[0], settings, surfaces)
        geographies = [choose_geography(one, settings, surfaces) for one in records]
        if settings["climate"].get("steps"):
            record, steps = remove_steps(record)
        networks = [
            Network(one, geography.columns(geography.weather_axes, one.points, surfaces))
            for one, geography in zip([record, *gauges], geographies, strict=True)
        ]
        model, estimates = kind.estimate(networks, settings, np.random.default_rng(seed))
        parts = zip(records, field_sets, estimates, geographies, strict=True)
        climates = [_prior(*part, settings, surfaces) for part in parts]
    years = [record.first_year, record.last_year]
    gauge_years = [gauges[0].first_year, gauges[0].last_year] if gauges else None
    processes = [one.name for sets in field_sets for one in sets]
    header = Header(name, settings, seed, years, processes, gauge_years, bearing)
    return Unsampled(header, steps, model, climates, estimates)


def _prior(
    record: Record,
    field_sets: list[FieldSet],
    estimates: Estimates,
    geography: Geography,
    settings: Settings,
    surfaces: Surfaces | None,
) -> ClimatePrior:
    estimates = estimates.select([field for one in field_sets for field in one.fields])
    stations = _stations(record, estimates, geography, surfaces)
    seen = {
        variable.name: YearsSeen(record.network_years(v), stations.days[v] / YEAR)
        for v, variable in enumerate(record.variables)
    }
    processes = make_processes(field_sets, estimates, stations.inputs, geography, settings, seen)
    neighbours = likelihood_neighbours(settings, len(record.ids))
    return ClimatePrior(stations, geography, surfaces, processes, neighbours)


def _stations(
    record: Record, estimates: Estimates, geography: Geography, surfaces: Surfaces | None
) -> Stations:
    return Stations(
        ids=record.ids,
        names=record.names,
        fields=estimates.fields,
        lat=record.points.lat,
        lon=record.points.lon,
        elevation=record.points.elevation,
        days=np.isfinite(record.values).sum(0).astype(np.int32),
        estimates=estimates.values,
        standard_errors=np.sqrt(estimates.variance),
        inputs=geography.inputs(record.points, surfaces),
    )


def _in_parallel(jobs: Iterable[Any], workers: int) -> Iterable[Chains]:
    """joblib's workers never import the user's script, so it needs no __main__ guard."""
    stacks.prepare_for_workers()
    # No arrays go through files, but joblib still fails on a temporary folder with accents.
    pool = joblib.Parallel(workers, return_as="generator", max_nbytes=None, temp_folder=os.sep)
    return pool(jobs)


def _sample(unsampled: Unsampled, workers: int | None) -> Fit:
    header, steps, model, priors, estimates = unsampled
    processes = [(process, prior) for prior in priors for process in prior.processes]
    sampler = SamplerSettings(**header.settings["sampler"])
    seeds = np.random.SeedSequence(header.seed).spawn(len(processes))
    jobs = (
        joblib.delayed(sample_process)(process, prior.stations.inputs, prior.neighbours, sampler, s)
        for (process, prior), s in zip(processes, seeds, strict=True)
    )
    workers = min(workers or min(joblib.cpu_count(), _MOST_DEFAULT_WORKERS), len(processes))
    chains: dict[str, Chains] = {}
    with progress("Sampling the climate fields", len(processes)) as advance:
        for name, result in zip(header.processes, _in_parallel(jobs, workers), strict=True):
            chains[name] = result
            advance()
    with progress("Relating the fields"), one_blas_thread():
        climates = [_posterior(*pair, chains) for pair in zip(priors, estimates, strict=True)]
    fitted = Fit(FitContents(header, steps, model, *climates))
    if few := fitted._of_few_stations():
        warn(few)
    if not fitted.converged:
        warn(fitted._convergence.verdict)
    return fitted


def _posterior(
    prior: ClimatePrior, estimates: Estimates, chains: dict[str, Chains]
) -> ClimatePosterior:
    own = [chains[process.name] for process in prior.processes]
    # A few stations' errors would tie the fields together by chance.
    driving = np.eye(len(prior.stations.fields))
    if prior.is_network:
        driving = driving_correlation(map(prior.density, prior.processes), own)
    errors = estimates.select(prior.stations.fields).error_correlation()
    return ClimatePosterior(**vars(prior), chains=own, coupling=Coupling(driving, errors))
