"""From a network to a fit: station estimates, then the weather beside the Gaussian processes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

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
from bayestemp._fit.chains import Sampling
from bayestemp._fit.contents import FitContents, Header
from bayestemp._fit.coupling import driving_correlation
from bayestemp._fit.geography import choose_geography, with_rain_shadows
from bayestemp._fit.priors import YearsSeen, likelihood_neighbours, make_processes
from bayestemp._fit.result import Fit
from bayestemp._fit.settings import ModelLike, read_model
from bayestemp._gp.draws import Coupling
from bayestemp._gp.sampling import Chains, SamplerSettings
from bayestemp._input.coercion import as_network
from bayestemp._models.base import FieldSet, Model, Network, Settings
from bayestemp._models.registry import model_for
from bayestemp._rasters.raster import RasterLike, open_raster


class _Study(NamedTuple):
    """What is to be fitted, and how."""

    records: list[Record]  # of the thermometers, and of any gauges
    surfaces: Surfaces | None
    model: str
    settings: Settings

    @property
    def field_sets(self) -> list[list[FieldSet]]:
        """For each record."""
        kind, gauges = model_for(self.settings), self.records[1:]
        of_gauges = [kind.precipitation_sets(self.settings) for _ in gauges]
        return [kind.field_sets(self.settings), *of_gauges]

    @property
    def processes(self) -> list[str]:
        return [one.name for sets in self.field_sets for one in sets]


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

    Examples
    --------
    >>> network = bt.read_network("observations.csv")
    >>> fit = bt.fit(network, dem="elevation.tif", seed=1)
    >>> fit.model, fit.years
    ('terrain', (2011, 2020))
    """
    workers = None if workers is None else whole_number(workers, "workers")
    seed = choose_seed(seed)
    return _fit(_study(network, model, dem, exclude), seed, workers)


def refit(fitted: Fit, network: xr.Dataset, seed: int) -> Fit:
    """Fit the same model, on the same terrain, to other stations. Nothing else carries over."""
    contents = fitted._contents
    header, surfaces = contents.header, contents.climate.surfaces
    if not contents.precipitation:
        network = network.drop_vars(PRCP.name, errors="ignore")
    records = make_records(network, [])
    if surfaces:
        records = [_with_elevations(one, surfaces.elevation(one.points)) for one in records]
    return _fit(_Study(records, surfaces, header.model, header.settings), seed, None)


def prepare(
    network: Any, model: ModelLike, dem: RasterLike | None, exclude: Iterable[str], seed: int
) -> Unsampled:
    return _estimate(_study(network, model, dem, exclude), seed, lambda priors: None)


def _study(
    network: Any, model: ModelLike, dem: RasterLike | None, exclude: Iterable[str]
) -> _Study:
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
    return _Study(records, surfaces, name, settings)


def _with_elevations(record: Record, fallback: np.ndarray) -> Record:
    points = record.points
    elevation = np.where(np.isnan(points.elevation), fallback, points.elevation)
    return replace(record, points=Points(points.lat, points.lon, elevation))


def _estimate(study: _Study, seed: int, start: Callable[[list[ClimatePrior]], None]) -> Unsampled:
    """`start` is given the processes that need not wait for the weather, as soon as they exist."""
    records, surfaces, name, settings = study
    record, *gauges = records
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

        def priors(estimates: list[Estimates]) -> list[ClimatePrior]:
            parts = zip(records, study.field_sets, estimates, geographies, strict=True)
            return [_prior(*part, settings, surfaces) for part in parts]

        model, estimates = model_for(settings).estimate(
            networks, settings, np.random.default_rng(seed), lambda early: start(priors(early))
        )
        climates = priors(estimates)
    years = [record.first_year, record.last_year]
    gauge_years = [gauges[0].first_year, gauges[0].last_year] if gauges else None
    header = Header(name, settings, seed, years, study.processes, gauge_years, bearing)
    return Unsampled(header, steps, model, climates, estimates)


def _prior(
    record: Record,
    field_sets: list[FieldSet],
    estimates: Estimates,
    geography: Geography,
    settings: Settings,
    surfaces: Surfaces | None,
) -> ClimatePrior:
    field_sets = [one for one in field_sets if one.fields[0] in estimates.fields]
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


def _fit(study: _Study, seed: int, workers: int | None) -> Fit:
    sampler = SamplerSettings(**study.settings["sampler"])
    with Sampling(study.processes, sampler, seed, workers) as sampling:
        header, steps, model, priors, estimates = _estimate(study, seed, sampling.start)
        sampling.start(priors)
        chains = sampling.finish()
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
