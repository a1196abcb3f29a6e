"""The spatial half of the paper's estimator: the smoothed fields S of (9), and the nugget (11)."""

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist, pdist

from bayestemp._climate.estimates import Estimates
from bayestemp._climate.least_squares import regress
from bayestemp._core.compiled import compiled
from bayestemp._core.variables import TEMPERATURES
from bayestemp._weather.estimator import KernelEstimator, daily_means

_EFFECTIVE_RANGE = np.log(20)  # in bandwidths: where the kernel has fallen to 5%
_TILE, _VECTOR = 128, 16  # places: whose weights stay in the cache, and in one instruction
# Smaller weights would be subnormal in float32 once multiplied, which is slow. They are taken as
# zero, and a place whose weights add up to too little for that to be harmless is done in logs.
_LEAST_LOG_WEIGHT, _LEAST_MASS = -65, 1e-20


def quantile_bandwidth(stations: np.ndarray, quantile: float) -> float:
    """Return the λ whose effective range is that quantile of the distances between stations."""
    distances = pdist(stations)
    return float(np.quantile(distances[distances > 0], quantile) / _EFFECTIVE_RANGE)


def estimate_nuggets(
    residuals: np.ndarray, xyz: np.ndarray, estimator: KernelEstimator, bandwidth: float
) -> Estimates:
    """Estimate τ at each station by (11), from its residuals (day, variable, station)."""
    smoothed_squares = smoothed(estimator.innovations, xyz, xyz, bandwidth) ** 2  # R̂_ii(s, s, t)
    daily_excess = residuals**2 - smoothed(residuals, xyz, xyz, bandwidth) ** 2
    estimates = []
    for v, variable in enumerate(TEMPERATURES):
        own_variance = daily_means(residuals[:, v] ** 2)  # σ̂², as (day of year, station)
        kernel_variance = estimator.smooth_over_year(smoothed_squares[:, v])  # Ĉ_ii(s, s, d)
        squared = np.maximum(np.nanmean(own_variance - kernel_variance, 0), 0)[None]
        # τ̂² is nearly the mean of the daily excess, and so has its error.
        mean_excess = regress(np.ones((len(residuals), 1)), daily_excess[:, v].astype(float))
        of_square = Estimates.of([f"{variable.name}_nugget"], mean_excess)
        slope = 0.5 / np.sqrt(squared + np.sqrt(of_square.variance))  # of the root, finite at zero
        estimates.append(of_square.transformed(np.sqrt(squared), slope))
    return Estimates.stack(estimates)


def plain_smoothed(
    innovations: np.ndarray, stations: np.ndarray, places: np.ndarray, bandwidth: float
) -> np.ndarray:
    """Return S as (day, variable, place), from (day, variable, station) with NaN in its gaps."""
    log_kernel = -cdist(stations, places) / bandwidth  # positions are Cartesian km
    reported = np.isfinite(innovations)[..., None]
    weights = special.softmax(np.where(reported, log_kernel, -np.inf), axis=2)
    return np.einsum("dvs,dvsp->dvp", np.nan_to_num(innovations), weights)


def smoothed(
    innovations: np.ndarray, stations: np.ndarray, places: np.ndarray, bandwidth: float
) -> np.ndarray:
    """Do as `plain_smoothed` does, in float32."""
    padded = np.pad(places, ((0, -len(places) % _VECTOR), (0, 0)), mode="edge")
    logs = -cdist(stations, padded) / bandwidth
    logs -= logs.max(0)
    weights = np.where(logs > _LEAST_LOG_WEIGHT, np.exp(logs), 0).astype(np.float32)
    out = np.empty((*innovations.shape[:2], len(places)), np.float32)
    _smooth(innovations.reshape(-1, len(stations)), weights, logs, out.reshape(-1, len(places)))
    return out


@compiled
def _smooth(rows: np.ndarray, weights: np.ndarray, logs: np.ndarray, out: np.ndarray) -> None:
    """`rows` is (row, station), `weights` and their `logs` (station, place), `out` (row, place)."""
    stations = rows.shape[1]
    tile = np.zeros((stations + 1, _TILE), np.float32)  # the last row stands for no station
    total, mass = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    reporting, value = np.empty(stations + 4, np.uint64), np.empty(stations + 4, np.float32)
    for start in range(0, out.shape[1], _TILE):
        width, real = min(_TILE, weights.shape[1] - start), min(_TILE, out.shape[1] - start)
        for station in range(stations):
            for p in range(width):
                tile[station, p] = weights[station, start + p]
        for row in range(len(rows)):
            found = 0
            for station in range(stations):
                reporting[found], value[found] = station, rows[row, station]
                found += not np.isnan(rows[row, station])
            for j in range(found, found + 4):
                reporting[j], value[j] = stations, 0
            total[:], mass[:] = 0, 0
            for j in range(0, found, 4):  # four stations to each pass over the places
                s0, s1, s2, s3 = reporting[j], reporting[j + 1], reporting[j + 2], reporting[j + 3]
                x0, x1, x2, x3 = value[j], value[j + 1], value[j + 2], value[j + 3]
                for p in range(width):
                    w0, w1, w2, w3 = tile[s0, p], tile[s1, p], tile[s2, p], tile[s3, p]
                    total[p] = total[p] + x0 * w0 + x1 * w1 + x2 * w2 + x3 * w3
                    mass[p] = mass[p] + w0 + w1 + w2 + w3
            underflow = False
            for p in range(width):
                total[p] /= mass[p]
                underflow |= mass[p] < _LEAST_MASS
            for p in range(real):
                out[row, start + p] = total[p]
            for p in range(real if underflow else 0):
                if mass[p] < _LEAST_MASS:
                    out[row, start + p] = _mean_in_logs(rows[row], logs[:, start + p])


@compiled
def _mean_in_logs(values: np.ndarray, logs: np.ndarray) -> float:
    """For a place far from all the stations that reported, where the weights underflow."""
    top, total, mass = -np.inf, 0.0, 0.0
    for k in range(len(values)):
        if not np.isnan(values[k]):
            top = max(top, logs[k])
    for k in range(len(values)):
        if not np.isnan(values[k]):
            total += np.exp(logs[k] - top) * values[k]
            mass += np.exp(logs[k] - top)
    return total / mass
