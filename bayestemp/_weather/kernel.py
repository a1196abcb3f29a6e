"""The paper's spatial kernel: each day's mean of the stations that reported, and its nugget."""

import numpy as np
from scipy.spatial.distance import cdist, pdist

from bayestemp._climate.least_squares import Estimates, regress
from bayestemp._climate.record import Record
from bayestemp._core.compiled import compiled
from bayestemp._core.network import VARIABLES
from bayestemp._weather.archive import Archive, daily_means

_TILE = 128


def quantile_bandwidth(stations: np.ndarray, quantile: float) -> float:
    """The bandwidth whose kernel falls to 5% at that quantile of the station distances."""
    distances = pdist(stations)
    return float(np.quantile(distances[distances > 0], quantile) / np.log(20))


def smoothed_fields(
    shocks: np.ndarray, stations: np.ndarray, places: np.ndarray, bandwidth: float
) -> np.ndarray:
    """Smooth (day, variable, station) to (day, variable, place); positions are Cartesian km."""
    spare = -len(places) % 16
    logs = -cdist(stations, np.pad(places, ((0, spare), (0, 0)), mode="edge")) / bandwidth
    logs -= logs.max(0)
    weights = np.where(logs > -65, np.exp(logs), 0).astype(np.float32)
    out = np.empty((*shocks.shape[:2], len(places)), np.float32)
    _smooth(shocks.reshape(-1, len(stations)), weights, logs, out.reshape(-1, len(places)))
    return out


@compiled
def _smooth(rows: np.ndarray, weights: np.ndarray, logs: np.ndarray, out: np.ndarray) -> None:
    count = rows.shape[1]
    tile = np.zeros((count + 1, _TILE), np.float32)  # the last row stands for no station
    total, mass = np.empty(_TILE, np.float32), np.empty(_TILE, np.float32)
    who, value = np.empty(count + 4, np.uint64), np.empty(count + 4, np.float32)
    for start in range(0, out.shape[1], _TILE):
        width = min(_TILE, weights.shape[1] - start)
        for k in range(count):
            for p in range(width):
                tile[k, p] = weights[k, start + p]
        for row in range(len(rows)):
            found = 0
            for k in range(count):
                who[found], value[found] = k, rows[row, k]
                found += not np.isnan(rows[row, k])
            for j in range(found, found + 4):
                who[j], value[j] = count, 0
            total[:], mass[:] = 0, 0
            for j in range(0, found, 4):
                k0, k1, k2, k3 = who[j], who[j + 1], who[j + 2], who[j + 3]
                v0, v1, v2, v3 = value[j], value[j + 1], value[j + 2], value[j + 3]
                for p in range(width):
                    a, b, c, d = tile[k0, p], tile[k1, p], tile[k2, p], tile[k3, p]
                    total[p] = total[p] + v0 * a + v1 * b + v2 * c + v3 * d
                    mass[p] = mass[p] + a + b + c + d
            underflow = False
            for p in range(width):
                total[p] /= mass[p]
                underflow |= mass[p] < 1e-20
            for p in range(min(width, out.shape[1] - start)):
                out[row, start + p] = total[p]
            for p in range(min(width, out.shape[1] - start) if underflow else 0):
                if mass[p] < 1e-20:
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


def estimate_nuggets(
    record: Record, residuals: np.ndarray, archive: Archive, bandwidth: float
) -> Estimates:
    """Estimate τ at each station: the local variance that the estimator leaves, or zero."""
    xyz = record.points.xyz
    variance = smoothed_fields(archive.shocks, xyz, xyz, bandwidth) ** 2
    unexplained = residuals**2 - smoothed_fields(residuals, xyz, xyz, bandwidth) ** 2
    parts = []
    for v, variable in enumerate(VARIABLES):
        excess = daily_means(residuals[:, v] ** 2) - archive.smooth_over_year(variance[:, v])
        squared = np.maximum(np.nanmean(excess, 0), 0)[None]
        yearly = regress(np.ones((len(residuals), 1)), unexplained[:, v].astype(float))
        errors = Estimates.of([f"{variable}_nugget"], yearly)
        slope = 0.5 / np.sqrt(squared + np.sqrt(errors.variance))  # of the root, finite at zero
        root = (np.sqrt(squared), errors.influence * slope, errors.variance * slope**2)
        parts.append(Estimates(errors.fields, *root))
    return Estimates.stack(parts)
