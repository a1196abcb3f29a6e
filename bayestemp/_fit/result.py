"""The fit, as users hold it."""

import os
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayestemp._core.atomic import PathLike
from bayestemp._core.errors import InputError, counted
from bayestemp._core.variables import TEMPERATURES
from bayestemp._fit import limits, storage, summaries
from bayestemp._fit.contents import FitContents
from bayestemp._fit.convergence import Convergence
from bayestemp._fit.posterior import arviz_groups
from bayestemp._gp import stacks


class Fit:
    """A fitted model, from `bayestemp.fit` or `bayestemp.load`. It holds all that it needs."""

    def __init__(self, _contents: FitContents) -> None:
        self._contents = _contents

    @property
    def model(self) -> str:
        """Either "terrain", "paper", or the model file's name. A dict keeps the name it extends."""
        return self._contents.header.model

    @property
    def seed(self) -> int:
        """The seed that was given, or drawn."""
        return self._contents.header.seed

    @property
    def years(self) -> tuple[int, int]:
        """The first and last year fitted."""
        first, last = self._contents.header.years
        return first, last

    @property
    def converged(self) -> bool:
        """Whether R-hat ≤ 1.02, bulk ESS ≥ 400 and under 0.5% of draws diverged."""
        return self._convergence.passed

    @property
    def bandwidths(self) -> dict[str, float]:
        """The weather covariance's bandwidths in space and in day of the year."""
        rain = self._contents.precipitation
        return self._contents.model.bandwidths() | (rain.model.bandwidths() if rain else {})

    @property
    def stations(self) -> pd.DataFrame:
        """The stations fitted, with their days of data. It serves as a site table."""
        places, days = [], {}
        for climate in self._contents.climates:
            s = climate.stations
            where = {"lat": s.lat, "lon": s.lon, "elevation": s.elevation}
            places.append(pd.DataFrame({"station": s.ids, "name": s.names, **where}))
            for variable, seen in zip(climate.variables, s.days, strict=True):
                days[f"{variable.name}_days"] = pd.Series(seen, s.ids)
        table = pd.concat(places).drop_duplicates("station", ignore_index=True)
        counts = {
            name: x.reindex(table["station"], fill_value=0).values for name, x in days.items()
        }
        return table.assign(**counts)

    @property
    def steps(self) -> pd.DataFrame:
        """The step changes that were kept out of the trend and the weather, largest first.

        Each has its `station` and `variable`, the first `year` and `month` at the new level, and
        its `size` and `standard_error` in °C.
        """
        steps, ids = self._contents.steps, self._contents.climate.stations.ids
        table = pd.DataFrame(
            {
                "station": [ids[station] for station in steps.station],
                "variable": [TEMPERATURES[v].name for v in steps.variable],
                "year": 1970 + steps.month // 12,
                "month": 1 + steps.month % 12,
                "size": steps.size,
                "standard_error": steps.error,
            }
        )
        return table.sort_values("size", key=abs, ascending=False, ignore_index=True)

    @property
    def estimates(self) -> xr.Dataset:
        """Each station's own `estimate` of each field, with its `standard_error`.

        Both are NaN for a variable that the station does not measure.
        """
        dims, ids, parts = ("field", "station"), self.stations["station"].tolist(), []
        for s in (climate.stations for climate in self._contents.climates):
            values = {"estimate": (dims, s.estimates), "standard_error": (dims, s.standard_errors)}
            part = xr.Dataset(values, {"field": s.fields, "station": s.ids})
            parts.append(part.reindex(station=ids))
        return xr.concat(parts, "field")

    @cached_property
    def posterior(self) -> Any:
        """The draws, as the installed ArviZ's own type (InferenceData or DataTree).

        Its `posterior` holds the hyperparameters and, where the model has covariates, the annual
        normals' `lapse_rate` and `covariate_effect`; `climate_draws` gives the climate of places.
        Beside that and `sample_stats` it has `log_likelihood` and `posterior_predictive`
        (each station given the others), `prior`, `prior_predictive` and `observed_data`. Those
        are computed on first use, which takes a few seconds.
        """
        return stacks.arviz_container(self._groups)

    def climate(self, places: Any, *, draws: int = 100) -> xr.Dataset:
        """Return the normals of the fitted years at sites, on a grid or over areas.

        `tasmin` and `tasmax` are posterior means by month in °C, and `tasmin_sd` and `tasmax_sd`
        their standard deviations; `tasmin_annual`, `tasmin_annual_sd` and so on are for the year.
        They come from `draws` posterior draws, and 100 give each sd to about 7%. That speckles a
        map of it, which 1,000 make smooth.

        A fit with precipitation has the same four for `pr`, the mean in mm a day; `prcptot`, the
        total in mm; and `wetdays`, the number of days with 1 mm or more.

        Examples
        --------
        >>> fit = bt.load("fit.nc")
        >>> normals = fit.climate(bt.sites("sites.csv"))
        >>> normals.tasmax_annual.idxmin("site").item()
        'ridge'
        """
        return summaries.climate(
            self._contents, limits.for_normals(self._contents, places, draws), draws
        )

    def climate_draws(self, places: Any, *, draws: int = 100) -> Any:
        """Return posterior draws of the climate at some places, as the installed ArviZ's own type.

        Its `posterior` has the monthly normals `tasmin` and `tasmax` in °C, the annual ones
        `tasmin_annual` and `tasmax_annual`, precipitation's as `climate` names them, and each field
        under its own name. Each chain gives `draws` evenly spaced ones, or all that it has.

        Examples
        --------
        >>> fit = bt.load("fit.nc")
        >>> draws = fit.climate_draws(bt.sites("sites.csv"), draws=25)
        >>> draws.posterior["tasmax"].dims
        ('chain', 'draw', 'month', 'site')
        """
        places = limits.for_draws(self._contents, places, draws)
        drawn = summaries.climate_draws(self._contents, places, draws)
        return stacks.arviz_container({"posterior": drawn})

    def fields(self, places: Any, *, draws: int = 100) -> xr.Dataset:
        """Return the posterior mean (`value`) and `sd` of every Gaussian-process field.

        Examples
        --------
        >>> fit = bt.load("fit.nc")
        >>> trend = fit.fields(bt.sites("sites.csv")).sel(field="tmin_trend")
        >>> list(trend)
        ['value', 'sd']
        """
        places = limits.for_fields(self._contents, places, draws)
        return summaries.fields(self._contents, places, draws)

    def weather_covariance(self, places: Any, day: Any, *, other: Any = None) -> xr.Dataset:
        """Evaluate the kernel estimate of the innovations' covariance, without its nugget.

        Parameters
        ----------
        places : sites or a grid
        day : a date, "MM-DD", or a day of the year from 1 to 365
        other : sites, optional
            The second place of each pair; by default `places` again. A grid needs it.

        Returns
        -------
        xarray.Dataset
            `covariance` and `correlation` along (variable, place, other_variable, other_site),
            and `variance`. The unit is °C² for `paper`, and normal scores for `terrain`.

        Examples
        --------
        >>> fit = bt.load("fit.nc")
        >>> june = fit.weather_covariance(bt.sites("sites.csv"), "06-01")
        >>> june.correlation.dims
        ('variable', 'site', 'other_variable', 'other_site')
        """
        places, other = limits.for_pairs(places, other)
        return summaries.weather_covariance(self._contents, places, day, other)

    def save(self, path: PathLike) -> None:
        """Write the fit as one NetCDF file, which opens on any PyMC and ArviZ.

        Examples
        --------
        >>> bt.load("fit.nc").save("copy.nc")
        >>> bt.load("copy.nc").seed
        1
        """
        storage.save_contents(self._contents, path)

    def __repr__(self) -> str:
        bandwidths = ", ".join(f"{name} {value:.1f}" for name, value in self.bandwidths.items())
        searched = self._contents.header.settings["climate"].get("steps")
        thermometers = len(self._contents.climate.stations.ids)
        steps = f"{self._contents.steps.in_words(thermometers)}\n" if searched else ""
        return (
            f"A fit of the {self.model} model to {counted(thermometers, 'station')}, "
            f"{self.years[0]}-{self.years[1]}, with seed {self.seed}.\n{self._of_gauges()}"
            f"Bandwidths: {bandwidths}.\n{steps}{self._convergence.verdict}"
        )

    def _of_gauges(self) -> str:
        header, rain = self._contents.header, self._contents.precipitation
        if not (rain and header.gauge_years):
            return ""
        (first, last), bearing = header.gauge_years, header.wind_bearing
        wind = "" if bearing is None else f", with rain shadows for a wind from {bearing:.0f}°"
        gauges = counted(len(rain.climate.stations.ids), "gauge")
        return f"Precipitation from {gauges}, {first}-{last}{wind}.\n"

    def _of_few_stations(self) -> str:
        """Say what follows if either kind of station is too few for a network."""
        kinds = zip(("thermometer", "gauge"), self._contents.climates, strict=False)
        few = [counted(len(one.stations.ids), kind) for kind, one in kinds if not one.is_network]
        return " and ".join(few) and (
            f"With only {' and '.join(few)}, the fit cannot learn how climate varies between "
            "places. At a station it follows the record. Elsewhere it leans on the priors and the "
            "lapse rate, with wide intervals."
        )

    def __getstate__(self) -> dict[str, Any]:
        return {"_contents": self._contents}  # workers have no use for the cached posterior

    @cached_property
    def _groups(self) -> dict[str, xr.Dataset]:
        return arviz_groups(self._contents)

    @cached_property
    def _checksum(self) -> str:
        return storage.checksum(storage.to_groups(self._contents))

    @property
    def _convergence(self) -> Convergence:
        climates = self._contents.climates
        processes = [process for climate in climates for process in climate.processes]
        return Convergence.of(processes, [one for climate in climates for one in climate.chains])


def load(path: PathLike) -> Fit:
    """Open a fit that `Fit.save` or `bayestemp fit` wrote.

    Examples
    --------
    >>> len(bt.load("fit.nc").stations)
    45
    """
    return Fit(storage.load_contents(path))


def as_fit(fit: Any, role: str = "The first argument") -> Fit:
    if isinstance(fit, str | os.PathLike):
        return load(fit)
    if not isinstance(fit, Fit):
        raise InputError(f"{role} must be a fit or the path of one, not {type(fit).__name__}.")
    return fit
