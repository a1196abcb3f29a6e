"""The figures that the manual sets beside those of Kleiber, Katz and Rajagopalan (2013).

Run it with BAYESTEMP_TEST_DATA naming the folder of real data. It makes two fits.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

import bayestemp as bt
from bayestemp import analyses
from benchmarks.common import COLORADO, Rows, data

# They stand in for the paper's Kit Carson, Estes Park, Buena Vista and Delta.
STATIONS = {
    "USC00052446": "Eads",
    "USC00050848": "Boulder",
    "USC00057337": "Saguache",
    "USC00055722": "Montrose",
}
POINTS = {"site": ["plains", "mountains"], "lat": [39.0, 39.0], "lon": [-103.0, -106.5]}
VARIABLES = ["tmin", "tmax"]
SEED = 1

Figures = Iterator[tuple[str, str]]


def _numbers(values: object, form: str = ".2f") -> str:
    return ", ".join(format(value, form) for value in np.ravel(values))


def _regressions(fit: bt.Fit, network: xr.Dataset) -> Figures:
    yield "Stations", str(len(fit.stations))
    yield "Bandwidths in space (km) and time (days)", _numbers([*fit.bandwidths.values()], ".1f")
    chosen = "harmonics == 1 and lags == 1 and trend"
    for label, most in [("its subsets", 1), ("up to three harmonics and lags", 3)]:
        rows = bt.compare_terms(network, harmonics=most, lags=most).query(chosen)
        best = (rows["above_best"] == 0).groupby(rows["variable"]).sum()[VARIABLES]
        yield f"Stations where BIC prefers the model to {label}: Tmin, Tmax", _numbers(best, "d")
    bics = bt.compare_terms(network, harmonics=1, lags=1).query("above_best == 0")
    others = bics.drop(bics.query(chosen).index)
    just_trend = len(others.query("harmonics == 1 and lags == 1"))
    yield "Better subsets that drop only the trend", f"{just_trend} of {len(others)}"
    lagged = analyses.residual_autocorrelation(fit, network, stations=list(STATIONS), seed=SEED)
    observed = lagged.table["observed"].unstack("lag")
    for station, name in STATIONS.items():
        yield (
            f"Lag-1 residual correlation at {name}: Tmin, Tmax",
            _numbers(observed[1][station][VARIABLES]),
        )
    yield "Largest residual correlation at lags 2-20", _numbers(observed.loc[:, 2:].abs().max(None))


def _correlations(fit: bt.Fit, network: xr.Dataset, grid: xr.Dataset) -> Figures:
    pairs, over = (
        analyses.pair_correlations(fit, network, seed=SEED).table,
        ("station", "other_station"),
    )
    for source in ("baseline", "simulated"):
        error = pairs[source] - pairs["observed"]
        yield f"Summer pairs, {source}, bias: Tmin, Tmax, cross", _numbers(error.mean(over), "+.3f")
        yield f"Summer pairs, {source}, mean absolute error", _numbers(abs(error).mean(over), ".3f")
    for source in ("observed", "baseline", "simulated"):
        cross = pairs[source].sel(pairing="cross").quantile([0.01, 0.5, 0.99])
        yield f"Cross-correlations, {source}: 1%, median, 99%", _numbers(cross)
    for name, value in pairs["parameters"].to_series().items():
        yield f"Baseline {name}", f"{value:.3g}"
    regions = [grid["lon"] > -104.5, (grid["lon"] < -105.5) & (grid["elevation"] > 2500)]
    for day in ("06-01", "01-01"):
        maps = analyses.correlation_maps(fit, day=day, points=POINTS, places=grid).table
        for point in POINTS["site"]:
            for pairing in ("tmin", "tmax", "cross"):
                field = maps["correlation"].sel(point=point, pairing=pairing)
                label = f"{day}, {pairing}, from the {point} point: mean over plains, mountains"
                yield label, _numbers([field.where(region).mean().item() for region in regions])


def _nuggets(fit: bt.Fit) -> Figures:
    table = analyses.nugget_map(fit).table
    regions = {
        "plains": table["lon"] > -104.5,
        "front range": table["lon"].between(-105.5, -104.5),
        "mountains": (table["lon"] < -105.5) & (table["elevation"] > 2000),
    }
    for name, inside in regions.items():
        mean = table.loc[inside, ["tmin_nugget", "tmax_nugget"]].mean()
        yield f"Mean nugget (°C) at {inside.sum()} {name} stations: Tmin, Tmax", _numbers(mean)


def _extremes(fit: bt.Fit, network: xr.Dataset) -> Figures:
    table = analyses.domain_extremes(fit, network, seed=SEED).table
    for name, bias in table["bias"].to_series().items():
        ends = table.sel(extreme=name).sel(quantile=[0.001, 0.999], method="nearest")
        errors = [bias, *(ends["simulated"] - ends["observed"]).values]
        yield f"Error of {name} (°C): mean, at 0.1%, at 99.9%", _numbers(errors, "+.1f")
    hottest = table.sel(extreme="highest_tmax").max("quantile")
    yield (
        "Hottest day (°C): observed, simulated",
        _numbers([hottest.observed, hottest.simulated], ".1f"),
    )
    yield "Simulated days with Tmin above Tmax", f"{table['crossed'].item():.2%}"
    counts = analyses.exceedance_counts(fit, network, seed=SEED).table
    for event in ("hot", "cold"):
        days = counts.loc[event].loc[len(fit.stations) // 2 :].sum()
        yield f"Days {event} at half the stations or more: observed, simulated", _numbers(days, "d")


def _held_out(fit: bt.Fit, without: bt.Fit) -> Figures:
    spread = analyses.held_out_spread(fit, without=without).table
    table = analyses.held_out_coefficients(fit, without=without).table
    table = table.drop(["tmin_nugget", "tmax_nugget"], level="field")
    for station, name in STATIONS.items():
        one = spread.sel(station=station)
        bias, local = (
            (one["predicted"] - one["local"]).mean("day"),
            one["local"].sel(variable="tmax"),
        )
        yield f"Held-out sd less local at {name} (°C): Tmin, Tmax", _numbers(bias, "+.2f")
        yield (
            f"Local sd of Tmax at {name} (°C): least, most",
            _numbers([local.min(), local.max()], ".1f"),
        )
    outside = [
        f"{field} at {STATIONS[station]}" for field, station in table.index[table["outside"]]
    ]
    yield f"Of {len(table)} held-out coefficients, outside their 95% interval", ", ".join(outside)
    coverage = table["coverage"].groupby("field").first()
    worst = f"{coverage.mean():.1%}, {coverage.min():.1%} ({coverage.idxmin()})"
    yield "Leave-one-out coverage of 95% intervals: mean, worst", worst
    for station in ("USC00052446", "USC00055722"):
        for field, row in table.xs(station, level="station").iterrows():
            figure = f"{row.predicted:.2f} ({row.sd:.2f}), {row.local:.2f}"
            yield f"{field} at {STATIONS[station]}: predicted (sd), local", figure


def measure(network: xr.Dataset, dem: Path, fit: bt.Fit, without: bt.Fit) -> Rows:
    grid = bt.grid(dem, bbox=COLORADO, resolution=0.125)
    return [
        *_regressions(fit, network),
        *_correlations(fit, network, grid),
        *_nuggets(fit),
        *_extremes(fit, network),
        *_held_out(fit, without),
    ]


def run() -> Rows:
    folder = data() / "colorado"
    network, dem = bt.read_network(folder / "ghcnd", years=(1893, 2011)), folder / "elevation.tif"
    fit = bt.fit(network, "paper", dem=dem, seed=SEED)
    without = bt.fit(network, "paper", dem=dem, exclude=list(STATIONS), seed=SEED)
    return measure(network, dem, fit, without)
