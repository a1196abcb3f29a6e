"""The sites of an export, with their climates. A grid's are its unmasked cells."""

import numpy as np
import xarray as xr

from bayestemp._core.calendar import DAYS_IN_MONTH
from bayestemp._core.errors import InputError, counted, listed, warn
from bayestemp._ensemble import site_climates
from bayestemp._exports.formats.base import Run, Site, safe_name
from bayestemp._exports.source import Source
from bayestemp._places.layout import Layout

_NORMAL_YEARS = 30  # of all members together, from which on an ensemble shows its own climate
_LEAST_YEARS = 10


def sites_of(source: Source, run: Run, with_climate: bool) -> tuple[list[Site], np.ndarray]:
    """Return them, and each place's position among them, which is -1 if it is masked."""
    places = source.data.coords.to_dataset().drop_dims(["realization", "time"])
    layout = Layout(places.reset_coords().broadcast_like(places[list(source.places)]))
    points = layout.points
    labels = layout.labels or [
        f"{abs(lat):.4f}{'NS'[lat < 0]} {abs(lon):.4f}{'EW'[lon < 0]}"
        for lat, lon in zip(points.lat.tolist(), points.lon.tolist(), strict=True)
    ]
    if (unknown := np.isnan(points.elevation)).any():
        where = listed(np.array(labels)[unknown])
        raise InputError(f"The ensemble has no elevation at {where}. Give it one, in metres.")
    climates = np.full((len(labels), 2), np.nan)
    if with_climate:
        climates = _climates(source, run, labels, layout.mask)
    digits = len(str(len(labels) - 1))
    stems = (f"s{n:0{digits}}_{safe_name(label)}".rstrip("_") for n, label in enumerate(labels))
    columns = (points.lat, points.lon, points.elevation, *climates.T)
    sites = map(Site, labels, stems, *(column.tolist() for column in columns))
    return list(sites), layout.positions


def _climates(source: Source, run: Run, labels: list[str], mask: np.ndarray) -> np.ndarray:
    """Return each site's tav and amp: of all members and years if they are many, or the fit's."""
    days = np.bincount(run.month - 1, minlength=12)
    years = source.shape[0] * (days / DAYS_IN_MONTH).min()
    carried = site_climates.carried_by(source.data)
    if years < _NORMAL_YEARS and carried.keys() >= set(labels):
        return np.array([carried[label] for label in labels])
    if years < _LEAST_YEARS:
        seen = (
            counted(round(years), "year") if days.all() else counted(len(days[days > 0]), "month")
        )
        warn(
            f"The ensemble does not carry its sites' climate, so tav and amp come from only {seen} "
            "of it, and the model's soil temperatures may be wrong. Export the sites under the ids "
            f"that they were simulated with, or {_LEAST_YEARS} whole years of all members together."
        )
    mean = (source.data["tasmin"] + source.data["tasmax"]).mean("realization") / 2
    month = xr.DataArray(run.month, dims="time", name="month")
    monthly = mean.groupby(month).mean().reindex(month=range(1, 13)).transpose("month", ...)
    return site_climates.tav_and_amp(monthly.values[:, mask])
