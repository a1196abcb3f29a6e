"""Each station's estimate of each field, predicted from all the other stations."""

import numpy as np
import pandas as pd
from scipy import special, stats

from bayestemp._climate.posterior import ClimatePosterior
from bayestemp._core.errors import counted, listed
from bayestemp._core.geometry import LEAST_NETWORK
from bayestemp._core.progress import progress
from bayestemp._core.threads import one_blas_thread
from bayestemp._gp.density import Density
from bayestemp._gp.mixture import left_out_errors, thinned

CALIBRATED, NARROW, WIDE, UNTESTED = "calibrated", "too narrow", "too wide", "untested"
_DRAWS = 200  # of θ; uneven weights need more draws than a plain mean does
_FALSE_ALARMS = 0.05  # the chance that any field, or any station, of a sound fit is named
# In a large network even a harmless miss of 90% is beyond chance.
_LEAST_HARMLESS_COVER, _MOST_HARMLESS_COVER = 0.85, 0.95


def predictions(climate: ClimatePosterior) -> pd.DataFrame:
    """Return a row for each field and station, with `predicted`, `sd`, `pit` and its normal `z`."""
    found, stations = [], climate.stations
    with (
        progress("Leaving each station out", len(climate.chains)) as advance,
        one_blas_thread(),
    ):
        for process, chains in zip(climate.processes, climate.chains, strict=True):
            found.append(_predict(climate.density(process), thinned(chains, _DRAWS)))
            advance()
    error, sd, z = np.concatenate(found, 1).reshape(3, -1)
    processes = [process.name for process in climate.processes for _ in process.fields]
    return pd.DataFrame(
        {
            "process": np.repeat(processes, len(stations.ids)),
            "field": np.repeat(stations.fields, len(stations.ids)),
            "station": stations.ids * len(stations.fields),
            "estimate": stations.estimates.ravel(),
            "predicted": stations.estimates.ravel() - error,
            "sd": sd,
            "pit": special.ndtr(z),
            "z": z,
        }
    )


def _predict(density: Density, thetas: np.ndarray) -> np.ndarray:
    """Return the error, the predictive sd and the PIT's normal score, as (3, field, station).

    Given θ the prediction is exact. The draws of θ have seen the station, which importance weights
    undo; they are truncated at √draws times their mean, so that one wild draw cannot rule.
    """
    errors = left_out_errors(density, thetas)
    # One over the station's likelihood, for all the process's fields together.
    log_weights = (0.5 * errors.z**2 + np.log(errors.sd)).sum(1, keepdims=True)
    weights = np.minimum(special.softmax(log_weights, 0), len(thetas) ** -0.5)
    weights /= weights.sum(0)
    error, sd = density.process.scale[:, None] * errors.pool(weights)
    # In logs and on the nearer tail, where a probability would round to 0 or 1.
    side = np.where(error > 0, -1, 1)
    log_tail = special.logsumexp(special.log_ndtr(side * errors.z), 0, weights)
    return np.array([error, sd, side * special.ndtri_exp(log_tail)])


def field_table(left_out: pd.DataFrame) -> pd.DataFrame:
    """Judge each field by how many stations its 90% intervals hold."""
    off_centre = (left_out["pit"] - 0.5).abs()
    columns = left_out.assign(
        rmse=(left_out["estimate"] - left_out["predicted"]) ** 2,
        cover50=off_centre < 0.25,
        cover90=off_centre < 0.45,
    )
    groups = columns.groupby(["field", "process"], sort=False)
    table = groups[["rmse", "sd", "cover50", "cover90"]].mean().reset_index()
    table["rmse"] **= 0.5
    stations = groups.size().to_numpy()  # thermometers for some fields, and gauges for others
    covered, chance = (table["cover90"] * stations).round(), stats.binom(stations, 0.9)
    level = _FALSE_ALARMS / 2 / len(table)  # for each side of each field
    narrow = (chance.cdf(covered) < level) & (table["cover90"] < _LEAST_HARMLESS_COVER)
    wide = (chance.sf(covered - 1) < level) & (table["cover90"] > _MOST_HARMLESS_COVER)
    return table.assign(verdict=np.select([narrow, wide], [NARROW, WIDE], CALIBRATED))


def station_table(left_out: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """List the stations, worst first, each with the field that it fits worst."""
    size = left_out["z"].abs()
    worst = left_out.loc[size.groupby(left_out["station"], sort=False).idxmax()]
    table = stations[["station", "name", "lat", "lon", "elevation"]].merge(
        worst[["station", "field", "estimate", "predicted", "sd", "z"]], on="station"
    )
    table["rms_z"] = table["station"].map((size**2).groupby(left_out["station"]).mean() ** 0.5)
    table["outlier"] = table["z"].abs() > -special.ndtri(_FALSE_ALARMS / 2 / len(left_out))
    return table.sort_values("z", key=np.abs, ascending=False, ignore_index=True)


def in_words(fields: pd.DataFrame, stations: pd.DataFrame) -> list[str]:
    """Say what the two tables show, and what to change."""
    untested = fields["verdict"] == UNTESTED
    caveat = [
        f"The intervals of {untested.sum()} fields come from the priors, and cannot be tested: "
        f"leaving stations out says next to nothing of fewer than {LEAST_NETWORK}."
    ] * bool(untested.any())
    if untested.all():
        return caveat
    fields = fields[~untested]
    lines = [
        f"Left out one at a time, stations fall inside their 90% intervals "
        f"{fields['cover90'].mean():.0%} of the time, over {len(fields)} fields."
    ]
    remedies = {
        NARROW: "Look at the worst stations, or raise the prior of nugget_sd in a model file.",
        WIDE: "That errs on the safe side: those fields differ less between stations than their "
        "standard errors or the prior of nugget_sd allow.",
    }
    for verdict, remedy in remedies.items():
        if len(named := fields.loc[fields["verdict"] == verdict, "field"]):
            lines.append(f"The intervals are {verdict} for {listed(named)}. {remedy}")
    if len(lines) == 1:
        lines[0] += " No field is shown to be miscalibrated."
    if len(odd := stations[stations["outlier"]]):
        named = [f"{row.station} ({row.field})" for row in odd.itertuples()]
        lines.append(
            f"{counted(len(odd), 'station')} {'differs' if len(odd) == 1 else 'differ'} from the "
            f"rest by more than chance: {listed(named)}. "
            "Check their coordinates, elevations and records, and exclude those that are at fault."
        )
    return lines + caveat
