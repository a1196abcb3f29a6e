"""The record at a fit's stations, a simulation with the same gaps, and the residuals of either."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayestemp._climate.record import Record, make_record
from bayestemp._core.calendar import Days
from bayestemp._core.errors import InputError, listed
from bayestemp._core.geometry import LEAST_NETWORK
from bayestemp._core.variables import PRCP, TEMPERATURES
from bayestemp._fit.result import Fit
from bayestemp._input.coercion import as_network
from bayestemp._models.paper.regression import Terms, regress_stations


def observed_record(fit: Fit, network: Any) -> Record:
    """Return the fitted thermometers that the network has, at the places where they were fitted."""
    stations, network = fit._contents.climate.stations, as_network(network)
    position = {station: i for i, station in enumerate(stations.ids)}
    ids = [str(station) for station in network["station"].values]
    shared = [i for i, station in enumerate(ids) if station in position]
    if len(shared) < LEAST_NETWORK:
        raise InputError(
            f"The data have {len(shared)} of the fit's stations ({listed(stations.ids, 3)}), and "
            f"this needs {LEAST_NETWORK}. Give the network that was fitted."
        )
    points = stations.points[np.array([position[ids[i]] for i in shared])]
    where = {name: ("station", getattr(points, name)) for name in ("lat", "lon", "elevation")}
    network = network.drop_vars(PRCP.name, errors="ignore").isel(station=shared)
    return make_record(network.assign_coords(where), [])


def at_stations(record: Record, which: list[int]) -> Record:
    ids, names = ([labels[i] for i in which] for labels in (record.ids, record.names))
    points = record.points[np.array(which)]
    return Record(record.values[:, :, which], record.first_year, ids, names, points)


def days_observed(record: Record) -> np.ndarray:
    return np.isfinite(record.values).sum(0).min(0)


def simulated_record(fit: Fit, record: Record, seed: int) -> Record:
    """Return the seed's first member over the record's years, blank wherever the record is."""
    days = Days(Days.of_year(record.first_year, "noleap").first, len(record.values), "noleap")
    block = fit._contents.simulator(days, seed=seed).block(record.points, range(1), slice(None))
    values = block[: len(TEMPERATURES), 0].swapaxes(0, 1)
    return replace(record, values=np.where(np.isnan(record.values), np.nan, values))


def residuals(fit: Fit, record: Record) -> np.ndarray:
    """Return the paper's W as (day, variable, station), by the fit's own terms if it has them."""
    own = fit._contents.model.residuals(record)
    return (regress_stations(record, Terms())[1] if own is None else own).astype(float)


def both_residuals(fit: Fit, record: Record, seed: int) -> dict[str, np.ndarray]:
    simulated = simulated_record(fit, record, seed)
    return {"observed": residuals(fit, record), "simulated": residuals(fit, simulated)}
